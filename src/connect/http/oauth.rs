//! Gets access tokens with OAuth's client credentials, and keeps each until it expires.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use reqwest::header::{ACCEPT, CONTENT_TYPE};
use reqwest::{Method, StatusCode};
use serde_json::Value;
use url::Url;
use url::form_urlencoded::{Serializer, byte_serialize};

use super::{HttpClient, Response};
use crate::connect::ConnectError;
use crate::secret::Secret;
use crate::wording::shorten;

const MAX_ANSWER_BYTES: u64 = 1 << 20;
const DEFAULT_LIFETIME_SECONDS: u64 = 3600;

pub struct OAuthClient {
    pub token_url: Url,
    pub id: String,
    pub secret: Secret,
    pub scope: Option<String>,
    pub token: Mutex<Option<AccessToken>>,
}

pub struct AccessToken {
    value: String,
    received: Instant,
    lifetime: Duration,
}

impl OAuthClient {
    /// A token is replaced when nine tenths of its life have passed.
    pub fn token(&self, http: &HttpClient) -> Result<String, ConnectError> {
        let mut kept = self.token.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(token) = &*kept
            && token.received.elapsed() < token.lifetime / 10 * 9
        {
            return Ok(token.value.clone());
        }
        let token = self
            .ask(http)
            .map_err(|error| error.about("cannot get a token from its token_url"))?;
        Ok(kept.insert(token).value.clone())
    }

    /// For when the service has refused the token.
    pub fn forget_token(&self) {
        self.token
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .take();
    }

    pub fn hide_secrets(&self, text: String) -> String {
        let kept = self.token.lock().unwrap_or_else(PoisonError::into_inner);
        let token = kept.as_ref().map(|token| token.value.as_str());
        let secrets = [self.secret.reveal(), token].into_iter().flatten();
        secrets.fold(text, |text, secret| text.replace(secret, "***"))
    }

    /// The standard has the credentials in a header. Some servers take them only in the form.
    fn ask(&self, http: &HttpClient) -> Result<AccessToken, ConnectError> {
        let is_refusal =
            |status| matches!(status, StatusCode::BAD_REQUEST | StatusCode::UNAUTHORIZED);
        let mut response = self.send(http, Credentials::InHeader)?;
        if is_refusal(response.status()) {
            response = self.send(http, Credentials::InForm)?;
        }
        let status = response.status();
        if !status.is_success() && !is_refusal(status) {
            return Err(response.status_error());
        }
        let bytes = response.body(MAX_ANSWER_BYTES)?.into_bytes()?;
        let body: Value = serde_json::from_slice(&bytes).unwrap_or_default();
        let Some(value) = body["access_token"]
            .as_str()
            .filter(|token| !token.is_empty())
        else {
            let words = body["error"].as_str().unwrap_or("no access_token");
            let words = words.replace(self.secret.reveal().unwrap_or("***"), "***");
            return Err(ConnectError::Refused(format!(
                "it answered {status}: {}. Check the connection's client_id, client_secret and scope",
                shorten(&words, 200)
            )));
        };
        let seconds = &body["expires_in"];
        let seconds = seconds.as_u64().or_else(|| seconds.as_str()?.parse().ok());
        Ok(AccessToken {
            value: value.to_owned(),
            received: Instant::now(),
            lifetime: Duration::from_secs(seconds.unwrap_or(DEFAULT_LIFETIME_SECONDS)),
        })
    }

    fn send(&self, http: &HttpClient, credentials: Credentials) -> Result<Response, ConnectError> {
        let secret = self.secret.reveal().unwrap_or_default();
        let mut request = http.request(Method::POST, &self.token_url);
        let mut form = Serializer::new(String::new());
        form.append_pair("grant_type", "client_credentials");
        form.extend_pairs(self.scope.as_ref().map(|scope| ("scope", scope)));
        match credentials {
            Credentials::InHeader => {
                let encode = |text: &str| byte_serialize(text.as_bytes()).collect::<String>();
                request = request.basic_auth(encode(&self.id), Some(encode(secret)));
            }
            Credentials::InForm => {
                form.extend_pairs([("client_id", self.id.as_str()), ("client_secret", secret)]);
            }
        }
        let request = request.header(CONTENT_TYPE, "application/x-www-form-urlencoded");
        http.send(
            request
                .header(ACCEPT, "application/json")
                .body(form.finish()),
        )
    }
}

enum Credentials {
    InHeader,
    InForm,
}
