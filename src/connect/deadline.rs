//! Waits for network work from a thread that is not async.

use std::io;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use tokio::runtime::Runtime;

use super::ConnectError;
use crate::clock::Span;
use crate::interrupt::Interrupt;

pub(super) const INTERRUPT_POLL_INTERVAL: Duration = Duration::from_millis(50);

/// The time limit of one transfer. All waits for that transfer share it.
#[derive(Clone)]
pub struct Deadline {
    began: Instant,
    limit: Span,
    interrupt: Interrupt,
}

impl Deadline {
    pub fn after(limit: Span, interrupt: &Interrupt) -> Self {
        Self {
            began: Instant::now(),
            limit,
            interrupt: interrupt.clone(),
        }
    }

    /// Fails if the time is over, or on an interrupt.
    pub fn check(&self) -> Result<(), ConnectError> {
        self.interrupt.check()?;
        if self.began.elapsed() > self.limit.0 {
            return Err(ConnectError::TooSlow { limit: self.limit });
        }
        Ok(())
    }

    /// Runs `work` to its end, unless [`Self::check`] fails first.
    pub fn wait_for<T>(&self, work: impl Future<Output = T>) -> Result<T, ConnectError> {
        let runtime = network_runtime().map_err(ConnectError::unreachable)?;
        runtime.block_on(async {
            tokio::select! {
                biased;
                error = self.until_check_fails() => Err(error),
                result = work => Ok(result),
            }
        })
    }

    async fn until_check_fails(&self) -> ConnectError {
        loop {
            if let Err(error) = self.check() {
                return error;
            }
            tokio::time::sleep(INTERRUPT_POLL_INTERVAL).await;
        }
    }
}

/// Runs `work` to its end, unless there is an interrupt. The work must have time limits of its own.
pub(super) fn block_on<T>(
    interrupt: &Interrupt,
    work: impl Future<Output = T>,
) -> Result<T, ConnectError> {
    Deadline::after(Span(Duration::MAX), interrupt).wait_for(work)
}

/// Waits for one answer, for as long as a connection's `timeout` allows.
pub(super) async fn within_timeout<T>(
    timeout: Span,
    answer: impl Future<Output = T>,
) -> Result<T, ConnectError> {
    let answered = tokio::time::timeout(timeout.0, answer).await;
    answered.map_err(|_| ConnectError::timed_out(timeout))
}

/// Sleeps, but stops early on an interrupt.
pub(super) fn sleep(duration: Duration, interrupt: &Interrupt) -> Result<(), ConnectError> {
    let began = Instant::now();
    while let Some(rest) = duration.checked_sub(began.elapsed()) {
        interrupt.check()?;
        std::thread::sleep(rest.min(INTERRUPT_POLL_INTERVAL));
    }
    Ok(())
}

/// The runtime that drives the connections of all outgoing requests. The first request creates it.
fn network_runtime() -> Result<&'static Runtime, &'static io::Error> {
    static RUNTIME: OnceLock<io::Result<Runtime>> = OnceLock::new();
    let runtime = RUNTIME.get_or_init(|| {
        tokio::runtime::Builder::new_multi_thread()
            .worker_threads(1)
            .enable_all()
            .build()
    });
    runtime.as_ref()
}
