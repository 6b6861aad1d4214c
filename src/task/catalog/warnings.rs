//! The warnings about a saved task that depend on the other tasks.

use super::{SavedVersion, all, find, get};
use crate::error::OpResult;
use crate::executors;
use crate::executors::users::params::CAN_OVERWRITE;
use crate::job::FeedRole;
use crate::job::file_params::FEED;
use crate::provision::links::LinkScope;
use crate::store::Conn;
use crate::task::Task;

/// Call this once all are saved, since tasks that are saved together may concern each other.
pub fn add_warnings(conn: &mut Conn, saved_versions: &mut [SavedVersion]) -> OpResult<()> {
    add_warnings_of_shared_links(conn, saved_versions)?;
    let mut in_unnamed_feed = Vec::new();
    for saved in saved_versions {
        let task = get(conn, &saved.name)?;
        for leader in task.definition.leaders() {
            if find(conn, leader)?.is_none() {
                let warning = format!("it runs after '{leader}', and there is no such task yet");
                saved.warnings.push(warning);
            }
        }
        if let Some(task) = UnnamedFeedTask::of(&task) {
            in_unnamed_feed.push((saved, task));
        }
    }
    if in_unnamed_feed.is_empty() {
        return Ok(());
    }

    let others = Vec::from_iter(all(conn)?.iter().filter_map(UnnamedFeedTask::of));
    for (saved, task) in in_unnamed_feed {
        if let Some(other) = others.iter().find(|other| task.clashes_with(other)) {
            saved.warnings.push(format!(
                "it shares the feed '{}' with the task '{}', so an id that both have is one record, \
                 and they overwrite each other. If their sources differ, give the newer task its own `feed`",
                task.executor, other.name
            ));
        }
    }
    Ok(())
}

/// Links belong to a connection and a base. Two tasks that have both in common manage the same accounts.
fn add_warnings_of_shared_links(
    conn: &mut Conn,
    saved_versions: &mut [SavedVersion],
) -> OpResult<()> {
    let links_of = |task: &Task| {
        let connection = task.definition.connection()?.to_owned();
        let executor = executors::named(&task.definition.executor).ok()?;
        Some((connection, executor.scope_of(&task.definition.params)?))
    };
    let mut provisioning_tasks = None;
    for saved in saved_versions {
        let Some(own) = links_of(&get(conn, &saved.name)?) else {
            continue;
        };
        let others = match &provisioning_tasks {
            Some(others) => others,
            None => {
                let with_links = |task: Task| Some((links_of(&task)?, task.name));
                provisioning_tasks.insert(Vec::from_iter(
                    all(conn)?.into_iter().filter_map(with_links),
                ))
            }
        };
        if let Some((_, other)) = others
            .iter()
            .find(|(links, name)| *links == own && *name != saved.name)
        {
            saved.warnings.push(format!(
                "it manages the same accounts as the task '{other}', so each takes whoever is outside its \
                 own scope for a leaver. Make them one task, or give each its own base"
            ));
        }
        let (connection, own_scope) = &own;
        let scopes = LinkScope::all(conn, Some(connection))?;
        let as_scope = |links: &LinkScope| format!("{} under {}", links.kind, links.base);
        let is_unused = |links: &&LinkScope| {
            own_scope.starts_with(&format!("{} ", links.kind))
                && !others
                    .iter()
                    .any(|((other, scope), _)| other == connection && *scope == as_scope(links))
        };
        if !scopes.iter().any(|links| as_scope(links) == *own_scope)
            && let Some(unused) = scopes.iter().find(is_unused)
        {
            saved.warnings.push(format!(
                "it has no links yet, and no task uses those of the {}, so nobody shuts those accounts out. \
                 If they are the same accounts, write the base or table as before",
                as_scope(unused)
            ));
        }
    }
    Ok(())
}

/// A task whose ids belong to its executor's default feed. A feed that the admin has named is shared
/// on purpose.
struct UnnamedFeedTask {
    name: String,
    executor: String,
    can_overwrite: bool,
}

impl UnnamedFeedTask {
    fn of(task: &Task) -> Option<Self> {
        let definition = &task.definition;
        let executor = executors::named(&definition.executor).ok()?;
        if executor.feed != FeedRole::Keys || definition.params.text(&FEED).is_some() {
            return None;
        }
        Some(Self {
            name: task.name.clone(),
            executor: definition.executor.clone(),
            can_overwrite: definition.params.flag(&CAN_OVERWRITE),
        })
    }

    /// Two sources in one feed overwrite each other's records wherever their ids are the same.
    fn clashes_with(&self, other: &Self) -> bool {
        (self.can_overwrite || other.can_overwrite)
            && self.executor == other.executor
            && self.name != other.name
    }
}
