//! `musterd link`

use super::output::{Printer, TextTable};
use super::{CommandResult, ExitStatus};
use crate::app::App;
use crate::audit::Actor;
use crate::directory::Kind;
use crate::error::{OpError, OpResult};
use crate::job::target::params::lane_of_connection;
use crate::provision::links::LinkScope;
use crate::provision::links::edit::{self, LinkName};
use crate::provision::links::listing::LinkView;
use crate::report::history;
use crate::run::query;
use crate::store::Conn;

#[derive(clap::Subcommand)]
pub enum LinkCommand {
    /// List which record is tied to which account or group in a target
    List {
        /// Only the links of this connection
        connection: Option<String>,
    },
    /// Give a record's account to another record, as when a leaver comes back under a new id
    Move {
        #[command(flatten)]
        link: LinkArgs,
        /// The record that gets the account: its key, or a username or an account's code
        to: String,
    },
    /// Forget a link. The account stays as it is, and belongs to no record
    Remove(LinkArgs),
}

#[derive(clap::Args)]
pub struct LinkArgs {
    connection: String,
    /// The record that has the link: its key, or a username or an account's code
    record: String,
    /// The record's kind
    #[arg(long, default_value = "users")]
    kind: Kind,
    /// The base or table, if the record has several links in the connection
    #[arg(long)]
    base: Option<String>,
}

pub fn run(command: LinkCommand, app: &App, out: &mut Printer) -> CommandResult {
    match command {
        LinkCommand::List { connection } => list(app, connection.as_deref(), out)?,
        LinkCommand::Move { link, to } => {
            let moved = change(app, &link, |conn, name| {
                let to = history::resolve_other_key(conn, link.kind, &to, Some(name.key))?;
                edit::move_to(conn, name, &to, &Actor::local())
            })?;
            out.json_or_line(
                &moved,
                format_args!("Moved the link to {to}. The next run updates the account."),
            )?;
        }
        LinkCommand::Remove(link) => {
            let removed = change(app, &link, |conn, name| {
                edit::remove(conn, name, &Actor::local())
            })?;
            out.json_or_line(
                &removed,
                format_args!("Removed the link of {}.", removed.name),
            )?;
        }
    }
    Ok(ExitStatus::Success)
}

fn list(app: &App, connection: Option<&str>, out: &mut Printer) -> anyhow::Result<()> {
    let mut table = TextTable::new([
        "CONNECTION",
        "BASE",
        "KIND",
        "NAME",
        "STATE",
        "RECORD",
        "ID IN TARGET",
    ]);
    let row = |link: &LinkView| {
        vec![
            link.connection.clone(),
            link.base.clone(),
            link.kind.to_string(),
            link.name.clone(),
            link.state.to_string(),
            link.key.clone(),
            link.remote_id.clone().unwrap_or_default(),
        ]
    };
    let scopes = LinkScope::all(&mut *app.store.conn()?, connection)?;
    for scope in &scopes {
        for page in scope.pages(&app.store) {
            let links = Vec::from_iter(page?.into_iter().map(|link| LinkView::of(scope, link)));
            table.print_page(out, &links, row)?;
        }
    }
    table.print_if_empty(out, format_args!("There are no links."))?;
    Ok(())
}

/// A run that is under way has read the links, and would store them again as they were.
fn change(
    app: &App,
    args: &LinkArgs,
    edit: impl FnOnce(&mut Conn, &LinkName) -> OpResult<LinkView>,
) -> OpResult<LinkView> {
    app.store.write(|conn| {
        if let Some(run) = query::running_in_lane(conn, &lane_of_connection(&args.connection))? {
            let message = format!(
                "run {} is writing to '{}'; wait for its end",
                run.short_id(),
                args.connection
            );
            return Err(OpError::Conflict(message));
        }
        let name = LinkName {
            connection: &args.connection,
            base: args.base.as_deref(),
            kind: args.kind,
            key: &history::resolve_key(conn, args.kind, &args.record)?,
        };
        edit(conn, &name)
    })
}
