//! Where the signals of a statement lie among the words of the bridge.

use std::collections::BTreeSet;

use num_bigint::BigUint;
use skipref_design::expr::{Expr, Stretch};
use skipref_design::statement::{Field, Memory, StepOutput};
use skipref_design::wide::{number, ones};
use skipref_design::{Signals, Statement};

use crate::bridge::{Input, Layout, Slot};

/// The single bits of a frame, in the order in which they are probed.
#[derive(Clone, Copy)]
pub(crate) enum Flag {
    Good,
    Idle,
    Legal,
    Active,
    InReset,
    Started,
    Initial,
    OutputsReset,
    Transfer,
    Excused,
    KeepsRules,
    /// Nothing is cancelled, and each condition of fairness that inputs can meet is met.
    Calm,
    /// The model never sets it.
    Never,
    /// The monitor sets it once it has seen the cycle do work.
    Worked,
}

impl Flag {
    /// Its bit in the first word of a frame.
    #[inline(always)]
    pub const fn mask(self) -> u64 {
        1 << self as u32
    }
}

/// How many waits, and how many kinds of fairness, share a word of [`Wiring::waits`].
pub(crate) const WAITS_IN_A_WORD: usize = 16;

/// Where a row of single bits starts in a frame, counted in words.
#[derive(Clone, Copy, Default)]
pub(crate) struct Bits(usize);

/// An input port, or a part of one that is drawn by itself.
pub(crate) struct Piece {
    pub port: String,
    /// Its lowest bit in the port.
    pub low: usize,
    pub input: Input,
}

impl Piece {
    /// Drives it with the low bits of `value`.
    pub fn set(&self, value: &BigUint, drive: &mut [u64]) {
        let mut limbs = value.iter_u64_digits();
        (0..self.input.limbs())
            .for_each(|limb| self.input.set(drive, limb, limbs.next().unwrap_or(0)));
    }
}

/// One write to a memory.
#[derive(Clone, Copy)]
pub(crate) struct WriteSlots {
    /// The address, or more than any address if there is no write.
    pub address: usize,
    pub data: Slot,
}

#[derive(Clone, Default)]
pub(crate) struct MemorySlots {
    /// The count of live words, if not all are.
    pub live: Option<usize>,
    /// The only writes that a reset may make, if that is stated.
    pub loads: Option<Vec<WriteSlots>>,
    pub pending: Vec<WriteSlots>,
    /// The specification's writes, step by step.
    pub steps: Vec<Vec<WriteSlots>>,
}

pub(crate) struct CheckSlots {
    pub actual: Slot,
    /// Bit m: it applies to a cycle of m steps.
    pub when: Bits,
    pub expected: Vec<Slot>,
    pub after_reset: Option<Slot>,
}

/// A check whose value a specification in Rust gives.
pub(crate) struct RustCheck {
    /// The position of that value among the outputs of a step.
    pub output: usize,
    /// The step, or else the last one.
    pub step: Option<usize>,
    pub when: Option<Bits>,
    pub actual: Slot,
    pub after_edge: bool,
}

/// A statement, and how its model is wired.
pub struct Harness {
    /// The statement.
    pub statement: Statement,
    pub(crate) wiring: Wiring,
    /// For the fast model, and for the detailed one.
    pub(crate) layouts: [Layout; 2],
}

impl Harness {
    /// If it `is_sampled`, the model can show its state, and which parts of that never change.
    pub fn new(statement: Statement, is_sampled: bool) -> Self {
        let (wiring, layouts) = Wiring::new(&statement, is_sampled);
        Self { statement, wiring, layouts }
    }

    /// The bits of an input port that `[stimulus]` does not cut into pieces.
    pub fn input(&self, port: &str) -> Option<Input> {
        self.wiring.inputs.iter().find(|piece| piece.port == port).map(|piece| piece.input)
    }

    pub(crate) fn inputs(&self, drive: &[u64]) -> Signals {
        let mut inputs = Signals::new();
        for piece in &self.wiring.inputs {
            *inputs.entry(piece.port.clone()).or_default() |= piece.input.value(drive) << piece.low;
        }
        inputs
    }

    pub(crate) fn drive(&self, inputs: &Signals, drive: &mut [u64]) {
        for piece in &self.wiring.inputs {
            let value = inputs.get(&piece.port).map(|value| value >> piece.low);
            piece.set(&value.unwrap_or_default(), drive);
        }
    }
}

