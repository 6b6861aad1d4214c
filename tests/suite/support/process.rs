//! musterd processes that run in the background. Each is killed when its handle is dropped.

use std::fs::File;
use std::process::{Child, ExitStatus};

use rustix::process::{Pid, Signal, WaitOptions, kill_process, waitpid};

use super::{Site, wait_for};

pub struct Process {
    child: Child,
    log: tempfile::NamedTempFile,
}

pub struct Daemon {
    pub process: Process,
    /// Such as `http://127.0.0.1:40123`.
    pub url: String,
}

impl Site {
    pub fn spawn(&self, args: &[impl AsRef<str>]) -> Process {
        let log = tempfile::NamedTempFile::new().unwrap();
        let open_log = || File::options().append(true).open(log.path()).unwrap();
        let child = self
            .command(args)
            .stdout(open_log())
            .stderr(open_log())
            .spawn()
            .unwrap();
        Process { child, log }
    }

    /// On SQLite, a process that is frozen with the write lock stops every writer. So there the worker is
    /// first kept waiting for its turn, and is frozen only where it has no lock.
    pub fn freeze_outside_a_write(&self, worker: &Process) {
        if self.is_postgres() {
            return worker.freeze();
        }
        let turn = File::open(format!("{}-turn", self.database())).unwrap();
        turn.lock().unwrap();
        let mut connection = self.connect();
        connection.execute("BEGIN IMMEDIATE").unwrap();
        worker.freeze();
        connection.execute("ROLLBACK").unwrap();
    }

    /// Starts a daemon on a free port of the loopback address, and waits until it listens.
    pub fn serve(&self) -> Daemon {
        let mut process = self.spawn(&["serve", "--listen", "127.0.0.1:0"]);
        let url = wait_for("the daemon listens", || {
            assert_eq!(process.child.try_wait().unwrap(), None, "{}", process.log());
            let log = process.log();
            let (_, rest) = log.split_once("listening on ")?;
            let (url, _) = rest.split_once([' ', '"', '\n'])?;
            Some(url.to_owned())
        });
        Daemon { process, url }
    }
}

impl Process {
    /// Its standard output and error so far.
    pub fn log(&self) -> String {
        String::from_utf8_lossy(&std::fs::read(self.log.path()).unwrap()).into_owned()
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.child), signal).unwrap();
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    /// Suspends the process, and waits until all its threads have stopped. `Signal::CONT` continues it.
    pub fn freeze(&self) {
        self.signal(Signal::STOP);
        waitpid(Some(Pid::from_child(&self.child)), WaitOptions::UNTRACED).unwrap();
    }

    pub fn wait(&mut self) -> ExitStatus {
        wait_for("the process ends", || self.child.try_wait().unwrap())
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.child.kill().unwrap();
        self.child.wait().unwrap();
        if std::thread::panicking() {
            let log = self.log();
            let tail_start = log.ceil_char_boundary(log.len().saturating_sub(4000));
            eprintln!(
                "--- process {} said:\n{}",
                self.child.id(),
                &log[tail_start..]
            );
        }
    }
}
