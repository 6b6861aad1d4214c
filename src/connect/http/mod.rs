//! The client for all outgoing HTTP.

mod body;
mod client;
pub mod headers;
mod hosts;
mod json_client;
mod oauth;
mod proxy;
mod response;
mod settings;

pub use self::body::Body;
pub use self::client::{HttpClient, Waiting};
pub use self::hosts::is_host_listed;
pub(super) use self::hosts::is_loopback;
pub use self::json_client::{Answer, JsonClient, Page};
pub(super) use self::oauth::OAuthClient;
pub use self::response::{Response, is_transient};
pub use self::settings::WebSettings;
