//! The order in which the slots of a holder have their items.

use skipref_netlist::column::mask;

use super::counts::{Counts, Number};
use super::holders::Holder;
use crate::infer::phrase::{Phrase, Phrases};

/// The states by which orders are ranked, and how many of the best are then tried in full.
const RANKING_ROWS: usize = 384;
const TRIED: usize = 3;

/// An item's *place* is how many of the holder's items are older. Modulo the holder's size, its slot
/// is `step` times that, plus each pointer times its factor, plus `bias`.
#[derive(Clone)]
pub(super) struct Order<'a> {
    step: i64,
    pub pointers: Vec<(i64, &'a Number)>,
    bias: i64,
    /// Or else the slots that have items are those whose bits this sets, in the direction of `step`.
    pub keep: Option<&'a Number>,
}

impl<'a> Order<'a> {
    /// The likeliest orders of `holder`. `run` says how many items one finds in a state.
    pub fn likely(
        holder: &Holder,
        counts: &'a Counts,
        rows: usize,
        run: impl Fn(&Self, usize) -> u32,
    ) -> Vec<Self> {
        let (mut starts, pointers) = (vec![Vec::new()], &counts.pointers);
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
            ways.iter().map(|&(step, bias)| Self { step, pointers: it.clone(), bias, keep: None })
        });
        let keeps = counts
            .keeps
            .iter()
            .filter(|it| it.column.width == holder.size() && holder.ring.is_none());
        let kept = keeps.flat_map(|it| {
            [1, -1].map(|step| Self { step, pointers: Vec::new(), bias: 0, keep: Some(it) })
        });
        let score =
            |it: &Self| (0..rows.min(RANKING_ROWS)).map(|row| u64::from(run(it, row))).sum::<u64>();
        let mut orders: Vec<(u64, Self)> = orders.chain(kept).map(|it| (score(&it), it)).collect();
        orders.sort_by_key(|(score, _)| std::cmp::Reverse(*score));
        orders.into_iter().take(TRIED).map(|(_, it)| it).collect()
    }

    pub fn is_upwards(&self) -> bool {
        self.step > 0
    }

    fn start(&self, row: usize) -> i64 {
        self.pointers.iter().map(|(by, it)| by * it.at(row) as i64).sum::<i64>() + self.bias
    }

    /// How many of the `most` items from `offset` on `holder` may show in this order.
    pub fn run(&self, holder: &Holder, row: usize, [offset, most]: [usize; 2]) -> u32 {
        let (size, start) = (holder.size() as i64, self.start(row));
        let most = most.min(holder.size());
        if holder.ring.is_some() {
            let (mut run, mut has_first) = (most, false);
            for (slot, column) in holder.known_slots(row) {
                let place = (self.step * (slot as i64 - start)).rem_euclid(size) as usize;
                has_first |= place == 0;
                run = if place < run && !holder.shows(row, column, offset + place) {
                    place
                } else {
                    run
                };
            }
            return if has_first { run as u32 } else { 0 };
        }
        let shows = |(place, slot): &(usize, usize)| holder.shows(row, *slot, offset + place);
        let count = match self.keep {
            Some(keep) => {
                let is_kept =
                    |slot: &usize| keep.column.limbs[slot / 64][row] >> (slot % 64) & 1 == 1;
                let slots = (0..holder.size())
                    .map(|at| if self.is_upwards() { at } else { holder.size() - 1 - at });
                (0..most).zip(slots.filter(is_kept)).take_while(shows).count()
            }
            None => {
                let slot =
                    |place: usize| (start + self.step * place as i64).rem_euclid(size) as usize;
                (0..most).map(|place| (place, slot(place))).take_while(shows).count()
            }
        };
        count as u32
    }

    pub fn cost(&self) -> f32 {
        let numbers = self.pointers.iter().map(|it| it.1).chain(self.keep);
        numbers.map(|it| it.phrase.cost).sum::<f32>() + 0.1 * self.bias.abs() as f32
    }

    /// The slot that has each of `places`, unless there is a `keep`.
    pub fn slots(&self, say: Phrases, size: usize, places: &Phrase) -> Phrase {
        if self.pointers.is_empty() && (self.step, self.bias) == (1, 0) && places.terms.len() > 1 {
            return places.clone();
        }
        let mut parts = Vec::from_iter(self.pointers.iter().map(|(by, it)| (*by, &it.phrase)));
        parts.push((self.step, places));
        // The sum must not be negative, even in a state that is never reached.
        let least = parts.iter().map(|(by, it)| (-by).max(0) * mask(say.width(it)) as i64);
        let short = (least.sum::<i64>() - self.bias).max(0) as usize;
        let bias = self.bias
            + if size.is_power_of_two() { 0 } else { short.next_multiple_of(size) as i64 };
        let number = say.number(bias.unsigned_abs());
        parts.extend((bias != 0).then_some((bias.signum(), &number)));
        say.sum_modulo(size as u64, &parts)
    }

    /// Counts that suggest themselves: the bits of `keep`, or the way from the pointer to another.
    pub fn counts(
        &self,
        say: Phrases,
        holder: &Holder,
        counts: &Counts,
        width: usize,
    ) -> Vec<Phrase> {
        let words = holder.size() / holder.lanes;
        let Some((_, from)) = self.pointers.first().filter(|_| words > 1) else {
            return Vec::from_iter(self.keep.map(|it| say.count_ones(&it.phrase)));
        };
        let (bits, mut all) = (from.column.width, Vec::new());
        let others = counts
            .pointers
            .iter()
            .filter(|it| it.column.width == bits && it.phrase.terms != from.phrase.terms);
        for to in others.filter(|it| it.phrase.cost <= from.phrase.cost) {
            let turns = say.number(((mask(bits) as usize) + 1).next_multiple_of(words));
            let way = [(1, &to.phrase), (-1, &from.phrase), (1, &turns)];
            all.push(
                say.sum_modulo(words as u64, &way[..2 + usize::from(!words.is_power_of_two())]),
            );
            all.push(say.sum(bits, &way[..2]));
        }
        if holder.lanes > 1 {
            let lane = self.pointers.get(1).map(|it| (-1, &it.1.phrase));
            let items = |words: &Phrase| {
                say.sum(
                    width,
                    &Vec::from_iter([(holder.lanes as i64, words)].into_iter().chain(lane)),
                )
            };
            all =
                all.iter().chain(counts.pointers.iter().map(|it| &it.phrase)).map(items).collect();
        }
        all
    }
}
