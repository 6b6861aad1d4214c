//! Splits a `postgres://` URL into libpq's connection options.
//!
//! libpq's URLs are not web URLs: they may have several hosts, or none. libpq quotes a URL that it
//! cannot read, password and all, so it only ever gets one that is written anew from the options.
//! No error here quotes the URL either.

use std::collections::BTreeMap;
use std::fmt;

use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, percent_encode};

/// The options that say where the database is. They are safe to show.
const ADDRESS_OPTIONS: [&str; 5] = ["host", "hostaddr", "port", "dbname", "service"];

const ENCODING_ADVICE: &str = "in a password, write / as %2F, @ as %40, & as %26 and = as %3D";

#[derive(Clone)]
pub struct PostgresUrl {
    /// The decoded values. They are bytes, because a password need not be UTF-8.
    options: BTreeMap<String, Vec<u8>>,
    /// The hosts and the database, as they were written. `None` if a password may be among them.
    address: Option<String>,
}

impl PostgresUrl {
    /// `text` is what follows `postgres://`. An error says what is wrong with it.
    pub fn parse(text: &str) -> Result<Self, String> {
        let (credentials, rest) = split_credentials(text.trim_end());
        let (user, password) = credentials.split_once(':').unwrap_or((credentials, ""));
        let (address, query) = rest.split_once('?').unwrap_or((rest, ""));
        let (authority, database) = address.split_once('/').unwrap_or((address, ""));
        let has_query_in_credentials =
            credentials.contains('?') && credentials.contains("password=");
        if has_query_in_credentials || address.contains("password=") {
            return Err(format!(
                "put its options after the database and a ?; {ENCODING_ADVICE}"
            ));
        }
        let (hosts, ports) = split_hosts_and_ports(authority)?;

        let mut options = BTreeMap::new();
        for (name, value) in [
            ("user", user),
            ("password", password),
            ("host", &hosts),
            ("port", &ports),
            ("dbname", database),
        ] {
            if !value.is_empty() {
                options.insert(name.to_owned(), decode(value)?);
            }
        }
        let mut shown_options = Vec::new();
        for pair in query.split('&').filter(|pair| !pair.is_empty()) {
            let (name, value) = parse_option(pair)?;
            if ADDRESS_OPTIONS.contains(&name.as_str()) {
                shown_options.push(pair);
            }
            options.insert(name, value);
        }

        // In `me:12/34@host/db`, the password was meant to be `12/34`. libpq reads a port and a database.
        let has_colon = credentials.contains(':') || authority.contains(':');
        let address = if has_colon && database.contains('@') {
            None
        } else if shown_options.is_empty() {
            Some(address.to_owned())
        } else {
            Some(format!("{address}?{}", shown_options.join("&")))
        };
        Ok(Self { options, address })
    }

    pub fn option(&self, name: &str) -> Option<String> {
        let value = self.options.get(name)?;
        Some(String::from_utf8_lossy(value).into_owned())
    }

    pub fn set_option(&mut self, name: &str, value: impl Into<Vec<u8>>) {
        self.options.insert(name.to_owned(), value.into());
    }

    /// Whether the host, port or database may be a part of a password that was not encoded.
    pub(super) fn may_expose_password(&self) -> bool {
        self.address.is_none()
    }

    /// Why a connection failed, in words that are safe to show. `reason` is libpq's message.
    pub(super) fn explain_failure(&self, reason: &str) -> String {
        if self.may_expose_password() {
            return format!(
                "cannot connect, and the URL has an @ after its host; {ENCODING_ADVICE}"
            );
        }
        format!("{self}: {}", reason.trim())
    }

    /// The URL to connect with. It holds the password.
    pub(super) fn for_libpq(&self) -> String {
        let encode = |bytes| percent_encode(bytes, NON_ALPHANUMERIC);
        let pairs: Vec<String> = self
            .options
            .iter()
            .map(|(name, value)| format!("{}={}", encode(name.as_bytes()), encode(value)))
            .collect();
        format!("postgres://?{}", pairs.join("&"))
    }
}

/// Leaves out the user, the password and most options, so it is safe to log.
impl fmt::Display for PostgresUrl {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "postgres://{}", self.address.as_deref().unwrap_or("***"))
    }
}

