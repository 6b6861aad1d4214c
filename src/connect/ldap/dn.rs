//! Distinguished names, as RFC 4514 writes them.
//!
//! Servers escape the same name in different ways: a comma is `\,` or `\2C`. So a name is parsed
//! before it is compared, and is always written in one way.

use std::fmt::{self, Write};
use std::str::FromStr;

#[derive(Clone, Debug, PartialEq)]
pub struct Dn {
    /// The entry's own RDN comes first. An RDN has one part, or several that are joined by `+`.
    rdns: Vec<Vec<Part>>,
}

#[derive(Clone, Debug, PartialEq)]
struct Part {
    attribute: String,
    value: String,
}

impl Dn {
    /// The name of an entry right below this one. `value` is plain text.
    pub fn child(&self, attribute: &str, value: &str) -> Self {
        let part = Part {
            attribute: attribute.to_owned(),
            value: value.to_owned(),
        };
        Self {
            rdns: vec![vec![part]],
        }
        .below(self)
    }

    /// This name with `parent` added at its end.
    pub fn below(mut self, parent: &Self) -> Self {
        self.rdns.extend_from_slice(&parent.rdns);
        self
    }

    pub fn parent(&self) -> Self {
        Self {
            rdns: self.rdns.iter().skip(1).cloned().collect(),
        }
    }

    /// The first RDN alone.
    pub fn rdn(&self) -> Self {
        Self {
            rdns: self.rdns.iter().take(1).cloned().collect(),
        }
    }

    /// The attribute that names the entry, and its value. `None` unless there is exactly one.
    pub fn naming_attribute(&self) -> Option<(&str, &str)> {
        match self.rdns.first()?.as_slice() {
            [part] => Some((&part.attribute, &part.value)),
            _ => None,
        }
    }

    /// The values of this attribute in all the RDNs, such as those of `dc`.
    pub fn values_of(&self, attribute: &str) -> Vec<&str> {
        let parts = self.rdns.iter().flatten();
        let parts = parts.filter(|part| part.attribute.eq_ignore_ascii_case(attribute));
        parts.map(|part| part.value.as_str()).collect()
    }

    /// Whether this is `base`, or lies below it.
    pub fn is_within(&self, base: &Self) -> bool {
        let Some(depth) = self.rdns.len().checked_sub(base.rdns.len()) else {
            return false;
        };
        let is_same = |(own, other): (&Vec<Part>, &Vec<Part>)| {
            own == other || comparable_rdn(own) == comparable_rdn(other)
        };
        self.rdns[depth..].iter().zip(&base.rdns).all(is_same)
    }

    /// A text that is the same for all the names that a server takes for the same.
    pub fn comparable(&self) -> String {
        let rdns: Vec<String> = self.rdns.iter().map(|rdn| comparable_rdn(rdn)).collect();
        rdns.join(",")
    }

    /// Like [`Self::comparable`], for a text that need not be a valid name.
    pub fn comparable_text(text: &str) -> String {
        if is_plain(text) {
            return text.to_ascii_lowercase();
        }
        text.parse()
            .map_or_else(|_| text.to_owned(), |dn: Self| dn.comparable())
    }

    /// The name as `Display` writes it. A text that is not a valid name is left as it is.
    pub fn rewritten(text: &str) -> String {
        if is_plain(text) {
            return text.to_owned();
        }
        text.parse()
            .map_or_else(|_| text.to_owned(), |dn: Self| dn.to_string())
    }

    /// Case, and the number of spaces between words, make no difference in a name's value.
    pub fn comparable_value(value: &str) -> String {
        Vec::from_iter(value.split_whitespace())
            .join(" ")
            .to_lowercase()
    }
}

/// Whether there is only one way to write the name, apart from case. Most are like that.
fn is_plain(text: &str) -> bool {
    let is_plain_byte = |byte: u8| byte.is_ascii_alphanumeric() || b"=,.-_@".contains(&byte);
    let has_one_equals_sign = |rdn: &str| rdn.bytes().filter(|byte| *byte == b'=').count() == 1;
    text.bytes().all(is_plain_byte) && text.split(',').all(has_one_equals_sign)
}

/// The order of an RDN's parts makes no difference.
fn comparable_rdn(rdn: &[Part]) -> String {
    let comparable_part = |part: &Part| {
        let value = escape_value(&Dn::comparable_value(&part.value));
        format!("{}={value}", part.attribute.to_ascii_lowercase())
    };
    let mut parts: Vec<String> = rdn.iter().map(comparable_part).collect();
    parts.sort();
    parts.join("+")
}

