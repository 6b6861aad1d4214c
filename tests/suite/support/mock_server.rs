//! An HTTP server on the loopback address. It sends prepared responses and records the requests.
//!
//! It is written by hand because the tests need bodies that stall, break off or never end.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use rustls::{ServerConfig, ServerConnection, StreamOwned};

use super::tls::SelfSignedTls;

#[derive(Clone, Debug)]
pub struct Request {
    pub method: String,
    /// The path with its query.
    pub target: String,
    /// The names are in lower case.
    pub headers: BTreeMap<String, String>,
    pub body: Vec<u8>,
}

impl Request {
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name).map(String::as_str)
    }
}

#[derive(Clone)]
pub struct MockResponse {
    status: u16,
    headers: String,
    body: Vec<u8>,
    ending: BodyEnd,
}

#[derive(Clone, Copy)]
enum BodyEnd {
    Complete,
    Repeated(Duration),
    Stalled,
    Truncated,
}

impl MockResponse {
    pub fn new(status: u16, body: impl AsRef<[u8]>) -> Self {
        Self {
            status,
            headers: String::new(),
            body: body.as_ref().to_vec(),
            ending: BodyEnd::Complete,
        }
    }

    pub fn ok(body: impl AsRef<[u8]>) -> Self {
        Self::new(200, body)
    }

    pub fn redirect(to: &str) -> Self {
        Self::new(302, "").header("Location", to)
    }

    pub fn header(self, name: &str, value: &str) -> Self {
        Self {
            headers: format!("{}{name}: {value}\r\n", self.headers),
            ..self
        }
    }

    /// Sends the body again after each `pause`, until the client disconnects.
    pub fn endless(self, pause: Duration) -> Self {
        Self {
            ending: BodyEnd::Repeated(pause),
            ..self
        }
    }

    /// Announces one byte more than the body has, and then waits until the client disconnects.
    pub fn stalled(self) -> Self {
        Self {
            ending: BodyEnd::Stalled,
            ..self
        }
    }

    /// Announces one byte more than the body has, and then closes the connection.
    pub fn truncated(self) -> Self {
        Self {
            ending: BodyEnd::Truncated,
            ..self
        }
    }

    fn send(&self, stream: &mut (impl Read + Write)) -> io::Result<()> {
        let length = match self.ending {
            BodyEnd::Complete => format!("Content-Length: {}\r\n", self.body.len()),
            BodyEnd::Stalled | BodyEnd::Truncated => {
                format!("Content-Length: {}\r\n", self.body.len() + 1)
            }
            BodyEnd::Repeated(_) => String::new(),
        };
        write!(
            stream,
            "HTTP/1.1 {} \r\nConnection: close\r\n{length}{}\r\n",
            self.status, self.headers
        )?;
        loop {
            stream.write_all(&self.body)?;
            stream.flush()?;
            match self.ending {
                BodyEnd::Complete | BodyEnd::Truncated => return Ok(()),
                BodyEnd::Stalled => return stream.read(&mut [0]).map(drop),
                BodyEnd::Repeated(pause) => std::thread::sleep(pause),
            }
        }
    }
}

type Handler = Box<dyn FnMut(&Request) -> MockResponse + Send>;

#[derive(Default)]
struct ServerState {
    handler: Mutex<Option<Handler>>,
    responses: Mutex<HashMap<String, VecDeque<MockResponse>>>,
    requests: Mutex<Vec<Request>>,
    is_closed: AtomicBool,
}

pub struct MockServer {
    address: SocketAddr,
    certificate: Option<String>,
    state: Arc<ServerState>,
}

impl MockServer {
    pub fn http() -> Self {
        Self::start(None, None)
    }

    /// A server with a new certificate. A site trusts it only through `web.ca_file`.
    pub fn https() -> Self {
        let tls = SelfSignedTls::new();
        Self::start(Some(tls.config), Some(tls.certificate_pem))
    }

