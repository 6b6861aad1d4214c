//! Finds the entries that records with no link adopt, under `matchby`.
//!
//! An entry is adopted only if it alone has the value, and one record alone asks for it.

use foldhash::HashMap;

use crate::provision::inventory::{Holder, Inventory, Owner};
use crate::provision::task::Provisioning;

#[derive(Default)]
pub struct Adoptions {
    /// For each entry that is asked for, the records that ask.
    candidates: HashMap<usize, Vec<(usize, String)>>,
    /// For each record whose match is ambiguous, the error of its item.
    errors: HashMap<usize, String>,
}

impl Adoptions {
    /// Notes that the record would adopt the entry that has this value.
    pub fn ask(&mut self, task: &Provisioning, inventory: &Inventory, record: usize, value: &str) {
        let Some(attribute) = task.match_attribute(inventory.kind) else {
            return;
        };
        match inventory.holder_of_match_value(Inventory::match_value(task, attribute, value)) {
            Some(Holder::Entry(entry)) if inventory.owners[entry as usize] == Owner::Nobody => {
                let error = format!(
                    "{attribute}: several records have '{value}', so none adopts the {} that has it",
                    inventory.kind
                );
                self.candidates
                    .entry(entry as usize)
                    .or_default()
                    .push((record, error));
            }
            Some(Holder::Several) => {
                let error = format!(
                    "{attribute}: several {}s have '{value}', so none is adopted",
                    inventory.kind
                );
                self.errors.insert(record, error);
            }
            Some(Holder::Entry(_)) | None => {}
        }
    }

    /// Gives each entry to its record. Returns the error of each record whose match is ambiguous.
    pub fn settle(mut self, inventory: &mut Inventory) -> HashMap<usize, String> {
        for (entry, records) in self.candidates {
            match records[..] {
                [(record, _)] => inventory.assign(entry, record),
                _ => self.errors.extend(records),
            }
        }
        self.errors
    }
}
