//! The executors, one module each, and the list of them.
//!
//! The contract that they implement is in `job`.

pub mod command;
mod directory;
pub mod export;
mod identity_users;
// The example in docs/architecture.md.
#[cfg(test)]
mod job_titles;
mod lifecycle;
#[cfg(test)]
mod panicking;
mod provision_ldap;
mod provision_scim;
mod provision_sql;
mod purge;
pub mod sis;
mod technical_accounts;
pub mod tenant_migration;
#[cfg(test)]
mod test_only;
pub mod undo;
mod user_sync;
pub mod users;

use crate::error::Invalid;
use crate::job::Executor;
use crate::wording::{list, suggest};

pub const ALL: &[&Executor] = &[
    &technical_accounts::EXECUTOR,
    &users::EXECUTOR,
    &identity_users::EXECUTOR,
    &user_sync::EXECUTOR,
    &tenant_migration::EXECUTOR,
    &sis::EXECUTOR,
    &directory::EXECUTOR,
    &lifecycle::EXECUTOR,
    &provision_ldap::EXECUTOR,
    &provision_scim::EXECUTOR,
    &provision_sql::EXECUTOR,
    &export::EXECUTOR,
    &purge::EXECUTOR,
    &command::EXECUTOR,
    #[cfg(test)]
    &panicking::EXECUTOR,
    #[cfg(test)]
    &test_only::RESTARTING,
    #[cfg(test)]
    &test_only::PUBLISHING,
    #[cfg(test)]
    &job_titles::EXECUTOR,
];

/// The executor that a task or a command names, by its name or an alias.
pub fn named(name: &str) -> Result<&'static Executor, Invalid> {
    let is_named = |executor: &&Executor| {
        let mut names = std::iter::once(&executor.name).chain(executor.aliases);
        names.any(|own| own.eq_ignore_ascii_case(name))
    };
    ALL.iter().copied().find(is_named).ok_or_else(|| {
        let hint = suggest(name, ALL.iter().map(|executor| executor.name));
        Invalid::new("executor", format!("'{name}' is not known; {hint}"))
    })
}

/// The executor of a stored run. That may also be `undo`, which no task can name.
pub fn of_run(name: &str) -> Result<&'static Executor, Invalid> {
    if name == undo::EXECUTOR.name {
        Ok(&undo::EXECUTOR)
    } else {
        named(name)
    }
}

pub fn check_takes_source(executor: &Executor) -> Result<(), Invalid> {
    if executor.takes_source {
        return Ok(());
    }
    let those_that_do = ALL
        .iter()
        .filter(|other| other.takes_source)
        .map(|other| other.name);
    Err(Invalid::new(
        "source",
        format!(
            "{} takes none; these do: {}",
            executor.name,
            list(those_that_do)
        ),
    ))
}