#[derive(Default)]
pub(crate) struct Wiring {
    pub bound: usize,
    pub inputs: Vec<Piece>,
    /// The word and the bit of the reset port.
    pub reset: (usize, u64),
    /// The flags that wipe out what the cycle before did: `InReset`, if reset is asynchronous.
    pub wiping: u64,
    pub rank: Slot,
    pub steps: Option<usize>,
    /// Bit m: one of the first m steps does work.
    pub progress: Bits,
    /// Bit m: the outputs were right for a last cycle of m steps.
    pub outputs_fit: Bits,
    /// The fields. With a specification in Verilog, those after each step follow.
    pub state: Slot,
    /// For each field, its first bit within a state.
    field_offsets: Vec<usize>,
    pub memories: Vec<MemorySlots>,
    /// The pending writes of all of them.
    pub pending: Slot,
    /// For a specification in Rust, each of those fields.
    pub fields: Vec<Slot>,
    /// The inputs of each step. With a specification in Verilog, only a detailed model has them.
    pub step_inputs: Vec<Vec<Slot>>,
    /// The outputs of a specification in Rust, and the checks that read them.
    pub output_names: Vec<String>,
    pub rust_checks: Vec<RustCheck>,
    /// Whether one of them reads a step by its number.
    pub needs_a_step: bool,
    assumptions: Bits,
    /// What is counted of the last cycle: covers, checks, fairness and stalls, in that order.
    pub events: Slot,
    pub event_count: usize,
    pub rules: Bits,
    /// A bit for each channel.
    pub offers: Bits,
    /// A bit for each of the statement's wishes.
    pub wishes: Bits,
    /// From the low end of each word: which waits last and are due, and which fairness asks and grants.
    pub waits: Slot,
    /// For each wait, the position of its history among the statement's signals.
    pub recalled: Vec<usize>,
    /// Those that give inputs. A frame has them, and then one more word, at its end.
    pub drive_words: usize,
    /// The checks that do not always apply. Where the step count decides that, it is no event, and
    /// these bits say when.
    pub conditional_checks: Vec<(usize, Option<Bits>)>,
    pub has_varying_checks: bool,
    pub formulas: Vec<Slot>,
    /// Only a detailed model has the rest.
    /// Bit m: m steps write each word that they make live.
    pub fills: Option<Bits>,
    pub invariants: Bits,
    /// Bit m: m steps take in what the channels transfer.
    pub accounts: Bits,
    pub reaches: Bits,
    pub heeds: Bits,
    pub transfers_show: usize,
    pub checks: Vec<CheckSlots>,
}

