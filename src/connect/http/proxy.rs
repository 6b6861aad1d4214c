//! Chooses the proxy for a request, from `web.proxy` or else from the usual variables.
//!
//! A request to this machine never takes a proxy. It would reach the proxy's machine instead, and
//! plain HTTP, which is allowed only because it stays here, would cross the network.

use hyper_util::client::proxy::matcher::Matcher;
use serde::Deserialize;
use url::Url;

use super::hosts::{is_host_listed, is_loopback};
use crate::secret::Secret;

/// The value of `web.proxy`. The URL may hold a password.
#[derive(Clone, Deserialize)]
#[serde(try_from = "Secret")]
pub enum ProxySetting {
    FromVariables,
    None,
    Url(Url),
}

impl TryFrom<Secret> for ProxySetting {
    type Error = &'static str;

    fn try_from(setting: Secret) -> Result<Self, Self::Error> {
        match setting.reveal() {
            None => Ok(Self::FromVariables),
            Some("none") => Ok(Self::None),
            Some(text) => parse_proxy_url(text)
                .filter(|url| matches!(url.scheme(), "http" | "https"))
                .map(Self::Url)
                .ok_or("write web.proxy as http://HOST:PORT, https://HOST:PORT or \"none\""),
        }
    }
}

/// A proxy that is given as `host:port` speaks plain HTTP.
fn parse_proxy_url(text: &str) -> Option<Url> {
    if text.contains("://") {
        text.parse().ok()
    } else {
        format!("http://{text}").parse().ok()
    }
}

#[derive(Clone)]
pub struct Proxies {
    for_http: Option<Url>,
    for_https: Option<Url>,
    /// The entries of `web.no_proxy` and of `NO_PROXY`.
    exceptions: Vec<String>,
}

impl Proxies {
    pub fn new(
        setting: &ProxySetting,
        no_proxy: &[String],
        read_variable: impl Fn(&str) -> Option<String>,
    ) -> Self {
        let variable = |name: &str| {
            [name, &name.to_lowercase()]
                .into_iter()
                .filter_map(&read_variable)
                .find(|value| !value.is_empty())
        };
        let proxy = |name| match setting {
            ProxySetting::FromVariables => {
                let text = variable(name).or_else(|| variable("ALL_PROXY"))?;
                parse_proxy_url(&text)
            }
            ProxySetting::None => None,
            ProxySetting::Url(url) => Some(url.clone()),
        };
        let mut exceptions = no_proxy.to_vec();
        if let Some(list) = variable("NO_PROXY") {
            exceptions.extend(list.split(',').map(|entry| entry.trim().to_owned()));
        }
        Self {
            for_http: proxy("HTTP_PROXY"),
            for_https: proxy("HTTPS_PROXY"),
            exceptions,
        }
    }

    /// `None` if the request goes straight to its server.
    pub fn for_url(&self, url: &Url) -> Option<&Url> {
        let proxy = match url.scheme() {
            "http" => self.for_http.as_ref()?,
            _ => self.for_https.as_ref()?,
        };
        let is_direct = is_loopback(url) || self.is_exception(url, proxy);
        (!is_direct).then_some(proxy)
    }

    fn is_exception(&self, url: &Url, proxy: &Url) -> bool {
        let is_all_hosts = self.exceptions.iter().any(|entry| entry == "*");
        if is_all_hosts || is_host_listed(&self.exceptions, url) {
            return true;
        }
        // The matcher knows the other forms that are usual in `NO_PROXY`: domains and networks.
        let matcher = Matcher::builder()
            .all(proxy.to_string())
            .no(self.exceptions.join(","))
            .build();
        let origin = url.origin().ascii_serialization().parse();
        origin.is_ok_and(|origin| matcher.intercept(&origin).is_none())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn proxies(setting: &str, no_proxy: &[&str], variables: &[(&str, &str)]) -> Proxies {
        let setting = Secret::new(setting.to_owned());
        let no_proxy = Vec::from_iter(no_proxy.iter().map(|entry| entry.to_string()));
        Proxies::new(&setting.try_into().unwrap(), &no_proxy, |name| {
            let (_, value) = variables.iter().find(|(own, _)| *own == name)?;
            Some(value.to_string())
        })
    }

    fn proxy_host<'a>(proxies: &'a Proxies, url: &str) -> Option<&'a str> {
        proxies.for_url(&url.parse().unwrap())?.host_str()
    }

    #[test]
    fn the_setting_overrides_the_variables() {
        let variables = [("https_proxy", "secure:1"), ("ALL_PROXY", "http://all:1")];
        for (setting, expected) in [
            ("", [Some("all"), Some("secure")]),
            ("none", [None, None]),
            ("own:3128", [Some("own"), Some("own")]),
        ] {
            let proxies = proxies(setting, &[], &variables);
            let urls = ["http://example.org", "https://example.org"];
            assert_eq!(urls.map(|url| proxy_host(&proxies, url)), expected);
        }
    }

    #[test]
    fn this_machine_and_the_exceptions_take_no_proxy() {
        let proxies = proxies(
            "proxy:1",
            &["*.a.example", "b.example:8443"],
            &[("no_proxy", "c.example, 192.0.2.0/24")],
        );
        for (host, is_direct) in [
            ("localhost", true),
            ("127.0.0.2", true),
            ("[::1]", true),
            ("hr.a.example", true),
            ("b.example:8443", true),
            ("b.example", false),
            ("hr.c.example", true),
            ("abc.example", false),
            ("192.0.2.7", true),
            ("198.51.100.7", false),
        ] {
            let proxy = proxy_host(&proxies, &format!("https://{host}/x"));
            assert_eq!(proxy.is_none(), is_direct, "{host}");
        }
    }
}
