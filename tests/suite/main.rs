//! Drives the real binary against a real database.
//!
//! Each test gets a database of its own: a SQLite file, or with `MUSTERD_TEST_POSTGRES` set to a
//! server's URL, a new database there. Tests that need a service are `#[ignore]`d with its name;
//! `scripts/test` starts the services and runs everything on both databases.

mod accounts;
mod api;
mod backup;
mod baseline_once;
mod chains;
mod cli;
mod command;
mod console;
mod definitions;
mod directory;
mod docs_once;
mod dry_run;
mod export;
mod files;
mod fixture;
mod fixture_pending;
mod layers;
mod long_names;
mod mapping;
mod notices;
mod people;
mod postgres;
mod provision;
mod safety;
mod scheduler;
mod sis;
mod sources;
mod store;
mod support;
