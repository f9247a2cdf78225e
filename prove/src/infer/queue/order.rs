//! The order in which the slots of a holder have their items.

use super::counts::Number;
use super::holders::Holder;
use crate::infer::phrase::{Phrase, Phrases};
use skipref_netlist::column::mask;

/// The states by which orders are ranked, and how many of the best are then tried in full.
const RANKING_ROWS: usize = 384;
const TRIED: usize = 3;

/// An item's *place* is how many of the holder's items are older. Modulo the holder's size, its slot
/// is `step` times that, plus each pointer times its factor, plus `bias`.
#[derive(Clone)]
pub(super) struct Order<'a> {
    step: i64,
    pointers: Vec<(i64, &'a Number)>,
    bias: i64,
}

impl<'a> Order<'a> {
    /// The likeliest orders of `holder`. `run` says how many items one finds in a state.
    pub fn likely(
        holder: &Holder,
        pointers: &'a [Number],
        rows: usize,
        run: impl Fn(&Self, usize) -> u8,
    ) -> Vec<Self> {
        let mut starts = vec![Vec::new()];
        let lanes = holder.lanes as i64;
        for pointer in pointers.iter().filter(|_| holder.size() > 1) {
            starts.extend([vec![(1, pointer)], vec![(-1, pointer)]]);
            if (2..holder.size()).contains(&holder.lanes) {
                starts.push(vec![(lanes, pointer)]);
                starts.extend(pointers.iter().map(|lane| vec![(lanes, pointer), (1, lane)]));
            }
        }
        let ways = [(1, 0), (-1, -1), (1, -1), (1, 1), (-1, 0), (-1, 1)];
        let ways = &ways[..if holder.size() > 1 { ways.len() } else { 1 }];
        let orders = starts.iter().flat_map(|it| {
            ways.iter().map(|&(step, bias)| Self { step, pointers: it.clone(), bias })
        });
        let score =
            |it: &Self| (0..rows.min(RANKING_ROWS)).map(|row| u64::from(run(it, row))).sum::<u64>();
        let mut orders: Vec<(u64, Self)> = orders.map(|it| (score(&it), it)).collect();
        orders.sort_by_key(|(score, _)| std::cmp::Reverse(*score));
        orders.into_iter().take(TRIED).map(|(_, it)| it).collect()
    }

    /// The slot that has `place`.
    pub fn slot(&self, size: usize, row: usize, place: usize) -> usize {
        let start: i64 = self.pointers.iter().map(|(by, it)| by * it.at(row) as i64).sum();
        (start + self.step * place as i64 + self.bias).rem_euclid(size as i64) as usize
    }

    pub fn cost(&self) -> f32 {
        self.pointers.iter().map(|(_, it)| it.phrase.cost).sum::<f32>()
            + 0.1 * self.bias.abs() as f32
    }

    /// The slot that has each place.
    pub fn slots(&self, say: Phrases, size: usize) -> Phrase {
        let index = say.index(size);
        if self.pointers.is_empty() && (self.step, self.bias) == (1, 0) {
            return index;
        }
        let mut parts = Vec::from_iter(self.pointers.iter().map(|(by, it)| (*by, &it.phrase)));
        parts.push((self.step, &index));
        // The sum must not be negative, even in a state that is never reached.
        let least = parts.iter().map(|(by, it)| (-by).max(0) * mask(say.width(it)) as i64);
        let short = (least.sum::<i64>() - self.bias).max(0) as usize;
        let bias = self.bias
            + if size.is_power_of_two() { 0 } else { short.next_multiple_of(size) as i64 };
        let number = say.number(bias.unsigned_abs());
        parts.extend((bias != 0).then_some((bias.signum(), &number)));
        say.sum_modulo(size as u64, &parts)
    }
}