/// Returns `user:password`, which may be empty, and what follows its `@`.
fn split_credentials(text: &str) -> (&str, &str) {
    let before_path = text.find('/').map_or(text, |end| &text[..end]);
    let Some(first_at) = before_path.find('@') else {
        return ("", text);
    };
    // No host has an `@`, so a further one before the query is a part of the password.
    let after_first = &before_path[first_at..];
    let before_query = after_first.split('?').next().unwrap_or(after_first);
    let last_at = first_at + before_query.rfind('@').unwrap_or(0);
    (&text[..last_at], &text[last_at + 1..])
}

/// Turns `a:1,[::1]:2` into libpq's two lists, `a,::1` and `1,2`.
fn split_hosts_and_ports(authority: &str) -> Result<(String, String), String> {
    let mut hosts = Vec::new();
    let mut ports = Vec::new();
    for server in authority.split(',') {
        let (host, port) = split_host_and_port(server)
            .ok_or("write an IPv6 address in brackets, as in [::1]:5432")?;
        let is_port = |text: &str| text.trim().parse::<u16>().is_ok();
        if !port.is_empty() && !is_port(&percent_decode_str(port).decode_utf8_lossy()) {
            return Err(format!(
                "its port is not a number up to 65535; {ENCODING_ADVICE}"
            ));
        }
        hosts.push(host);
        ports.push(port);
    }
    Ok((hosts.join(","), ports.join(",")))
}

/// `None` if the brackets of an IPv6 address are wrong.
fn split_host_and_port(server: &str) -> Option<(&str, &str)> {
    let Some(bracketed) = server.strip_prefix('[') else {
        return Some(server.split_once(':').unwrap_or((server, "")));
    };
    match bracketed.split_once(']')? {
        ("", _) => None,
        (host, "") => Some((host, "")),
        (host, rest) => Some((host, rest.strip_prefix(':')?)),
    }
}

/// Parses one `name=value` of the query.
fn parse_option(pair: &str) -> Result<(String, Vec<u8>), String> {
    let parts: Vec<&str> = pair.split('=').map(str::trim).collect();
    let (name, value) = match parts[..] {
        // libpq takes JDBC's spelling, and its own old one.
        ["ssl", "true"] | ["requiressl", "1"] => ("sslmode", "require"),
        [name, value] => (name, value),
        _ => {
            let rule = "each option must be name=value, with & between them; in a value, write & as %26 and = as %3D";
            return Err(rule.to_owned());
        }
    };
    let name = String::from_utf8_lossy(&decode(name)?).into_owned();
    Ok((name, decode(value)?))
}

fn decode(text: &str) -> Result<Vec<u8>, String> {
    let bytes: Vec<u8> = percent_decode_str(text).collect();
    if bytes.contains(&0) {
        return Err("it must not hold %00".to_owned());
    }
    Ok(bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn options_of(text: &str) -> String {
        let url = PostgresUrl::parse(text).unwrap();
        let show = |name: &String| format!("{name}={}", url.option(name).unwrap());
        let pairs: Vec<String> = url.options.keys().map(show).collect();
        pairs.join(" ")
    }

    #[test]
    fn each_form_of_url_gives_the_options_that_libpq_would_read() {
        for (text, options) in [
            ("", ""),
            ("u@a:1,b:2/db", "dbname=db host=a,b port=1,2 user=u"),
            ("a,[::1]:2,[::2]", "host=a,::1,::2 port=,2,"),
            ("u@/db?host=/dir", "dbname=db host=/dir user=u"),
            ("%2Fdir:7/my%20db", "dbname=my db host=/dir port=7"),
            (":7", "port=7"),
            ("h/a?dbname=b&", "dbname=b host=h"),
            ("u:p?#:+@h", "host=h password=p?#:+ user=u"),
            ("u:p@ss@h?user=a@b", "host=h password=p@ss user=a@b"),
            ("?options=-c%20a%3Db+c", "options=-c a=b+c"),
            ("h?sslmode=disable&ssl=true", "host=h sslmode=require"),
        ] {
            assert_eq!(options_of(text), options, "{text}");
        }
    }

    #[test]
    fn a_password_reaches_libpq_byte_for_byte() {
        let url = PostgresUrl::parse(":%E9&=%20@").unwrap();
        assert_eq!(url.for_libpq(), "postgres://?password=%E9%26%3D%20");
    }
}
