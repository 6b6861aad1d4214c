//! Opens an SSH session: connects, checks the host's key, and only then signs in.

use std::net::{Shutdown, TcpStream};
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};

use ssh2::{ErrorCode, KeyboardInteractivePrompt, MethodType, Prompt, Session};
use url::Url;

use super::host_keys::{KeyType, TrustedKeys, fingerprint};
use crate::connect::deadline::{INTERRUPT_POLL_INTERVAL, block_on, within_timeout};
use crate::connect::{ConnectError, Connection};
use crate::interrupt::Interrupt;

const DEFAULT_PORT: u16 = 22;

// libssh2's error codes.
const TIMEOUT: ErrorCode = ErrorCode::Session(-9);
const KEY_EXCHANGE_FAILED: ErrorCode = ErrorCode::Session(-5);
const PASSWORD_EXPIRED: ErrorCode = ErrorCode::Session(-15);
const UNREADABLE_KEY: ErrorCode = ErrorCode::Session(-16);
const SIGN_IN_FAILED: ErrorCode = ErrorCode::Session(-18);
const KEY_NOT_ACCEPTED: ErrorCode = ErrorCode::Session(-19);
const WRONG_PASSPHRASE: ErrorCode = ErrorCode::Session(-48);

pub struct SshSession {
    pub session: Session,
    pub socket: Socket,
    pub host_fingerprint: String,
}

/// libssh2 blocks on its socket. Shutting that down is the only way to end a call early.
pub struct Socket {
    stream: Arc<TcpStream>,
    /// Dropping it ends the thread that waits for an interrupt.
    _is_in_use: mpsc::Sender<()>,
}

impl Socket {
    fn shut_down_on(interrupt: Interrupt, stream: TcpStream) -> Self {
        let stream = Arc::new(stream);
        let (sender, receiver) = mpsc::channel();
        let watched = Arc::clone(&stream);
        std::thread::spawn(move || {
            while receiver.recv_timeout(INTERRUPT_POLL_INTERVAL) == Err(RecvTimeoutError::Timeout) {
                if interrupt.is_raised() {
                    watched.shutdown(Shutdown::Both).ok();
                    return;
                }
            }
        });
        Self {
            stream,
            _is_in_use: sender,
        }
    }

    /// This fails only if the socket is closed already.
    pub fn shut_down(&self) {
        self.stream.shutdown(Shutdown::Both).ok();
    }
}

pub fn open(url: &Url, connection: &Connection) -> Result<SshSession, ConnectError> {
    let host = url
        .host_str()
        .unwrap_or_default()
        .trim_matches(['[', ']'])
        .to_lowercase();
    let port = url.port().unwrap_or(DEFAULT_PORT);
    let trusted = TrustedKeys::of(connection, &host, port)?;
    let mut first_refusal = None;
    for key_type in trusted.types_to_try() {
        let (session, socket) = shake_hands(&host, port, key_type, connection)?;
        let key = session.host_key().map(|(key, _)| key).unwrap_or_default();
        if let Err(refusal) = trusted.check(key) {
            first_refusal.get_or_insert(refusal);
            continue;
        }
        let host_fingerprint = fingerprint(key);
        sign_in(&session, connection)?;
        return Ok(SshSession {
            session,
            socket,
            host_fingerprint,
        });
    }
    Err(first_refusal.unwrap_or_else(|| ConnectError::refused("it has no host key")))
}

fn shake_hands(
    host: &str,
    port: u16,
    key_type: KeyType,
    connection: &Connection,
) -> Result<(Session, Socket), ConnectError> {
    let connecting = async {
        let stream = tokio::net::TcpStream::connect((host, port))
            .await?
            .into_std()?;
        stream.set_nonblocking(false)?;
        stream.set_nodelay(true)?;
        std::io::Result::Ok((stream.try_clone()?, stream))
    };
    let connected = block_on(
        &connection.interrupt,
        within_timeout(connection.timeout, connecting),
    )??;
    let (stream, same_stream) = connected.map_err(ConnectError::unreachable)?;
    let socket = Socket::shut_down_on(connection.interrupt.clone(), same_stream);

    let failed = |error| session_error(&error, connection);
    let mut session = Session::new().map_err(failed)?;
    session.set_timeout(
        connection
            .timeout
            .0
            .as_millis()
            .try_into()
            .unwrap_or(u32::MAX),
    );
    let algorithms = key_type.algorithms_by_preference();
    session
        .method_pref(MethodType::HostKey, &algorithms)
        .map_err(failed)?;
    session.set_tcp_stream(stream);
    session.handshake().map_err(|error| match error.code() {
        KEY_EXCHANGE_FAILED => failed(error).about("no cipher or key type could be agreed on"),
        _ => failed(error),
    })?;
    Ok((session, socket))
}

/// With a `key_file`, the password is that key's passphrase.
fn sign_in(session: &Session, connection: &Connection) -> Result<(), ConnectError> {
    let Some(username) = &connection.username else {
        return Err(ConnectError::refused("the connection has no username"));
    };
    let (result, advice) = match (&connection.key_file, connection.password.reveal()) {
        (Some(path), passphrase) => {
            let key = std::fs::read_to_string(path).map_err(|error| {
                ConnectError::Refused(format!(
                    "cannot read its key_file {}: {error}",
                    path.display()
                ))
            })?;
            (
                session.userauth_pubkey_memory(username, None, &key, passphrase),
                "Check the connection's username and key_file, and the key's passphrase in `password`",
            )
        }
        (None, Some(password)) => (
            sign_in_with_password(session, username, password),
            "Check the connection's username and password",
        ),
        (None, None) => {
            return Err(ConnectError::refused(
                "the connection has no password and no key_file",
            ));
        }
    };
    result.map_err(|error| match error.code() {
        SIGN_IN_FAILED | KEY_NOT_ACCEPTED | UNREADABLE_KEY | WRONG_PASSPHRASE
        | PASSWORD_EXPIRED => ConnectError::Refused(format!(
            "signing in as {username} failed: {}. {advice}",
            error.message()
        )),
        _ => session_error(&error, connection),
    })
}

/// Some servers take a password only as the answer to a prompt.
fn sign_in_with_password(
    session: &Session,
    username: &str,
    password: &str,
) -> Result<(), ssh2::Error> {
    let methods = session.auth_methods(username)?;
    if methods.contains("keyboard-interactive") && !methods.contains("password") {
        return session.userauth_keyboard_interactive(username, &mut PasswordAnswer(password));
    }
    session.userauth_password(username, password)
}

struct PasswordAnswer<'a>(&'a str);

impl KeyboardInteractivePrompt for PasswordAnswer<'_> {
    fn prompt<'a>(&mut self, _: &str, _: &str, prompts: &[Prompt<'a>]) -> Vec<String> {
        vec![self.0.to_owned(); prompts.len()]
    }
}

pub fn session_error(error: &ssh2::Error, connection: &Connection) -> ConnectError {
    if connection.interrupt.is_raised() {
        ConnectError::Interrupted
    } else if error.code() == TIMEOUT {
        ConnectError::timed_out(connection.timeout)
    } else {
        ConnectError::unreachable(error.message())
    }
}
