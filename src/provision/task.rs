//! A provisioning task, connected to its target.

use std::time::Duration;

use super::links::LinkScope;
use crate::clock::Timestamp;
use crate::connect::ConnectError;
use crate::directory::Kind;
use crate::error::Invalid;
use crate::job::target::params::{self, Leavers};
use crate::job::target::{EntryKind, Target, TargetType};
use crate::job::{Abort, Environment, FailureCode, Setup};
use crate::mapping::RecordMapping;

pub struct Provisioning {
    pub(super) target: Box<dyn Target>,
    pub(super) mapping: RecordMapping,
    pub(super) environment: Environment,
    pub connection: String,
    pub(super) accounts_base: String,
    pub kind: Kind,
    pub(super) system: Option<String>,
    pub(super) can_create: bool,
    pub(super) can_overwrite: bool,
    /// The index of the `matchby` attribute in the mapping.
    pub(super) match_by: Option<usize>,
    pub(super) leavers: Leavers,
    pub(super) delete_after: Option<Duration>,
    pub(super) reports_unmatched: bool,
    pub(super) now: Timestamp,
}

impl Provisioning {
    /// Signs in to the target, and checks the task against what the target has.
    pub fn connect(setup: &Setup, target_type: &TargetType) -> Result<Self, Abort> {
        let Setup {
            params,
            environment,
            ..
        } = setup;
        let name = params.text(&params::CONNECTION).unwrap_or_default();
        let connection = environment
            .connection(name)
            .map_err(|problem| Abort::failed(FailureCode::Setting, problem))?;
        let mut target = (target_type.connect)(connection, params)
            .map_err(|error| Abort::of_target(name, error))?;

        let invalid = |fault: Invalid| Abort::failed(FailureCode::Parameter, fault);
        let today = setup.now.utc().date_naive();
        let mapping = RecordMapping::new(target_type, &*target, params, setup.fields, today)
            .map_err(invalid)?;
        let match_by = params
            .text(&params::MATCH_BY)
            .map(|given| find_mapped(&*target, &mapping, given));
        let match_by = match_by.transpose().map_err(invalid)?;

        let attributes = mapping.attributes.iter().enumerate();
        let read = attributes
            .filter(|(index, attribute)| !attribute.is_set_once || Some(*index) == match_by);
        let names = read.map(|(_, attribute)| attribute.name.clone());
        target.set_managed_attributes(
            names
                .chain(mapping.manager_attribute.map(str::to_owned))
                .collect(),
        );
        Ok(Self {
            target,
            mapping,
            environment: environment.clone(),
            connection: name.to_owned(),
            accounts_base: (target_type.accounts_base)(params),
            kind: params::kind(params),
            system: params.text(&params::SYSTEM).map(str::to_owned),
            can_create: params.flag(&params::CAN_CREATE),
            can_overwrite: params.flag(&params::CAN_OVERWRITE),
            match_by,
            leavers: params::leavers(params),
            delete_after: params::delete_after(params),
            reports_unmatched: params.flag(&params::REPORT_UNMATCHED),
            now: setup.now,
        })
    }

    pub(super) fn abort(&self, error: ConnectError) -> Abort {
        Abort::of_target(&self.connection, error)
    }

    pub(super) fn link_scope(&self, kind: EntryKind) -> LinkScope {
        let groups = self.target.info().groups.as_ref();
        let (base, kind) = match kind {
            EntryKind::Account => (self.accounts_base.clone(), self.kind),
            EntryKind::Group => (
                groups.map(|groups| groups.base.clone()).unwrap_or_default(),
                Kind::Groups,
            ),
        };
        LinkScope {
            connection: self.connection.clone(),
            base,
            kind,
        }
    }

    /// The attribute by which an entry with no link is adopted. A group's is its name.
    pub(super) fn match_attribute(&self, kind: EntryKind) -> Option<&str> {
        let attribute = &self.mapping.attributes[self.match_by?];
        match kind {
            EntryKind::Account => Some(&attribute.name),
            EntryKind::Group => Some(self.target.info().groups.as_ref()?.name_attribute),
        }
    }

    /// Whether the attribute is written to a new account, and never read back.
    pub(super) fn is_write_only(&self, attribute: &str) -> bool {
        let mut mapped = self.mapping.attributes.iter();
        mapped.any(|mapped| mapped.is_set_once && mapped.name == attribute)
            && self.match_attribute(EntryKind::Account) != Some(attribute)
            && !self
                .target
                .unique_attributes(EntryKind::Account)
                .contains(&attribute)
    }
}

fn find_mapped(
    target: &dyn Target,
    mapping: &RecordMapping,
    given: &str,
) -> Result<usize, Invalid> {
    let invalid = |problem| Invalid::new(params::MATCH_BY.name, problem).within("params");
    let name = target.attribute_name(given).map_err(invalid)?;
    let mut attributes = mapping.attributes.iter();
    let index = attributes.position(|attribute| attribute.name == name && !attribute.is_password);
    index.ok_or_else(|| {
        invalid(format!(
            "{name} has no value to match by; give it one in [fields]"
        ))
    })
}
