//! Exchanges JSON with the web service of a connection, and waits while that service is busy.

use std::num::NonZeroUsize;
use std::time::Duration;

use reqwest::header::{ACCEPT, CONTENT_TYPE, HeaderName};
use reqwest::{Method, RequestBuilder, StatusCode};
use serde_json::Value;
use url::Url;

use super::hosts::is_loopback;
use super::{HttpClient, Response, headers, is_transient};
use crate::connect::{Address, ConnectError, Connection, tls};
use crate::wording::shorten;

const MEDIA_TYPE: &str = "application/scim+json";
const MAX_ANSWER_BYTES: u64 = 64 << 20;
const DEFAULT_PARALLEL_REQUESTS: usize = 4;

/// How often one request is repeated for a service that is busy.
const MAX_REPEATS: u32 = 5;
/// A longer wait is left to the run's retry, which occupies no worker.
const LONGEST_WAIT: Duration = Duration::from_secs(300);

pub struct JsonClient {
    http: HttpClient,
    base: Url,
    connection: Connection,
}

pub struct Answer {
    pub status: StatusCode,
    /// Null if the body is empty or is not JSON.
    pub body: Value,
    /// Whether the request was first answered with 503, and so may have been carried out before.
    pub is_repeated: bool,
    /// What the server says is wrong. It is empty for a success.
    detail: String,
}

/// One page of a list.
pub struct Page {
    pub body: Vec<u8>,
    /// From the header `Link`.
    pub next_link: Option<String>,
    /// From the header `X-Total-Count`.
    pub total: Option<u64>,
}

impl Answer {
    /// The status, and the server's own words.
    pub fn describe(&self) -> String {
        match self.detail.as_str() {
            "" => format!("it answered {}", self.status),
            detail => format!("it answered {}: {detail}", self.status),
        }
    }

    pub fn into_error(self) -> ConnectError {
        if self.status.is_server_error() {
            ConnectError::unreachable(self.describe())
        } else {
            ConnectError::Refused(self.describe())
        }
    }
}

impl JsonClient {
    pub fn new(connection: Connection) -> Result<Self, ConnectError> {
        let Address::Web(base) = &connection.address else {
            return Err(ConnectError::wrong_protocol("https://"));
        };
        let token_url = connection.oauth.as_ref().map(|oauth| &oauth.token_url);
        let is_in_clear = |url: &Url| url.scheme() == "http" && !is_loopback(url);
        if (is_in_clear(base) || token_url.is_some_and(is_in_clear)) && !connection.plain {
            return Err(ConnectError::Refused(
                "its credentials would go out in clear. Use https://, or set plain = true"
                    .to_owned(),
            ));
        }
        let mut settings = connection.web.clone();
        settings.stall_time = connection.timeout;
        settings.plain_http = true;
        let certificates = tls::extra_certificates(&connection)?;
        Ok(Self {
            http: HttpClient::for_connection(&settings, &certificates, &connection.interrupt)?,
            base: base.clone(),
            connection,
        })
    }

    pub fn parallel_requests(&self) -> usize {
        let set = self.connection.parallel_requests;
        set.map_or(DEFAULT_PARALLEL_REQUESTS, NonZeroUsize::get)
    }

    pub fn base(&self) -> &Url {
        &self.base
    }

    /// A URL under the connection's own. Each segment and value is escaped.
    pub fn url(&self, segments: &[&str], query: &[(&str, &str)]) -> Url {
        let mut url = self.base.clone();
        if let Ok(mut path) = url.path_segments_mut() {
            path.pop_if_empty().extend(segments);
        }
        if !query.is_empty() {
            url.query_pairs_mut().extend_pairs(query);
            // Not every server reads a `+` as a space.
            let with_escaped_spaces = url.query().unwrap_or_default().replace('+', "%20");
            url.set_query(Some(&with_escaped_spaces));
        }
        url
    }

    /// An answer that says that the service is down or busy, or that refuses the credentials, is an
    /// error. Every other answer is returned.
    pub fn send(
        &self,
        method: Method,
        url: &Url,
        body: Option<&Value>,
    ) -> Result<Answer, ConnectError> {
        let (response, is_repeated) = self.send_until_answered(method, url, body)?;
        self.read_answer(response, is_repeated)
    }

