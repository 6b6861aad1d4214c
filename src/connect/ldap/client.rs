//! A connection to an LDAP server that has signed in, and the writes that it can send.

use std::collections::HashSet;
use std::num::NonZeroUsize;

use futures_util::StreamExt;
use ldap3::asn1::parse_tag;
use ldap3::controls::PostRead;
use ldap3::{Ldap, LdapError, LdapResult, Mod};

use super::{Dn, LdapEntry, LdapFailure, ResultCode, connect, result};
use crate::connect::deadline::{block_on, within_timeout};
use crate::connect::{Address, ConnectError, Connection};
use crate::wording::list;

const DEFAULT_PARALLEL_REQUESTS: usize = 16;
const ACTIVE_DIRECTORY_CAPABILITY: &str = "1.2.840.113556.1.4.800";
const POST_READ_CONTROL: &str = "1.3.6.1.1.13.2";
const ROOT_ATTRIBUTES: [&str; 6] = [
    "namingContexts",
    "defaultNamingContext",
    "supportedCapabilities",
    "supportedControl",
    "subschemaSubentry",
    "objectClass",
];

pub type Modification = Mod<Vec<u8>>;

pub struct LdapClient {
    session: LdapSession,
    /// What the server says about itself.
    pub root: LdapEntry,
    pub is_encrypted: bool,
}

/// Sends the requests. Several may be in flight at once.
pub struct LdapSession {
    pub(super) ldap: Ldap,
    pub(super) connection: Connection,
}

impl LdapClient {
    pub fn connect(connection: Connection) -> Result<Self, ConnectError> {
        let Address::Ldap(url) = &connection.address else {
            return Err(ConnectError::wrong_protocol("ldaps:// or ldap://"));
        };
        let opening = within_timeout(connection.timeout, connect::open(url, &connection));
        let opened = block_on(&connection.interrupt, opening)???;
        let session = LdapSession {
            ldap: opened.ldap,
            connection,
        };
        let root = block_on(&session.connection.interrupt, async {
            session.bind().await?;
            session.read("", &ROOT_ATTRIBUTES).await
        })??;
        let hidden =
            || ConnectError::Refused("it does not let this account read its root DSE".to_owned());
        Ok(Self {
            session,
            root: root.ok_or_else(hidden)?,
            is_encrypted: opened.is_encrypted,
        })
    }

    pub fn is_active_directory(&self) -> bool {
        self.root
            .has_value("supportedCapabilities", ACTIVE_DIRECTORY_CAPABILITY)
    }

    pub fn supports_control(&self, oid: &str) -> bool {
        self.root.has_value("supportedControl", oid)
    }

    /// The top of the tree that `dn` is in.
    pub fn naming_context_of(&self, dn: &Dn) -> Option<Dn> {
        let contexts = self.root.texts("namingContexts");
        let contexts = contexts.iter().filter_map(|context| context.parse().ok());
        contexts
            .filter(|context| dn.is_within(context))
            .max_by_key(|context: &Dn| context.to_string().len())
    }

    pub fn describe(&self) -> String {
        let (product, contexts) = if self.is_active_directory() {
            ("Active Directory", "defaultNamingContext")
        } else if self.root.has_value("objectClass", "OpenLDAProotDSE") {
            ("OpenLDAP", "namingContexts")
        } else {
            ("an LDAP server", "namingContexts")
        };
        let username = self.session.connection.username.as_deref();
        format!(
            "{product} for {}, {} TLS, as {}",
            list(self.root.texts(contexts)),
            if self.is_encrypted { "with" } else { "without" },
            username.unwrap_or("an anonymous user")
        )
    }

    /// `None` if there is no such entry, or if the server refuses to show it.
    pub fn read_if_allowed(
        &self,
        dn: &str,
        attributes: &[&str],
    ) -> Result<Option<LdapEntry>, ConnectError> {
        match self.run(async |session| session.read(dn, attributes).await) {
            Ok(found) => Ok(found),
            Err(LdapFailure::Refused { .. }) => Ok(None),
            Err(LdapFailure::Connection(error)) => Err(error),
        }
    }

    /// Waits for one piece of work.
    pub fn run<T, E: From<ConnectError>>(
        &self,
        work: impl AsyncFnOnce(&LdapSession) -> Result<T, E>,
    ) -> Result<T, E> {
        block_on(&self.session.connection.interrupt, work(&self.session))?
    }

