//! An LDAP server as a target. An entry's id is its `entryUUID` or `objectGUID`, and its address its DN.

use futures_util::future::join;

use super::active_directory::{self, DISABLED, FLAGS, LOGON_NAME, PRINCIPAL_NAME};
use super::naming::{DN, Naming, PARENT, RDN, dn_of};
use super::schema::Schema;
use crate::clock::Timestamp;
use crate::connect::ConnectError;
use crate::connect::ldap::{Dn, LdapClient, LdapEntry, Search, escape_filter_value, guid_text};
use crate::job::target::{
    Attributes, Entry, EntryKind, EntryVisitor, Target, TargetInfo, Write, WriteError, WriteResult,
    first_value, set_value,
};
use crate::wording::without_accents;

pub const MEMBER: &str = "member";
const OBJECT_CLASS: &str = "objectClass";
/// The server or musterd sets these, so a task cannot map them.
const NOT_MAPPABLE: [&str; 6] = [
    DN,
    "distinguishedName",
    "entryUUID",
    "objectGUID",
    "memberOf",
    "unicodePwd",
];

/// An account is disabled while it has this value.
pub struct Lock {
    pub attribute: String,
    pub value: String,
}

pub struct LdapTarget {
    pub client: LdapClient,
    pub is_active_directory: bool,
    /// The top of the tree, under which an entry that has left its base is looked for.
    pub top: Dn,
    pub schema: Schema,
    pub accounts: Naming,
    pub groups: Naming,
    pub lock: Option<Lock>,
    /// The attributes that the task maps.
    pub mapped: Vec<String>,
    /// The attributes that are read.
    pub account_attributes: Vec<String>,
    pub group_attributes: Vec<String>,
    pub info: TargetInfo,
}

impl LdapTarget {
    pub(super) fn id_attribute(&self) -> &'static str {
        if self.is_active_directory {
            "objectGUID"
        } else {
            "entryUUID"
        }
    }

    pub(super) fn id_of(&self, entry: &LdapEntry) -> Result<String, ConnectError> {
        let id = match entry.values(self.id_attribute()).first() {
            Some(guid) if self.is_active_directory => guid_text(guid),
            Some(text) => String::from_utf8(text.clone()).ok(),
            None => None,
        };
        id.ok_or_else(|| {
            ConnectError::Incomplete(format!(
                "it gives no {} for {}. Let the connection's account read that attribute",
                self.id_attribute(),
                entry.dn
            ))
        })
    }

    fn naming(&self, kind: EntryKind) -> &Naming {
        match kind {
            EntryKind::Account => &self.accounts,
            EntryKind::Group => &self.groups,
        }
    }

    fn attributes(&self, kind: EntryKind) -> &[String] {
        match kind {
            EntryKind::Account => &self.account_attributes,
            EntryKind::Group => &self.group_attributes,
        }
    }

    fn attributes_to_request(&self, kind: EntryKind) -> Vec<&str> {
        let names = self.attributes(kind).iter().map(String::as_str);
        names.chain([self.id_attribute()]).collect()
    }

    fn filter(&self, kind: EntryKind) -> &'static str {
        match (kind, self.is_active_directory) {
            // Computers are of the class `user` too.
            (EntryKind::Account, true) => "(&(objectCategory=person)(objectClass=user))",
            (EntryKind::Account, false) => "(|(objectClass=person)(uid=*))",
            (EntryKind::Group, true) => "(objectClass=group)",
            (EntryKind::Group, false) => "(objectClass=groupOfNames)",
        }
    }

    fn to_entry(&self, kind: EntryKind, found: LdapEntry) -> Result<Entry, ConnectError> {
        let mut entry = Entry {
            id: self.id_of(&found)?,
            attributes: Attributes::new(),
            members: Vec::new(),
        };
        set_value(&mut entry.attributes, DN, Dn::rewritten(&found.dn));
        for (name, values) in found.into_texts().filter(|(_, values)| !values.is_empty()) {
            if let Some(own) = self
                .attributes(kind)
                .iter()
                .find(|own| own.eq_ignore_ascii_case(&name))
            {
                entry.attributes.insert(own.clone(), values);
            } else if name.eq_ignore_ascii_case(MEMBER) {
                entry.members = values;
                entry.members.retain(|member| !member.is_empty());
            }
        }
        Ok(entry)
    }
}

impl Target for LdapTarget {
    fn info(&self) -> &TargetInfo {
        &self.info
    }

