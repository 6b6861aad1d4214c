//! Fuzzes the parsing that musterd does itself. `scripts/fuzz` builds and runs it.
//!
//! musterd has no library, so its modules are compiled into this program. The targets use only
//! their public interfaces, as the rest of musterd does.

#![no_main]

#[allow(dead_code)]
#[path = "../../src/clock.rs"]
mod clock;
#[allow(dead_code)]
#[path = "../../src/task/cron/mod.rs"]
mod cron;
#[allow(dead_code, unused_imports)]
#[path = "../../src/input"]
mod input {
    pub mod read;
    pub mod source {
        pub mod address;
    }
}
#[path = "../../src/wording"]
mod wording {
    mod similar;
    pub use similar::suggest_for_missing;
}
#[path = "../../src/raw_json.rs"]
mod raw_json;
#[path = "../../src/zone.rs"]
mod zone;

mod fuzz_input;
mod helpers;
mod targets;

use std::panic::catch_unwind;
use std::sync::LazyLock;

use fuzz_input::FuzzInput;

static TARGET: LazyLock<targets::Target> = LazyLock::new(|| {
    // The hook that libfuzzer-sys installs aborts on every panic. That would include the panics in
    // calamine that the reader catches.
    drop(std::panic::take_hook());
    let name = std::env::var("MUSTERD_FUZZ_TARGET").expect("MUSTERD_FUZZ_TARGET names a target");
    targets::by_name(&name)
});

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    if catch_unwind(|| TARGET(&mut FuzzInput::new(data))).is_err() {
        std::process::abort();
    }
});
