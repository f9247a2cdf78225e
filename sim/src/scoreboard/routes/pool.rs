//! The items that are due at one output, or at any of several, and each way to read what has left so far.
//!
//! A beat that equals the next items of two inputs could be either, so both readings are kept until a
//! later beat rules one out. The design is wrong only once none is left.

use std::collections::VecDeque;
use std::rc::Rc;

use skipref_check::routes::Order;

use super::item::Item;

/// The items of one input. Each has a place, which counts from the last reset.
#[derive(Default)]
struct Line {
    items: VecDeque<Rc<Item>>,
    /// The place of the first. All before it have left, in every reading.
    start: u64,
}

impl Line {
    fn end(&self) -> u64 {
        self.start + self.items.len() as u64
    }

    fn at(&self, place: u64) -> &Rc<Item> {
        &self.items[(place - self.start) as usize]
    }
}

/// An item by its input and its place there.
type Place = (usize, u64);

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Reading {
    /// For each input, the place after the youngest item that has left.
    fronts: Vec<u64>,
    /// The older ones that have not, in order, each with a bit for each output at which it has been overtaken.
    overtaken: Vec<(Place, u64)>,
    /// For each output, the item that must come next because its packet has begun.
    next: Vec<Option<Place>>,
}

impl Reading {
    /// Does what `clone_from` would if it kept the vectors that it has.
    fn copy_from(&mut self, other: &Self) {
        self.fronts.clone_from(&other.fronts);
        self.overtaken.clone_from(&other.overtaken);
        self.next.clone_from(&other.next);
    }

    fn has_left(&self, place: Place) -> bool {
        place.1 < self.fronts[place.0]
            && self.overtaken.binary_search_by_key(&place, |it| it.0).is_err()
    }

    /// The places of one input's items that have not left, each with the outputs at which it is overtaken.
    fn waiting(&self, inlet: usize, end: u64) -> impl Iterator<Item = (u64, u64)> {
        let older =
            self.overtaken.iter().filter(move |it| it.0.0 == inlet).map(|it| (it.0.1, it.1));
        older.chain((self.fronts[inlet]..end).map(|place| (place, 0)))
    }
}

pub(super) struct Pool {
    lines: Vec<Line>,
    readings: Vec<Reading>,
    /// Room for the readings that a beat leads to.
    spare: Vec<Reading>,
    order: Order,
    /// A bit for each of its outputs.
    outputs: u64,
}

impl Pool {
    pub fn new(inlets: usize, outputs: usize, order: Order) -> Self {
        let reading =
            Reading { fronts: vec![0; inlets], overtaken: Vec::new(), next: vec![None; outputs] };
        let lines = (0..inlets).map(|_| Line::default()).collect();
        Self {
            lines,
            readings: vec![reading],
            spare: Vec::new(),
            order,
            outputs: u64::MAX >> (64 - outputs),
        }
    }

    pub fn readings(&self) -> usize {
        self.readings.len()
    }

    pub fn add(&mut self, item: &Rc<Item>) {
        self.lines[item.inlet].items.push_back(item.clone());
    }

    /// Takes back an offer. Only a flush allows that, so nothing after this cycle depends on it.
    pub fn withdraw(&mut self, item: &Rc<Item>) {
        let line = &mut self.lines[item.inlet];
        if line.items.back().is_some_and(|it| Rc::ptr_eq(it, item)) {
            line.items.pop_back();
            let end = line.end();
            self.readings
                .iter_mut()
                .for_each(|it| it.fronts[item.inlet] = it.fronts[item.inlet].min(end));
        }
    }

    /// Calls `found` with each item that `output` may show next, if `is_meant` picks it.
    fn candidates(
        &self,
        reading: &Reading,
        output: usize,
        is_meant: impl Fn(&Item) -> bool,
        mut found: impl FnMut(Place),
    ) {
        if let Some(place @ (inlet, at)) = reading.next[output] {
            let line = &self.lines[inlet];
            if at < line.end() && is_meant(line.at(at)) {
                found(place);
            }
            return;
        }
        let is_strict = self.order == Order::All && self.outputs == 1;
        for (inlet, line) in self.lines.iter().enumerate() {
            // Of twins, the older is the better choice, as long as nothing between them tells.
            let mut twin: Option<&Item> = None;
            for (at, overtaken) in
                reading.waiting(inlet, line.end()).take(if is_strict { 1 } else { usize::MAX })
            {
                let item = &**line.at(at);
                let is_apt = item.beat == 1 && overtaken >> output & 1 == 0 && is_meant(item);
                if is_apt && !twin.is_some_and(|it| it.is_twin_of(item)) {
                    found((inlet, at));
                }
                if is_apt || twin.is_some_and(|it| self.are_ordered(it, item)) {
                    twin = is_apt.then_some(item);
                }
            }
        }
    }

