//! OpenLDAP, and Samba as Active Directory. They are read and changed with OpenLDAP's own tools.

use std::collections::BTreeMap;
use std::io::Write;
use std::process::{Command, Output, Stdio};
use std::sync::{Mutex, MutexGuard, PoisonError};

use base64::prelude::*;

use super::{Account, Attribute, Groups, OwnServer, PASSWORD, Server, shared_server};
use crate::support::wait_until;

pub const SUFFIX: &str = "dc=example,dc=org";
const DOMAIN: &str = "DC=ad,DC=example,DC=org";

/// The values of each attribute, and the `dn`.
#[derive(Clone, Debug, Default)]
pub struct Entry(pub BTreeMap<String, Vec<String>>);

impl Entry {
    /// The first value, or a blank.
    pub fn get(&self, attribute: &str) -> String {
        self.all(attribute).first().cloned().unwrap_or_default()
    }

    pub fn all(&self, attribute: &str) -> &[String] {
        self.0.get(attribute).map_or(&[], Vec::as_slice)
    }
}

pub trait LdapServer {
    const ADMIN: &str;
    const LOGIN: &str;
    const ID: &str;
    /// The bases of the accounts, the leavers and the groups.
    fn bases() -> [String; 3];
    fn port(&self) -> u16;
    fn ca_file(&self) -> String;

    fn tool_as(
        &self,
        user: &str,
        password: &str,
        program: &str,
        args: &[&str],
        input: &str,
    ) -> Output {
        let mut child = Command::new(program)
            .args([
                "-x",
                "-ZZ",
                "-H",
                &format!("ldap://127.0.0.1:{}", self.port()),
                "-D",
                user,
                "-w",
                password,
            ])
            .args(args)
            .env("LDAPTLS_CACERT", self.ca_file())
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        child
            .stdin
            .take()
            .unwrap()
            .write_all(input.as_bytes())
            .unwrap();
        child.wait_with_output().unwrap()
    }

    #[track_caller]
    fn tool(&self, program: &str, args: &[&str], input: &str) -> String {
        let output = self.tool_as(Self::ADMIN, PASSWORD, program, args, input);
        assert!(
            output.status.success(),
            "{}",
            String::from_utf8_lossy(&output.stderr)
        );
        String::from_utf8(output.stdout).unwrap()
    }

    fn can_bind(&self, user: &str, password: &str) -> bool {
        self.tool_as(user, password, "ldapsearch", &["-s", "base", "-b", ""], "")
            .status
            .success()
    }

    #[track_caller]
    fn change(&self, ldif: &str) {
        self.tool("ldapmodify", &["-a"], ldif);
    }

    #[track_caller]
    fn replace(&self, dn: &str, attribute: &str, value: &str) {
        self.change(&format!(
            "dn: {dn}\nchangetype: modify\nreplace: {attribute}\n{attribute}: {value}\n"
        ));
    }

    fn search(&self, base: &str, filter: &str) -> Vec<Entry> {
        let args = [
            "-LLL",
            "-o",
            "ldif-wrap=no",
            "-b",
            base,
            filter,
            "*",
            Self::ID,
            "pwdAccountLockedTime",
        ];
        let to_entry = |block: &str| {
            let mut entry = Entry::default();
            for (name, value) in block.lines().filter_map(|line| line.split_once(':')) {
                let value = match value.strip_prefix(':').filter(|_| name != Self::ID) {
                    Some(encoded) => {
                        String::from_utf8_lossy(&BASE64_STANDARD.decode(encoded.trim()).unwrap())
                            .into_owned()
                    }
                    None => value.trim().to_owned(),
                };
                entry.0.entry(name.to_owned()).or_default().push(value);
            }
            entry
        };
        self.tool("ldapsearch", &args, "")
            .split_terminator("\n\n")
            .map(to_entry)
            .collect()
    }

