//! Tests on the host of a URL.

use std::net::Ipv4Addr;

use url::{Host, Url};

/// Each entry of the list is a host, `host:port`, or `*.domain`.
pub fn is_host_listed(list: &[String], url: &Url) -> bool {
    let (Some(host), Some(port)) = (url.host_str(), url.port_or_known_default()) else {
        return false;
    };
    list.iter().any(|entry| host_matches(entry, host, port))
}

fn host_matches(entry: &str, host: &str, port: u16) -> bool {
    let entry = entry.to_lowercase();
    let pattern = entry.strip_suffix(&format!(":{port}")).unwrap_or(&entry);
    if pattern == host {
        return true;
    }
    match pattern.strip_prefix('*') {
        Some(domain) => domain.starts_with('.') && host.ends_with(domain),
        None => false,
    }
}

pub fn is_loopback(url: &Url) -> bool {
    match url.host() {
        // In a URL that is not a web URL, an IPv4 address is given as a name.
        Some(Host::Domain(name)) => {
            name == "localhost" || name.parse().is_ok_and(|ip: Ipv4Addr| ip.is_loopback())
        }
        Some(Host::Ipv4(ip)) => ip.is_loopback(),
        Some(Host::Ipv6(ip)) => ip.is_loopback(),
        None => false,
    }
}