    fn attribute_name(&self, given: &str) -> Result<String, String> {
        if let Some(key) = [RDN, PARENT]
            .iter()
            .find(|key| key.eq_ignore_ascii_case(given))
        {
            return Ok(key.to_string());
        }
        let lock = self.lock.iter().map(|lock| lock.attribute.as_str());
        if lock
            .chain(NOT_MAPPABLE)
            .any(|name| name.eq_ignore_ascii_case(given))
        {
            return Err(format!(
                "musterd or the server sets it. To place an entry, use `{RDN}` and `{PARENT}`"
            ));
        }
        self.schema.first_name(given)
    }

    fn set_managed_attributes(&mut self, attributes: Vec<String>) {
        self.mapped = attributes;
        self.mapped.retain(|name| name != RDN && name != PARENT);
        let (of_accounts, of_groups): (&[&str], &[&str]) = if self.is_active_directory {
            (
                &["cn", LOGON_NAME, PRINCIPAL_NAME, FLAGS],
                &["cn", LOGON_NAME],
            )
        } else {
            (&["uid"], &["cn"])
        };
        let lock = self.lock.iter().map(|lock| lock.attribute.clone());
        self.account_attributes = of_accounts
            .iter()
            .map(ToString::to_string)
            .chain(lock)
            .collect();
        self.account_attributes.extend_from_slice(&self.mapped);
        self.account_attributes.sort();
        self.account_attributes.dedup();
        self.group_attributes = of_groups.iter().map(ToString::to_string).collect();
    }

    fn read_all(&mut self, kind: EntryKind, visit: EntryVisitor) -> Result<(), ConnectError> {
        let Naming {
            base, leavers_base, ..
        } = self.naming(kind);
        let other_base = leavers_base.iter().filter(|other| !other.is_within(base));
        let attributes = self.attributes_to_request(kind);
        for base in [base].into_iter().chain(other_base).map(Dn::to_string) {
            let mut search = Search::new(&base, self.filter(kind), &attributes);
            let mut page = Some(Vec::new());
            while let Some(entries) = page {
                let visit_page = async {
                    for found in entries {
                        if !visit(self.to_entry(kind, found)?) {
                            return Ok(false);
                        }
                    }
                    Ok(true)
                };
                // The server works on the next page while this one is visited.
                page = self.client.run(async |session| {
                    let (next, goes_on): (_, Result<_, ConnectError>) =
                        join(session.next_page(&mut search), visit_page).await;
                    Ok::<_, ConnectError>(if goes_on? { next? } else { None })
                })?;
            }
        }
        Ok(())
    }

    fn read_one(&mut self, kind: EntryKind, id: &str) -> Result<Option<Entry>, ConnectError> {
        let mut attributes = self.attributes_to_request(kind);
        if kind == EntryKind::Group {
            attributes.push(MEMBER);
        }
        let found = self.client.run(async |session| {
            if self.is_active_directory {
                return session.read(&format!("<GUID={id}>"), &attributes).await;
            }
            let filter = format!("(entryUUID={})", escape_filter_value(id));
            session
                .find(&self.top.to_string(), &filter, &attributes)
                .await
        })?;
        found.map(|found| self.to_entry(kind, found)).transpose()
    }

    fn write(&mut self, writes: &[Write]) -> Vec<WriteResult> {
        let results = self.client.run_for_each(
            writes,
            async |session, write| self.send(session, write).await,
            |result| matches!(result, Err(WriteError::Connection(_))),
        );
        WriteError::fill_in_missing(results)
    }

    fn add_members(&mut self, group: &Entry, members: &[&str]) -> Result<(), WriteError> {
        Ok(self
            .client
            .run(async |session| self.send_added_members(session, group, members).await)?)
    }

    fn remove_members(&mut self, group: &Entry, members: &[&str]) -> Result<(), WriteError> {
        Ok(self
            .client
            .run(async |session| self.send_removed_members(session, group, members).await)?)
    }

