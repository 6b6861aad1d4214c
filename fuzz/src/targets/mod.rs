//! One module for each target. Each has its first inputs in the file of its name under `seeds/`.

mod archive;
mod cells;
mod cron;
mod dates;
mod json;
mod settings;
mod table;
mod window;
mod workbook;

use crate::support::Tape;

pub type Target = fn(&mut Tape);

pub fn named(name: &str) -> Target {
    match name {
        "archive" => archive::check,
        "cells" => cells::check,
        "cron" => cron::check,
        "dates" => dates::check,
        "json" => json::check,
        "settings" => settings::check,
        "table" => table::check,
        "window" => window::check,
        "workbook" => workbook::check,
        _ => panic!("there is no target {name}"),
    }
}
