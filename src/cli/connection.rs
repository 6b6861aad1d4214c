//! `musterd connection`

use serde::Serialize;

use super::output::Printer;
use super::{CommandResult, ExitStatus};
use crate::config::Config;
use crate::connect;
use crate::interrupt::Interrupt;

#[derive(clap::Subcommand)]
pub enum ConnectionCommand {
    /// List the connections in the config, without their secrets
    List,
    /// Connect and sign in, and say what was reached or why not
    Test { name: String },
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct ConnectionView<'a> {
    name: &'a str,
    url: Option<String>,
    username: Option<&'a str>,
    /// Whether a task that is defined over HTTP may use it.
    allowed: bool,
    /// Why its URL cannot be used.
    error: Option<String>,
}

#[derive(Serialize)]
struct TestResult<'a> {
    name: &'a str,
    ok: bool,
    message: String,
}

pub fn run(command: ConnectionCommand, config: &Config, out: &mut Printer) -> CommandResult {
    match command {
        ConnectionCommand::List => list(config, out),
        ConnectionCommand::Test { name } => test(config, &name, out),
    }
}

fn list(config: &Config, out: &mut Printer) -> CommandResult {
    let mut views = Vec::new();
    for (name, settings) in &config.connections {
        let address = settings.address();
        views.push(ConnectionView {
            name,
            url: address.as_ref().ok().map(ToString::to_string),
            username: settings.username(),
            allowed: config.allowed.check_connection(name).is_ok(),
            error: address.err(),
        });
    }
    let row = |view: &ConnectionView| {
        vec![
            view.name.to_owned(),
            view.url.clone().or(view.error.clone()).unwrap_or_default(),
            view.username.unwrap_or_default().to_owned(),
            if view.allowed { "allowed" } else { "" }.to_owned(),
        ]
    };
    out.list(
        &views,
        ["CONNECTION", "URL", "USERNAME", "OVER HTTP"],
        row,
        "There are no connections. Add a [connections.NAME] table to the config.",
    )?;
    Ok(ExitStatus::Success)
}

fn test(config: &Config, name: &str, out: &mut Printer) -> CommandResult {
    let reached = config
        .connection(name, false, &Interrupt::default())
        .and_then(|connection| {
            let address = connection.address.to_string();
            match connect::probe(connection) {
                Ok(server) => Ok(format!("reached {server}, at {address}")),
                Err(error) => Err(format!("{address}: {error}")),
            }
        });
    let result = TestResult {
        name,
        ok: reached.is_ok(),
        message: reached.unwrap_or_else(|error| error),
    };
    if !result.ok && !out.is_json {
        anyhow::bail!("{name}: {}", result.message);
    }
    out.json_or_line(&result, format_args!("{name}: {}", result.message))?;
    Ok(if result.ok {
        ExitStatus::Success
    } else {
        ExitStatus::Failed
    })
}
