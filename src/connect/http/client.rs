//! Sends requests. Each URL is checked before anything is sent to it, also after a redirect.

use std::time::Duration;

use reqwest::header::ACCEPT_ENCODING;
use reqwest::{Certificate, Client, Method, RequestBuilder, StatusCode, redirect};
use rustls::pki_types::CertificateDer;
use url::Url;

use super::hosts::{is_host_listed, is_loopback};
use super::response::transfer_error;
use super::{Response, WebSettings};
use crate::connect::{ConnectError, Deadline, deadline, root_cause, tls};
use crate::interrupt::Interrupt;

const MAX_REDIRECTS: usize = 10;

/// How often a request is repeated for a server that is busy.
const MAX_REPEATS: usize = 3;

/// How long a caller waits for a server that answers 429, or 503 with a `Retry-After`.
#[derive(Clone, Copy)]
pub struct Waiting {
    /// If the server asks for more than this, the caller gets its answer at once.
    pub longest: Duration,
    /// The wait after a 429 that has no `Retry-After`. With `None`, the caller gets that answer.
    pub default: Option<Duration>,
}

impl Waiting {
    /// A longer wait is left to the run's retry, which occupies no worker.
    const FOR_DOWNLOADS: Self = Self {
        longest: Duration::from_secs(10),
        default: None,
    };

    /// `None` if the request is not to be repeated.
    fn after(self, response: &Response) -> Option<Duration> {
        let wait = match response.status() {
            StatusCode::TOO_MANY_REQUESTS => response.retry_after().or(self.default)?,
            StatusCode::SERVICE_UNAVAILABLE => response.retry_after()?,
            _ => return None,
        };
        (wait <= self.longest).then_some(wait)
    }
}

pub struct HttpClient {
    inner: Client,
    settings: WebSettings,
    /// `None` allows every host.
    allowed_hosts: Option<Vec<String>>,
    is_for_connection: bool,
    interrupt: Interrupt,
}

impl HttpClient {
    pub fn new(
        settings: &WebSettings,
        allowed_hosts: Option<&[String]>,
        interrupt: &Interrupt,
    ) -> Result<Self, ConnectError> {
        let mut client = Self::build(settings, Vec::new(), interrupt)?;
        client.allowed_hosts = allowed_hosts.map(<[String]>::to_vec);
        Ok(client)
    }

    /// A client that also trusts a connection's certificates, and whose errors name its settings.
    pub(super) fn for_connection(
        settings: &WebSettings,
        certificates: &[CertificateDer],
        interrupt: &Interrupt,
    ) -> Result<Self, ConnectError> {
        let certificates = certificates.iter().map(|der| Certificate::from_der(der));
        let certificates = certificates
            .collect::<Result<_, _>>()
            .map_err(ConnectError::refused)?;
        let mut client = Self::build(settings, certificates, interrupt)?;
        client.is_for_connection = true;
        Ok(client)
    }

    fn build(
        settings: &WebSettings,
        certificates: Vec<Certificate>,
        interrupt: &Interrupt,
    ) -> Result<Self, ConnectError> {
        let builder = settings.client_builder().map_err(ConnectError::Refused)?;
        let inner = builder
            .tls_certs_merge(certificates)
            .redirect(redirect::Policy::none())
            .build()
            .map_err(|error| ConnectError::Refused(root_cause(&error)))?;
        Ok(Self {
            inner,
            settings: settings.clone(),
            allowed_hosts: None,
            is_for_connection: false,
            interrupt: interrupt.clone(),
        })
    }

    /// Refuses a host that is not allowed. It also refuses plain HTTP to another machine, unless
    /// `web.plain_http` is on. A proxy makes no difference to either.
    pub fn check_url(&self, url: &Url) -> Result<(), ConnectError> {
        let refuse = |cause: &str| Err(ConnectError::Refused(cause.to_owned()));
        if let Some(hosts) = &self.allowed_hosts
            && !is_host_listed(hosts, url)
        {
            return refuse("its host is not in allowed.hosts");
        }
        match url.scheme() {
            "https" => Ok(()),
            "http" if is_loopback(url) || self.settings.plain_http => Ok(()),
            "http" => refuse("it is not https, and web.plain_http is off"),
            _ => refuse("it is not https"),
        }
    }

    /// Starts a request, to be given to one of the `send` methods.
    pub fn request(&self, method: Method, url: &Url) -> RequestBuilder {
        self.inner
            .request(method, url.clone())
            .header(ACCEPT_ENCODING, "gzip, deflate")
    }

    /// Sends the request once. A redirect is not followed.
    pub fn send(&self, request: RequestBuilder) -> Result<Response, ConnectError> {
        let request = request
            .build()
            .map_err(|error| ConnectError::Refused(root_cause(&error.without_url())))?;
        let url = request.url().clone();
        self.check_url(&url)?;
        let deadline = Deadline::after(self.settings.download_time, &self.interrupt);
        // The block starts the request's timers inside the runtime, which they need.
        let sent = deadline.wait_for(async { self.inner.execute(request).await })?;
        Ok(Response {
            inner: sent.map_err(|error| self.send_error(error, &url))?,
            deadline,
            stall_time: self.settings.stall_time,
        })
    }

    /// Like [`Self::send`], but waits for a busy server and asks it again.
    pub fn send_with_waiting(
        &self,
        waiting: Waiting,
        make_request: impl Fn() -> Result<RequestBuilder, ConnectError>,
    ) -> Result<Response, ConnectError> {
        for _ in 0..MAX_REPEATS {
            let response = self.send(make_request()?)?;
            let Some(wait) = waiting.after(&response) else {
                return Ok(response);
            };
            // This frees the connection during the wait.
            drop(response);
            self.sleep(wait)?;
        }
        self.send(make_request()?)
    }

    /// A `GET` that follows redirects. Each URL on the way gets only its own `web.credentials`.
    pub fn download(&self, url: &Url) -> Result<Response, ConnectError> {
        let mut url = url.clone();
        for _ in 0..=MAX_REDIRECTS {
            let response = self.send_with_waiting(Waiting::FOR_DOWNLOADS, || {
                let request = self.request(Method::GET, &url);
                Ok(self.settings.add_credentials(request, &url))
            })?;
            let Some(target) = response.redirect_target()? else {
                return Ok(response);
            };
            self.check_url(&target).map_err(|cause| {
                let origin = target.origin().ascii_serialization();
                let path = target.path();
                ConnectError::Refused(format!("it redirects to {origin}{path}, but {cause}"))
            })?;
            url = target;
        }
        let cause = format!("it redirects more than {MAX_REDIRECTS} times");
        Err(ConnectError::Refused(cause))
    }

    /// Sleeps, but stops early on an interrupt.
    pub fn sleep(&self, duration: Duration) -> Result<(), ConnectError> {
        deadline::sleep(duration, &self.interrupt)
    }

    /// Names the proxy, if there is one, because the fault may be the proxy's.
    fn send_error(&self, error: reqwest::Error, url: &Url) -> ConnectError {
        if self.is_for_connection {
            if let Some(refusal) = tls::certificate_refusal(&error) {
                return refusal;
            }
            if error.is_timeout() {
                return ConnectError::timed_out(self.settings.stall_time);
            }
        }
        let error = transfer_error(error, self.settings.stall_time);
        match self.settings.proxies().for_url(url) {
            Some(proxy) => {
                let proxy = proxy.origin().ascii_serialization();
                ConnectError::unreachable(format!("{error}, through the proxy {proxy}"))
            }
            None => error,
        }
    }
}
