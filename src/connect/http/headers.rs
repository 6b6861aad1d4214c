//! Reads the headers of an answer.

use std::time::Duration;

use chrono::{DateTime, NaiveDateTime, Utc};
use percent_encoding::{CONTROLS, percent_encode};
use reqwest::header::{DATE, HeaderMap, HeaderName, LINK, LOCATION, RETRY_AFTER};

/// A server that asks for a longer wait gets this one.
const MAX_RETRY_AFTER: Duration = Duration::from_secs(3600);

/// The wait that `Retry-After` asks for, as a number of seconds or as a date.
pub fn retry_after(headers: &HeaderMap) -> Option<Duration> {
    let value = text(headers, RETRY_AFTER)?;
    let is_number = !value.is_empty() && value.bytes().all(|byte| byte.is_ascii_digit());
    let wait = if is_number {
        // A row of digits fails to parse only if it is too large.
        value.parse().map_or(MAX_RETRY_AFTER, Duration::from_secs)
    } else {
        // The server's own time is used, because its clock may differ from ours.
        let now = date(headers, DATE).unwrap_or_else(Utc::now);
        let until = date(headers, RETRY_AFTER)?;
        // The conversion fails for a date in the past, which needs no wait.
        (until - now).to_std().unwrap_or_default()
    };
    Some(wait.min(MAX_RETRY_AFTER))
}

/// The date in a header, in any of the three forms that HTTP allows.
pub fn date(headers: &HeaderMap, name: HeaderName) -> Option<DateTime<Utc>> {
    const OLD_FORMATS: [&str; 2] = ["%A, %d-%b-%y %H:%M:%S GMT", "%a %b %e %H:%M:%S %Y"];
    let value = text(headers, name)?;
    if let Ok(date) = DateTime::parse_from_rfc2822(value) {
        return Some(date.to_utc());
    }
    OLD_FORMATS
        .iter()
        .find_map(|format| NaiveDateTime::parse_from_str(value, format).ok())
        .map(|date| date.and_utc())
}

/// The `charset` parameter of a `Content-Type`.
pub fn charset(content_type: &str) -> Option<&str> {
    let mut parameters = content_type
        .split(';')
        .filter_map(|part| part.split_once('='));
    let (_, value) = parameters.find(|(name, _)| name.trim().eq_ignore_ascii_case("charset"))?;
    Some(value.trim().trim_matches(['"', '\'']))
}

/// A `Location` should be ASCII, but servers send file names as they are. Like a browser, this
/// accepts UTF-8, and sends any other bytes back unchanged.
pub(super) fn location(headers: &HeaderMap) -> Option<String> {
    let bytes = headers.get(LOCATION)?.as_bytes();
    Some(match str::from_utf8(bytes) {
        Ok(text) => text.to_owned(),
        Err(_) => percent_encode(bytes, CONTROLS).to_string(),
    })
}

/// The target of the `Link` whose relation is `next`.
pub(super) fn next_link(headers: &HeaderMap) -> Option<String> {
    let is_next = |parameter: &str| {
        let (name, relations) = parameter.split_once('=').unwrap_or_default();
        let mut relations = relations.split(['"', '\'', ' ', '\t']);
        name.trim().eq_ignore_ascii_case("rel")
            && relations.any(|relation| relation.eq_ignore_ascii_case("next"))
    };
    headers.get_all(LINK).iter().find_map(|value| {
        let text = String::from_utf8_lossy(value.as_bytes());
        let mut links = text.split('<').filter_map(|link| link.split_once('>'));
        let (target, _) =
            links.find(|(_, parameters)| parameters.split([';', ',']).any(is_next))?;
        Some(target.to_owned())
    })
}

pub(super) fn text(headers: &HeaderMap, name: HeaderName) -> Option<&str> {
    Some(headers.get(name)?.to_str().ok()?.trim())
}

#[cfg(test)]
mod tests {
    use reqwest::header::HeaderValue;

    use super::*;

    #[test]
    fn retry_after_is_seconds_or_a_date_and_at_most_an_hour() {
        for (value, seconds) in [
            ("120", Some(120)),
            ("86400", Some(3600)),
            ("99999999999999999999999", Some(3600)),
            ("Tue, 02 Jan 2024 10:01:30 GMT", Some(90)),
            ("Tuesday, 02-Jan-24 10:01:30 GMT", Some(90)),
            ("Tue Jan  2 10:01:30 2024", Some(90)),
            ("Tue, 02 Jan 2024 09:00:00 GMT", Some(0)),
            ("Wed, 03 Jan 2024 10:00:00 GMT", Some(3600)),
            ("-5", None),
            ("soon", None),
            ("", None),
        ] {
            let now = HeaderValue::from_static("Tue, 02 Jan 2024 10:00:00 GMT");
            let value = HeaderValue::from_static(value);
            let headers = HeaderMap::from_iter([(DATE, now), (RETRY_AFTER, value)]);
            let expected = seconds.map(Duration::from_secs);
            assert_eq!(retry_after(&headers), expected, "{headers:?}");
        }
    }

    #[test]
    fn the_next_link_is_found_among_others() {
        for (value, next) in [
            (
                r#"</a?p=1>; rel="prev", </a?f=x,y;p=3>; rel="next""#,
                Some("/a?f=x,y;p=3"),
            ),
            ("</b>;REL=Next,</c>;rel=last", Some("/b")),
            (r#"</c>; title="x"; rel="last next""#, Some("/c")),
            (r#"</d>; rel="next-archive"; title="next""#, None),
        ] {
            let headers = HeaderMap::from_iter([(LINK, HeaderValue::from_static(value))]);
            assert_eq!(next_link(&headers).as_deref(), next, "{value}");
        }
    }

    #[test]
    fn a_location_that_is_not_utf8_keeps_its_bytes() {
        let value = HeaderValue::from_bytes(b"/\xE8esky%20a.csv").unwrap();
        let headers = HeaderMap::from_iter([(LOCATION, value)]);
        assert_eq!(location(&headers).unwrap(), "/%E8esky%20a.csv");
    }
}
