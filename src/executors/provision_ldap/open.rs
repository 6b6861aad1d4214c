//! Connects to the server, finds out what it is and can do, and checks the task against that.

use super::naming::Naming;
use super::schema::Schema;
use super::target::{LdapTarget, Lock};
use super::{GROUPS_BASE, LEAVERS_BASE, USERS_BASE, defaults, disabling_value};
use crate::connect::ldap::{Dn, LdapClient, LdapFailure};
use crate::connect::{ConnectError, Connection};
use crate::directory::Kind;
use crate::job::target::params::{self, Leavers};
use crate::job::target::{Disabling, GroupsInfo, Target, TargetInfo};
use crate::job::{Param, Params};

const PASSWORD_POLICY_CONTROL: &str = "1.3.6.1.4.1.42.2.27.8.5.1";
/// The password policy's mark for an account that stays locked until an admin unlocks it.
const POLICY_LOCK: (&str, &str) = ("pwdAccountLockedTime", "000001010000Z");
const MEMBERS_PER_REQUEST: usize = 1000;

pub fn connect(connection: Connection, params: &Params) -> Result<Box<dyn Target>, ConnectError> {
    let client = LdapClient::connect(connection)?;
    let is_active_directory = client.is_active_directory();
    if is_active_directory && !client.is_encrypted && params.flag(&params::CAN_CREATE) {
        return Err(ConnectError::refused(
            "Active Directory takes a new account's password only over TLS. Take `plain` out of the connection",
        ));
    }
    let missing = || ConnectError::refused("usersbase is required");
    let users_base = existing_base(&client, params, &USERS_BASE)?.ok_or_else(missing)?;
    let groups_base = existing_base(&client, params, &GROUPS_BASE)?;
    let leavers_base = existing_base(&client, params, &LEAVERS_BASE)?;
    let top = client
        .naming_context_of(&users_base)
        .unwrap_or_else(|| users_base.clone());
    let schema = Schema::load(&client)?;

    let lock = find_lock(&client, params, &schema, &top)?;
    let can_disable = is_active_directory || lock.is_some();
    let deletes_at_once = params::delete_after(params).is_some_and(|delay| delay.is_zero());
    if params::leavers(params) == Leavers::Disable && !can_disable && !deletes_at_once {
        return Err(ConnectError::refused(
            "it has no means to disable an account. Set leavers to \"move\" with a leaversbase, or to \"keep\"; \
             set deleteafter to \"0s\"; name the server's own means in disablewith; or give it a password policy with pwdLockout",
        ));
    }
    let kind = params::kind(params);
    let info = TargetInfo {
        default_fields: if is_active_directory {
            defaults::for_active_directory(kind, &top)
        } else {
            defaults::for_ldap(kind)
        },
        manager_attribute: (kind == Kind::Users).then_some("manager"),
        disabling: if can_disable {
            Disabling::ByAttribute
        } else {
            Disabling::Impossible
        },
        groups: groups_base.as_ref().map(|base| GroupsInfo {
            base: base.comparable(),
            name_attribute: "cn",
            members_per_request: MEMBERS_PER_REQUEST,
        }),
        shares_ids_between_bases: true,
    };
    let mut target = LdapTarget {
        groups: Naming {
            base: groups_base.unwrap_or_else(|| users_base.clone()),
            leavers_base: None,
            attribute: "cn",
            writes_upper_case: is_active_directory,
        },
        accounts: Naming {
            base: users_base,
            leavers_base,
            attribute: if is_active_directory { "cn" } else { "uid" },
            writes_upper_case: is_active_directory,
        },
        client,
        is_active_directory,
        top,
        schema,
        lock,
        mapped: Vec::new(),
        account_attributes: Vec::new(),
        group_attributes: Vec::new(),
        info,
    };
    target.set_managed_attributes(Vec::new());
    Ok(Box::new(target))
}

/// The base as the server spells it. `None` if the parameter is not set.
fn existing_base(
    client: &LdapClient,
    params: &Params,
    param: &Param,
) -> Result<Option<Dn>, ConnectError> {
    let Some(text) = params.text(param) else {
        return Ok(None);
    };
    let given: Dn = text.parse().map_err(ConnectError::Refused)?;
    match client.read_if_allowed(&given.to_string(), &["objectClass"])? {
        Some(entry) => Ok(Some(entry.dn.parse().unwrap_or(given))),
        None => Err(ConnectError::Refused(format!(
            "it has no entry '{text}' that this account can read. Create that, or correct {}",
            param.name
        ))),
    }
}

/// The attribute that disables an account on a server other than Active Directory.
fn find_lock(
    client: &LdapClient,
    params: &Params,
    schema: &Schema,
    top: &Dn,
) -> Result<Option<Lock>, ConnectError> {
    if client.is_active_directory() {
        return Ok(None);
    }
    if let Some((attribute, value)) = disabling_value(params).map_err(ConnectError::refused)? {
        let attribute = schema.first_name(attribute);
        return Ok(Some(Lock {
            attribute: attribute
                .map_err(|problem| ConnectError::Refused(format!("disablewith: {problem}")))?,
            value: value.to_owned(),
        }));
    }
    let (attribute, value) = POLICY_LOCK;
    if !client.supports_control(PASSWORD_POLICY_CONTROL) || schema.first_name(attribute).is_err() {
        return Ok(None);
    }
    let top = top.to_string();
    let policy = client.run(async |session| {
        session
            .find(&top, "(pwdLockout=TRUE)", &["objectClass"])
            .await
    });
    // The lock works only under such a policy. OpenLDAP offers the control even where it has none.
    match policy {
        Ok(Some(_)) => Ok(Some(Lock {
            attribute: attribute.to_owned(),
            value: value.to_owned(),
        })),
        Ok(None) | Err(LdapFailure::Refused { .. }) => Ok(None),
        Err(LdapFailure::Connection(error)) => Err(error),
    }
}
