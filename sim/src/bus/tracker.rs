//! Puts the transfers on a bus together as requests, beats and responses. It relies on the rules being kept.

use std::collections::VecDeque;

use skipref_check::bus::Direction::{self, Read, Write};
use skipref_check::bus::{Bus, Buses, Protocol};

use super::probes::{BusProbes, Link, View};
use super::shape::Shape;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Request {
    /// The place of its bus, and its number among the requests there.
    pub bus: usize,
    pub number: u64,
    pub direction: Direction,
    /// Its number among the writes there, or among the reads, from 1.
    pub ordinal: u64,
    pub shape: Shape,
    pub home: usize,
    /// The lanes that a read selects.
    pub selects: u128,
    /// The clock cycle of its first offer.
    pub begun: u64,
    /// Those that have been taken.
    pub beats: u64,
}

/// The data of one beat. `request` counts the beats before it.
#[derive(Clone)]
pub(crate) struct Beat {
    pub request: Request,
    pub lanes: u128,
    pub data: Vec<u64>,
}

/// A response, or one beat of one, that is on offer.
#[derive(Clone, Copy)]
pub(crate) struct Answer {
    pub request: Request,
    pub errs: bool,
    pub is_new: bool,
    pub is_taken: bool,
}

/// What one cycle does on a bus.
#[derive(Default)]
pub(crate) struct Events {
    pub begun: Vec<Request>,
    /// The beats of writes whose address and data have both been offered by now, and had not before.
    pub beats: Vec<Beat>,
    /// Whatever an abort cuts off is here as an error.
    pub answers: Vec<Answer>,
}

pub(crate) struct Tracker<'a> {
    pub bus: &'a Bus,
    pub probes: &'a BusProbes,
    place: usize,
    /// The writes and the reads that have been offered.
    counts: [u64; 2],
    /// Those that await their responses, the oldest first.
    pub requests: [VecDeque<Request>; 2],
    /// How many of the writes have all their data.
    pub filled: usize,
    /// The strobes and the data of the beats that were taken before their address was offered.
    pub lead: VecDeque<(u128, Vec<u64>)>,
    /// Whether the beat on offer has been among the events.
    is_told: bool,
    pub events: Events,
}

