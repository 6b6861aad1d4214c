//! A program while it runs. Nothing in its process group outlives it, or musterd.

use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::process::{Pid, Signal, WaitId, WaitIdOptions, kill_process_group, waitid};

use super::{ProgramSecrets, ProgramSettings, RunVariables};

const INHERITED_VARIABLES: [&str; 4] = ["PATH", "HOME", "LANG", "TZ"];
const BLOCK_BYTES: usize = 64 << 10;
const LONGEST_WAIT: Duration = Duration::from_millis(50);
/// The wait for the exit of a program that has closed its output.
const EXIT_WAIT: Duration = Duration::from_millis(5);
/// How long a program has between SIGTERM and SIGKILL, and its children to finish after its exit.
const GRACE_TIME: Duration = Duration::from_secs(2);
/// These empty two pipes of the largest size.
const MOST_READS_AFTER_KILL: u32 = 40;

/// It reads the id of a process group. Its input ends when musterd dies, in whatever way, and it
/// then kills that group. It needs a process of its own, since a killed musterd can do nothing.
const WATCHDOG_SCRIPT: &str =
    r#"trap '' HUP INT TERM; read -r group && { read -r _; kill -s KILL -- "-$group"; }"#;

pub enum Event<'a> {
    Output(&'a [u8]),
    ErrorOutput(&'a [u8]),
    /// Nothing has come for a moment.
    Silence,
    Ended(Ending),
}

#[derive(Clone)]
pub struct Ending {
    /// Such as "exited with 3". `None` if it exited with 0.
    pub failure: Option<String>,
    /// Whether a child still had the standard output open, and was killed.
    pub was_output_cut: bool,
}

pub struct RunningProgram {
    pub secrets: ProgramSecrets,
    child: Child,
    watchdog: Watchdog,
    /// Standard output and standard error, until each is closed.
    pipes: [Option<File>; 2],
    /// The index of the pipe that was read last. The other goes first, so that neither is starved.
    last_read: usize,
    block: Vec<u8>,
    /// When the group gets SIGKILL.
    kill_at: Option<Instant>,
    reads_after_kill: u32,
    is_output_cut: bool,
    has_ended: bool,
}

struct Watchdog(Child);

impl Watchdog {
    fn start() -> io::Result<Self> {
        let mut command = Command::new("/bin/sh");
        command
            .args(["-c", WATCHDOG_SCRIPT])
            .env_clear()
            .process_group(0);
        command
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null());
        command.spawn().map(Self)
    }

    fn watch(&mut self, group: u32) -> io::Result<()> {
        let input = self.0.stdin.as_mut().ok_or(io::ErrorKind::BrokenPipe)?;
        input.write_all(format!("{group}\n").as_bytes())
    }

    /// Both calls fail only if it has ended already.
    fn stop(&mut self) {
        self.0.kill().ok();
        self.0.wait().ok();
    }
}

impl Drop for Watchdog {
    fn drop(&mut self) {
        self.stop();
    }
}

impl ProgramSettings {
    /// With no `input`, its standard input is empty.
    pub fn start(&self, run: RunVariables, input: Option<File>) -> Result<RunningProgram, String> {
        let Some((path, arguments)) = self.command.split_first() else {
            return Err("its `command` is empty".to_owned());
        };
        let mut command = Command::new(path);
        command.args(arguments).process_group(0);
        let secrets = self.set_environment(&mut command, run)?;
        if let Some(folder) = &self.folder {
            if !folder.is_dir() {
                return Err(format!("its folder {} does not exist", folder.display()));
            }
            command.current_dir(folder);
        }
        command.stdin(input.map_or_else(Stdio::null, Stdio::from));
        command.stdout(Stdio::piped()).stderr(Stdio::piped());

        let watchdog_error =
            |error| format!("cannot start /bin/sh, which must watch over it: {error}");
        let watchdog = Watchdog::start().map_err(watchdog_error)?;
        let mut child = command
            .spawn()
            .map_err(|error| describe_start_error(path, &error))?;
        let pipes = [
            child.stdout.take().map(OwnedFd::from),
            child.stderr.take().map(OwnedFd::from),
        ];
        let mut running = RunningProgram {
            secrets,
            child,
            watchdog,
            pipes: pipes.map(|pipe| pipe.map(File::from)),
            last_read: 0,
            block: vec![0; BLOCK_BYTES],
            kill_at: None,
            reads_after_kill: 0,
            is_output_cut: false,
            has_ended: false,
        };
        running
            .watchdog
            .watch(running.child.id())
            .map_err(watchdog_error)?;
        Ok(running)
    }

    fn set_environment(
        &self,
        command: &mut Command,
        run: RunVariables,
    ) -> Result<ProgramSecrets, String> {
        command.env_clear();
        for name in INHERITED_VARIABLES {
            command.envs(std::env::var_os(name).map(|value| (name, value)));
        }
        let mut secrets = ProgramSecrets::default();
        for (name, setting) in &self.env {
            let value = setting
                .read()
                .map_err(|error| format!("env.{name}: {error}"))?;
            let value = value.reveal().unwrap_or_default();
            if setting.is_reference() {
                secrets.add(value);
            }
            command.env(name, value);
        }
        command.env("MUSTERD_RUN", run.run_id);
        command.env("MUSTERD_DRY_RUN", if run.is_dry_run { "1" } else { "0" });
        command.envs(
            run.checkpoint
                .map(|checkpoint| ("MUSTERD_CHECKPOINT", checkpoint)),
        );
        Ok(secrets)
    }
}

