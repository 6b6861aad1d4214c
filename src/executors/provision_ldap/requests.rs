//! The requests that each write takes.

use std::collections::HashSet;

use super::active_directory::{self, DISABLED, FLAGS, PASSWORD_NOT_REQUIRED, PRINCIPAL_NAME};
use super::naming::{DN, dn_of};
use super::target::{LdapTarget, MEMBER};
use crate::connect::ldap::{Dn, LdapFailure, LdapSession, Modification, ResultCode};
use crate::job::target::{
    Attributes, Entry, EntryKind, Write, WriteError, WriteResult, changed_attributes, first_value,
    set_value,
};

/// A `groupOfNames` must have a member. The empty DN stands in while it has none.
const PLACEHOLDER_MEMBER: &str = "";

impl From<LdapFailure> for WriteError {
    fn from(failure: LdapFailure) -> Self {
        match failure {
            LdapFailure::Refused { message, .. } => Self::Refused(message),
            LdapFailure::Connection(error) => Self::Connection(error),
        }
    }
}

impl LdapTarget {
    pub(super) async fn send(&self, session: &LdapSession, write: &Write<'_>) -> WriteResult {
        match *write {
            Write::Create { kind, wanted } => self.create(session, kind, wanted).await,
            Write::Update {
                present,
                wanted,
                is_unfinished,
                ..
            } => {
                self.update(session, &present.attributes, wanted, is_unfinished)
                    .await?;
                Ok(present.id.clone())
            }
            Write::Delete { present, .. } => {
                session.delete(dn_text(&present.attributes)).await?;
                Ok(present.id.clone())
            }
        }
    }

    /// Active Directory gets a new account in two steps. It is added disabled and with no password.
    /// Then one request sets the password and the flags.
    async fn create(
        &self,
        session: &LdapSession,
        kind: EntryKind,
        wanted: &Attributes,
    ) -> WriteResult {
        let mut first = wanted.clone();
        match (kind, self.is_active_directory) {
            (EntryKind::Account, true) => {
                let flags = active_directory::flags(wanted) | DISABLED | PASSWORD_NOT_REQUIRED;
                set_value(&mut first, FLAGS, flags.to_string());
            }
            (EntryKind::Account, false) => {}
            (EntryKind::Group, true) => set_value(&mut first, "objectClass", "group"),
            (EntryKind::Group, false) => {
                set_value(&mut first, "objectClass", "groupOfNames");
                set_value(&mut first, MEMBER, PLACEHOLDER_MEMBER);
            }
        }
        let attributes = first.iter().filter(|(name, _)| *name != DN);
        let attributes =
            attributes.map(|(name, values)| (name.clone().into_bytes(), value_set(values)));
        let added = session
            .add(
                dn_text(wanted),
                attributes.collect(),
                &[self.id_attribute()],
            )
            .await?;
        let id = self.id_of(&added)?;
        if kind == EntryKind::Group || !self.is_active_directory {
            return Ok(id);
        }
        match self.update(session, &first, wanted, true).await {
            Ok(()) => Ok(id),
            Err(LdapFailure::Refused { message, .. }) => {
                Err(WriteError::Unfinished { id, message })
            }
            Err(failure) => Err(failure.into()),
        }
    }

    async fn update(
        &self,
        session: &LdapSession,
        present: &Attributes,
        wanted: &Attributes,
        is_unfinished: bool,
    ) -> Result<(), LdapFailure> {
        let mut present = present.clone();
        if dn_text(&present) != dn_text(wanted)
            && let (Some(from), Some(to)) = (dn_of(&present), dn_of(wanted))
        {
            let naming_attribute =
                |dn: &Dn| dn.naming_attribute().map(|(name, _)| name.to_lowercase());
            let keeps_old_value = naming_attribute(&from) != naming_attribute(&to);
            session.rename(&from, &to, keeps_old_value).await?;
            note_rename(&mut present, &from, &to, keeps_old_value);
        }

        let mut changes = Vec::new();
        let lacks_password = active_directory::flags(&present) & PASSWORD_NOT_REQUIRED != 0;
        if self.is_active_directory && is_unfinished && lacks_password {
            let password = HashSet::from([active_directory::random_password()?]);
            changes.push(Modification::Replace("unicodePwd".into(), password));
            changes.push(Modification::Replace(
                "pwdLastSet".into(),
                value_set(&["0"]),
            ));
        }
        for name in changed_attributes(&present, wanted) {
            let values = value_set(wanted.get(name).map_or(&[], Vec::as_slice));
            match (name, present.get(name)) {
                (DN, _) => {}
                // Samba does not let this one be replaced with no values.
                (PRINCIPAL_NAME, _) if values.is_empty() => {
                    changes.push(Modification::Delete(name.into(), values))
                }
                // The request fails if someone has changed another flag since it was read.
                (FLAGS, Some(old)) => changes.extend([
                    Modification::Delete(name.into(), value_set(old)),
                    Modification::Add(name.into(), values),
                ]),
                _ => changes.push(Modification::Replace(name.into(), values)),
            }
        }
        if changes.is_empty() {
            return Ok(());
        }
        session.modify(dn_text(wanted), changes).await
    }

    pub(super) async fn send_added_members(
        &self,
        session: &LdapSession,
        group: &Entry,
        members: &[&str],
    ) -> Result<(), LdapFailure> {
        let dn = dn_text(&group.attributes);
        session
            .modify(
                dn,
                vec![Modification::Add(MEMBER.into(), value_set(members))],
            )
            .await?;
        if self.is_active_directory || !group.members.is_empty() {
            return Ok(());
        }
        let removal = Modification::Delete(MEMBER.into(), value_set(&[PLACEHOLDER_MEMBER]));
        match session.modify(dn, vec![removal]).await {
            // The group has no placeholder.
            Err(LdapFailure::Refused { .. }) => Ok(()),
            result => result,
        }
    }

    pub(super) async fn send_removed_members(
        &self,
        session: &LdapSession,
        group: &Entry,
        members: &[&str],
    ) -> Result<(), LdapFailure> {
        let dn = dn_text(&group.attributes);
        let removal = Modification::Delete(MEMBER.into(), value_set(members));
        match session.modify(dn, vec![removal.clone()]).await {
            Err(failure) if failure.code() == Some(ResultCode::OBJECT_CLASS_VIOLATION) => {
                let placeholder =
                    Modification::Add(MEMBER.into(), value_set(&[PLACEHOLDER_MEMBER]));
                session.modify(dn, vec![placeholder, removal]).await
            }
            result => result,
        }
    }
}

/// A rename also changes the values of the attribute that names the entry.
fn note_rename(attributes: &mut Attributes, from: &Dn, to: &Dn, keeps_old_value: bool) {
    let (Some((_, old)), Some((name, new))) = (from.naming_attribute(), to.naming_attribute())
    else {
        return;
    };
    for (_, values) in attributes
        .iter_mut()
        .filter(|(own, _)| own.eq_ignore_ascii_case(name))
    {
        values.retain(|value| value != new && (keeps_old_value || value != old));
        values.push(new.to_owned());
    }
}

fn dn_text(attributes: &Attributes) -> &str {
    first_value(attributes, DN).unwrap_or_default()
}

fn value_set(values: &[impl AsRef<str>]) -> HashSet<Vec<u8>> {
    values.iter().map(|value| value.as_ref().into()).collect()
}
