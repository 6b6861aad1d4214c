//! Checks the definitions that come over HTTP. Their authors may have no account on this machine,
//! so these definitions are confined to the folders, servers and programs that the config allows.

use std::path::PathBuf;

use serde_json::Value;

use super::{CheckedDefinition, Definition};
use crate::app::App;
use crate::config::Config;
use crate::error::Invalid;
use crate::input::Interrupt;
use crate::input::source::{Allowed, Place};
use crate::job::Params;
use crate::notify::Recipient;

/// [`Definition::parse`], with the result confined.
pub fn parse(app: &App, body: Value) -> Result<CheckedDefinition, Invalid> {
    let mut checked = Definition::parse(body)?;
    confine(&mut checked.definition, &app.config)?;
    Ok(checked)
}

/// [`Definition::one_off`], with the result confined.
pub fn one_off(app: &App, executor: &str, params: Params) -> Result<CheckedDefinition, Invalid> {
    let mut checked = Definition::one_off(executor, params)?;
    confine(&mut checked.definition, &app.config)?;
    Ok(checked)
}

/// Marks the definition as confined, and refuses it if it names an address that is not allowed.
fn confine(definition: &mut Definition, config: &Config) -> Result<(), Invalid> {
    let allowed = &config.allowed;
    let context = config.fetch_context(true, &Interrupt::default());
    definition.confined = true;
    let base_folder = base_folder(allowed);
    definition.rewrite_addresses(|address| {
        let address = Place::relative_to(address, &base_folder);
        context.check_place(&address.parse()?)?;
        Ok(address)
    })?;
    let source = definition.source.clone().unwrap_or_default();
    for (field, name) in [
        ("params.connection", definition.connection()),
        ("source.connection", source.connection.as_deref()),
    ] {
        let checked = name.map_or(Ok(()), |name| allowed.check_connection(name));
        checked.map_err(|error| Invalid::new(field, error))?;
    }
    for (field, name) in [
        ("params.program", definition.program()),
        ("source.program", source.program.as_deref()),
    ] {
        let checked = name.map_or(Ok(()), |name| allowed.check_program(name));
        checked.map_err(|error| Invalid::new(field, error))?;
    }
    for (index, recipient) in definition.notify.iter().enumerate() {
        if let Ok(Recipient::Webhook(url)) = recipient.parse() {
            allowed
                .check_host(&url)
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
