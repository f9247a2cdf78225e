//! The scoreboard of a memory: the words that have been written, and the responses that are due.

use rustc_hash::FxHashMap;
use skipref_check::stock::Beats;
use skipref_netlist::wide::number;

use super::queue::Order;
use super::ring::copy;
use super::{Due, Event, Judge, Probes, Word};

pub(super) struct Memory<'a> {
    probes: &'a Probes,
    answers_writes: bool,
    /// The 64-bit limbs of a word.
    limbs: usize,
    /// Where each word lies in `words`, as its data and then its known bits.
    places: FxHashMap<u64, usize>,
    words: Vec<u64>,
    /// Each is such a word, and then its address.
    pub order: Order,
    pub compared: u64,
    pub last_written: Option<u64>,
}

impl<'a> Memory<'a> {
    pub fn new(beats: &Beats, probes: &'a Probes) -> Self {
        let (limbs, answers_writes) =
            (probes.enables.words, beats.access.as_ref().is_some_and(|it| it.answers_writes));
        let (places, words, compared, last_written) = Default::default();
        Self {
            probes,
            answers_writes,
            limbs,
            places,
            words,
            order: Order::new(2 * limbs + 1),
            compared,
            last_written,
        }
    }

    fn split<'w>(&self, address: u64, record: &'w [u64]) -> Word<'w> {
        Word { address, data: &record[..self.limbs], known: &record[self.limbs..2 * self.limbs] }
    }

    pub fn word(&self, address: u64) -> Option<Word<'_>> {
        Some(self.split(address, &self.words[*self.places.get(&address)?..]))
    }

    pub fn response(&self, older: usize) -> Option<Word<'_>> {
        let record = Some(self.order.ring.get(older)).filter(|_| older < self.order.ring.len())?;
        Some(self.split(record[2 * self.limbs], record))
    }

    /// Works out the response to the request on offer.
    #[inline(always)]
    fn answer(&mut self, frame: &[u64]) {
        let (address, is_write) =
            (frame[self.probes.address], self.probes.has(frame, Event::Write));
        let (word, own_address) = self.order.ring.next().split_at_mut(2 * self.limbs);
        own_address[0] = address;
        match if is_write { None } else { self.places.get(&address) } {
            Some(place) => copy(word, &self.words[*place..][..word.len()]),
            None => word[self.limbs..].iter_mut().for_each(|known| *known = 0),
        }
    }

    #[inline(always)]
    fn write(&mut self, frame: &[u64]) {
        let (address, limbs) = (frame[self.probes.address], self.limbs);
        let place = *self.places.entry(address).or_insert_with(|| {
            self.words.resize(self.words.len() + 2 * limbs, 0);
            self.words.len() - 2 * limbs
        });
        let (data, known) = self.words[place..][..2 * limbs].split_at_mut(limbs);
        let written = self.probes.input.data.of(frame).iter().zip(self.probes.enables.of(frame));
        for ((data, known), (new, enables)) in data.iter_mut().zip(known).zip(written) {
            (*data, *known) = (*data & !enables | new & enables, *known | enables);
        }
        self.last_written = Some(address);
    }
}

impl Judge for Memory<'_> {
    #[inline(always)]
    fn step(&mut self, frame: &[u64], _: &[u64]) -> bool {
        let probes = self.probes;
        let has = |event| probes.has(frame, event);
        let is_answered = self.answers_writes | !has(Event::Write);
        if is_answered & (has(Event::Put) | has(Event::Offers) & (self.order.ring.len() == 0)) {
            self.answer(frame);
        }
        let (data, known) = self.order.ring.get(0).split_at(self.limbs);
        let limbs = data.iter().zip(known).zip(probes.output.data.of(frame));
        let (wrong, known) = limbs.fold((0, 0), |all, ((data, known), shown)| {
            (all.0 | (data ^ shown) & known, all.1 | known)
        });
        let is_right = !has(Event::Shows)
            | self.order.has_one(probes.events(frame), is_answered) & (wrong == 0);
        self.compared += u64::from(has(Event::Get) & (known != 0));
        if has(Event::Put) & has(Event::Write) & !has(Event::Flush) {
            self.write(frame);
        }
        self.order.advance(probes.events(frame), is_answered);
        is_right
    }

    fn due(&mut self, frame: &[u64], _: &[u64]) -> Due {
        self.answer(frame);
        let Word { data, known, .. } = self.split(0, self.order.ring.get(0));
        let shown = self.probes.output.data.value(frame);
        let is_answered = self.answers_writes || !self.probes.has(frame, Event::Write);
        Due {
            offered: Vec::from_iter(is_answered.then(Default::default)),
            size: 1,
            data: &shown ^ ((&shown ^ number(data)) & number(known)),
            keep: 1_u8.into(),
            ..Due::default()
        }
    }

    fn clear(&mut self) {
        self.places.clear();
        self.words.clear();
        self.order.clear();
        self.last_written = None;
    }
}
