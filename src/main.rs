//! musterd runs recurring imports of people and accounts, and accounts for every row.
//!
//! Each module uses only those that are named after it:
//!
//! 1. `cli` and `http` parse a request, call an operation and present the result.
//! 2. `daemon` has the loops that schedule and start runs.
//! 3. `engine` carries out a run. `safety` holds, applies, approves and undoes runs. `report` reads
//!    what runs did.
//! 4. `run` stores runs, and `task` their definitions. Beside them are `notify`, `access`, `backup` and
//!    `draft`.
//! 5. `provision` plans and delivers the writes to a target. `executors` do one kind of work each.
//!    They share `mapping`, and implement the contract in `job`.
//! 6. `app` and `config` are what a process is given.
//! 7. `audit` logs who did what, `directory` holds the records, and `input` fetches and reads files.
//! 8. `connect` has the clients for outside systems. `password`, `zone`, `wording` and `error` are small helpers.
//! 9. `store` is the database.
//! 10. `clock`, `interrupt`, `raw_json` and `secret` are plain values, and `parallel` puts a second core to use.

mod access;
mod app;
mod audit;
mod backup;
mod cli;
mod clock;
mod config;
mod connect;
mod daemon;
mod directory;
mod draft;
mod engine;
mod error;
mod executors;
mod http;
mod input;
mod interrupt;
mod job;
mod mapping;
mod notify;
mod parallel;
mod password;
mod provision;
mod raw_json;
mod report;
mod run;
mod safety;
mod secret;
mod store;
mod task;
mod wording;
mod zone;

/// An import makes and frees millions of small values, on two threads.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    #[expect(
        deprecated,
        reason = "ring has no post-quantum key exchange, but builds wherever there is a C compiler"
    )]
    let tls = rustls::crypto::ring::default_provider();
    // This can only fail if a provider is installed already.
    drop(tls.install_default());
    cli::main()
}
