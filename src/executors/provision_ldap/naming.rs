//! Works out an entry's DN.
//!
//! An entry that exists keeps its parent and the attribute that names it, unless `[fields]` gives
//! `parent` or `rdn`. So an account that an admin has filed in another OU stays there.

use crate::connect::ldap::Dn;
use crate::job::target::{Attributes, first_value, set_value};

/// The DN is planned and logged as if it were an attribute.
pub const DN: &str = "dn";
/// The keys in `[fields]` that give the two parts of the DN.
pub const RDN: &str = "rdn";
pub const PARENT: &str = "parent";

/// Where the entries of one kind go.
pub struct Naming {
    pub base: Dn,
    /// Entries under it stay there, whatever `parent` says.
    pub leavers_base: Option<Dn>,
    /// The attribute that names a new entry.
    pub attribute: &'static str,
    /// Whether the server writes `CN=` for `cn=`.
    pub writes_upper_case: bool,
}

pub fn dn_of(attributes: &Attributes) -> Option<Dn> {
    first_value(attributes, DN)?.parse().ok()
}

impl Naming {
    /// Replaces `rdn` and `parent` in `wanted` by the DN. `managed` are the attributes that are read.
    pub fn set_dn(&self, wanted: &mut Attributes, managed: &[String]) -> Result<(), String> {
        let present = dn_of(wanted);
        let mapped_parent = wanted.remove(PARENT).and_then(|mut values| values.pop());
        let parent = self.parent(mapped_parent.as_deref(), present.as_ref())?;
        let dn = match wanted.remove(RDN).and_then(|mut values| values.pop()) {
            Some(rdn) => named_by_rdn(&rdn, &parent, wanted, managed)?,
            None => self.named_by_attribute(present.as_ref(), &parent, wanted, managed)?,
        };
        let mut text = dn.to_string();
        if self.writes_upper_case {
            let attribute_length = text.find('=').unwrap_or_default();
            text[..attribute_length].make_ascii_uppercase();
        }
        set_value(wanted, DN, text);
        Ok(())
    }

    fn parent(&self, mapped: Option<&str>, present: Option<&Dn>) -> Result<Dn, String> {
        let present_parent = present.map(Dn::parent);
        let is_among_leavers = present.is_some_and(|dn| self.is_among_leavers(dn));
        let Some(mapped) = mapped.filter(|_| !is_among_leavers) else {
            return Ok(present_parent.unwrap_or_else(|| self.base.clone()));
        };
        let mut parent: Dn = mapped
            .parse()
            .map_err(|problem| format!("{PARENT}: {problem}"))?;
        if parent.values_of("dc").is_empty() && !parent.is_within(&self.base) {
            parent = parent.below(&self.base);
        }
        if !parent.is_within(&self.base) || self.is_among_leavers(&parent) {
            return Err(format!(
                "{PARENT}: '{parent}' must be under usersbase, and not under leaversbase"
            ));
        }
        let is_same = |present: &Dn| present.comparable() == parent.comparable();
        Ok(present_parent.filter(is_same).unwrap_or(parent))
    }

    fn named_by_attribute(
        &self,
        present: Option<&Dn>,
        parent: &Dn,
        wanted: &Attributes,
        managed: &[String],
    ) -> Result<Dn, String> {
        let mut attribute = self.attribute;
        if let Some(present) = present {
            let (name, value) = present.naming_attribute().unwrap_or_default();
            let is_kept = |name: &str| {
                wanted
                    .get(name)
                    .is_some_and(|values| values.iter().any(|own| own == value))
            };
            match managed
                .iter()
                .find(|managed| managed.eq_ignore_ascii_case(name))
            {
                Some(name) if !is_kept(name) => attribute = name,
                _ => return Ok(present.rdn().below(parent)),
            }
        }
        match first_value(wanted, attribute) {
            Some(value) => Ok(parent.child(attribute, value)),
            None => Err(format!("{attribute}: it is blank, and it names the entry")),
        }
    }

    pub fn is_among_leavers(&self, dn: &Dn) -> bool {
        self.leavers_base
            .as_ref()
            .is_some_and(|base| dn.is_within(base))
    }

    /// Moves the entry to the leavers' base, or from there to its own base.
    pub fn set_among_leavers(&self, attributes: &mut Attributes, is_among_leavers: bool) {
        let Some(dn) = dn_of(attributes) else {
            return;
        };
        let is_at_home = dn.is_within(&self.base) && !self.is_among_leavers(&dn);
        let new_parent = match &self.leavers_base {
            Some(leavers_base) if is_among_leavers && !dn.is_within(leavers_base) => leavers_base,
            _ if !is_among_leavers && !is_at_home => &self.base,
            _ => return,
        };
        set_value(attributes, DN, dn.rdn().below(new_parent).to_string());
    }
}

/// `rdn` is an attribute, an equals sign, and plain text. That text becomes one of the attribute's values.
fn named_by_rdn(
    rdn: &str,
    parent: &Dn,
    wanted: &mut Attributes,
    managed: &[String],
) -> Result<Dn, String> {
    let (attribute, value) = rdn.split_once('=').unwrap_or_default();
    let attribute = attribute.trim();
    let value = value.trim();
    let Some(attribute) = managed
        .iter()
        .find(|name| name.eq_ignore_ascii_case(attribute))
        .filter(|_| !value.is_empty())
    else {
        return Err(format!(
            "{RDN}: '{rdn}' is not a mapped attribute with a value, such as cn=Ann Lee"
        ));
    };
    let values = wanted.entry(attribute.clone()).or_default();
    values.retain(|own| own.to_lowercase() != value.to_lowercase());
    values.insert(0, value.to_owned());
    let dn = parent.child(attribute, value);
    // The server may spell the attribute in another case.
    let is_same = |present: &Dn| {
        present
            .naming_attribute()
            .is_some_and(|(_, own)| own == value)
            && present.comparable() == dn.comparable()
    };
    Ok(dn_of(wanted).filter(is_same).unwrap_or(dn))
}
