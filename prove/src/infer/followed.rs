//! What samples show of a scoreboard: the entries inside, and a state that the follower could have with them.

use std::collections::VecDeque;

use num_bigint::BigUint;
use rand::Rng;
use rand_xoshiro::Xoshiro256PlusPlus as Random;
use skipref_check::follower::{self, Follower};
use skipref_netlist::wide::{number, ones};
use skipref_sim::scoreboard::{Scoreboard, Word};

/// The writes to a memory that are remembered, since a buffer may still hold them.
const RECENT: usize = 24;

/// Every entry that some kept state has inside, once and in order.
#[derive(Default)]
pub(super) struct Log {
    /// Of a memory, each is a response with its address above it.
    pub entries: Vec<BigUint>,
    /// Of a memory, the bits of each response that are known.
    pub known: Vec<BigUint>,
    /// The serial number after the last.
    end: u64,
}

pub(super) struct Followed<'a> {
    follower: Follower<'a>,
    pub log: Log,
    recent: VecDeque<u64>,
}

impl<'a> Followed<'a> {
    pub fn new(follower: Follower<'a>) -> Self {
        Self { follower, log: Log::default(), recent: VecDeque::new() }
    }

    /// Takes in a cycle, whether it is kept or not.
    pub fn notice(&mut self, scoreboard: &Scoreboard) {
        if let Some(address) =
            scoreboard.last_written().filter(|it| self.recent.front() != Some(it))
        {
            self.recent.push_front(address);
            self.recent.truncate(RECENT);
        }
    }

    /// Logs the entries inside. Returns the place of the oldest in the log.
    pub fn keep(&mut self, scoreboard: &Scoreboard) -> usize {
        let (serials, log) = (scoreboard.serials(), &mut self.log);
        let logged = log.end.saturating_sub(serials.start) as usize;
        let start = log.entries.len() - logged;
        log.entries.extend(scoreboard.entries(logged));
        for Word { address, data, known } in (logged..).map_while(|at| scoreboard.response(at)) {
            log.entries.push(
                number(data) | BigUint::from(address) << self.follower.stock.beats.item_bits(),
            );
            log.known.push(number(known));
        }
        log.end = serials.end;
        start
    }

    /// A random value for each of the follower's registers, in a state that has just been kept from `start` on.
    pub fn state(
        &self,
        scoreboard: &Scoreboard,
        start: usize,
        random: &mut Random,
    ) -> Vec<BigUint> {
        let inside = &self.log.entries[start..];
        // The ends of a queue are where a design has the most to get wrong.
        let near = random.random_range(0..4).min(inside.len().saturating_sub(1));
        let older = match random.random_range(0..8) {
            _ if inside.is_empty() => None,
            0 => None,
            1..3 => Some(near),
            3 => Some(inside.len() - 1 - near),
            _ => Some(random.random_range(0..inside.len())),
        };
        let held_back = scoreboard.held_back().len();
        let all = match self.follower.access() {
            None if held_back > 0 && random.random_ratio(1, 3) => {
                let older = random.random_range(0..held_back);
                let item = scoreboard.held_back().nth(older).map(number).unwrap_or_default();
                vec![(follower::BEAT, (older + 1).into()), (follower::ITEM, item)]
            }
            Some(_) => self.of_memory(scoreboard, older, random),
            None => {
                let other = || {
                    self.log.entries.get(random.random_range(0..=self.log.entries.len())).cloned()
                };
                let item = older.map(|at| inside[at].clone()).or_else(other).unwrap_or_default();
                let [place, age] = older.map_or([0; 2], |at| [at + 1, inside.len() - at]);
                vec![
                    (follower::PLACE, place.into()),
                    (follower::AGE, age.into()),
                    (follower::ITEM, item),
                ]
            }
        };
        let value = |name: &str| all.iter().find(|it| it.0 == name).map(|it| it.1.clone());
        self.follower.state().iter().map(|it| value(&it.name).unwrap_or_default()).collect()
    }

    fn of_memory(
        &self,
        scoreboard: &Scoreboard,
        older: Option<usize>,
        random: &mut Random,
    ) -> Vec<(&'static str, BigUint)> {
        let lane = random.random_range(0..self.follower.lanes());
        let bits = self.follower.stock.beats.item_bits() / self.follower.lanes();
        let value = |word: Word| {
            number(word.known)
                .bit((lane * bits) as u64)
                .then(|| (number(word.data) >> (lane * bits)) & ones(bits))
        };
        let read = older.filter(|_| random.random_ratio(2, 3)).and_then(|at| {
            let response = scoreboard.response(at)?;
            Some((at + 1, response.address, value(response)?))
        });
        let (place, address, item) = read.unwrap_or_else(|| {
            let reach = 1 << random.random_range(0..6);
            let address = self
                .recent
                .get(random.random_range(0..reach))
                .or(self.recent.front())
                .copied()
                .unwrap_or(0);
            let stored =
                scoreboard.word(address).and_then(value).filter(|_| random.random_ratio(7, 8));
            (0, address, stored.unwrap_or(BigUint::from(random.random::<u64>()) & ones(bits)))
        });
        let is_stored = scoreboard.word(address).and_then(value).as_ref() == Some(&item);
        vec![
            (follower::PLACE, place.into()),
            (follower::ITEM, item),
            (follower::ADDRESS, address.into()),
            (follower::LANE, lane.into()),
            (follower::IS_STORED, is_stored.into()),
        ]
    }
}
