//! How an LDAP request can fail.

use ldap3::{LdapError, LdapResult};

use crate::connect::{ConnectError, Connection, root_cause, tls};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ResultCode(pub u32);

impl ResultCode {
    pub const TIME_LIMIT_EXCEEDED: Self = Self(3);
    pub const SIZE_LIMIT_EXCEEDED: Self = Self(4);
    pub const ADMIN_LIMIT_EXCEEDED: Self = Self(11);
    pub const NO_SUCH_OBJECT: Self = Self(32);
    pub const INVALID_CREDENTIALS: Self = Self(49);
    pub const BUSY: Self = Self(51);
    pub const UNAVAILABLE: Self = Self(52);
    pub const OBJECT_CLASS_VIOLATION: Self = Self(65);

    fn meaning(self) -> &'static str {
        match self.0 {
            3 => "time limit exceeded",
            4 => "size limit exceeded",
            8 => "stronger authentication required",
            10 => "it is on another server",
            11 => "administrative limit exceeded",
            13 => "confidentiality required",
            16 => "no such attribute",
            17 => "undefined attribute",
            19 => "constraint violation",
            20 => "the value exists",
            21 => "invalid syntax",
            32 => "no such object",
            34 => "invalid DN",
            49 => "invalid credentials",
            50 => "insufficient access",
            51 => "busy",
            52 => "unavailable",
            53 => "unwilling to perform",
            64 => "naming violation",
            65 => "object class violation",
            66 => "it has entries below it",
            68 => "it already exists",
            _ => "error",
        }
    }
}

#[derive(Debug)]
pub enum LdapFailure {
    /// The server has answered, and has not carried the request out.
    Refused { code: ResultCode, message: String },
    /// There is no answer, so it is not known whether the request was carried out.
    Connection(ConnectError),
}

impl LdapFailure {
    pub fn code(&self) -> Option<ResultCode> {
        match self {
            Self::Refused { code, .. } => Some(*code),
            Self::Connection(_) => None,
        }
    }
}

impl From<ConnectError> for LdapFailure {
    fn from(error: ConnectError) -> Self {
        Self::Connection(error)
    }
}

impl From<LdapFailure> for ConnectError {
    fn from(failure: LdapFailure) -> Self {
        match failure {
            LdapFailure::Refused { message, .. } => Self::Refused(message),
            LdapFailure::Connection(error) => error,
        }
    }
}

impl From<LdapError> for LdapFailure {
    fn from(error: LdapError) -> Self {
        let refusal = tls::certificate_refusal(&error);
        Self::Connection(refusal.unwrap_or_else(|| match error {
            LdapError::Io { .. } => ConnectError::unreachable(root_cause(&error)),
            LdapError::OpSend { .. } | LdapError::ResultRecv { .. } | LdapError::EndOfStream => {
                ConnectError::unreachable("it closed the connection")
            }
            _ => ConnectError::Refused(error.to_string()),
        }))
    }
}

/// A server that is busy counts as unreachable.
pub(super) fn check(
    result: LdapResult,
    connection: &Connection,
) -> Result<LdapResult, LdapFailure> {
    if result.rc == 0 {
        return Ok(result);
    }
    let code = ResultCode(result.rc);
    let mut message = format!("{} (LDAP code {})", code.meaning(), result.rc);
    // Windows ends its words with a line break and a NUL.
    let words = result.text.replace(char::is_control, " ");
    if !words.trim().is_empty() {
        message += &format!(": {}", connection.without_secrets(words.trim()));
    }
    match code {
        ResultCode::BUSY | ResultCode::UNAVAILABLE => {
            Err(ConnectError::unreachable(message).into())
        }
        _ => Err(LdapFailure::Refused { code, message }),
    }
}
