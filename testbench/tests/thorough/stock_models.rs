//! Holds each stock specification to a model in Rust that shares nothing with it.
//!
//! The model plays a design through a puppet, rightly but for one slip. skipref must object in just
//! that cycle, and never if there is no slip.

use std::collections::{HashMap, VecDeque};

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;
use skipref_frontend::{Signals, Trace};
use skipref_manifest::Bundle;
use skipref_sim::ports::PortDriver;
use skipref_sim::{Driver, Ending, Purpose, Simulator};
use skipref_toolchain::Toolchain;

use crate::support::Sandbox;

const RUNS: u64 = 1500;
const CYCLES: usize = 60;

/// The inputs of one cycle, and whether the design slips in it.
type Cycle = (Vec<(&'static str, u64)>, bool);

fn hold<M: FnMut(&mut Random, bool) -> Cycle>(
    parameters: &str,
    marks: [&str; 2],
    spec: &str,
    model: impl Fn() -> M,
) {
    let (sandbox, [put, get]) = (Sandbox::with("testbench/tests/fixtures/stock"), marks);
    let manifest = format!(
        r#"format = 2
        rtl = {{ files = ["puppet.sv"], top = "puppet", clock = "clk", reset = "rst", parameters = {{ {parameters} }} }}
        channels.put = {{ valid = "in_valid", ready = "in_ready", data = "in_data" {put} }}
        channels.get = {{ valid = "out_valid", ready = "out_ready", data = "out_data" {get} }}
        spec = {{ from = "put", to = "get", flush = "flush", {spec} }}
        outputs = {{ owed = "$spec.owed", ignore = ["out_*"] }}"#
    );
    sandbox.write("puppet.toml", manifest);
    let toolchain = Toolchain::from_env();
    let bundle = Bundle::gather(&toolchain, &sandbox.path("puppet.toml"), None).unwrap();
    let driver = PortDriver::new(&bundle.statement(&toolchain).unwrap(), None).unwrap();
    let simulator = Simulator::new(&toolchain, driver, Purpose::Speed).unwrap();
    let mut slips = 0;
    for seed in 0..RUNS {
        let (mut random, mut play) = (Random::seed_from_u64(seed), model());
        let (mut inputs, mut slip) = (vec![Signals::from([("rst".to_owned(), 1_u8.into())])], None);
        while inputs.len() < CYCLES && slip.is_none() {
            let may_slip = random.random_ratio(1, 30);
            let (values, has_slipped) = play(&mut random, may_slip);
            slip = has_slipped.then_some(inputs.len() as u64);
            inputs.push(
                values.into_iter().map(|(name, value)| (name.to_owned(), value.into())).collect(),
            );
        }
        // The last inputs of a trace are never clocked in.
        inputs.push(inputs[0].clone());
        let case = simulator.driver.case_of(Trace { inputs: inputs.clone(), ..Trace::default() });
        let found = match simulator.replay(case, None).unwrap().ending {
            Some(Ending::Violated(violation)) => Some(violation.clock),
            ending => ending.map(|it| panic!("seed {seed}: {it:?}")),
        };
        assert_eq!(found, slip, "seed {seed}: {:?}", inputs.iter().enumerate().collect::<Vec<_>>());
        slips += u64::from(slip.is_some());
    }
    assert!((RUNS / 5..RUNS * 19 / 20).contains(&slips), "{slips} slips");
}

#[derive(Clone, Copy, PartialEq)]
enum Mark {
    None,
    Keep,
    Count,
}

/// Of 4-bit items.
#[derive(Clone, Copy)]
struct Stream {
    lanes: [usize; 2],
    marks: [Mark; 2],
    has_last: bool,
    is_packed: bool,
    capacity: usize,
}

#[derive(Clone, Copy, PartialEq)]
struct Beat {
    data: u64,
    keep: u64,
    last: bool,
}

impl Beat {
    fn random(random: &mut Random, lanes: usize, mark: Mark, has_last: bool) -> Self {
        let keep = match mark {
            Mark::None => (1 << lanes) - 1,
            Mark::Keep => random.random_range(0..1 << lanes),
            Mark::Count => (1 << random.random_range(0..=lanes)) - 1,
        };
        Self {
            data: random.random_range(0..1 << (4 * lanes)),
            keep,
            last: has_last && random.random_ratio(1, 4),
        }
    }

    fn lanes(self) -> impl Iterator<Item = u64> {
        (0..8).filter(move |lane| self.keep >> lane & 1 == 1)
    }

    fn items(self) -> Vec<(u64, bool)> {
        let item = |lane: u64| (self.data >> (4 * lane) & 15, self.last && self.keep >> lane == 1);
        self.lanes().map(item).collect()
    }

    /// With the first of `items` in its lanes.
    fn filled(mut self, items: &[(u64, bool)]) -> Self {
        for (lane, (data, last)) in self.lanes().zip(items) {
            (self.data, self.last) = (self.data & !(15 << (4 * lane)) | data << (4 * lane), *last);
        }
        self
    }

    fn mark(self, mark: Mark) -> u64 {
        if mark == Mark::Count { self.keep.count_ones().into() } else { self.keep }
    }
}

impl Stream {
    fn allows(self, beat: Beat, ahead: &[(u64, bool)]) -> bool {
        let items = beat.items();
        let is_whole = items.len() == self.lanes[1] || beat.last;
        !items.is_empty() && ahead.starts_with(&items) && (is_whole || !self.is_packed)
    }

    fn model(self) -> impl FnMut(&mut Random, bool) -> Cycle {
        // `ahead` ends with the `untaken` items of the offer, unless those have fallen through.
        let (mut ahead, mut untaken) = (Vec::<(u64, bool)>::new(), 0);
        let (mut offer, mut stalled) = (None::<Beat>, None::<Beat>);
        move |random, may_slip| {
            let draw = |random: &mut Random, side: usize| {
                Beat::random(random, self.lanes[side], self.marks[side], self.has_last)
            };
            let input = offer.unwrap_or(draw(random, 0));
            if offer.is_none() && random.random() && (input.keep != 0 || !input.last) {
                ahead.extend(input.items());
                (offer, untaken) = (Some(input), input.items().len());
            }
            let inside = &ahead[..ahead.len().saturating_sub(untaken)];
            let owed = inside.len() >= self.lanes[1] || inside.iter().any(|(_, last)| *last);
            let fresh = draw(random, 1);
            let mut beat =
                Beat { keep: stalled.map_or(fresh.keep, |it| it.keep), ..fresh }.filled(&ahead);
            let mut valid = stalled.is_some() || self.allows(beat, &ahead) && random.random();
            let (flush, ready) = (random.random_ratio(1, 40), random.random_ratio(1, 3));
            let mut takes = random.random();
            let mut says_owed = owed;
            match random.random_range(0..6) {
                _ if !may_slip => {}
                0 => beat.data ^= 1 << random.random_range(0..4 * self.lanes[1]),
                1 => beat.last ^= self.has_last,
                2 => beat = fresh.filled(&ahead),
                3 => says_owed ^= true,
                _ => valid ^= true,
            }
            let leaving = if valid && ready { beat.items().len() } else { 0 };
            let overflows = offer.is_some() && !flush && ahead.len() > self.capacity + leaving;
            takes &= !overflows || may_slip;
            let is_same = |it: Beat| valid && (it.keep, it.last) == (beat.keep, beat.last);
            let slips = valid && !self.allows(beat, &ahead)
                || !flush && stalled.is_some_and(|it| !is_same(it))
                || says_owed != owed
                || takes && overflows;
            let values = vec![
                ("in_valid", offer.is_some().into()),
                ("in_data", input.data),
                ("in_last", input.last.into()),
                ("in_mark", input.mark(self.marks[0])),
                ("say_ready", takes.into()),
                ("flush", flush.into()),
                ("say_valid", valid.into()),
                ("say_data", beat.data),
                ("say_last", beat.last.into()),
                ("say_mark", beat.mark(self.marks[1])),
                ("out_ready", ready.into()),
                ("say_owed", says_owed.into()),
            ];
            ahead.drain(..if flush { ahead.len() } else { leaving.min(ahead.len()) });
            stalled = Some(beat).filter(|_| valid && !ready && !flush);
            if takes || flush {
                (offer, untaken) = (None, 0);
            }
            (values, slips)
        }
    }

    fn hold(self) {
        let [put, get] = [("in", self.marks[0]), ("out", self.marks[1])].map(|(side, mark)| {
            let key =
                [(Mark::Keep, "keep"), (Mark::Count, "count")].into_iter().find(|it| it.0 == mark);
            let last = self.has_last.then(|| format!(", last = \"{side}_last\""));
            key.map(|(_, key)| format!(", {key} = \"{side}_mark\""))
                .into_iter()
                .chain(last)
                .collect::<String>()
        });
        let [ins, outs] = self.lanes;
        hold(
            &format!("IN = {}, OUT = {}, IN_MARK = {ins}, OUT_MARK = {outs}", 4 * ins, 4 * outs),
            [&put, &get],
            &format!(
                "kind = \"stream\", item = 4, packed = {}, capacity = {}",
                self.is_packed, self.capacity
            ),
            || self.model(),
        );
    }
}

#[test]
fn a_stream() {
    let plain = Stream {
        lanes: [3, 2],
        marks: [Mark::None; 2],
        has_last: false,
        is_packed: false,
        capacity: 7,
    };
    plain.hold();
    Stream { lanes: [4, 3], marks: [Mark::Keep; 2], has_last: true, ..plain }.hold();
    Stream { lanes: [2, 4], marks: [Mark::Count; 2], has_last: true, is_packed: true, ..plain }
        .hold();
}

#[test]
fn a_stream_too_long_to_shift() {
    Stream {
        lanes: [8, 2],
        marks: [Mark::Keep; 2],
        has_last: true,
        is_packed: false,
        capacity: 81,
    }
    .hold();
}

/// A response, and the bits of it that matter.
type Response = Option<(u64, u64)>;
const WAITING: usize = 3;

/// `serve` gives the response to a request of 16 bits, when that is first offered.
fn server(mut serve: impl FnMut(u64, bool) -> Response) -> impl FnMut(&mut Random, bool) -> Cycle {
    let (mut ahead, mut untaken) = (VecDeque::new(), 0);
    let (mut offer, mut stalled) = (None::<u64>, None::<u64>);
    move |random, may_slip| {
        let request = offer.unwrap_or(random.random_range(0..1 << 16));
        if offer.is_none() && random.random() {
            let response = serve(request, false);
            ahead.extend(response);
            (offer, untaken) = (Some(request), usize::from(response.is_some()));
        }
        let (owed, (right, known)) =
            (ahead.len() > untaken, ahead.front().copied().unwrap_or_default());
        let mut data = stalled.unwrap_or(right & known | random.random_range(0..256) & !known);
        let mut valid = stalled.is_some() || !ahead.is_empty() && random.random();
        let (flush, ready, mut says_owed) =
            (random.random_ratio(1, 40), random.random_ratio(1, 3), owed);
        match random.random_range(0..4) {
            _ if !may_slip => {}
            0 => says_owed ^= true,
            1 => valid ^= true,
            _ => data ^= 1 << random.random_range(0..8),
        }
        let overflows =
            offer.is_some() && !flush && ahead.len() > WAITING + usize::from(valid && ready);
        let takes = random.random() && (!overflows || may_slip);
        let slips = valid && (ahead.is_empty() || (data ^ right) & known != 0)
            || !flush && stalled.is_some_and(|it| !valid || it != data)
            || says_owed != owed
            || takes && overflows;
        let values = vec![
            ("in_valid", offer.is_some().into()),
            ("in_data", request),
            ("say_ready", takes.into()),
            ("say_valid", valid.into()),
            ("say_data", data),
            ("out_ready", ready.into()),
            ("say_owed", says_owed.into()),
            ("flush", flush.into()),
        ];
        ahead.drain(
            ..if flush { ahead.len() } else { usize::from(valid && ready).min(ahead.len()) },
        );
        stalled = Some(data).filter(|_| valid && !ready && !flush);
        if takes && offer.is_some() && !flush {
            serve(request, true);
        }
        if takes || flush {
            (offer, untaken) = (None, 0);
        }
        (values, slips)
    }
}

#[test]
fn a_function() {
    let spec = format!(
        "kind = \"function\", capacity = {WAITING}, result = \"in_data[15:8] - in_data[7:0]\""
    );
    hold("IN = 16", ["", ""], &spec, || {
        server(|request, _| Some(((request >> 8).wrapping_sub(request) & 255, 255)))
    });
}

#[test]
fn a_memory() {
    for answers_writes in [false, true] {
        let spec = format!(
            r#"kind = "memory", capacity = {WAITING}, answers_writes = {answers_writes}, write = "in_data[12]", address = "in_data[11:10]", enables = "in_data[9:8]", data = "in_data[7:0]""#
        );
        hold("IN = 16", ["", ""], &spec, || {
            let mut nibbles = HashMap::new();
            server(move |request, is_taken| {
                let address = request >> 10 & 3;
                if request >> 12 & 1 == 0 {
                    let known =
                        (0..2).filter_map(|lane| Some((4 * lane, *nibbles.get(&(address, lane))?)));
                    return Some(known.fold((0, 0), |(data, mask), (low, it): (u64, u64)| {
                        (data | it << low, mask | 15 << low)
                    }));
                }
                for lane in (0..2).filter(|lane| is_taken && request >> (8 + lane) & 1 == 1) {
                    nibbles.insert((address, lane), request >> (4 * lane) & 15);
                }
                answers_writes.then_some((0, 0))
            })
        });
    }
}