    /// The accounts and the leavers, by their logins.
    fn people(&self) -> BTreeMap<String, Entry> {
        let found = Vec::from_iter(
            Self::bases()[..2]
                .iter()
                .flat_map(|base| self.search(base, "(objectClass=person)")),
        );
        let by_login = BTreeMap::from_iter(
            found
                .iter()
                .map(|entry| (entry.get(Self::LOGIN), entry.clone())),
        );
        assert_eq!(
            by_login.len(),
            found.len(),
            "a login is there twice in {found:#?}"
        );
        by_login
    }

    #[track_caller]
    fn person(&self, login: &str) -> Entry {
        self.people()
            .remove(login)
            .unwrap_or_else(|| panic!("there is no {login}"))
    }

    fn has_access(entry: &Entry) -> bool;
    fn new_entry(login: &str) -> String;
}

/// The login of the account at this DN, or else the DN.
fn login_at(people: &BTreeMap<String, Entry>, dn: &str) -> String {
    let comparable = |dn: &str| {
        dn.replace("\\,", "\\2C")
            .replace("\\+", "\\2B")
            .replace("\\\"", "\\22")
            .replace("\\\\", "\\5C")
    };
    let found = people
        .iter()
        .find(|(_, entry)| comparable(&entry.get("dn")) == comparable(dn));
    found.map_or(dn, |(login, _)| login).to_owned()
}

/// The methods of [`Server`] that are the same for both.
macro_rules! ldap_methods {
    () => {
        const EXECUTOR: &str = "provision-ldap";
        const NAME: &str = Self::LOGIN;

        fn accounts(&self) -> BTreeMap<String, Account> {
            let people = self.people();
            let to_account = |entry: &Entry| Account {
                id: entry.get(Self::ID),
                last_name: entry.get("sn"),
                title: entry.get("title"),
                note: entry.get("description"),
                manager: login_at(&people, &entry.get("manager")),
                has_access: Self::has_access(entry),
            };
            people
                .iter()
                .map(|(login, entry)| (login.clone(), to_account(entry)))
                .collect()
        }

        fn groups(&self) -> Option<Groups> {
            let people = self.people();
            let to_group = |group: &Entry| {
                let members = group.all("member").iter().filter(|dn| !dn.is_empty());
                let mut logins = Vec::from_iter(members.map(|dn| login_at(&people, dn)));
                logins.sort();
                (group.get("cn"), logins)
            };
            Some(
                self.search(&Self::bases()[2], "(cn=*)")
                    .iter()
                    .map(to_group)
                    .collect(),
            )
        }

        fn add_account(&self, name: &str) {
            self.change(&Self::new_entry(name));
        }

        fn set(&self, name: &str, attribute: Attribute, value: &str) {
            let attribute = match attribute {
                Attribute::Title => "title",
                Attribute::Note => "description",
            };
            self.replace(&self.person(name).get("dn"), attribute, value);
        }

        fn delete(&self, name: &str) {
            self.tool("ldapdelete", &[&self.person(name).get("dn")], "");
        }

        fn add_member(&self, group: &str, name: &str) {
            let member = self.person(name).get("dn");
            let base = &Self::bases()[2];
            self.change(&format!(
                "dn: cn={group},{base}\nchangetype: modify\nadd: member\nmember: {member}\n"
            ));
        }
    };
}

/// As it comes, it corrects no reference to an entry that is renamed or deleted.
pub struct OpenLdap(OwnServer);

impl OpenLdap {
    /// The lines are added to its database's settings.
    pub fn with(lines: &[&str]) -> Self {
        Self(OwnServer::start(|folder, port| {
            let mut command = Command::new(concat!(
                env!("CARGO_MANIFEST_DIR"),
                "/scripts/servers/slapd"
            ));
            command.arg(folder.path()).arg(port.to_string()).args(lines);
            command
        }))
    }

    /// The settings of a connection as the account with this `cn`, through this port.
    pub fn connection_as(&self, account: &str, port: u16) -> String {
        format!(
            "url = 'ldap://127.0.0.1:{port}'\nusername = 'cn={account},{SUFFIX}'\npassword = '{PASSWORD}'\nca_file = '{}'\n",
            self.ca_file()
        )
    }
}

