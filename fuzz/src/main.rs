//! Fuzzes the parsing that musterd does itself. `scripts/fuzz` builds and runs it.
//!
//! musterd has no library, so its modules are compiled into this program. The targets use them
//! only through the faces that the rest of musterd uses.

#![no_main]

#[allow(dead_code)]
#[path = "../../src/clock.rs"]
mod clock;
#[allow(dead_code)]
#[path = "../../src/task/cron/mod.rs"]
mod cron;
#[allow(dead_code)]
#[path = "../../src/input/source/place.rs"]
mod place;
#[allow(dead_code, unused_imports)]
#[path = "../../src/input/read/mod.rs"]
mod read;

mod support;
mod targets;

use std::panic::catch_unwind;
use std::sync::LazyLock;

static TARGET: LazyLock<targets::Target> = LazyLock::new(|| {
    // libfuzzer-sys's own hook aborts on any panic, also on one of calamine's that the reader catches.
    drop(std::panic::take_hook());
    let name = std::env::var("MUSTERD_FUZZ_TARGET").expect("MUSTERD_FUZZ_TARGET names a target");
    targets::named(&name)
});

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    if catch_unwind(|| TARGET(&mut support::Tape::new(data))).is_err() {
        std::process::abort();
    }
});
