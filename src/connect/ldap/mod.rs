//! The client for LDAP servers, Active Directory among them.

mod client;
mod connect;
mod dn;
mod entry;
mod result;
mod search;

pub use ldap3::{ldap_escape as escape_filter_value, parse_filter};

pub use self::client::{LdapClient, LdapSession, Modification};
pub use self::dn::{Dn, escape_value};
pub use self::entry::{LdapEntry, guid_text};
pub use self::result::{LdapFailure, ResultCode};
pub use self::search::Search;
