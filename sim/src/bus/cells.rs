//! The values that each cell of a memory may hold while writes overlap.

use rustc_hash::FxHashMap;
use skipref_check::bus::Direction::{Read, Write};
use skipref_check::bus::{Buses, Memory};

use super::tracker::{Answer, Beat, Request, Tracker, Trackers};
use crate::bridge::limb_mask;

/// Its home and its address there.
pub(crate) type Cell = (usize, u64);

/// How requests name cells.
pub(crate) struct Layout<'a> {
    pub memory: &'a Memory,
    /// For each home, the bits of an address that tell its cells apart.
    masks: Vec<u64>,
}

impl<'a> Layout<'a> {
    pub fn of(buses: &'a Buses) -> Option<Self> {
        let memory = buses.memory.as_ref()?;
        Some(Self {
            memory,
            masks: memory.spans(buses).into_iter().map(|it| limb_mask(it, 0)).collect(),
        })
    }

    /// The cells behind the `lanes` of the next beat of `request`, each with its lane. There are none if it has no home.
    pub fn cells(
        &self,
        tracker: &Tracker,
        request: &Request,
        lanes: u128,
    ) -> impl Iterator<Item = (usize, Cell)> + use<> {
        let (home, count) =
            (self.memory.played_by(request.bus).unwrap_or(request.home), tracker.probes.lanes);
        let (word, mask) =
            (request.shape.beat(request.beats) & !(count - 1), self.masks.get(home).copied());
        let lanes = (0..count).filter(move |lane| lanes >> lane & 1 == 1);
        lanes.filter_map(move |lane| Some((lane as usize, (home, (word | lane) & mask?))))
    }

    /// Those that the next beat of `read` shows.
    pub fn shown(
        &self,
        tracker: &Tracker,
        read: &Request,
    ) -> impl Iterator<Item = (usize, Cell)> + use<> {
        self.cells(tracker, read, read.selects & read.shape.lanes(read.beats, tracker.probes.lanes))
    }

    pub fn value(&self, data: &[u64], lane: usize) -> u64 {
        let (limb, shift) = (lane * self.memory.unit / 64, lane * self.memory.unit % 64);
        let both =
            u128::from(data.get(limb + 1).copied().unwrap_or(0)) << 64 | u128::from(data[limb]);
        (both >> shift) as u64 & limb_mask(self.memory.unit, 0)
    }
}

/// The bus and the number of a request.
pub(crate) type Name = (usize, u64);

/// One value that a cell has had, or is to have.
#[derive(Clone, Copy)]
pub(crate) struct Version {
    /// It is `None` for whatever the cell began with, which also has no write.
    pub value: Option<u64>,
    pub write: Option<Name>,
    id: u64,
    /// The clock cycle in which its write was done.
    done: Option<u64>,
    /// The one in which it ceased to be possible, and the write that did that.
    ended: Option<(u64, Name)>,
}

const FIRST: Version = Version { value: None, write: None, id: 0, done: Some(0), ended: None };

/// A memory as the requests on one side of the design leave it.
#[derive(Default)]
pub(crate) struct Cells {
    versions: FxHashMap<Cell, Vec<Version>>,
    /// The cells of each write that is in flight.
    touched: FxHashMap<Name, Vec<Cell>>,
}

impl Cells {
    fn versions(&self, cell: Cell) -> impl Iterator<Item = &Version> + Clone {
        self.versions.get(&cell).map_or(&[FIRST][..], |it| it).iter()
    }

    /// Those that a read which began now could show.
    pub fn possible(&self, cell: Cell) -> impl Iterator<Item = &Version> + Clone {
        self.versions(cell).filter(|it| it.ended.is_none())
    }

    /// Those that `read` may show. If its bus answers `in_order`, it sees each earlier write there, and no later one.
    pub fn visible(
        &self,
        cell: Cell,
        read: &Request,
        in_order: bool,
    ) -> impl Iterator<Item = &Version> + Clone {
        let Request { bus: own, number, begun, .. } = *read;
        let is_later = move |(bus, other): Name| (in_order && bus == own).then_some(other > number);
        self.versions(cell).filter(move |it| {
            it.write.and_then(is_later) != Some(true)
                && it.ended.is_none_or(|(clock, by)| is_later(by).unwrap_or(clock >= begun))
        })
    }