impl LdapServer for OpenLdap {
    const ADMIN: &str = "cn=admin,dc=example,dc=org";
    const LOGIN: &str = "uid";
    const ID: &str = "entryUUID";

    fn bases() -> [String; 3] {
        ["people", "leavers", "groups"].map(|unit| format!("ou={unit},{SUFFIX}"))
    }

    fn port(&self) -> u16 {
        self.0.port
    }

    fn ca_file(&self) -> String {
        self.0.folder.path().join("ca.pem").display().to_string()
    }

    fn has_access(entry: &Entry) -> bool {
        !entry.get("dn").ends_with(&Self::bases()[1])
            && entry.all("pwdAccountLockedTime").is_empty()
    }

    fn new_entry(login: &str) -> String {
        format!(
            "dn: uid={login},ou=people,{SUFFIX}\nobjectClass: inetOrgPerson\ncn: Stranger\nsn: Stranger\n"
        )
    }
}

impl Server for OpenLdap {
    ldap_methods!();

    fn start() -> Self {
        Self::with(&[])
    }

    fn connection(&self) -> String {
        self.connection_as("sync", self.port())
    }

    fn params(&self) -> String {
        let [people, leavers, groups] = Self::bases();
        format!(
            "usersbase = '{people}'\ngroupsbase = '{groups}'\nleavers = 'move'\nleaversbase = '{leavers}'"
        )
    }

    fn fields(&self) -> String {
        "homePhone = '{{ attributes.extra }}'".to_owned()
    }
}

/// The tests share one domain, in which a logon name is unique. So they take turns.
pub struct ActiveDirectory {
    _turn: MutexGuard<'static, ()>,
}

impl LdapServer for ActiveDirectory {
    const ADMIN: &str = "Administrator@ad.example.org";
    const LOGIN: &str = "sAMAccountName";
    const ID: &str = "objectGUID";

    fn bases() -> [String; 3] {
        ["Staff", "Leavers", "Teams"].map(|unit| format!("OU={unit},{DOMAIN}"))
    }

    fn port(&self) -> u16 {
        shared_server("MUSTERD_TEST_SAMBA").1
    }

    fn ca_file(&self) -> String {
        format!("{}/ca.pem", shared_server("MUSTERD_TEST_SAMBA").0)
    }

    fn has_access(entry: &Entry) -> bool {
        entry.get("userAccountControl").parse::<u32>().unwrap() & 2 == 0
    }

    fn new_entry(login: &str) -> String {
        format!(
            "dn: CN={login},OU=Staff,{DOMAIN}\nobjectClass: user\nsAMAccountName: {login}\nsn: Stranger\nuserAccountControl: 544\n"
        )
    }
}

impl Server for ActiveDirectory {
    ldap_methods!();

    fn start() -> Self {
        static TURN: Mutex<()> = Mutex::new(());
        let domain = Self {
            _turn: TURN.lock().unwrap_or_else(PoisonError::into_inner),
        };
        wait_until("Samba answers", || domain.can_bind(Self::ADMIN, PASSWORD));
        for base in Self::bases()
            .into_iter()
            .chain([format!("OU=NoPasswords,{DOMAIN}")])
        {
            let found = domain.search(&base, "(|(objectClass=user)(objectClass=group))");
            if !found.is_empty() {
                domain.tool(
                    "ldapdelete",
                    &[],
                    &String::from_iter(found.iter().map(|entry| entry.get("dn") + "\n")),
                );
            }
        }
        domain
    }

    fn connection(&self) -> String {
        format!(
            "url = 'ldap://localhost:{}'\nusername = 'sync@ad.example.org'\npassword = '{PASSWORD}'\nca_file = '{}'\n",
            self.port(),
            self.ca_file()
        )
    }

    fn params(&self) -> String {
        let [staff, _, teams] = Self::bases();
        format!("usersbase = '{staff}'\ngroupsbase = '{teams}'")
    }

    fn fields(&self) -> String {
        "uidNumber = '{{ attributes.extra }}'".to_owned()
    }
}
