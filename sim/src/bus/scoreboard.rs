//! Holds what a design does on its buses to `kind = "memory"`.

use std::collections::{BTreeMap, VecDeque};

use rustc_hash::{FxHashMap, FxHashSet};
use skipref_check::bus::Direction::{Read, Write};
use skipref_check::bus::{Buses, Writes};

use super::cells::{Behind, Cell, Cells, Layout, Name, Version};
use super::probes::BusProbes;
use super::tracker::{Answer, Beat, Request, Tracker, Trackers};
use crate::bridge::limb_mask;

/// What is wrong with a cycle.
pub(super) enum Objection {
    /// A transfer behind is on a bus that `decode` does not give it to.
    Misrouted(Request),
    /// A response is an error with no cause, or is none although the request has no home.
    Misanswered(Answer),
    /// A lane of a read's next beat shows this value.
    Misread(Request, usize, Cell, u64),
    /// A write behind gives a cell a value that was never written there.
    Miswritten(Request, Cell, u64),
    /// A cell behind may have a value that a read may no longer show.
    Stale(Cell),
}

/// What a report may need to say of a write.
pub(super) struct Record {
    pub request: Request,
    pub first_beat: Option<Beat>,
    /// The clock cycle of its response, and whether that was an error.
    pub answered: Option<(u64, bool)>,
}

pub(crate) struct Scoreboard<'a> {
    pub(super) buses: &'a Buses,
    pub(super) trackers: Trackers<'a>,
    pub(super) layout: Option<Layout<'a>>,
    pub(super) front: Cells,
    pub(super) behind: Behind,
    /// Each value that has been written to each cell, if a write behind may come at any time.
    written: FxHashSet<(Cell, u64)>,
    pub(super) stale: FxHashSet<Cell>,
    /// The transfers behind that have had an error while some request has lasted, each with its clock cycle.
    pub(super) errors: VecDeque<(u64, Request)>,
    /// The homes that some request has been for.
    asked: u128,
    /// How many beats of reads it has held to a value.
    pub compared: u64,
    /// Only a run that is to be explained keeps these.
    pub(super) records: Option<BTreeMap<Name, Record>>,
    /// For each cell, the last write behind that has had an error.
    pub(super) refused: FxHashMap<Cell, (u64, Name)>,
    pub(super) objection: Option<Box<Objection>>,
}

impl<'a> Scoreboard<'a> {
    /// There is none if it would have nothing to compare and nothing to explain.
    pub fn new(buses: &'a Buses, probes: &'a [BusProbes], explains: bool) -> Option<Self> {
        let (front, behind, written, stale, errors, asked, compared, refused, objection) =
            Default::default();
        (buses.memory.is_some() || explains && !buses.is_empty()).then(|| Self {
            buses,
            trackers: Trackers::new(buses, probes),
            layout: Layout::of(buses),
            front,
            behind,
            written,
            stale,
            errors,
            asked,
            compared,
            records: explains.then(BTreeMap::new),
            refused,
            objection,
        })
    }

    /// Forgets all, as a reset does.
    pub fn clear(&mut self) {
        self.trackers.clear();
        self.front.clear();
        self.behind.clear();
        self.written.clear();
        self.stale.clear();
        self.errors.clear();
        self.refused.clear();
        self.asked = 0;
    }

    /// Whether the memory behind lacks a write that is done.
    pub fn is_stale(&self) -> bool {
        !self.stale.is_empty()
    }

    /// Takes in a running cycle, and says whether it is right.
    pub fn step(&mut self, frame: &[u64], clock: u64) -> bool {
        self.trackers.step(frame, clock);
        self.record(clock);
        let Some(layout) = self.layout.take() else { return true };
        self.behind.step(&layout, &self.trackers, frame, clock);
        self.objection = self.judge(&layout, frame, clock).err();
        self.layout = Some(layout);
        self.objection.is_none()
    }

    fn record(&mut self, clock: u64) {
        let Some(records) = &mut self.records else { return };
        for tracker in &self.trackers.0 {
            for request in tracker.events.begun.iter().filter(|it| it.direction == Write) {
                records.insert(
                    (request.bus, request.number),
                    Record { request: *request, first_beat: None, answered: None },
                );
            }
            for beat in &tracker.events.beats {
                let name = (beat.request.bus, beat.request.number);
                records
                    .entry(name)
                    .and_modify(|it| _ = it.first_beat.get_or_insert_with(|| beat.clone()));
            }
            for Answer { request, errs, .. } in &tracker.events.answers {
                let name = (request.bus, request.number);
                records.entry(name).and_modify(|it| it.answered = Some((clock, *errs)));
                let beat =
                    records.get(&name).and_then(|it| it.first_beat.as_ref()).filter(|_| *errs);
                if let Some((layout, beat)) =
                    self.layout.as_ref().zip(beat).filter(|it| it.0.memory.behind.contains(&name.0))
                {
                    self.refused.extend(
                        layout
                            .cells(tracker, &beat.request, beat.lanes)
                            .map(|it| (it.1, (clock, name))),
                    );
                }
            }
        }
    }

