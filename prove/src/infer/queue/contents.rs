//! The items that each sampled state has inside.

use rustc_hash::FxHashMap;
use skipref_netlist::column::Column;
use skipref_netlist::{Term, Terms};

use super::aspect::Items;
use crate::infer::samples::{Samples, work_out};

pub(super) struct Contents {
    /// A row for each item. Those of one state are neighbours, the oldest first.
    items: Column,
    /// Of the responses of a memory, the bits that are known.
    pub known: Option<Column>,
    /// For each state, the row of its oldest.
    pub starts: Vec<usize>,
}

impl Contents {
    /// By the scoreboard, whose entries have `width` bits.
    pub fn of_log(samples: &Samples, width: usize, data_bits: usize) -> Self {
        let log = &samples.log;
        let known = (!log.known.is_empty()).then(|| Column::of(data_bits, &log.known));
        Self { items: Column::of(width, &log.entries), known, starts: samples.starts.clone() }
    }

    /// By the items of a specification that lists them.
    pub fn of_list(samples: &mut Samples, queue: &[Term]) -> Self {
        let (all, rows) =
            (Vec::from_iter(queue.iter().map(|it| samples.keep(*it))), samples.reached);
        let limb = |at: usize, _| {
            (0..rows).flat_map(|row| all.iter().map(move |it| it.limbs[at][row])).collect()
        };
        let starts = (0..rows).map(|row| row * queue.len()).collect();
        Self { items: Column::new(all[0].width, limb), known: None, starts }
    }

    /// That aspect of each item.
    pub fn aspect(&self, terms: &Terms, items: &Items, aspect: Term) -> Column {
        let known = FxHashMap::from_iter([(items.any, self.items.clone())]);
        work_out(terms, (&known, self.items.low().len()), aspect, &mut FxHashMap::default())
    }
}