    fn are_ordered(&self, a: &Item, b: &Item) -> bool {
        self.order != Order::None && a.key() == b.key()
    }

    /// Has the item at `place` leave at `output`. Says whether all that it overtakes can still leave.
    fn take(&self, reading: &mut Reading, output: usize, place @ (inlet, at): Place) -> bool {
        let (line, front) = (&self.lines[inlet], reading.fronts[inlet]);
        reading.overtaken.retain(|it| it.0 != place);
        if at > front {
            reading.overtaken.extend((front..at).map(|it| ((inlet, it), 0)));
            reading.overtaken.sort_unstable();
        }
        reading.fronts[inlet] = front.max(at + 1);
        reading.next[output] = (!line.at(at).is_last).then_some((inlet, at + 1));
        let older = reading.overtaken.iter_mut().filter(|it| it.0.0 == inlet && it.0.1 < at);
        older.filter(|it| self.are_ordered(line.at(it.0.1), line.at(at))).all(|it| {
            it.1 |= 1 << output;
            it.1 != self.outputs
        })
    }

    /// Keeps the readings in which `output` may show `beat`, and has that leave if it `is_taken`.
    /// If there is none, it changes nothing.
    pub fn show(&mut self, output: usize, beat: &[u64], is_taken: bool) -> bool {
        let mut fitting = std::mem::take(&mut self.spare);
        let mut count = 0;
        for reading in &self.readings {
            let before = count;
            self.candidates(
                reading,
                output,
                |it| it.is_shown_by(beat),
                |place| {
                    if count == fitting.len() {
                        fitting.push(reading.clone());
                    }
                    fitting[count].copy_from(reading);
                    count += usize::from(self.take(&mut fitting[count], output, place));
                },
            );
            if !is_taken && count > before {
                fitting[before].copy_from(reading);
                count = before + 1;
            }
        }
        if count > 0 {
            fitting.truncate(count);
            fitting.sort_unstable();
            fitting.dedup();
            std::mem::swap(&mut self.readings, &mut fitting);
            self.retire();
        }
        self.spare = fitting;
        count > 0
    }

    fn retire(&mut self) {
        for (inlet, line) in self.lines.iter_mut().enumerate() {
            let oldest =
                |it: &Reading| it.waiting(inlet, line.end()).next().map_or(line.end(), |it| it.0);
            let gone = self.readings.iter().map(oldest).min().unwrap_or(line.start);
            line.items.drain(..(gone - line.start) as usize);
            line.start = gone;
        }
    }

    /// The oldest item of an input that has left in no reading.
    pub fn oldest(&self, inlet: usize) -> Option<&Rc<Item>> {
        let (line, (first, others)) = (&self.lines[inlet], self.readings.split_first()?);
        let mut places = first.waiting(inlet, line.end()).map(|it| it.0);
        places.find(|at| !others.iter().any(|it| it.has_left((inlet, *at)))).map(|at| line.at(at))
    }

    /// The items that have not left, by the first reading.
    pub fn inside(&self) -> impl Iterator<Item = &Rc<Item>> {
        let lines = self.lines.iter().enumerate();
        lines.flat_map(|(inlet, line)| {
            self.readings[0].waiting(inlet, line.end()).map(|it| line.at(it.0))
        })
    }

    /// Those of them that `output` may show next.
    pub fn next_at(&self, output: usize) -> Vec<Rc<Item>> {
        let (reading, mut all) = (&self.readings[0], Vec::new());
        self.candidates(
            reading,
            output,
            |_| true,
            |place| {
                let is_free = self.take(&mut reading.clone(), output, place);
                all.extend(is_free.then(|| self.lines[place.0].at(place.1).clone()));
            },
        );
        all
    }

    /// The input whose packet has begun at `output`, by the first reading.
    pub fn sender(&self, output: usize) -> Option<usize> {
        self.readings[0].next[output].map(|it| it.0)
    }

    /// How many items of an input have left in every reading.
    pub fn gone(&self, inlet: usize) -> u64 {
        self.lines[inlet].start
    }
}
