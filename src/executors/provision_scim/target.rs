//! A SCIM service as a target. A resource's `id` is also its address.

use foldhash::HashMap;
use reqwest::{Method, StatusCode};
use serde_json::{Value, json};

use super::path::{ACTIVE, MANAGER, Path, USER_SCHEMA};
use super::settings::{self, Settings};
use super::{defaults, list, patch};
use crate::connect::http::{Answer, JsonClient};
use crate::connect::{ConnectError, Connection};
use crate::directory::Kind;
use crate::job::Params;
use crate::job::target::{
    Attributes, Disabling, Entry, EntryKind, EntryVisitor, GroupsInfo, Target, TargetInfo, Write,
    WriteError, WriteResult, changed_attributes, first_value, params, set_value,
};
use crate::parallel;

pub const USERS: &str = "Users";
pub const GROUPS: &str = "Groups";
const GROUP_SCHEMA: &str = "urn:ietf:params:scim:schemas:core:2.0:Group";
const USER_NAME: &str = "userName";
const DISPLAY_NAME: &str = "displayName";

pub struct ScimTarget {
    pub(super) client: JsonClient,
    pub(super) settings: Settings,
    /// For each group's id, how many of the listed users say that they are in it.
    pub(super) members_by_users: HashMap<String, usize>,
    /// Whether any group has come with members, so that one with none can be believed.
    pub(super) has_shown_members: bool,
    /// The attributes of a user that are read, each with its short name.
    user_paths: Vec<(String, Path)>,
    group_paths: Vec<(String, Path)>,
    info: TargetInfo,
}

pub fn connect(connection: Connection, params: &Params) -> Result<Box<dyn Target>, ConnectError> {
    let client = JsonClient::new(connection)?;
    let settings = Settings::load(&client, params)?;
    let kind = params::kind(params);
    let has_people = kind == Kind::Users;
    let info = TargetInfo {
        default_fields: defaults::fields(kind, settings.has_enterprise_extension),
        manager_attribute: (has_people && settings.has_enterprise_extension).then_some(MANAGER),
        disabling: Disabling::ByAttribute,
        groups: (has_people && params.flag(&settings::GROUPS)).then(|| GroupsInfo {
            base: GROUPS.to_owned(),
            name_attribute: DISPLAY_NAME,
            members_per_request: settings.members_per_request,
        }),
        shares_ids_between_bases: true,
    };
    Ok(Box::new(ScimTarget {
        client,
        settings,
        members_by_users: HashMap::default(),
        has_shown_members: false,
        user_paths: Vec::new(),
        group_paths: paths_of([DISPLAY_NAME.to_owned()]),
        info,
    }))
}

fn paths_of(names: impl IntoIterator<Item = String>) -> Vec<(String, Path)> {
    let with_path = |name: String| Path::parse(&name).ok().map(|path| (name, path));
    names.into_iter().filter_map(with_path).collect()
}

fn endpoint(kind: EntryKind) -> &'static str {
    match kind {
        EntryKind::Account => USERS,
        EntryKind::Group => GROUPS,
    }
}

fn name_attribute(kind: EntryKind) -> &'static str {
    match kind {
        EntryKind::Account => USER_NAME,
        EntryKind::Group => DISPLAY_NAME,
    }
}

fn check(answer: Answer) -> Result<Answer, WriteError> {
    if answer.status.is_success() {
        Ok(answer)
    } else if answer.status.is_server_error() || answer.is_repeated {
        Err(WriteError::Uncertain(answer.describe()))
    } else {
        Err(WriteError::Refused(answer.describe()))
    }
}

fn to_entry(paths: &[(String, Path)], id: String, resource: &Value) -> Entry {
    let read = |(name, path): &(String, Path)| (name.clone(), path.read(resource));
    Entry {
        id,
        attributes: paths
            .iter()
            .map(read)
            .filter(|(_, values)| !values.is_empty())
            .collect(),
        members: Vec::new(),
    }
}

