//! Checks the definitions that come over HTTP. Their authors may have no account on this machine,
//! so these definitions are confined to the folders and servers that the config allows.

use std::path::PathBuf;

use serde_json::Value;

use super::{CheckedDefinition, Definition};
use crate::app::App;
use crate::error::Invalid;
use crate::input::source::{Allowed, Place};
use crate::job::Params;
use crate::notify::Recipient;

/// [`Definition::parse`], with the result confined.
pub fn parse(app: &App, body: Value) -> Result<CheckedDefinition, Invalid> {
    let mut checked = Definition::parse(body)?;
    confine(&mut checked.definition, &app.config.allowed)?;
    Ok(checked)
}

/// [`Definition::one_off`], with the result confined.
pub fn one_off(app: &App, executor: &str, params: Params) -> Result<CheckedDefinition, Invalid> {
    let mut checked = Definition::one_off(executor, params)?;
    confine(&mut checked.definition, &app.config.allowed)?;
    Ok(checked)
}

/// Marks the definition as confined, and refuses it if it names an address that is not allowed.
fn confine(definition: &mut Definition, allowed: &Allowed) -> Result<(), Invalid> {
    definition.confined = true;
    let base_folder = base_folder(allowed);
    definition.rewrite_addresses(|address| {
        let address = Place::relative_to(address, &base_folder);
        allowed.check(&address.parse()?)?;
        Ok(address)
    })?;
    if let Some(connection) = definition.connection() {
        let checked = allowed.check_connection(connection);
        checked.map_err(|error| Invalid::new("params.connection", error))?;
    }
    for (index, recipient) in definition.notify.iter().enumerate() {
        if let Ok(Recipient::Webhook(url)) = recipient.parse() {
            allowed
                .check(&Place::Web(url))
                .map_err(|error| Invalid::new(format!("notify[{index}]"), error))?;
        }
    }
    Ok(())
}

/// A relative path starts at the first allowed folder.
fn base_folder(allowed: &Allowed) -> PathBuf {
    match allowed.folders.first() {
        Some(folder) => std::path::absolute(folder).unwrap_or_default(),
        None => PathBuf::new(),
    }
}