impl Tracker<'_> {
    pub fn of(&self, direction: Direction) -> &VecDeque<Request> {
        &self.requests[direction as usize]
    }

    pub fn outstanding(&self) -> usize {
        self.requests.iter().map(VecDeque::len).sum()
    }

    pub fn oldest(&self) -> Option<&Request> {
        self.requests.iter().filter_map(VecDeque::front).min_by_key(|it| it.number)
    }

    /// The request on offer.
    pub fn offered(&self, view: View, direction: Direction, clock: u64) -> Request {
        let (shape, home, selects) =
            (view.shape(direction), view.home(direction), view.strobes(direction));
        Request {
            bus: self.place,
            number: self.counts[0] + self.counts[1],
            ordinal: self.counts[direction as usize] + 1,
            direction,
            shape,
            home,
            selects,
            begun: clock,
            beats: 0,
        }
    }

    /// The place of the oldest request that has the id of the response on offer.
    fn slot(&self, view: View, direction: Direction) -> Option<usize> {
        let slot =
            self.of(direction).iter().position(|it| it.shape.id == view.response_id(direction));
        let is_next =
            self.bus.protocol.is_axi() || self.oldest().is_some_and(|it| it.direction == direction);
        slot.filter(|_| is_next && view.offers(Link::Response(direction)))
    }

    /// The direction and the ordinal of the request that the offer on `link` is a part of, in a cycle
    /// that has not been taken in.
    pub fn owner(&self, link: Link, view: View) -> Option<(Direction, u64)> {
        let (is_axi, offered) =
            (self.bus.protocol.is_axi(), |it: Direction| self.counts[it as usize]);
        let on_offer = |it| (it, offered(it) + u64::from(view.is_new(Link::Request(it))));
        let answered = |it| Some((it, self.of(it)[self.slot(view, it)?].ordinal));
        match link {
            Link::Request(direction) if is_axi => Some(on_offer(direction)),
            Link::Response(direction) if is_axi => answered(direction),
            Link::Request(_) => Some(on_offer(view.direction())),
            Link::Response(_) => {
                answered(Write).or(answered(Read)).or(Some(on_offer(view.direction())))
            }
            Link::Data => match self.of(Write).get(self.filled) {
                Some(write) => Some((Write, write.ordinal)),
                // Only its address says how many of the beats ahead of it a burst has.
                None if self.bus.protocol == Protocol::Axi && !self.lead.is_empty() => None,
                None => Some((Write, offered(Write) + 1 + self.lead.len() as u64)),
            },
        }
    }

    /// The read whose data is on offer in a cycle that has not been taken in.
    pub fn read_in(&self, view: View, clock: u64) -> Option<Request> {
        let is_prompt = !self.bus.protocol.is_axi()
            && self.outstanding() == 0
            && view.offers(Link::Response(Read))
            && view.is_new(Link::Request(Read))
            && view.direction() == Read;
        let known = self.slot(view, Read).map(|slot| self.of(Read)[slot]);
        known.or(is_prompt.then(|| self.offered(view, Read, clock)))
    }

    fn clear(&mut self) {
        self.requests.iter_mut().for_each(VecDeque::clear);
        self.lead.clear();
        (self.filled, self.is_told) = (0, false);
    }

    fn step(&mut self, frame: &[u64], clock: u64) {
        let view = self.probes.view(frame);
        let Events { begun, beats, answers } = &mut self.events;
        begun.clear();
        beats.clear();
        answers.clear();
        if !view.ticks() {
            return;
        }
        if view.aborts() {
            let cut_off =
                |it: &Request| Answer { request: *it, errs: true, is_new: true, is_taken: true };
            answers.extend(self.requests.iter().flatten().map(cut_off));
            return self.clear();
        }
        let is_axi = self.bus.protocol.is_axi();
        for direction in Direction::BOTH {
            if view.is_new(Link::Request(direction)) && (is_axi || view.direction() == direction) {
                let request = self.offered(view, direction, clock);
                self.requests[direction as usize].push_back(request);
                self.events.begun.push(request);
                self.counts[direction as usize] += 1;
            }
        }
        self.pair(view);
        if !self.bus.answers_writes && view.fires(Link::Data) && view.direction() == Write {
            let done = self.requests[Write as usize].pop_back();
            self.events.answers.extend(done.map(|request| Answer {
                request,
                errs: false,
                is_new: true,
                is_taken: true,
            }));
            self.filled = 0;
        }
        let directions =
            Direction::BOTH.into_iter().filter(|it| *it == Read || self.bus.answers_writes);
        let slots = Vec::from_iter(directions.filter_map(|it| Some((it, self.slot(view, it)?))));
        slots.into_iter().for_each(|(direction, slot)| self.answer(view, direction, slot));
    }

    /// Gives the oldest write that lacks data the beats that are there for it.
    fn pair(&mut self, view: View) {
        let writes = &mut self.requests[Write as usize];
        while let Some(write) = writes.get_mut(self.filled)
            && let Some((lanes, data)) = self.lead.pop_front()
        {
            self.events.beats.push(Beat { request: *write, lanes, data });
            write.beats += 1;
            self.filled += usize::from(write.beats > write.shape.len);
        }
        if !view.offers(Link::Data) || !self.bus.protocol.is_axi() && view.direction() == Read {
            return;
        }
        let (lanes, is_taken) = (view.strobes(Write), view.takes(Link::Data));
        let Some(write) = writes.get_mut(self.filled) else {
            let is_ahead = is_taken && self.bus.protocol.is_axi();
            self.lead.extend(is_ahead.then(|| (lanes, view.data(Write).to_vec())));
            self.is_told = false;
            return;
        };
        if !std::mem::replace(&mut self.is_told, !is_taken) {
            self.events.beats.push(Beat {
                request: *write,
                lanes,
                data: view.data(Write).to_vec(),
            });
        }
        write.beats += u64::from(is_taken);
        self.filled += usize::from(write.beats > write.shape.len);
    }

    fn answer(&mut self, view: View, direction: Direction, slot: usize) {
        let (link, requests) = (Link::Response(direction), &mut self.requests[direction as usize]);
        let (request, is_taken) = (requests[slot], view.takes(link));
        self.events.answers.push(Answer {
            request,
            errs: view.errs(direction),
            is_new: !view.is_held(link),
            is_taken,
        });
        if is_taken && direction == Read && request.beats < request.shape.len {
            requests[slot].beats += 1;
        } else if is_taken {
            requests.remove(slot);
            self.filled -= usize::from(direction == Write && slot < self.filled);
        }
    }
}

/// One for each bus.
pub(crate) struct Trackers<'a>(pub Vec<Tracker<'a>>);

impl<'a> Trackers<'a> {
    pub fn new(buses: &'a Buses, probes: &'a [BusProbes]) -> Self {
        let tracker = |(place, (bus, probes))| {
            let (counts, requests, filled, lead, is_told, events) = Default::default();
            Tracker { bus, probes, place, counts, requests, filled, lead, is_told, events }
        };
        Self(buses.all.iter().zip(probes).enumerate().map(tracker).collect())
    }

    /// Takes in a running cycle.
    pub fn step(&mut self, frame: &[u64], clock: u64) {
        self.0.iter_mut().for_each(|it| it.step(frame, clock));
    }

    /// Forgets all, as a reset does.
    pub fn clear(&mut self) {
        self.0.iter_mut().for_each(Tracker::clear);
    }

    /// The clock cycle in which the oldest request that is in flight began, or else `clock`.
    pub fn horizon(&self, clock: u64) -> u64 {
        let answered = self.0.iter().flat_map(|it| &it.events.answers).map(|it| &it.request);
        self.0
            .iter()
            .filter_map(Tracker::oldest)
            .chain(answered)
            .fold(clock, |all, it| all.min(it.begun))
    }
}