    /// Fails for any answer but 200, and for a URL of another origin, which must not get the credentials.
    pub fn get_page(&self, url: &Url) -> Result<Page, ConnectError> {
        if url.origin() != self.base.origin() {
            let origin = url.origin().ascii_serialization();
            return Err(ConnectError::Refused(format!(
                "it leads to {origin}, which is not the connection's server"
            )));
        }
        let (response, _) = self.send_until_answered(Method::GET, url, None)?;
        let status = response.status();
        if status != StatusCode::OK {
            let cause = self.read_answer(response, false)?.describe();
            return Err(if is_transient(status) {
                ConnectError::unreachable(cause)
            } else {
                ConnectError::Refused(cause)
            });
        }
        let all_headers = response.inner.headers();
        let total = headers::text(all_headers, HeaderName::from_static("x-total-count"));
        let total = total.and_then(|total| total.parse().ok());
        let next_link = headers::next_link(all_headers);
        let body = response.body(MAX_ANSWER_BYTES)?.into_bytes()?;
        Ok(Page {
            body,
            next_link,
            total,
        })
    }

    /// Also returns [`Answer::is_repeated`].
    fn send_until_answered(
        &self,
        method: Method,
        url: &Url,
        body: Option<&Value>,
    ) -> Result<(Response, bool), ConnectError> {
        let mut is_repeated = false;
        let mut repeats = 0;
        let mut renewable = self.connection.oauth.as_ref();
        loop {
            self.http.sleep(self.connection.rate_limit.take_turn())?;
            let response = self.http.send(self.request(method.clone(), url, body)?)?;
            // A token may be withdrawn before its time.
            if let Some(oauth) =
                renewable.take_if(|_| response.status() == StatusCode::UNAUTHORIZED)
            {
                oauth.forget_token();
                continue;
            }
            match response.status() {
                StatusCode::TOO_MANY_REQUESTS => {}
                StatusCode::SERVICE_UNAVAILABLE => is_repeated = true,
                StatusCode::REQUEST_TIMEOUT
                | StatusCode::BAD_GATEWAY
                | StatusCode::GATEWAY_TIMEOUT => {
                    return Err(response.status_error());
                }
                _ => return Ok((response, is_repeated)),
            }
            let wait = response.retry_after();
            let wait = wait.unwrap_or(Duration::from_secs(1 << repeats));
            if repeats == MAX_REPEATS || wait > LONGEST_WAIT {
                return Err(response.status_error());
            }
            self.connection.rate_limit.pause(wait);
            repeats += 1;
        }
    }

    fn request(
        &self,
        method: Method,
        url: &Url,
        body: Option<&Value>,
    ) -> Result<RequestBuilder, ConnectError> {
        let Connection {
            username,
            password,
            token,
            oauth,
            ..
        } = &self.connection;
        let mut request = self
            .http
            .request(method, url)
            .header(ACCEPT, format!("{MEDIA_TYPE}, application/json"));
        if let Some(oauth) = oauth {
            request = request.bearer_auth(oauth.token(&self.http)?);
        } else if let Some(token) = token.reveal() {
            request = request.bearer_auth(token);
        } else if let Some(username) = username {
            request = request.basic_auth(username, password.reveal());
        }
        Ok(match body {
            Some(body) => request
                .header(CONTENT_TYPE, MEDIA_TYPE)
                .body(body.to_string()),
            None => request,
        })
    }

    fn read_answer(&self, response: Response, is_repeated: bool) -> Result<Answer, ConnectError> {
        let status = response.status();
        if status.is_redirection() {
            return Err(ConnectError::Refused(format!(
                "it answered {status}, and redirects are not followed. Give the connection the final URL"
            )));
        }
        let bytes = response.body(MAX_ANSWER_BYTES)?.into_bytes()?;
        let body: Value = serde_json::from_slice(&bytes).unwrap_or_default();

        let words = ["detail", "message", "error"].map(|name| body[name].as_str());
        let words = words.into_iter().flatten().next().unwrap_or_default();
        let answer = Answer {
            status,
            detail: shorten(&self.connection.without_secrets(words), 500),
            body,
            is_repeated,
        };
        if status == StatusCode::UNAUTHORIZED {
            return Err(ConnectError::Refused(format!(
                "{}. Check the connection's token, or its username and password",
                answer.describe().trim_end_matches('.')
            )));
        }
        Ok(answer)
    }
}