    fn complete(
        &self,
        kind: EntryKind,
        wanted: &mut Attributes,
        present: Option<&Attributes>,
    ) -> Result<(), String> {
        if let Some(classes) = present.and_then(|present| present.get(OBJECT_CLASS)) {
            // Classes are only ever added, since other attributes may need the others.
            let mut mapped = wanted
                .insert(OBJECT_CLASS.to_owned(), classes.clone())
                .unwrap_or_default();
            mapped.retain(|class| !classes.iter().any(|own| own.eq_ignore_ascii_case(class)));
            wanted
                .entry(OBJECT_CLASS.to_owned())
                .or_default()
                .extend(mapped);
        }
        match (kind, self.is_active_directory) {
            (EntryKind::Account, true) => {
                active_directory::complete_account(wanted, present, &self.mapped)?
            }
            (EntryKind::Group, true) => active_directory::complete_group(wanted, present),
            (_, false) => {}
        }
        self.naming(kind).set_dn(wanted, self.attributes(kind))?;
        if self.is_active_directory {
            active_directory::check_limits(kind, wanted, present)?;
        }
        Ok(())
    }

    fn unique_attributes(&self, kind: EntryKind) -> Vec<&str> {
        match (kind, self.is_active_directory) {
            (EntryKind::Account, true) => vec![LOGON_NAME, PRINCIPAL_NAME, DN],
            // OpenLDAP would take a second account with the same uid, and a login could then mean either.
            (EntryKind::Account, false) => vec!["uid", DN],
            (EntryKind::Group, true) => vec![LOGON_NAME, DN],
            (EntryKind::Group, false) => vec![DN],
        }
    }

    fn comparable(&self, attribute: &str, value: &str) -> String {
        let comparable = match attribute {
            DN => Dn::comparable_text(value),
            _ => Dn::comparable_value(value),
        };
        if self.is_active_directory {
            without_accents(&comparable)
        } else {
            comparable
        }
    }

    fn set_temporary_names(
        &self,
        kind: EntryKind,
        attributes: &mut Attributes,
        _: &Attributes,
        number: u32,
    ) {
        let Some(dn) = dn_of(attributes) else {
            return;
        };
        let temporary = format!("musterd-{number}");
        let (naming_attribute, _) = dn.naming_attribute().unwrap_or(("cn", ""));
        let unique = self.unique_attributes(kind);
        for (name, values) in attributes.iter_mut() {
            if unique.contains(&name.as_str()) || name.eq_ignore_ascii_case(naming_attribute) {
                let domain = values[0]
                    .rfind('@')
                    .filter(|_| name == PRINCIPAL_NAME)
                    .map_or("", |at| &values[0][at..]);
                *values = vec![format!("{temporary}{domain}")];
            }
        }
        set_value(
            attributes,
            DN,
            dn.parent().child(naming_attribute, &temporary).to_string(),
        );
    }

    fn address<'a>(&self, _id: &'a str, attributes: &'a Attributes) -> &'a str {
        first_value(attributes, DN).unwrap_or_default()
    }

    fn comparable_address(&self, address: &str) -> String {
        Dn::comparable_text(address)
    }

    fn is_disabled(&self, account: &Attributes) -> bool {
        match &self.lock {
            Some(lock) => first_value(account, &lock.attribute)
                .is_some_and(|value| value.eq_ignore_ascii_case(&lock.value)),
            None => active_directory::flags(account) & DISABLED != 0,
        }
    }

    fn set_disabled(&self, account: &mut Attributes, is_disabled: bool) {
        match &self.lock {
            Some(lock) if is_disabled => set_value(account, &lock.attribute, &lock.value),
            Some(lock) => drop(account.remove(&lock.attribute)),
            None if self.is_active_directory => {
                active_directory::set_disabled(account, is_disabled)
            }
            None => {}
        }
    }

    fn is_among_leavers(&self, account: &Attributes) -> bool {
        self.accounts.leavers_base.is_some()
            && dn_of(account).is_some_and(|dn| self.accounts.is_among_leavers(&dn))
    }

    fn set_among_leavers(&self, account: &mut Attributes, is_among_leavers: bool) {
        self.accounts.set_among_leavers(account, is_among_leavers);
    }

    fn name_by_login(&self, account: &mut Attributes) {
        let (login_attribute, naming_attribute) = if self.is_active_directory {
            (LOGON_NAME, "CN")
        } else {
            ("uid", "uid")
        };
        let (Some(dn), Some(login)) = (dn_of(account), first_value(account, login_attribute))
        else {
            return;
        };
        let login = login.to_owned();
        set_value(
            account,
            DN,
            dn.parent().child(naming_attribute, &login).to_string(),
        );
        if self.is_active_directory {
            set_value(account, "cn", login);
        }
    }

    fn describe_regained_access(
        &self,
        present: &Attributes,
        wanted: &Attributes,
        now: Timestamp,
    ) -> Option<String> {
        active_directory::describe_lifted_expiry(present, wanted, now)
    }
}