/// Makes plain text safe as a value in a name.
pub fn escape_value(value: &str) -> String {
    let mut escaped = String::with_capacity(value.len());
    for (index, character) in value.char_indices() {
        let is_at_an_end = index == 0 || index + 1 == value.len();
        match character {
            '"' | '+' | ',' | ';' | '<' | '>' | '\\' | '#' => escaped.extend(['\\', character]),
            // Samba takes an equals sign only in this form.
            '=' => escaped.push_str("\\3D"),
            ' ' if is_at_an_end => escaped.push_str("\\20"),
            '\0'..='\x1f' => escaped.push_str(&format!("\\{:02X}", character as u8)),
            _ => escaped.push(character),
        }
    }
    escaped
}

impl fmt::Display for Dn {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        for (depth, rdn) in self.rdns.iter().enumerate() {
            for (position, part) in rdn.iter().enumerate() {
                if position > 0 {
                    f.write_char('+')?;
                } else if depth > 0 {
                    f.write_char(',')?;
                }
                write!(f, "{}={}", part.attribute, escape_value(&part.value))?;
            }
        }
        Ok(())
    }
}

impl FromStr for Dn {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let invalid = || format!("'{text}' is not a DN such as ou=people,dc=example,dc=org");
        let mut rdns = Vec::new();
        let mut rdn = Vec::new();
        let mut rest = text;
        loop {
            let (attribute, after_attribute) = rest.split_once('=').ok_or_else(invalid)?;
            let attribute = attribute.trim();
            let is_name_letter = |byte: u8| byte.is_ascii_alphanumeric() || b"-.".contains(&byte);
            if attribute.is_empty() || !attribute.bytes().all(is_name_letter) {
                return Err(invalid());
            }
            let (value, after_value) =
                read_value(after_attribute.trim_start_matches(' ')).ok_or_else(invalid)?;
            rdn.push(Part {
                attribute: attribute.to_owned(),
                value,
            });
            if !after_value.starts_with('+') {
                rdns.push(std::mem::take(&mut rdn));
            }
            match after_value.get(1..) {
                Some(next) => rest = next,
                None => return Ok(Self { rdns }),
            }
        }
    }
}

/// Reads up to the next `,` or `+` that is not escaped. Returns the value, and the rest of the text.
fn read_value(text: &str) -> Option<(String, &str)> {
    let bytes = text.as_bytes();
    let mut value = Vec::new();
    // Spaces at the end do not count, unless they are escaped.
    let mut length = 0;
    let mut position = 0;
    while let Some(&byte) = bytes.get(position).filter(|byte| !b",+".contains(byte)) {
        position += 1;
        if byte != b'\\' {
            value.push(byte);
        } else if let Some(Ok(decoded)) = bytes.get(position..position + 2).map(hex::decode) {
            value.extend(decoded);
            position += 2;
        } else {
            value.push(*bytes.get(position)?);
            position += 1;
        }
        if byte != b' ' {
            length = value.len();
        }
    }
    value.truncate(length);
    let value = String::from_utf8(value)
        .ok()
        .filter(|value| !value.is_empty())?;
    Some((value, text.get(position..)?))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn dn(text: &str) -> Dn {
        text.parse().unwrap()
    }

    #[test]
    fn the_ways_of_writing_one_name_compare_as_equal() {
        for text in [
            r"CN=Lee\, Zoë,OU=Staff",
            r"cn=lee\2C zo\C3\AB, ou=staff",
            r" cn = Lee\2c  Zoë ,ou=Staff",
        ] {
            assert_eq!(
                Dn::comparable_text(text),
                r"cn=lee\, zoë,ou=staff",
                "{text}"
            );
        }
        assert_eq!(Dn::comparable_text("b=2+a=1,c=3"), "a=1+b=2,c=3");
    }

    #[test]
    fn an_escaped_comma_does_not_put_an_entry_below_a_base() {
        let base = dn("ou=people,dc=org");
        assert!(dn("uid=a,OU=People, dc=org").is_within(&base));
        assert!(!dn(r"uid=a\,ou=people,dc=org").is_within(&base));
        assert!(!dn("dc=org").is_within(&base));
    }

    #[test]
    fn a_text_that_is_not_a_name_is_refused() {
        for text in [
            "",
            "people",
            "ou=",
            "ou=a,",
            "ou=a,,dc=b",
            r"ou=a\",
            "o u=a",
            r"ou=\FF",
        ] {
            assert!(text.parse::<Dn>().is_err(), "{text}");
        }
    }

    proptest! {
        #[test]
        fn any_value_comes_back_as_it_went_in(value in r#"[ a=,+#;<>"\\2Cé\x00\n]{1,12}"#) {
            let written = dn("dc=org").child("cn", &value).to_string();
            let read = dn(&written);
            prop_assert_eq!(read.naming_attribute(), Some(("cn", value.as_str())));
            prop_assert_eq!(read.parent(), dn("dc=org"));
        }

        #[test]
        fn the_quick_comparison_agrees_with_the_parser(text in r"[aB=,+\\ é2]{0,12}") {
            if let Ok(parsed) = text.parse::<Dn>() {
                prop_assert_eq!(Dn::comparable_text(&text), parsed.comparable());
            }
        }
    }
}