fn describe_start_error(path: &str, error: &io::Error) -> String {
    let hint = match error.kind() {
        io::ErrorKind::NotFound if Path::new(path).is_file() => {
            ". Check its #! line, and that its lines do not end in CRLF"
        }
        io::ErrorKind::NotFound if path.contains(' ') => {
            ". Give each argument as an entry of its own in `command`"
        }
        _ => "",
    };
    format!("cannot start {path}: {error}{hint}")
}

impl RunningProgram {
    /// Returns within a moment. Do not call it again after [`Event::Ended`].
    pub fn next_event(&mut self) -> io::Result<Event<'_>> {
        let has_exited = self.has_exited()?;
        if has_exited {
            self.kill_at.get_or_insert(Instant::now() + GRACE_TIME);
        }
        let are_pipes_closed = self.pipes.iter().all(Option::is_none);
        if has_exited && are_pipes_closed {
            return self.end().map(Event::Ended);
        }
        let is_overdue = self.kill_at.is_some_and(|time| time <= Instant::now());
        if is_overdue {
            // A process that has left the group may keep a pipe open, and go on writing.
            self.reads_after_kill += 1;
            if self.reads_after_kill > MOST_READS_AFTER_KILL {
                return self.end().map(Event::Ended);
            }
            self.is_output_cut |= self.has_output_writer()?;
            self.signal(Signal::KILL);
        }
        match self.wait_for_pipe(if are_pipes_closed {
            EXIT_WAIT
        } else {
            LONGEST_WAIT
        })? {
            Some(index) => self.read(index),
            None if is_overdue => self.end().map(Event::Ended),
            None => Ok(Event::Silence),
        }
    }

    /// Sends SIGTERM to the group, and SIGKILL a little later. Its output can still be read.
    pub fn ask_to_stop(&mut self) {
        if self.kill_at.is_none() {
            self.signal(Signal::TERM);
            self.kill_at = Some(Instant::now() + GRACE_TIME);
        }
    }

    /// The process is not reaped yet, so that no other group can get its id.
    fn has_exited(&self) -> io::Result<bool> {
        let options = WaitIdOptions::EXITED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
        Ok(waitid(WaitId::Pid(Pid::from_child(&self.child)), options)?.is_some())
    }

    /// Whether any process still has the standard output open.
    fn has_output_writer(&self) -> io::Result<bool> {
        let Some(output) = &self.pipes[0] else {
            return Ok(false);
        };
        let mut polled = [PollFd::new(output, PollFlags::IN)];
        poll(&mut polled, Some(&Timespec::default()))?;
        Ok(!polled[0].revents().contains(PollFlags::HUP))
    }

    /// The index of a pipe that can be read.
    fn wait_for_pipe(&self, longest: Duration) -> io::Result<Option<usize>> {
        let order = [1 - self.last_read, self.last_read];
        let open = order
            .into_iter()
            .filter_map(|index| Some((index, self.pipes[index].as_ref()?)));
        let (indexes, mut polled): (Vec<_>, Vec<_>) = open
            .map(|(index, pipe)| (index, PollFd::new(pipe, PollFlags::IN)))
            .unzip();
        match poll(&mut polled, Timespec::try_from(longest).ok().as_ref()) {
            Ok(_) | Err(rustix::io::Errno::INTR) => {}
            Err(error) => return Err(error.into()),
        }
        let ready = polled.iter().position(|pipe| !pipe.revents().is_empty());
        Ok(ready.map(|position| indexes[position]))
    }

    fn read(&mut self, index: usize) -> io::Result<Event<'_>> {
        self.last_read = index;
        let Some(pipe) = &mut self.pipes[index] else {
            return Ok(Event::Silence);
        };
        let count = pipe.read(&mut self.block)?;
        if count == 0 {
            self.pipes[index] = None;
        }
        Ok(match (count, index) {
            (0, _) => Event::Silence,
            (_, 0) => Event::Output(&self.block[..count]),
            (_, _) => Event::ErrorOutput(&self.block[..count]),
        })
    }

    /// This fails only if the group has no process that musterd may signal.
    fn signal(&self, signal: Signal) {
        kill_process_group(Pid::from_child(&self.child), signal).ok();
    }

    fn end(&mut self) -> io::Result<Ending> {
        self.has_ended = true;
        self.signal(Signal::KILL);
        self.watchdog.stop();
        // The program itself may have moved to another group.
        self.child.kill()?;
        let status = self.child.wait()?;
        Ok(Ending {
            failure: match (status.code(), status.signal()) {
                (Some(0), _) => None,
                (Some(code), _) => Some(format!("exited with {code}")),
                (None, signal) => Some(format!(
                    "was ended by signal {}",
                    signal.unwrap_or_default()
                )),
            },
            was_output_cut: self.is_output_cut,
        })
    }
}

impl Drop for RunningProgram {
    fn drop(&mut self) {
        if self.has_ended {
            return;
        }
        self.ask_to_stop();
        let began = Instant::now();
        while !self.has_ended && began.elapsed() < GRACE_TIME && self.next_event().is_ok() {}
        if !self.has_ended
            && let Err(error) = self.end()
        {
            tracing::warn!(%error, "cannot end a program");
        }
    }
}
