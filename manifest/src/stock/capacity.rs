//! Finds how many items a design could hold, from the state that its output depends on.

use skipref_toolchain::Result;

use super::Parts;
use crate::document::Item;
use skipref_frontend::StateVariable;

const MOST: usize = 1 << 22;
/// A request may wait as no more than a flag, so this many registers count whatever their bits.
const MOST_FLAGS: usize = 32;

pub(super) fn stated(section: Item) -> Result<Option<usize>> {
    section.get("capacity").map(|item| item.integer(1, MOST)).transpose()
}

fn bits(variable: &StateVariable) -> usize {
    variable.runs.iter().map(|run| run.words * run.stored.count_ones() as usize).sum()
}

impl<'r> Parts<'_, 'r> {
    fn state_behind_output(&self) -> impl Iterator<Item = &'r StateVariable> + use<'r> {
        let ports =
            self.outputs.iter().flat_map(|it| it.slices()).map(|slice| slice.signal.as_str());
        let behind = self.rtl.dependence.behind(ports);
        let state = self.rtl.state.iter();
        state.filter(move |it| behind.as_ref().is_none_or(|all| all.contains(&*it.variable)))
    }

    /// No design can give back more bits than it stores.
    pub fn room_for_items(&self, item_bits: usize) -> usize {
        (self.state_behind_output().map(bits).sum::<usize>() / item_bits).clamp(1, MOST)
    }

    /// A request waits as itself or as its response, of which the narrower has `fewest_bits`.
    /// Arrays of `memory_words` or more hold something else.
    pub fn room_for_requests(&self, fewest_bits: usize, memory_words: usize) -> usize {
        let state = || self.state_behind_output().filter(|it| it.words() < memory_words);
        let words = state().map(StateVariable::words).sum::<usize>().min(MOST_FLAGS);
        (state().map(bits).sum::<usize>() / fewest_bits).max(words).clamp(2, MOST)
    }
}
