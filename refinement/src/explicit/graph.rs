//! Numbered states, and compact relations between numbers.

use std::ops::Range;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::ENTRIES_PER_STATE;
use crate::system::total_successors;
use crate::{Limit, TransitionSystem};

/// The number of a state, in order of discovery.
pub(super) type Id = u32;

/// A relation, as one sorted row for each number. Every pair has a position of its own.
#[derive(Clone, Debug)]
pub(super) struct Rows {
    starts: Vec<u32>,
    entries: Vec<Id>,
}

impl Rows {
    pub fn new() -> Self {
        Self { starts: vec![0], entries: Vec::new() }
    }

    /// Appends a row, and leaves `row` empty for the next.
    pub fn push(&mut self, row: &mut Vec<Id>) {
        row.sort_unstable();
        row.dedup();
        self.entries.append(row);
        self.starts.push(self.entries.len() as u32);
    }

    /// The relation that has only `column` in each row.
    pub fn of_function(columns: &[Id]) -> Self {
        Self { starts: (0..=columns.len() as u32).collect(), entries: columns.to_vec() }
    }

    pub fn ids(&self) -> Range<Id> {
        0..self.starts.len() as Id - 1
    }

    pub fn pair_count(&self) -> usize {
        self.entries.len()
    }

    pub fn row(&self, id: Id) -> &[Id] {
        &self.entries[self.positions(id)]
    }

    fn positions(&self, id: Id) -> Range<usize> {
        self.starts[id as usize] as usize..self.starts[id as usize + 1] as usize
    }

    /// The position and the second member of each pair in a row.
    pub fn pairs(&self, id: Id) -> impl Iterator<Item = (usize, Id)> {
        self.positions(id).map(|position| (position, self.entries[position]))
    }

    pub fn position(&self, id: Id, column: Id) -> Option<usize> {
        Some(self.positions(id).start + self.row(id).binary_search(&column).ok()?)
    }

    pub fn contains(&self, id: Id, column: Id) -> bool {
        self.position(id, column).is_some()
    }

    pub fn inverse(&self, columns: usize) -> Self {
        let mut starts = vec![0; columns + 1];
        for &column in &self.entries {
            starts[column as usize + 1] += 1;
        }
        for column in 0..columns {
            starts[column + 1] += starts[column];
        }
        let (mut free, mut entries) = (starts.clone(), vec![0; self.entries.len()]);
        for id in self.ids() {
            for &column in self.row(id) {
                entries[free[column as usize] as usize] = id;
                free[column as usize] += 1;
            }
        }
        Self { starts, entries }
    }
}

/// Numbers the states of one system, up to a limit.
#[derive(Clone, Debug)]
pub(super) struct Numbering<State> {
    states: IndexSet<State, FxBuildHasher>,
    limit: usize,
    overflow: Limit,
}

impl<State> Numbering<State> {
    pub fn new(limit: usize, overflow: Limit) -> Self {
        Self { states: IndexSet::default(), limit, overflow }
    }

    pub fn len(&self) -> usize {
        self.states.len()
    }

    pub fn state(&self, id: Id) -> &State {
        &self.states[id as usize]
    }

    pub fn iter(&self) -> impl Iterator<Item = &State> {
        self.states.iter()
    }

    pub fn entry_limit(&self) -> usize {
        self.limit * ENTRIES_PER_STATE
    }
}

impl<State: Clone + Eq + std::hash::Hash> Numbering<State> {
    pub fn id(&self, state: &State) -> Option<Id> {
        self.states.get_index_of(state).map(|id| id as Id)
    }

    pub fn add(&mut self, state: State) -> Result<Id, Limit> {
        let (id, _) = self.states.insert_full(state);
        if id < self.limit { Ok(id as Id) } else { Err(self.overflow) }
    }

    /// Numbers `states` and appends them to `rows` as one row. `states` may be endless.
    pub fn add_row(
        &mut self,
        states: impl IntoIterator<Item = State>,
        rows: &mut Rows,
        overflow: Limit,
    ) -> Result<(), Limit> {
        let mut row = Vec::new();
        for state in states {
            if rows.pair_count() + row.len() >= self.entry_limit() {
                return Err(overflow);
            }
            row.push(self.add(state)?);
        }
        rows.push(&mut row);
        Ok(())
    }

    /// Numbers, breadth first, all that the states so far reach. Returns the steps.
    pub fn explore(
        &mut self,
        system: &impl TransitionSystem<State = State>,
    ) -> Result<Rows, Limit> {
        let mut steps = Rows::new();
        while let Some(state) = self.states.get_index(steps.ids().len()).cloned() {
            self.add_row(total_successors(system, &state), &mut steps, self.overflow)?;
        }
        Ok(steps)
    }
}