    /// No request in flight began before `horizon`.
    pub fn store(&mut self, cell: Cell, value: u64, write: &Request, horizon: u64) {
        let (name, versions) =
            ((write.bus, write.number), self.versions.entry(cell).or_insert_with(|| vec![FIRST]));
        versions.retain(|it| it.ended.is_none_or(|(clock, _)| clock >= horizon));
        if versions.iter().all(|it| it.write != Some(name)) {
            self.touched.entry(name).or_default().push(cell);
        }
        versions.push(Version {
            value: Some(value),
            write: Some(name),
            id: write.shape.id,
            done: None,
            ended: None,
        });
    }

    /// Has a write be done. Unless it `lands` for certain, the old values stay, and the new ones too if it `may_land`.
    pub fn settle(
        &mut self,
        write: &Request,
        [lands, may_land]: [bool; 2],
        clock: u64,
    ) -> Vec<Cell> {
        let name = (write.bus, write.number);
        let cells = self.touched.remove(&name).unwrap_or_default();
        for cell in &cells {
            let versions = self.versions.entry(*cell).or_default();
            let last = versions.iter().rposition(|it| it.write == Some(name));
            for (at, version) in
                versions.iter_mut().enumerate().filter(|(_, it)| it.ended.is_none())
            {
                let is_kin = version
                    .write
                    .is_none_or(|it| it.0 == write.bus && version.id == write.shape.id);
                let ends = match version.write == Some(name) {
                    true => !may_land || lands && Some(at) != last,
                    false => lands && version.done.is_some_and(|it| is_kin || it < write.begun),
                };
                version.done = version.done.or((version.write == Some(name)).then_some(clock));
                version.ended = ends.then_some((clock, name));
            }
        }
        cells
    }

    pub fn clear(&mut self) {
        self.versions.clear();
        self.touched.clear();
    }
}

/// The memory that skipref plays.
#[derive(Default)]
pub(crate) struct Behind {
    pub cells: Cells,
    /// What each cell began with, once a read has shown that.
    pub first: FxHashMap<Cell, u64>,
}

impl Behind {
    /// The value of a version of `cell`, unless that is yet to be seen.
    pub fn value(&self, cell: Cell, version: &Version) -> Option<u64> {
        version.value.or_else(|| self.first.get(&cell).copied())
    }

    /// Takes in the cycle that `trackers` have just taken in.
    pub fn step(&mut self, layout: &Layout, trackers: &Trackers, frame: &[u64], clock: u64) {
        for tracker in layout.memory.behind.iter().map(|it| &trackers.0[*it]) {
            for Beat { request, lanes, data } in &tracker.events.beats {
                let horizon = trackers.horizon(clock);
                for (lane, cell) in layout.cells(tracker, request, *lanes) {
                    self.cells.store(cell, layout.value(data, lane), request, horizon);
                }
            }
            for Answer { request, errs, .. } in tracker.events.answers.iter().filter(|it| it.is_new)
            {
                match request.direction {
                    Write => drop(self.cells.settle(request, [!errs; 2], clock)),
                    Read if *errs => {}
                    Read => {
                        self.learn(layout, tracker, request, tracker.probes.view(frame).data(Read))
                    }
                }
            }
        }
    }

    fn learn(&mut self, layout: &Layout, tracker: &Tracker, read: &Request, data: &[u64]) {
        for (lane, cell) in layout.shown(tracker, read) {
            let value = layout.value(data, lane);
            if self
                .cells
                .visible(cell, read, !tracker.bus.protocol.is_axi())
                .all(|it| it.value != Some(value))
            {
                self.first.entry(cell).or_insert(value);
            }
        }
    }

    pub fn clear(&mut self) {
        self.cells.clear();
        self.first.clear();
    }
}
