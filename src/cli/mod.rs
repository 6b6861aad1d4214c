//! The command line. Each command parses its arguments, calls an operation, and presents the result.

mod audit;
mod backup;
mod completions;
mod connection;
mod cron;
mod directory;
mod draft;
mod executors;
mod follow;
mod foreground;
mod import;
mod init;
mod input_file;
mod link;
mod logging;
mod login;
mod output;
mod run;
mod run_summary;
mod serve;
mod signals;
mod status;
mod task;
mod token;

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use self::output::{Printer, print_to_stderr};
use crate::app::App;
use crate::config::Config;
use crate::error::{Invalid, OpError};

/// Runs recurring imports of people and accounts, and accounts for every row.
#[derive(Parser)]
#[command(
    version,
    after_help = "New here? Run `musterd init`, then `musterd serve`."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    globals: GlobalOptions,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Global options")]
struct GlobalOptions {
    /// The config file [default: config/musterd.toml, if it exists]
    #[arg(long, global = true, value_name = "FILE", env = "MUSTERD_CONFIG")]
    config: Option<PathBuf>,
    /// A SQLite path or a postgres:// URL [default: musterd.db]
    #[arg(long, global = true)]
    database: Option<String>,
    /// Print JSON, one object per line
    #[arg(long, global = true)]
    json: bool,
    /// Log what happens to standard error; twice for more
    #[arg(short, long, global = true, action = clap::ArgAction::Count)]
    verbose: u8,
}

#[derive(Subcommand)]
enum Command {
    /// Write an annotated config and example tasks
    Init(init::InitArgs),
    /// Run the daemon: fire triggers, work on runs, answer HTTP
    Serve(serve::ServeArgs),
    /// List the executors, or show one's parameters and result codes
    Executors(executors::ExecutorsArgs),
    /// Import a file once, with no task
    Import(import::ImportArgs),
    /// Define, inspect and run tasks
    #[command(subcommand)]
    Task(task::TaskCommand),
    /// Explain a cron line and show its next times
    Cron(cron::CronArgs),
    /// Inspect and control runs
    #[command(subcommand)]
    Run(run::RunCommand),
    /// Read what the imports maintain
    #[command(subcommand)]
    Directory(directory::DirectoryCommand),
    /// List and test the outside systems in the config
    #[command(subcommand)]
    Connection(connection::ConnectionCommand),
    /// List and change the ties between records and their accounts in targets
    #[command(subcommand)]
    Link(link::LinkCommand),
    /// Read the log of who did what
    #[command(subcommand)]
    Audit(audit::AuditCommand),
    /// Manage API tokens
    #[command(subcommand)]
    Token(token::TokenCommand),
    /// Manage console accounts
    #[command(subcommand)]
    Login(login::LoginCommand),
    /// Show the daemons, their loops, and overdue tasks
    Status,
    /// Copy a SQLite database to a file, while it is in use
    Backup(backup::BackupArgs),
    /// Print a script that completes commands and flags in a shell
    Completions(completions::CompletionsArgs),
}

/// The exit codes. Scripts depend on the numbers.
#[derive(Clone, Copy)]
enum ExitStatus {
    Success = 0,
    Failed = 1,
    /// An argument, a setting or a task file is invalid.
    Usage = 2,
    /// The run reached its end, but some of its items failed.
    ItemsFailed = 3,
    /// The guard holds the run, or the run is queued behind one that it holds.
    Held = 4,
}

type CommandResult = anyhow::Result<ExitStatus>;

impl GlobalOptions {
    /// `overrides` are the settings that the command's own flags give, by name.
    fn load_config(&self, mut overrides: Vec<(&str, String)>) -> Result<Config, Invalid> {
        if let Some(database) = &self.database {
            overrides.push(("database", database.clone()));
        }
        Config::load(self.config.as_deref(), &overrides)
            .map_err(|error| Invalid::new("config", format!("{error:#}")))
    }

    /// Loads the config, starts the log and opens the database.
    fn open_app(&self) -> anyhow::Result<App> {
        let config = self.load_config(Vec::new())?;
        logging::start(config.log.format, "warn", self.verbose)?;
        Ok(App::open(config)?)
    }
}

pub fn main() -> ExitCode {
    let Cli { command, globals } = Cli::parse();
    let mut out = Printer::new(globals.json);
    let status = match run_and_flush(command, &globals, &mut out) {
        Ok(status) => status,
        Err(error) => report_error(&error),
    };
    ExitCode::from(status as u8)
}

fn run_and_flush(command: Command, globals: &GlobalOptions, out: &mut Printer) -> CommandResult {
    let status = dispatch(command, globals, out)?;
    out.flush()?;
    Ok(status)
}

fn dispatch(command: Command, globals: &GlobalOptions, out: &mut Printer) -> CommandResult {
    match command {
        Command::Init(args) => init::run(&args, out),
        Command::Serve(args) => serve::run(&args, globals),
        Command::Executors(args) => executors::run(&args, out),
        Command::Import(args) => import::run(args, globals, out),
        Command::Task(task::TaskCommand::Draft(args)) => draft::run(args, globals, out),
        Command::Task(task::TaskCommand::Stored(command)) => {
            task::run(command, &globals.open_app()?, out)
        }
        Command::Cron(args) => cron::run(&args, out),
        Command::Run(command) => run::run(command, &globals.open_app()?, out),
        Command::Directory(command) => directory::run(command, &globals.open_app()?, out),
        Command::Connection(command) => {
            connection::run(command, &globals.load_config(Vec::new())?, out)
        }
        Command::Link(command) => link::run(command, &globals.open_app()?, out),
        Command::Audit(command) => audit::run(command, &globals.open_app()?, out),
        Command::Token(command) => token::run(command, &globals.open_app()?, out),
        Command::Login(command) => login::run(command, &globals.open_app()?, out),
        Command::Status => status::run(&globals.open_app()?, out),
        Command::Backup(args) => backup::run(&args, globals, out),
        Command::Completions(args) => completions::run(&args, out),
    }
}

fn report_error(error: &anyhow::Error) -> ExitStatus {
    // A closed pipe is not a failure: the reader, such as `head`, has all that it wants.
    if let Some(io_error) = error.downcast_ref::<io::Error>()
        && io_error.kind() == io::ErrorKind::BrokenPipe
    {
        return ExitStatus::Success;
    }
    print_to_stderr(format_args!("error: {error:#}"));
    if error.is::<Invalid>() || matches!(error.downcast_ref(), Some(OpError::Invalid(_))) {
        ExitStatus::Usage
    } else {
        ExitStatus::Failed
    }
}