    fn judge(&mut self, layout: &Layout, frame: &[u64], clock: u64) -> Result<(), Box<Objection>> {
        let (memory, mut changed) = (layout.memory, Vec::new());
        let [front, behind] =
            [&memory.front, &memory.behind].map(|all| all.iter().map(|it| &self.trackers.0[*it]));
        for tracker in front.clone() {
            self.asked |=
                tracker.events.begun.iter().fold(0, |all, it| all | 1 << it.home.min(127));
            for Beat { request, lanes, data } in &tracker.events.beats {
                let horizon = self.trackers.horizon(clock);
                for (lane, cell) in layout.cells(tracker, request, *lanes) {
                    let value = layout.value(data, lane);
                    self.front.store(cell, value, request, horizon);
                    self.written
                        .extend((memory.writes != Writes::Through).then_some((cell, value)));
                    changed.push(cell);
                }
            }
        }
        for (home, tracker) in behind.enumerate() {
            for request in tracker.events.begun.iter().filter(|_| memory.has_decode) {
                let is_whole = memory.homes[request.bus].is_some();
                if if is_whole {
                    request.home != home
                } else {
                    self.asked >> home.min(127) & 1 == 0
                } {
                    return Err(Objection::Misrouted(*request).into());
                }
            }
            for Beat { request, lanes, data } in &tracker.events.beats {
                for (lane, cell) in layout.cells(tracker, request, *lanes) {
                    let value = layout.value(data, lane);
                    let is_due = match memory.writes {
                        Writes::Through => {
                            self.may_have(self.front.possible(cell), cell, Some(value))
                        }
                        _ => {
                            self.written.contains(&(cell, value))
                                || self.behind.first.get(&cell) == Some(&value)
                        }
                    };
                    is_due.then_some(()).ok_or(Objection::Miswritten(*request, cell, value))?;
                    changed.push(cell);
                }
            }
            let answers = tracker.events.answers.iter();
            self.errors.extend(answers.clone().filter(|it| it.errs).map(|it| (clock, it.request)));
            changed.extend(self.stale.iter().filter(|_| answers.len() > 0));
        }
        if !self.errors.is_empty() {
            let horizon = self.trackers.horizon(clock);
            self.errors.drain(..self.errors.partition_point(|it| it.0 < horizon));
        }
        for (tracker, answer) in
            front.clone().flat_map(|it| it.events.answers.iter().map(move |own| (it, own)))
        {
            let is_homeless = answer.request.home == memory.nowhere();
            if if is_homeless {
                !answer.errs
            } else {
                answer.errs && !self.is_excused(layout, &answer.request)
            } {
                return Err(Objection::Misanswered(*answer).into());
            }
            if answer.request.direction == Read && !answer.errs {
                let is_known = self.compare(
                    layout,
                    tracker,
                    &answer.request,
                    tracker.probes.view(frame).data(Read),
                )?;
                self.compared += u64::from(is_known && answer.is_taken);
            }
        }
        for answer in front
            .flat_map(|it| &it.events.answers)
            .filter(|it| it.is_taken && it.request.direction == Write)
        {
            changed.extend(self.front.settle(&answer.request, [!answer.errs, true], clock));
        }
        for cell in changed
            .into_iter()
            .filter(|_| !memory.behind.is_empty() && memory.writes != Writes::Back)
        {
            let is_shown = |it: &Version| {
                self.may_have(self.front.possible(cell), cell, self.behind.value(cell, it))
            };
            match (self.behind.cells.possible(cell).all(is_shown), memory.writes) {
                (true, _) => _ = self.stale.remove(&cell),
                (false, Writes::Through) => return Err(Objection::Stale(cell).into()),
                (false, _) => _ = self.stale.insert(cell),
            }
        }
        Ok(())
    }

    fn may_have<'v>(
        &self,
        mut versions: impl Iterator<Item = &'v Version>,
        cell: Cell,
        value: Option<u64>,
    ) -> bool {
        versions.any(|it| self.behind.value(cell, it) == value)
    }

    /// Says whether some lane had to have a certain value.
    fn compare(
        &self,
        layout: &Layout,
        tracker: &Tracker,
        read: &Request,
        data: &[u64],
    ) -> Result<bool, Box<Objection>> {
        let mut is_known = false;
        for (lane, cell) in layout.shown(tracker, read) {
            let (value, versions) = (
                layout.value(data, lane),
                self.front.visible(cell, read, !tracker.bus.protocol.is_axi()),
            );
            // With nothing behind, a cell that was never written may show anything.
            if layout.memory.behind.is_empty() && versions.clone().any(|it| it.value.is_none()) {
                continue;
            }
            is_known = true;
            self.may_have(versions, cell, Some(value))
                .then_some(())
                .ok_or(Objection::Misread(*read, lane, cell, value))?;
        }
        Ok(is_known)
    }

    /// Whether a transfer that may have been made for `request` has had an error.
    fn is_excused(&self, layout: &Layout, request: &Request) -> bool {
        let block = layout.memory.block_bits(self.buses);
        self.errors.iter().rev().take_while(|it| it.0 >= request.begun).any(|(_, other)| {
            let Tracker { bus, probes, .. } = &self.trackers.0[other.bus];
            let mask = limb_mask(bus.address(Write, probes.unit).ty.width, 0);
            let is_near = ((request.shape.address ^ other.shape.address) & mask) >> block == 0;
            (is_near || request.shape.len + other.shape.len > 0)
                && (request.direction == Write || other.direction == Read)
        })
    }
}