/// Each of these attributes' paths, with its values in `attributes`.
fn with_values<'a>(
    names: impl IntoIterator<Item = &'a str>,
    attributes: &'a Attributes,
) -> Result<Vec<(Path, &'a [String])>, WriteError> {
    let with_values = |name| {
        Ok((
            Path::parse(name)?,
            attributes.get(name).map_or(&[][..], Vec::as_slice),
        ))
    };
    names
        .into_iter()
        .map(with_values)
        .collect::<Result<_, String>>()
        .map_err(WriteError::Refused)
}

impl ScimTarget {
    fn paths(&self, kind: EntryKind) -> &[(String, Path)] {
        match kind {
            EntryKind::Account => &self.user_paths,
            EntryKind::Group => &self.group_paths,
        }
    }

    fn call(
        &self,
        method: Method,
        segments: &[&str],
        body: Option<&Value>,
    ) -> Result<Answer, WriteError> {
        check(
            self.client
                .send(method, &self.client.url(segments, &[]), body)?,
        )
    }

    pub(super) fn patch(
        &self,
        endpoint: &str,
        id: &str,
        request: &Value,
    ) -> Result<(), WriteError> {
        self.call(Method::PATCH, &[endpoint, id], Some(request))
            .map(drop)
    }

    /// A PUT drops whatever it leaves out, so the resource is read, edited and sent back whole.
    pub(super) fn replace(
        &self,
        endpoint: &str,
        id: &str,
        edit: impl FnOnce(&mut Value),
    ) -> Result<(), WriteError> {
        let mut resource = self.call(Method::GET, &[endpoint, id], None)?.body;
        list::id_of(&resource)?;
        edit(&mut resource);
        self.call(Method::PUT, &[endpoint, id], Some(&resource))
            .map(drop)
    }

    fn send(&self, write: &Write) -> WriteResult {
        match *write {
            Write::Create { kind, wanted } => self.create(kind, wanted),
            Write::Update {
                kind,
                present,
                wanted,
                ..
            } => self
                .update(kind, present, wanted)
                .map(|()| present.id.clone()),
            Write::Delete { kind, present } => {
                self.call(Method::DELETE, &[endpoint(kind), &present.id], None)?;
                Ok(present.id.clone())
            }
        }
    }

    fn create(&self, kind: EntryKind, wanted: &Attributes) -> WriteResult {
        let schema = match kind {
            EntryKind::Account => USER_SCHEMA,
            EntryKind::Group => GROUP_SCHEMA,
        };
        let mut resource = json!({"schemas": [schema]});
        for (path, values) in with_values(wanted.keys().map(String::as_str), wanted)? {
            path.write(&mut resource, values);
        }
        let answer = self.call(Method::POST, &[endpoint(kind)], Some(&resource))?;
        list::id_of(&answer.body).map_err(|error| WriteError::Uncertain(error.to_string()))
    }

    fn update(
        &self,
        kind: EntryKind,
        present: &Entry,
        wanted: &Attributes,
    ) -> Result<(), WriteError> {
        let changes = with_values(changed_attributes(&present.attributes, wanted), wanted)?;
        if changes.is_empty() {
            return Ok(());
        }
        let endpoint = endpoint(kind);
        if !self.settings.uses_patch {
            return self.replace(endpoint, &present.id, |resource| {
                changes
                    .iter()
                    .for_each(|(path, values)| path.write(resource, values));
            });
        }
        // Only the resource itself shows which entries its lists have.
        let resource = if changes.iter().any(|(path, _)| path.entry_type.is_some()) {
            self.call(Method::GET, &[endpoint, &present.id], None)?.body
        } else {
            json!({})
        };
        self.patch(
            endpoint,
            &present.id,
            &patch::request(patch::operations(&resource, &changes)),
        )
    }
}

impl Target for ScimTarget {
    fn info(&self) -> &TargetInfo {
        &self.info
    }

    fn attribute_name(&self, given: &str) -> Result<String, String> {
        Ok(Path::parse_mapped(given)?.to_string())
    }

    fn set_managed_attributes(&mut self, attributes: Vec<String>) {
        self.user_paths = paths_of(
            [USER_NAME, ACTIVE]
                .map(str::to_owned)
                .into_iter()
                .chain(attributes),
        );
    }

