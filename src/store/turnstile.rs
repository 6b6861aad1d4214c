//! Fair turns at SQLite's write lock.
//!
//! SQLite's waiters poll, so a large run that takes the lock again right after each chunk would
//! starve them. A writer holds this file lock while it waits for SQLite's, and so the last writer
//! cannot come back in ahead of it. Only fairness depends on this, never correctness.

use std::fs::{File, TryLockError};
use std::time::{Duration, Instant};

use super::Location;

/// After this long the holder is taken to be frozen, and is passed.
const PATIENCE: Duration = Duration::from_secs(2);

pub fn enter(location: &Location) -> Option<File> {
    let file = open(location)?;
    let began = Instant::now();
    loop {
        match file.try_lock() {
            Ok(()) => return Some(file),
            Err(TryLockError::WouldBlock) if began.elapsed() < PATIENCE => {
                std::thread::sleep(Duration::from_millis(1));
            }
            Err(_) => return None,
        }
    }
}

/// Whether no writer is waiting. When that cannot be told, one may be.
pub fn is_clear(location: &Location) -> bool {
    open(location).is_some_and(|file| file.try_lock().is_ok())
}

fn open(location: &Location) -> Option<File> {
    File::options().create(true).append(true).open(location.beside("-turn")?).ok()
}