impl Wiring {
    /// The wiring, with the layouts of the fast and the detailed model.
    fn new(statement: &Statement, is_sampled: bool) -> (Self, [Layout; 2]) {
        let mut layout = Layout::default();
        let mut wiring = Self { bound: statement.bound, ..Self::default() };
        let has_spec = statement.spec.is_some();
        for port in &statement.inputs {
            let shapes = statement.distributions.iter().filter(|shape| shape.port == port.name);
            let cuts =
                shapes.flat_map(|shape| [shape.bits.start, shape.bits.end]).chain([0, port.width]);
            let cuts: Vec<usize> = cuts.collect::<BTreeSet<_>>().into_iter().collect();
            let widths: Vec<usize> = cuts.windows(2).map(|pair| pair[1] - pair[0]).collect();
            let inputs = layout.drive(&format!("in_{}", port.name), &widths);
            if port.name == statement.reset.port {
                wiring.reset = (inputs[0].slot.start, inputs[0].mask(0));
            }
            let piece = |(low, input)| Piece { port: port.name.clone(), low, input };
            wiring.inputs.extend(cuts.into_iter().zip(inputs).map(piece));
        }
        wiring.drive_words = layout.drive_words;
        (layout.is_sampled, layout.notes_changes) =
            (is_sampled || !statement.waits.is_empty(), is_sampled);
        let rules = numbered("rule", statement.rules.len()).map(|rule| format!(" && {rule}"));
        let keeps_rules = format!("1'b1{}", rules.collect::<String>());
        let wishes = statement
            .wishes()
            .map(|(wish, level)| format!(" && 1'({}) == {}", wish.holds.term, u8::from(level)));
        let calm = format!("(1'b1{})", wishes.collect::<String>());
        let initial = if has_spec { "is_initial" } else { "1'b1" };
        wiring.wiping = u64::from(statement.reset.asynchronous) * Flag::InReset.mask();
        layout.flags([
            "good",
            "idle",
            "legal",
            "active",
            "resetting",
            "started",
            initial,
            "outputs_reset",
            "transfer",
            "excused",
            &keeps_rules,
            &calm,
        ]);
        wiring.rank = group(&mut layout, |layout| {
            (0..statement.rank.len()).for_each(|part| _ = layout.probe(format!("rank{part}"), 64));
        });
        wiring.steps = statement.steps.as_ref().map(|_| layout.probe("steps", 32).start);
        wiring.outputs_fit = Bits(layout.probe("outputs_fit", statement.bound + 1).start);
        let unrolled = if has_spec { statement.bound } else { 0 };
        if has_spec {
            wiring.progress = bits(&mut layout, numbered("progress", unrolled + 1));
        } else {
            wiring.step_inputs = step_inputs(&mut layout, statement);
        }
        for steps in 0..=unrolled {
            let slot = group(&mut layout, |it| wiring.field_offsets = state(it, statement, steps));
            wiring.state = if steps == 0 { slot } else { wiring.state };
        }
        let field = |(field, offset): (&Field, &usize)| Slot {
            start: wiring.state.start + offset / 64,
            words: field.own_width.div_ceil(64),
        };
        wiring.fields = statement.fields.iter().zip(&wiring.field_offsets).map(field).collect();
        let mut pending = Vec::new();
        wiring.pending = group(&mut layout, |layout| {
            pending.extend(
                statement.memories.iter().map(|it| writes(layout, it, "pending", it.pending.len())),
            );
        });
        let memories = statement.memories.iter().zip(pending);
        wiring.memories = memories
            .map(|(it, pending)| memory_slots(&mut layout, it, pending, unrolled))
            .collect();
        wiring.assumptions = bits(&mut layout, numbered("assumption", statement.assumptions.len()));
        wiring.add_channels(&mut layout, statement);
        let when = |layout: &mut Layout, check| {
            bits(layout, numbered(&format!("when{check}_"), statement.bound + 1))
        };
        for (index, check) in statement.checks.iter().enumerate() {
            let varies = check.when.iter().any(|when| *when != check.when[0]);
            let is_probed = check.is_conditional() && (varies || check.from_rust.is_some());
            let when = is_probed.then(|| when(&mut layout, index));
            wiring.conditional_checks.extend(check.is_conditional().then_some((index, when)));
            wiring.has_varying_checks |= is_probed;
            let Some(StepOutput { name, step }) = &check.from_rust else { continue };
            let names = &mut wiring.output_names;
            let output = names.iter().position(|it| it == name).unwrap_or(names.len());
            names.extend((output == names.len()).then(|| name.clone()));
            let actual = layout.probe(format!("actual{index}"), check.width);
            let (step, after_edge) = (*step, check.after_edge);
            wiring.needs_a_step |= step.is_some();
            wiring.rust_checks.push(RustCheck { output, step, when, actual, after_edge });
        }
        wiring.add_events(&mut layout, statement);
        for formula in &statement.formulas {
            wiring.formulas.push(layout.probe(
                format!("$unsigned({}'({}))", formula.width, formula.value.term),
                formula.width,
            ));
        }

        let mut detailed = layout.clone();
        detailed.detail();
        detailed.is_sampled = !statement.waits.is_empty();
        wiring.invariants = bits(&mut detailed, numbered("invariant", statement.invariants.len()));
        if !statement.channels.is_empty() {
            wiring.transfers_show = detailed.probe("transfers_show", 1).start;
            wiring.reaches = Bits(detailed.probe("reaches", statement.bound + 1).start);
            wiring.heeds = Bits(detailed.probe("heeds", statement.bound + 1).start);
            wiring.accounts = Bits(detailed.probe("accounts", statement.bound + 1).start);
        }
        if has_spec {
            wiring.step_inputs = step_inputs(&mut detailed, statement);
            let has_live = statement.memories.iter().any(|memory| memory.live.is_some());
            wiring.fills =
                has_live.then(|| Bits(detailed.probe("fills", statement.bound + 1).start));
        }
        for (index, check) in statement.checks.iter().enumerate() {
            let when = when(&mut detailed, index);
            let mut probe = |name: String| detailed.probe(name, check.width);
            wiring.checks.push(CheckSlots {
                when,
                actual: probe(format!("actual{index}")),
                expected: (0..=statement.bound)
                    .map(|steps| probe(format!("expected{index}_{steps}")))
                    .collect(),
                after_reset: check
                    .after_reset
                    .as_ref()
                    .map(|_| probe(format!("reset_value{index}"))),
            });
        }
        (wiring, [layout, detailed])
    }

