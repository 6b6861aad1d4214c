//! Puts steps into rounds, so that each comes after those that it depends on.
//!
//! A step waits for the entries that have the names that it wants, and for its manager's new
//! account or address. Where steps wait for each other, as in a swap of two names, one entry first
//! gets temporary names.

use foldhash::{HashMap, HashSet};

/// Round 0 has most of a run's work. Temporary names are given after it, so that they last briefly.
const TEMPORARY_NAMES_ROUND: u32 = 1;

/// The numbers are indexes of records.
#[derive(Default)]
pub struct Dependencies {
    pub name_holders: HashMap<usize, Vec<usize>>,
    /// One for each record.
    pub managers: Vec<Option<usize>>,
}

pub struct Order {
    /// One for each record.
    pub rounds: Vec<u32>,
    pub with_temporary_names: HashSet<usize>,
}

impl Order {
    pub fn round_of_temporary_names(&self) -> u32 {
        TEMPORARY_NAMES_ROUND
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Visit {
    NotYet,
    /// It is at this place in the path that is being followed.
    OnPath(usize),
    Round(u32),
}

struct Search {
    dependencies: Dependencies,
    visits: Vec<Visit>,
    /// Each record in it waits for the next. It is a list and not a recursion, since it can be long.
    path: Vec<usize>,
    with_temporary_names: HashSet<usize>,
}

pub fn rounds(dependencies: Dependencies) -> Order {
    let mut search = Search {
        visits: vec![Visit::NotYet; dependencies.managers.len()],
        dependencies,
        path: Vec::new(),
        with_temporary_names: HashSet::default(),
    };
    Order {
        rounds: (0..search.visits.len())
            .map(|record| search.round_of(record))
            .collect(),
        with_temporary_names: search.with_temporary_names,
    }
}

impl Search {
    fn round_of(&mut self, record: usize) -> u32 {
        loop {
            match (self.visits[record], self.path.last()) {
                (Visit::Round(round), _) => return round,
                (_, Some(&last)) => self.advance(last),
                (_, None) => self.enter(record),
            }
        }
    }

    fn enter(&mut self, record: usize) {
        self.visits[record] = Visit::OnPath(self.path.len());
        self.path.push(record);
    }

    fn name_holders(&self, record: usize) -> &[usize] {
        self.dependencies
            .name_holders
            .get(&record)
            .map_or(&[], Vec::as_slice)
    }

    /// Gives the last record of the path its round, or follows one of its dependencies.
    fn advance(&mut self, record: usize) {
        let (freed, awaited): (Vec<usize>, Vec<usize>) = self
            .name_holders(record)
            .iter()
            .partition(|holder| self.with_temporary_names.contains(holder));
        let follows_temporary_names =
            !freed.is_empty() || self.with_temporary_names.contains(&record);
        let mut round = if follows_temporary_names {
            TEMPORARY_NAMES_ROUND + 1
        } else {
            0
        };
        for other in awaited
            .into_iter()
            .chain(self.dependencies.managers[record])
        {
            match self.visits[other] {
                Visit::Round(earlier) => round = round.max(earlier + 1),
                Visit::NotYet => return self.enter(other),
                Visit::OnPath(start) => return self.break_cycle(start),
            }
        }
        self.visits[record] = Visit::Round(round);
        self.path.pop();
    }

    /// The cycle runs from `start` to the end of the path, and back to `start`.
    fn break_cycle(&mut self, start: usize) {
        let cycle = self.path.split_off(start);
        let next_records = cycle.iter().cycle().skip(1);
        let waits_for_name = |&(&record, next): &(&usize, &usize)| {
            self.name_holders(record).contains(next) && !self.with_temporary_names.contains(next)
        };
        match cycle.iter().zip(next_records).find(waits_for_name) {
            Some((_, &holder)) => drop(self.with_temporary_names.insert(holder)),
            // Managers form a loop. One reference then waits for the next run.
            None => self.dependencies.managers[cycle[0]] = None,
        }
        for record in cycle {
            self.visits[record] = Visit::NotYet;
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn order_of(holders: &[(usize, usize)], managers: &[Option<usize>]) -> Order {
        let mut dependencies = Dependencies {
            managers: managers.to_vec(),
            ..Dependencies::default()
        };
        for &(record, holder) in holders {
            dependencies
                .name_holders
                .entry(record)
                .or_default()
                .push(holder);
        }
        rounds(dependencies)
    }

    #[test]
    fn names_that_are_passed_along_need_no_temporary_one() {
        let order = order_of(&[(0, 1), (1, 2)], &[None; 4]);
        assert_eq!(order.rounds, [2, 1, 0, 0]);
        assert!(order.with_temporary_names.is_empty());
    }

    #[test]
    fn a_swap_needs_one_temporary_name() {
        let order = order_of(&[(0, 1), (1, 0)], &[None; 2]);
        assert_eq!(order.with_temporary_names.len(), 1);
    }

    #[test]
    fn managers_in_a_loop_still_get_an_order() {
        assert_eq!(order_of(&[], &[Some(1), Some(0)]).rounds, [0, 1]);
    }

    proptest! {
        #[test]
        fn every_name_is_free_and_every_manager_there_in_time(
            holders in prop::collection::vec((0..8usize, 0..8usize), 0..12),
            distances in prop::collection::vec(1..8usize, 8),
        ) {
            let holders = Vec::from_iter(holders.into_iter().filter(|(record, holder)| record != holder));
            let managers = Vec::from_iter((0..8usize).map(|record| record.checked_sub(distances[record])));
            let order = order_of(&holders, &managers);
            for (record, holder) in holders {
                let is_freed_early = order.with_temporary_names.contains(&holder);
                let freed_in = if is_freed_early { TEMPORARY_NAMES_ROUND } else { order.rounds[holder] };
                prop_assert!(freed_in < order.rounds[record]);
                prop_assert!(!is_freed_early || TEMPORARY_NAMES_ROUND < order.rounds[holder]);
            }
            for (record, manager) in managers.iter().enumerate() {
                prop_assert!(manager.is_none_or(|manager| order.rounds[manager] < order.rounds[record]));
            }
        }
    }
}
