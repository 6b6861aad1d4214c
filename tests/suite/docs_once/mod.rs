//! Compares the manual with the binary. A table in the manual must list exactly what exists.

mod commands;
mod executors;
mod links;
mod mapping;
mod markdown;
mod programs;
mod recipes;
mod service;
mod settings;

use std::collections::BTreeSet;
use std::fmt::Debug;

use serde_json::Value;

use self::markdown::{Page, code_spans};
use crate::support::{Site, text};

/// Asserts that the two sets are equal. A failure shows only the differences.
#[track_caller]
fn assert_documented<T: Ord + Debug>(
    what: &str,
    documented: impl IntoIterator<Item = T>,
    actual: impl IntoIterator<Item = T>,
) {
    let documented = BTreeSet::from_iter(documented);
    let actual = BTreeSet::from_iter(actual);
    let missing: Vec<_> = actual.difference(&documented).collect();
    let surplus: Vec<_> = documented.difference(&actual).collect();
    assert!(
        documented == actual,
        "{what}: the manual lacks {missing:?}, and wrongly has {surplus:?}"
    );
}

fn elements(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().unwrap().iter()
}

fn keys(object: &Value) -> impl Iterator<Item = String> {
    object.as_object().unwrap().keys().cloned()
}
