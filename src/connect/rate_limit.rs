//! Spaces out the requests to one server.

use std::num::NonZeroU32;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

pub struct RateLimit {
    interval: Duration,
    next_start: Mutex<Instant>,
}

impl RateLimit {
    /// With `None` there is no limit.
    pub fn per_minute(requests: Option<NonZeroU32>) -> Self {
        let interval = requests.map(|requests| Duration::from_secs(60) / requests.get());
        Self {
            interval: interval.unwrap_or_default(),
            next_start: Mutex::new(Instant::now()),
        }
    }

    /// Takes the next free turn, and returns how long the caller must wait for it.
    pub fn take_turn(&self) -> Duration {
        let mut next_start = self
            .next_start
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        let now = Instant::now();
        let start = now.max(*next_start);
        *next_start = start + self.interval;
        start - now
    }

    /// Gives no turn for this long, as when the server has asked for a pause.
    pub fn pause(&self, duration: Duration) {
        let mut next_start = self
            .next_start
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        *next_start = (Instant::now() + duration).max(*next_start);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn minutes(wait: Duration) -> u64 {
        (wait.as_secs() + 30) / 60
    }

    #[test]
    fn each_turn_is_one_interval_after_the_last() {
        let limit = RateLimit::per_minute(NonZeroU32::new(1));
        assert_eq!([(); 3].map(|()| minutes(limit.take_turn())), [0, 1, 2]);
    }

    #[test]
    fn a_pause_holds_back_every_caller_even_with_no_limit() {
        let limit = RateLimit::per_minute(None);
        assert_eq!(limit.take_turn(), Duration::ZERO);
        limit.pause(Duration::from_secs(120));
        assert_eq!([(); 2].map(|()| minutes(limit.take_turn())), [2, 2]);
    }
}