    fn add_channels(&mut self, layout: &mut Layout, statement: &Statement) {
        let Statement { channels, fairness, rules, waits, .. } = statement;
        let text = |expr: &Expr| format!("1'({})", expr.term);
        self.rules = bits(layout, numbered("rule", rules.len()));
        self.offers = bits(layout, channels.iter().map(|it| text(&it.offers)));
        self.wishes = bits(layout, statement.wishes().map(|(wish, _)| text(&wish.holds)));
        layout.steering = vec![["64'd0".to_owned(), "64'd0".to_owned()]; self.drive_words];
        for channel in channels {
            let (side, when, pins) = match channel.is_input {
                true => {
                    (0, format!("active && {}", text(&channel.stays)), channel.offer().collect())
                }
                false => (
                    1,
                    format!("!{}", text(&channel.offers)),
                    Vec::from_iter(channel.ready.clone().map(|it| it.bit)),
                ),
            };
            for (masks, mask) in layout.steering.iter_mut().zip(self.mask(pins)) {
                masks[side] += &format!(" | {{64{{{when}}}}} & 64'd{mask}");
            }
        }
        let rows = [
            ("waiting", waits.len()),
            ("due", waits.len()),
            ("asks", fairness.len()),
            ("grants", fairness.len()),
        ];
        self.waits = group(layout, |layout| {
            let count = if waits.is_empty() { 0 } else { waits.len().max(fairness.len()) };
            for first in (0..count).step_by(WAITS_IN_A_WORD) {
                let row = |(name, count)| {
                    (first..first + WAITS_IN_A_WORD).map(move |at| {
                        if at < count { format!("{name}{at}") } else { "1'b0".to_owned() }
                    })
                };
                layout.flags(rows.into_iter().flat_map(row));
            }
        });
        let signals = statement.signals();
        let position = |wire: String| signals.iter().position(|signal| signal.wire == wire);
        self.recalled = numbered("recalled", waits.len()).filter_map(position).collect();
    }

    fn add_events(&mut self, layout: &mut Layout, statement: &Statement) {
        let checks = self.conditional_checks.iter();
        layout.delayed = (checks
            .map(|(check, when)| when.map_or(format!("when{check}_0"), |_| "1'b0".to_owned())))
        .chain(numbered("grants", statement.fairness.len()))
        .chain(
            statement
                .channels
                .iter()
                .map(|it| format!("(({}) && !({}))", it.offers.term, it.fires.term)),
        )
        .collect();
        self.event_count = statement.covers.len() + layout.delayed.len();
        let delayed = (!layout.delayed.is_empty()).then(|| "delayed".to_owned());
        let covers = (0..statement.covers.len()).rev().map(|index| format!("cover{index}"));
        let all = Vec::from_iter(["1'b0".to_owned()].into_iter().chain(delayed).chain(covers));
        self.events = layout.probe(format!("{{{}}}", all.join(", ")), self.event_count);
    }

    /// Whether `channel` stalled in the cycle before that of `after`.
    pub fn has_stalled(&self, statement: &Statement, after: &[u64], channel: usize) -> bool {
        bit(after, Bits(self.events.start), self.event_count - statement.channels.len() + channel)
    }

    /// For each drive word, the bits that hold `stretches`. Those of outputs are passed over.
    pub fn mask(&self, stretches: impl IntoIterator<Item = Stretch>) -> Vec<u64> {
        let mut mask = vec![0; self.drive_words];
        for Stretch { signal, bits } in stretches {
            for piece in self.inputs.iter().filter(|piece| piece.port == signal) {
                let Input { slot, shift, width } = piece.input;
                for bit in (0..width).filter(|bit| bits.contains(&(piece.low + bit))) {
                    mask[slot.start + bit / 64] |= 1 << (shift + bit % 64);
                }
            }
        }
        mask
    }

    #[inline(always)]
    pub fn flag(&self, frame: &[u64], flag: Flag) -> bool {
        frame[0] & flag.mask() != 0
    }

    /// The inputs of `frame`, as drive words.
    pub fn inputs_of<'f>(&self, frame: &'f [u64]) -> &'f [u64] {
        &frame[frame.len() - 1 - self.drive_words..frame.len() - 1]
    }

    /// Whether the fields of `before`, after `steps` steps, are those of `after`.
    #[inline(always)]
    pub fn is_at(&self, before: &[u64], steps: usize, after: &[u64]) -> bool {
        let Slot { start, words } = self.state;
        same(&before[start + steps * words..][..words], self.state.of(after))
    }

    /// The first assumption that the inputs of `frame` break.
    pub fn broken_assumption(&self, frame: &[u64]) -> Option<usize> {
        (!self.flag(frame, Flag::Legal))
            .then(|| (0..).find(|index| !bit(frame, self.assumptions, *index)))?
    }

    /// The value of each field in `frame`, after `steps` steps.
    pub fn state(&self, statement: &Statement, frame: &[u64], steps: usize) -> Vec<BigUint> {
        let whole = number(self.state.of(&frame[steps * self.state.words..]));
        let fields = statement.fields.iter().zip(&self.field_offsets);
        fields.map(|(field, offset)| (&whole >> offset) & ones(field.own_width)).collect()
    }
}

