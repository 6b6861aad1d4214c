//! What an executor may read, beyond its input and its view of the directory.
//!
//! Nothing here changes anything, so a dry run and a real run get the same environment.

use std::sync::Arc;

use super::retention::{PurgePlan, Retention, RetentionPeriods};
use super::{Abort, Snapshot};
use crate::audit::Actor;
use crate::audit::journal::changed_items;
use crate::audit::journal::earlier_dry_runs::EarlierDryRuns;
use crate::config::Config;
use crate::connect::Connection;
use crate::directory::Storage;
use crate::input::Interrupt;
use crate::input::source::FetchContext;
use crate::store::bulk::ChangeRow;
use crate::store::{Conn, Store, StoreError, StoreResult};

#[derive(Clone)]
pub struct Environment {
    pub config: Arc<Config>,
    pub interrupt: Interrupt,
    pub(super) store: Store,
    pub(super) retention: &'static dyn Retention,
    /// Whether the task may use only the places that the config allows.
    confined: bool,
    /// The actor that the audit log names for a purge.
    pub(super) actor: Actor,
    earlier_dry_runs: EarlierDryRuns,
}

impl Environment {
    pub fn new(
        config: Arc<Config>,
        store: Store,
        retention: &'static dyn Retention,
        interrupt: Interrupt,
        confined: bool,
    ) -> Self {
        Self {
            config,
            interrupt,
            store,
            retention,
            confined,
            actor: Actor::Daemon,
            earlier_dry_runs: EarlierDryRuns::default(),
        }
    }

    pub fn on_behalf_of(self, actor: Actor) -> Self {
        Self { actor, ..self }
    }

    /// Makes every read see the changes of these dry runs.
    pub fn after(self, earlier_dry_runs: EarlierDryRuns) -> Self {
        Self {
            earlier_dry_runs,
            ..self
        }
    }

    /// The directory without the run's own overlay, for the engine to decide rows on.
    pub fn storage<'a>(&'a self, conn: &'a mut Conn) -> Storage<'a> {
        self.earlier_dry_runs.storage(conn)
    }

    /// The connection with this name, if the task may use it.
    pub fn connection(&self, name: &str) -> Result<Connection, String> {
        self.config.connection(name, self.confined, &self.interrupt)
    }

    pub fn fetch_context(&self) -> FetchContext<'_> {
        self.config.fetch_context(self.confined, &self.interrupt)
    }

    /// Reads the database as it is at one moment, without the run's own overlay.
    pub fn read<T, E: From<StoreError>>(
        &self,
        read: impl FnOnce(&mut Snapshot) -> Result<T, E>,
    ) -> Result<T, E> {
        self.store
            .snapshot(|conn| read(&mut Snapshot::new(conn, &self.earlier_dry_runs)))
    }

    /// Visits the changes that earlier attempts of this run have made, apart from each item's first.
    pub fn for_each_later_change_of_own_items(
        &self,
        visit: impl FnMut(&ChangeRow) -> StoreResult<()>,
    ) -> StoreResult<()> {
        let Actor::Run(run_id) = &self.actor else {
            return Ok(());
        };
        self.store
            .snapshot(|conn| changed_items::for_each_later_change(conn, run_id, visit))
    }

    /// Lists what a purge with these periods would delete.
    pub fn plan_purge(&self, keep: RetentionPeriods) -> Result<PurgePlan, Abort> {
        let plan = self
            .store
            .snapshot(|conn| self.retention.plan(conn, keep, &self.actor))?;
        Ok(plan)
    }
}
