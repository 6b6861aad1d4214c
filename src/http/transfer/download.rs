//! Sends a file to the client while it is being written.

use std::io::{self, BufWriter, Write};
use std::time::Duration;

use axum::body::{Body, Bytes};
use axum::http::header;
use axum::response::{IntoResponse, Response};
use futures_util::stream;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use tokio::runtime::Handle;
use tokio::sync::mpsc;

use crate::app::App;
use crate::report::download::Download;

const BUFFER_BYTES: usize = 1 << 16;
const MAX_QUEUED_BUFFERS: usize = 4;

/// Streams the file. If writing it fails, the connection is broken off, so that the client cannot
/// mistake a part of the file for the whole.
pub fn send_download(app: &App, download: Download) -> Response {
    let Download { name, write } = download;
    let (sender, mut receiver) = mpsc::channel(MAX_QUEUED_BUFFERS);
    let writer = ChannelWriter {
        sender: sender.clone(),
        runtime: Handle::current(),
        timeout: app.config.http.stall_time.0,
    };
    let writing = tokio::task::spawn_blocking(move || -> anyhow::Result<()> {
        let mut out = BufWriter::with_capacity(BUFFER_BYTES, writer);
        write(&mut out)?;
        Ok(out.flush()?)
    });
    tokio::spawn(async move {
        let result = writing.await.unwrap_or_else(|panic| Err(panic.into()));
        if let Err(error) = result {
            tracing::warn!(%error, "a download was cut short");
            // Sending fails only if the client has already left.
            drop(sender.send(Err(io::Error::other("cut short"))).await);
        }
    });

    let disposition = content_disposition(&name);
    let headers = [
        (header::CONTENT_TYPE, content_type(&name)),
        (header::CONTENT_DISPOSITION, &disposition),
    ];
    let chunks = stream::poll_fn(move |context| receiver.poll_recv(context));
    (headers, Body::from_stream(chunks)).into_response()
}

fn content_type(file_name: &str) -> &'static str {
    match file_name.rsplit('.').next() {
        Some("csv") => "text/csv",
        Some("json") => "application/json",
        Some("log") => "text/plain; charset=utf-8",
        Some("zip") => "application/zip",
        _ => "application/octet-stream",
    }
}

/// Gives the name twice, as RFC 6266 advises: in ASCII for old clients, and in UTF-8.
fn content_disposition(file_name: &str) -> String {
    let is_unsafe = |letter: char| !letter.is_ascii_alphanumeric() && !"-_.".contains(letter);
    let ascii_name = file_name.replace(is_unsafe, "_");
    let encoded_name = utf8_percent_encode(file_name, NON_ALPHANUMERIC);
    format!("attachment; filename=\"{ascii_name}\"; filename*=UTF-8''{encoded_name}")
}

/// Passes bytes from a blocking thread to the response's body.
struct ChannelWriter {
    sender: mpsc::Sender<io::Result<Bytes>>,
    runtime: Handle,
    /// How long a write waits for a client that does not read.
    timeout: Duration,
}

impl Write for ChannelWriter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let chunk = Bytes::copy_from_slice(bytes);
        let sending = self.sender.send_timeout(Ok(chunk), self.timeout);
        match self.runtime.block_on(sending) {
            Ok(()) => Ok(bytes.len()),
            Err(_) => Err(io::Error::new(
                io::ErrorKind::BrokenPipe,
                "the client left or stalled",
            )),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