    /// Does the work for several of the inputs at a time, and returns the results in their order.
    /// After a result for which `is_fatal` holds, or an interrupt, no further work starts. The
    /// inputs that then have no result get `None`.
    pub fn run_for_each<I, T>(
        &self,
        inputs: &[I],
        work: impl AsyncFn(&LdapSession, &I) -> T,
        is_fatal: impl Fn(&T) -> bool,
    ) -> Vec<Option<T>> {
        let connection = &self.session.connection;
        let in_flight = connection.parallel_requests;
        let in_flight = in_flight.map_or(DEFAULT_PARALLEL_REQUESTS, NonZeroUsize::get);
        let mut results = Vec::from_iter(inputs.iter().map(|_| None));
        let work = &work;
        let all = async {
            let mut finished = futures_util::stream::iter(inputs.iter().enumerate())
                .map(|(index, input)| async move { (index, work(&self.session, input).await) })
                .buffer_unordered(in_flight);
            while let Some((index, result)) = finished.next().await {
                if is_fatal(results[index].insert(result)) {
                    break;
                }
            }
        };
        // An interrupt shows as missing results.
        block_on(&connection.interrupt, all).ok();
        results
    }
}

impl LdapSession {
    /// Waits for the request's turn, and then for its answer.
    pub(super) async fn send<T>(
        &self,
        request: impl Future<Output = Result<T, LdapError>>,
    ) -> Result<T, LdapFailure> {
        let wait = self.connection.rate_limit.take_turn();
        if !wait.is_zero() {
            tokio::time::sleep(wait).await;
        }
        Ok(within_timeout(self.connection.timeout, request).await??)
    }

    async fn send_and_check(
        &self,
        request: impl Future<Output = Result<LdapResult, LdapError>>,
    ) -> Result<LdapResult, LdapFailure> {
        result::check(self.send(request).await?, &self.connection)
    }

    async fn bind(&self) -> Result<(), ConnectError> {
        let Some(username) = &self.connection.username else {
            return Ok(());
        };
        // A bind with no password succeeds, as an anonymous one.
        let Some(password) = self.connection.password.reveal() else {
            return Err(ConnectError::Refused(
                "the connection has a username and no password".to_owned(),
            ));
        };
        let mut ldap = self.ldap.clone();
        match self
            .send_and_check(ldap.simple_bind(username, password))
            .await
        {
            Ok(_) => Ok(()),
            Err(LdapFailure::Refused { code, message }) => {
                let advice = match code {
                    ResultCode::INVALID_CREDENTIALS => {
                        ". Check the connection's username and password"
                    }
                    _ => "",
                };
                Err(ConnectError::Refused(format!(
                    "it refused the bind as {username}: {message}{advice}"
                )))
            }
            Err(LdapFailure::Connection(error)) => Err(error),
        }
    }

    /// Adds the entry, and returns it with the attributes in `wanted`.
    pub async fn add(
        &self,
        dn: &str,
        attributes: Vec<(Vec<u8>, HashSet<Vec<u8>>)>,
        wanted: &[&str],
    ) -> Result<LdapEntry, LdapFailure> {
        let mut ldap = self.ldap.clone();
        ldap.with_controls(PostRead::new(wanted.to_vec()));
        let result = self.send_and_check(ldap.add(dn, attributes)).await?;
        let mut controls = result.ctrls.into_iter().map(|control| control.1);
        let post_read = controls.find(|control| control.ctype == POST_READ_CONTROL);
        let returned =
            post_read.and_then(|control| LdapEntry::parse(parse_tag(&control.val?).ok()?.1));
        if let Some(entry) = returned {
            return Ok(entry);
        }
        // The entry is there, so a failure to read it must not look like a refusal to add it.
        let entry = self.read(dn, wanted).await.map_err(ConnectError::from)?;
        let hidden = || {
            ConnectError::Refused(format!(
                "it added {dn}, and does not let this account read it"
            ))
        };
        Ok(entry.ok_or_else(hidden)?)
    }

    pub async fn modify(&self, dn: &str, changes: Vec<Modification>) -> Result<(), LdapFailure> {
        let mut ldap = self.ldap.clone();
        self.send_and_check(ldap.modify(dn, changes))
            .await
            .map(drop)
    }

    /// With `keeps_old_value`, the value that named the entry stays among its attributes.
    pub async fn rename(
        &self,
        from: &Dn,
        to: &Dn,
        keeps_old_value: bool,
    ) -> Result<(), LdapFailure> {
        let is_moved = from.parent().comparable() != to.parent().comparable();
        let new_parent = is_moved.then(|| to.parent().to_string());
        let from = from.to_string();
        let rdn = to.rdn().to_string();
        let mut ldap = self.ldap.clone();
        let request = ldap.modifydn(&from, &rdn, !keeps_old_value, new_parent.as_deref());
        self.send_and_check(request).await.map(drop)
    }

    pub async fn delete(&self, dn: &str) -> Result<(), LdapFailure> {
        let mut ldap = self.ldap.clone();
        self.send_and_check(ldap.delete(dn)).await.map(drop)
    }
}
