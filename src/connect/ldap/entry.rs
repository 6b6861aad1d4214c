//! One entry of a search's result.

use ldap3::asn1::StructureTag;

use crate::connect::cell::text_or_hex;

const SID_ATTRIBUTES: [&str; 4] = [
    "objectsid",
    "sidhistory",
    "tokengroups",
    "securityidentifier",
];

pub struct LdapEntry {
    pub dn: String,
    /// The names are as the server wrote them.
    pub attributes: Vec<(String, Vec<Vec<u8>>)>,
}

impl LdapEntry {
    /// `None` if the tag is not an entry. `ldap3::SearchEntry` would panic on that.
    pub(super) fn parse(tag: StructureTag) -> Option<Self> {
        let text = |tag: StructureTag| String::from_utf8(tag.expect_primitive()?).ok();
        let mut parts = tag.expect_constructed()?.into_iter();
        let dn = text(parts.next()?)?;
        let mut attributes = Vec::new();
        for attribute in parts.next()?.expect_constructed()? {
            let mut parts = attribute.expect_constructed()?.into_iter();
            let name = text(parts.next()?)?;
            let values = parts.next()?.expect_constructed()?.into_iter();
            let values = values.map(StructureTag::expect_primitive);
            attributes.push((name, values.collect::<Option<_>>()?));
        }
        Some(Self { dn, attributes })
    }

    pub fn values(&self, attribute: &str) -> &[Vec<u8>] {
        let mut attributes = self.attributes.iter();
        let found = attributes.find(|(name, _)| name.eq_ignore_ascii_case(attribute));
        found.map_or(&[], |(_, values)| values)
    }

    pub fn texts(&self, attribute: &str) -> Vec<String> {
        let values = self.values(attribute).iter();
        values
            .map(|value| String::from_utf8_lossy(value).into_owned())
            .collect()
    }

    /// Like [`Self::texts`], with GUIDs and SIDs as Windows shows them, times as in ISO 8601, and
    /// other binary values in hex.
    pub fn readable_texts(&self, attribute: &str) -> Vec<String> {
        let name = attribute.to_ascii_lowercase();
        let to_text = |value: &Vec<u8>| {
            let special = if SID_ATTRIBUTES.contains(&name.as_str()) {
                sid_text(value)
            } else if name.ends_with("guid") {
                guid_text(value)
            } else {
                time_text(value)
            };
            special.unwrap_or_else(|| text_or_hex(value.clone()))
        };
        self.values(attribute).iter().map(to_text).collect()
    }

    /// Each attribute's name, with its values as texts.
    pub fn into_texts(self) -> impl Iterator<Item = (String, Vec<String>)> {
        let to_text = |value: Vec<u8>| {
            String::from_utf8(value)
                .unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned())
        };
        let attributes = self.attributes.into_iter();
        attributes.map(move |(name, values)| (name, values.into_iter().map(to_text).collect()))
    }

    pub fn has_value(&self, attribute: &str, value: &str) -> bool {
        let mut values = self.values(attribute).iter();
        values.any(|own| own.eq_ignore_ascii_case(value.as_bytes()))
    }
}

/// Active Directory's binary GUID as Windows shows it.
pub fn guid_text(bytes: &[u8]) -> Option<String> {
    Some(uuid::Uuid::from_bytes_le(bytes.try_into().ok()?).to_string())
}

/// A binary security identifier, as in `S-1-5-32-544`.
fn sid_text(bytes: &[u8]) -> Option<String> {
    let ([revision, count, authority @ ..], rest) = bytes.split_first_chunk::<8>()?;
    let (parts, remainder) = rest.as_chunks::<4>();
    if parts.len() != usize::from(*count) || !remainder.is_empty() {
        return None;
    }
    let authority = authority
        .iter()
        .fold(0, |number, &byte| number << 8 | u64::from(byte));
    let parts = parts
        .iter()
        .map(|part| format!("-{}", u32::from_le_bytes(*part)));
    Some(format!(
        "S-{revision}-{authority}{}",
        String::from_iter(parts)
    ))
}

/// For a time in LDAP's own form, such as `20270131080000.0Z`.
fn time_text(bytes: &[u8]) -> Option<String> {
    let text = str::from_utf8(bytes)
        .ok()
        .filter(|text| text.len() >= 15 && text.ends_with('Z'))?;
    let time = chrono::NaiveDateTime::parse_from_str(text, "%Y%m%d%H%M%S%.fZ").ok()?;
    Some(time.format("%Y-%m-%dT%H:%M:%SZ").to_string())
}