    fn start(tls: Option<Arc<ServerConfig>>, certificate: Option<String>) -> Self {
        let socket = TcpListener::bind("127.0.0.1:0").unwrap();
        let server = Self {
            address: socket.local_addr().unwrap(),
            certificate,
            state: Arc::default(),
        };
        let state = Arc::clone(&server.state);
        std::thread::spawn(move || {
            for stream in socket
                .incoming()
                .take_while(|_| !state.is_closed.load(Ordering::SeqCst))
            {
                let state = Arc::clone(&state);
                let tls = tls.clone();
                // A client may disconnect at any point, so errors of this thread are ignored.
                std::thread::spawn(move || match tls {
                    Some(tls) => state.serve(StreamOwned::new(
                        ServerConnection::new(tls).unwrap(),
                        stream?,
                    )),
                    None => state.serve(stream?),
                });
            }
        });
        server
    }

    pub fn url(&self, path: &str) -> String {
        let scheme = if self.certificate.is_some() {
            "https"
        } else {
            "http"
        };
        format!("{scheme}://{}{path}", self.address)
    }

    /// The PEM to put in `web.ca_file`.
    pub fn certificate(&self) -> &str {
        self.certificate
            .as_deref()
            .expect("a plain HTTP server has no certificate")
    }

    /// Sets the responses for `path`, whatever the query, and returns its URL. They are sent in order,
    /// and the last one repeats. A path with no responses gets 404.
    pub fn on(&self, path: &str, responses: impl IntoIterator<Item = MockResponse>) -> String {
        self.state
            .responses
            .lock()
            .unwrap()
            .insert(path.to_owned(), responses.into_iter().collect());
        self.url(path)
    }

    /// Has `handler` answer each request for a path that has no responses.
    pub fn on_other_paths(&self, handler: impl FnMut(&Request) -> MockResponse + Send + 'static) {
        *self.state.handler.lock().unwrap() = Some(Box::new(handler));
    }

    /// The requests so far, oldest first. Each is recorded before it is answered.
    pub fn requests(&self) -> Vec<Request> {
        self.state.requests.lock().unwrap().clone()
    }
}

impl Drop for MockServer {
    fn drop(&mut self) {
        self.state.is_closed.store(true, Ordering::SeqCst);
        // Wakes the thread that waits for a connection.
        drop(TcpStream::connect(self.address));
    }
}

impl ServerState {
    fn serve(&self, mut stream: impl Read + Write) -> io::Result<()> {
        let request = read_request(BufReader::new(&mut stream))?;
        let response = self.next_response(&request);
        self.requests.lock().unwrap().push(request);
        response
            .unwrap_or(MockResponse::new(404, ""))
            .send(&mut stream)
    }

    fn next_response(&self, request: &Request) -> Option<MockResponse> {
        let path = request.target.split('?').next().unwrap();
        let mut responses = self.responses.lock().unwrap();
        let Some(queue) = responses.get_mut(path) else {
            return Some(self.handler.lock().unwrap().as_mut()?(request));
        };
        if queue.len() > 1 {
            queue.pop_front()
        } else {
            queue.front().cloned()
        }
    }
}

/// Reads a body only if the request has a `Content-Length`.
fn read_request(mut reader: impl BufRead) -> io::Result<Request> {
    let mut lines = reader.by_ref().lines();
    let request_line = lines.next().ok_or(io::ErrorKind::UnexpectedEof)??;
    let mut words = request_line.split(' ').map(str::to_owned);
    let method = words.next().ok_or(io::ErrorKind::InvalidData)?;
    let target = words.next().ok_or(io::ErrorKind::InvalidData)?;

    let mut headers = BTreeMap::new();
    for line in lines {
        let line = line?;
        let Some((name, value)) = line.split_once(':') else {
            break;
        };
        headers.insert(name.to_lowercase(), value.trim().to_owned());
    }

    let length = match headers.get("content-length") {
        Some(length) => length.parse().unwrap(),
        None => 0,
    };
    let mut body = vec![0; length];
    reader.read_exact(&mut body)?;
    Ok(Request {
        method,
        target,
        headers,
        body,
    })
}
