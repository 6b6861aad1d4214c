//! The checks that a trigger must pass before it is saved.

use std::time::Duration;

use super::Trigger;
use crate::clock::Timestamp;
use crate::error::Invalid;
use crate::input::source::Place;
use crate::wording::{check_length, check_name};

const MIN_INTERVAL: Duration = Duration::from_secs(1);

/// Each kind is named after the field that sets it.
#[derive(Clone, Copy, PartialEq, strum::Display)]
#[strum(serialize_all = "lowercase")]
enum TriggerKind {
    Cron,
    Every,
    At,
    After,
    Watch,
}

impl Trigger {
    pub(super) fn check(&self) -> Result<(), Invalid> {
        let kind = self.kind()?;
        self.check_options(kind)?;
        if let Some(leader) = &self.after {
            check_name(leader).map_err(|error| Invalid::new("after", error.message))?;
        }
        if let Some(folder) = &self.watch {
            check_watched_folder(folder)?;
        }
        if let Some(suffix) = &self.marker {
            check_marker(suffix)?;
        }
        self.check_times(kind)
    }

    /// Fails unless the trigger is of exactly one kind.
    fn kind(&self) -> Result<TriggerKind, Invalid> {
        let kinds = [
            self.cron.is_some().then_some(TriggerKind::Cron),
            self.every.is_some().then_some(TriggerKind::Every),
            self.at.is_some().then_some(TriggerKind::At),
            self.after.is_some().then_some(TriggerKind::After),
            self.watch.is_some().then_some(TriggerKind::Watch),
        ];
        let mut kinds = kinds.into_iter().flatten();
        let Some(kind) = kinds.next() else {
            let message = "a trigger needs one of cron, every, at, after and watch";
            return Err(Invalid::new("cron", message));
        };
        if let Some(second_kind) = kinds.next() {
            let message = format!("cannot share a trigger with {kind}; add another trigger");
            return Err(Invalid::new(second_kind, message));
        }
        Ok(kind)
    }

    /// Refuses an option that belongs to another kind of trigger.
    fn check_options(&self, kind: TriggerKind) -> Result<(), Invalid> {
        use TriggerKind::{After, At, Cron, Every, Watch};

        let allow_only = |kinds: &[TriggerKind], option: &str, is_set: bool| {
            if is_set && !kinds.contains(&kind) {
                let message = format!("has no meaning for a trigger with {kind}");
                return Err(Invalid::new(option, message));
            }
            Ok(())
        };
        allow_only(&[Cron], "timezone", self.timezone.is_some())?;
        allow_only(&[Cron], "dialect", self.dialect.is_some())?;
        allow_only(&[Cron, Every, At], "misfire", self.misfire.is_some())?;
        allow_only(&[Watch], "settle", self.settle.is_some())?;
        allow_only(&[Watch], "marker", self.marker.is_some())?;
        allow_only(&[Watch], "move", self.move_files.is_some())?;
        allow_only(&[Watch], "expect", self.expect.is_some())?;
        allow_only(
            &[After],
            "onlyIfNoFailures",
            self.only_if_no_failures.is_some(),
        )
    }

    fn check_times(&self, kind: TriggerKind) -> Result<(), Invalid> {
        if self.every.is_some_and(|interval| interval.0 < MIN_INTERVAL) {
            return Err(Invalid::new("every", "must be at least 1s"));
        }
        if let (Some(start), Some(end)) = (self.start, self.end)
            && start > end
        {
            return Err(Invalid::new("end", "is before start"));
        }
        if let Some(schedule) = self.schedule()?
            && schedule.first_ever(Timestamp::now()).is_none()
        {
            let message = "can never fire: it has no time left between start and end";
            return Err(Invalid::new(kind, message));
        }
        Ok(())
    }
}

fn check_watched_folder(folder: &str) -> Result<(), Invalid> {
    check_length("watch", folder)?;
    let address: Place = folder
        .parse()
        .map_err(|error| Invalid::new("watch", error))?;
    if matches!(address, Place::Web(_)) {
        let message = "only a folder, an s3:// prefix or an sftp:// folder can be watched";
        return Err(Invalid::new("watch", message));
    }
    if folder.is_empty() || folder.contains(['*', '?']) || folder.contains(char::is_control) {
        let message = "give a folder, with no pattern: every file in it is taken";
        return Err(Invalid::new("watch", message));
    }
    Ok(())
}

fn check_marker(suffix: &str) -> Result<(), Invalid> {
    if !suffix.starts_with(['.', '_', '-']) || suffix.len() < 2 || suffix.contains('/') {
        let message = "give the ending of the marker's name, such as .done";
        return Err(Invalid::new("marker", message));
    }
    Ok(())
}