    fn read_all(&mut self, kind: EntryKind, visit: EntryVisitor) -> Result<(), ConnectError> {
        let query: &[(&str, &str)] = match kind {
            EntryKind::Account => &[],
            EntryKind::Group => &[("excludedAttributes", "members")],
        };
        let mut counts = std::mem::take(&mut self.members_by_users);
        list::for_each(
            &self.client,
            &self.settings,
            endpoint(kind),
            query,
            |id, resource| {
                Self::count_memberships(&mut counts, resource);
                visit(to_entry(self.paths(kind), id, resource))
            },
        )?;
        self.members_by_users = counts;
        Ok(())
    }

    fn read_one(&mut self, kind: EntryKind, id: &str) -> Result<Option<Entry>, ConnectError> {
        let answer = self.client.send(
            Method::GET,
            &self.client.url(&[endpoint(kind), id], &[]),
            None,
        )?;
        if answer.status == StatusCode::NOT_FOUND {
            return Ok(None);
        }
        if !answer.status.is_success() {
            return Err(answer
                .into_error()
                .about(&format!("cannot read the {kind} {id}")));
        }
        let mut entry = to_entry(self.paths(kind), list::id_of(&answer.body)?, &answer.body);
        if kind == EntryKind::Group {
            entry.members = self.members_of(id, &answer.body)?;
        }
        Ok(Some(entry))
    }

    fn write(&mut self, writes: &[Write]) -> Vec<WriteResult> {
        let results = parallel::map_until(
            writes,
            self.client.parallel_requests(),
            |write| self.send(write),
            |result| matches!(result, Err(WriteError::Connection(_))),
        );
        WriteError::fill_in_missing(results)
    }

    fn add_members(&mut self, group: &Entry, members: &[&str]) -> Result<(), WriteError> {
        self.send_added_members(group, members)
    }

    fn remove_members(&mut self, group: &Entry, members: &[&str]) -> Result<(), WriteError> {
        self.send_removed_members(group, members)
    }

    fn complete(
        &self,
        kind: EntryKind,
        wanted: &mut Attributes,
        present: Option<&Attributes>,
    ) -> Result<(), String> {
        let name = name_attribute(kind);
        if !wanted.contains_key(name) {
            return Err(format!("{name}: it is blank"));
        }
        let Some(present) = present else {
            if kind == EntryKind::Account {
                self.set_disabled(wanted, false);
            }
            return Ok(());
        };
        if kind == EntryKind::Group && !self.settings.renames_groups {
            wanted.clone_from(present);
        }
        // Many services store these in lower case, and would otherwise be corrected in every run.
        let ignores_case = |name: &str| name == USER_NAME || name.starts_with("emails");
        for (name, values) in wanted.iter_mut().filter(|(name, _)| ignores_case(name)) {
            let lower_case = Vec::from_iter(values.iter().map(|value| value.to_lowercase()));
            if present.get(name) == Some(&lower_case) {
                *values = lower_case;
            }
        }
        Ok(())
    }

    fn unique_attributes(&self, kind: EntryKind) -> Vec<&str> {
        vec![name_attribute(kind)]
    }

    fn comparable(&self, _attribute: &str, value: &str) -> String {
        value.to_lowercase()
    }

    /// A service may demand that a username be an address in one of its domains.
    fn set_temporary_names(
        &self,
        kind: EntryKind,
        attributes: &mut Attributes,
        _: &Attributes,
        number: u32,
    ) {
        let present = first_value(attributes, name_attribute(kind)).unwrap_or_default();
        let domain = present.rfind('@').map_or("", |at| &present[at..]);
        let temporary = format!("musterd-{number}{domain}");
        set_value(attributes, name_attribute(kind), temporary);
    }

    fn is_disabled(&self, account: &Attributes) -> bool {
        first_value(account, ACTIVE).is_some_and(|active| active.eq_ignore_ascii_case("false"))
    }

    fn set_disabled(&self, account: &mut Attributes, is_disabled: bool) {
        set_value(account, ACTIVE, (!is_disabled).to_string());
    }
}