#[inline(always)]
pub(crate) fn bit(frame: &[u64], Bits(start): Bits, index: usize) -> bool {
    frame[start + index / 64].wrapping_shr(index as u32) & 1 != 0
}

/// The words that `add` probes.
fn group(layout: &mut Layout, add: impl FnOnce(&mut Layout)) -> Slot {
    let start = layout.probe_words;
    add(layout);
    Slot { start, words: layout.probe_words - start }
}

fn numbered(name: &str, count: usize) -> impl Iterator<Item = String> {
    (0..count).map(move |index| format!("{name}{index}"))
}

fn bits(layout: &mut Layout, names: impl Iterator<Item = String>) -> Bits {
    let names: Vec<String> = names.collect();
    Bits(group(layout, |layout| names.chunks(64).for_each(|word| _ = layout.flags(word))).start)
}

fn step_inputs(layout: &mut Layout, statement: &Statement) -> Vec<Vec<Slot>> {
    let inputs = |step| {
        let inputs = statement.step_inputs.iter();
        inputs.map(|it| layout.probe(format!("step{step}_{}", it.name), it.own_width)).collect()
    };
    (0..statement.bound).map(inputs).collect()
}

/// Probes the fields after `steps` steps, and returns their offsets. Narrow ones share a word,
/// unless a specification in Rust is to give them one by one.
fn state(layout: &mut Layout, statement: &Statement, steps: usize) -> Vec<usize> {
    let (start, mut offsets) = (layout.probe_words, Vec::new());
    let room = if statement.spec.is_some() { 64 } else { 0 };
    let mut fields = statement.fields.iter().peekable();
    while fields.peek().is_some() {
        let (mut names, mut width) = (Vec::new(), 0);
        while let Some(field) = fields.next_if(|it| width == 0 || width + it.own_width <= room) {
            offsets.push(64 * (layout.probe_words - start) + width);
            names.insert(0, format!("{}'(state{steps}_{})", field.own_width, field.name));
            width += field.own_width;
        }
        layout.probe(format!("{{{}}}", names.join(", ")), width);
    }
    offsets
}

fn write(layout: &mut Layout, memory: &Memory, [valid, address, data]: [String; 3]) -> WriteSlots {
    WriteSlots {
        address: layout.probe(format!("{{!{valid}, 31'({address})}}"), 32).start,
        data: layout.probe(data, memory.width),
    }
}

fn writes(layout: &mut Layout, memory: &Memory, kind: &str, count: usize) -> Vec<WriteSlots> {
    let names = |slot| {
        ["valid", "address", "data"].map(|role| format!("{kind}{slot}_{}_{role}", memory.name))
    };
    (0..count).map(|slot| write(layout, memory, names(slot))).collect()
}

fn memory_slots(
    layout: &mut Layout,
    memory: &Memory,
    pending: Vec<WriteSlots>,
    bound: usize,
) -> MemorySlots {
    let loads =
        memory.reset_writes.as_ref().map(|all| writes(layout, memory, "loading", all.len()));
    let live = memory.live.as_ref().map(|field| layout.probe(format!("state0_{field}"), 32).start);
    let step = |step| {
        let names = |suffix| {
            ["we", "waddr", "wdata"]
                .map(|role| format!("step{step}_{}_{role}{suffix}", memory.name))
        };
        memory.write_ports.iter().map(|suffix| write(layout, memory, names(suffix))).collect()
    };
    MemorySlots { live, loads, pending, steps: (0..bound).map(step).collect() }
}

/// Equality of a few words, for which a call to `memcmp` would cost more than the comparison.
#[inline(always)]
pub(super) fn same(left: &[u64], right: &[u64]) -> bool {
    match (left, right) {
        ([left], [right]) => left == right,
        ([a, b], [c, d]) => a ^ c | b ^ d == 0,
        ([a, b, c], [d, e, f]) => a ^ d | b ^ e | c ^ f == 0,
        _ => left.iter().zip(right).fold(0, |any, (left, right)| any | left ^ right) == 0,
    }
}
