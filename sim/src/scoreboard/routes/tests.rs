//! Holds a pool, with all its shortcuts, to a search through every assignment.

use std::cell::Cell;
use std::rc::Rc;

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use skipref_check::routes::Order;

use super::item::Item;
use super::pool::Pool;
use crate::driver::Random;

/// An output, and the value that has left there.
type Beat = (usize, u64);

struct Case {
    items: Vec<Rc<Item>>,
    outputs: usize,
    order: Order,
}

impl Case {
    fn draw(random: &mut Random) -> Self {
        let (order, mut items) =
            (*[Order::All, Order::ByKey, Order::None].choose(random).unwrap(), Vec::new());
        for inlet in 0..random.random_range(1..=2) {
            for packet in 0..random.random_range(2..=4) {
                let (beats, key) =
                    (1 + u64::from(random.random_ratio(1, 4)), random.random_range(0..2));
                items.extend((1..=beats).map(|beat| {
                    Rc::new(Item {
                        inlet,
                        number: 0,
                        packet,
                        beat,
                        is_last: beat == beats,
                        words: [
                            random.random_range(0..2),
                            u64::MAX,
                            key * u64::from(order == Order::ByKey),
                        ]
                        .into(),
                        beat_words: 1,
                        targets: Cell::new(u64::MAX),
                        taken: Cell::new(Some(0)),
                    })
                }));
            }
        }
        Self { items, outputs: random.random_range(1..=2), order }
    }

    /// Whether the items `chosen`, each with its output, may have left in that order.
    fn allows(&self, chosen: &[(usize, usize)]) -> bool {
        let precedes = |a: usize, b: usize| {
            let [older, younger] = [a, b].map(|it| &self.items[it]);
            a < b
                && older.inlet == younger.inlet
                && self.order != Order::None
                && older.key() == younger.key()
        };
        let at = |output| Vec::from_iter(chosen.iter().filter(|it| it.1 == output).map(|it| it.0));
        let is_right = |left: Vec<usize>| {
            let keeps_packets = left.iter().enumerate().all(|(place, item)| {
                let open = left[..place].last().filter(|it| !self.items[**it].is_last);
                open.map_or(self.items[*item].beat == 1, |it| it + 1 == *item)
            });
            keeps_packets
                && (0..left.len())
                    .all(|place| left[..place].iter().all(|it| !precedes(left[place], *it)))
        };
        let can_leave = |item: usize| {
            chosen.iter().any(|it| it.0 == item)
                || (0..self.outputs).any(|output| at(output).iter().all(|it| !precedes(item, *it)))
        };
        (0..self.outputs).map(at).all(is_right) && (0..self.items.len()).all(can_leave)
    }

    fn explains(&self, beats: &[Beat], chosen: &[(usize, usize)]) -> bool {
        let Some((output, value)) = beats.get(chosen.len()) else { return true };
        let fits =
            |at: &usize| self.items[*at].value() == [*value] && chosen.iter().all(|it| it.0 != *at);
        let mut tries =
            (0..self.items.len()).filter(fits).map(|at| [chosen, &[(at, *output)]].concat());
        tries.any(|chosen| self.allows(&chosen) && self.explains(beats, &chosen))
    }
}

#[test]
fn a_beat_is_wrong_exactly_if_no_assignment_explains_it() {
    let (mut random, mut verdicts) = (Random::seed_from_u64(1), [0; 2]);
    for round in 0..3000 {
        let case = Case::draw(&mut random);
        let (mut pool, mut beats) = (Pool::new(2, case.outputs, case.order), Vec::new());
        case.items.iter().for_each(|it| pool.add(it));
        for _ in 0..8 {
            let beat @ (output, value) =
                (random.random_range(0..case.outputs), random.random_range(0..2));
            let is_right = case.explains(&[&beats[..], &[beat]].concat(), &[]);
            assert_eq!(
                pool.show(output, &[value], true),
                is_right,
                "round {round}: {beats:?}, {beat:?}"
            );
            beats.extend(is_right.then_some(beat));
            verdicts[usize::from(is_right)] += 1;
        }
    }
    assert!(verdicts.iter().all(|it| *it > 5000), "{verdicts:?}");
}
