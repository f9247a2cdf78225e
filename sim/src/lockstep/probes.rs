//! Chooses what the wrapper shows of a statement, and notes where.

use skipref_check::Statement;
use skipref_check::channel::Channel;
use skipref_check::clocks::{Clock, hazard_wire};
use skipref_check::expr::{Expr, Located};
use skipref_check::statement::{Field, Memory, StepOutput};

use crate::scoreboard::Probes;
use crate::scoreboard::routes::RouteProbes;
use skipref_check::expr::BitSlice;
use skipref_frontend::source::Port;
use skipref_netlist::Compared;

use super::wiring::{
    Aim, Bits, CheckSlots, Flag, MemorySlots, Piece, RustCheck, WAITS_IN_A_WORD, Wiring, WriteSlots,
};
use crate::bridge::{Layout, Slot};
use crate::bus::BusProbes;
use skipref_check::expr::Hint;

/// The wiring, with the layouts of the fast and the detailed model.
pub(super) fn wire(statement: &Statement, is_sampled: bool) -> (Wiring, [Layout; 2]) {
    let mut layout = Layout::default();
    let mut wiring = Wiring { bound: statement.bound, ..Wiring::default() };
    let has_spec = statement.spec.is_some();
    wiring.add_inputs(&mut layout, statement);
    let compared = statement.rtl.netlist.iter().flat_map(|it| it.system.compared_inputs());
    wiring.aims = compared.map(|it| wiring.aim(&it)).collect();
    (layout.is_sampled, layout.notes_changes) =
        (is_sampled || !statement.waits.is_empty(), is_sampled);
    let rules = numbered("rule", statement.rules.len()).map(|rule| format!(" && {rule}"));
    let keeps_rules = format!("1'b1{}", rules.collect::<String>());
    let wishes = statement
        .wishes()
        .map(|(wish, level)| format!(" && 1'({}) == {}", wish.holds.expr, u8::from(level)));
    let calm = format!("(1'b1{})", wishes.collect::<String>());
    let initial = if has_spec { "is_initial" } else { "1'b1" };
    wiring.wiping = u64::from(statement.reset.asynchronous) * Flag::InReset.mask();
    let is_usual = |steps| format!("good && steps == {steps} && outputs_fit[{steps}]");
    let usual_steps = statement.steps.as_ref().map(|_| {
        usize::from(
            statement.stock.as_ref().map_or(statement.buses.are_specification, |it| !it.is_listed),
        )
    });
    let follows_usual = usual_steps.map_or("1'b0".to_owned(), is_usual);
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
        &wiring.keeps_bulk(statement),
        &follows_usual,
    ]);
    layout.record_inputs();
    wiring.rank = group(&mut layout, |layout| {
        (0..statement.rank.len()).for_each(|part| _ = layout.probe(format!("rank{part}"), 64));
    });
    wiring.steps = statement.steps.as_ref().map(|_| layout.probe("steps", 32).start);
    let unrolled = if has_spec { statement.bound } else { 0 };
    let channels = || statement.channels.iter();
    [
        wiring.outputs_fit,
        wiring.progress,
        wiring.assumptions,
        wiring.rules,
        wiring.offers,
        wiring.stays,
        wiring.wishes,
        wiring.releases,
    ] = rows(
        &mut layout,
        [
            (0..=statement.bound).map(|steps| format!("outputs_fit[{steps}]")).collect(),
            numbered("progress", if has_spec { unrolled + 1 } else { 0 }).collect(),
            numbered("assumption", statement.assumptions.len()).collect(),
            numbered("rule", statement.rules.len()).collect(),
            channels().map(|it| text(&it.offers)).collect(),
            holds(statement).into_iter().map(|it| it.0).collect(),
            statement.wishes().map(|(wish, _)| text(&wish.holds)).collect(),
            statement.clocks.releases.iter().map(|it| it.lasts.to_string()).collect(),
        ],
    );
    if !has_spec {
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
    wiring.memories =
        memories.map(|(it, pending)| memory_slots(&mut layout, it, pending, unrolled)).collect();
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
    wiring.usual_steps = usual_steps.filter(|_| !wiring.has_varying_checks && !wiring.needs_a_step);
    wiring.add_events(&mut layout, statement);
    for assumption in &statement.assumptions {
        let probe =
            |Hint { value, .. }: &Hint| layout.probe(format!("$unsigned({value})"), value.ty.width);
        wiring.hints.push(assumption.hints.iter().map(probe).collect());
    }
    for formula in &statement.formulas {
        wiring.formulas.push(layout.probe(
            format!("$unsigned({}'({}))", formula.width, formula.value.expr),
            formula.width,
        ));
    }
    let hazards = (0..statement.clocks.hazards.len()).map(hazard_wire);
    wiring.hazards = group(&mut layout, |layout| _ = bits(layout, hazards));
    let occupancy = statement.occupancy.as_ref();
    wiring.length = occupancy.map(|it| layout.probe(format!("32'({})", it.expr), 32).start);

    match statement.stock.as_ref().map(|it| (it, &it.routes)) {
        Some((stock, Some(routes))) => {
            wiring.routes =
                Some(RouteProbes::add(&mut layout, statement, routes, stock.beats.is_late));
        }
        Some((stock, None)) if !stock.is_listed => {
            wiring.beats = Some(Probes::add(&mut layout, stock, &wiring.inputs));
        }
        _ => {}
    }

    let buses = &statement.buses;
    wiring.buses = (0..buses.all.len()).map(|at| BusProbes::add(&mut layout, buses, at)).collect();

    let mut detailed = layout.clone();
    detailed.detail();
    if let Some(stock) = statement.stock.as_ref().filter(|it| it.is_listed) {
        wiring.beats = Some(Probes::add(&mut detailed, stock, &wiring.inputs));
    }
    wiring.beats.iter_mut().for_each(|probes| probes.detail(&mut detailed));
    detailed.is_sampled = !statement.waits.is_empty();
    wiring.invariants = bits(&mut detailed, numbered("invariant", statement.invariants.len()));
    for port in statement.outputs.iter().filter(|_| !statement.is_generated) {
        if let Some(value) = packed(statement, port) {
            let slot = detailed.probe(format!("{{{value}}}"), port.width);
            wiring.outputs.push((port.name.clone(), slot));
        }
    }
    for (_, catch) in statement.clocks.catches() {
        let probe = |it: Expr| detailed.probe(format!("{{{it}}}"), catch.flips.width);
        wiring.catches.push([catch.unsettled.clone(), catch.flipped()].map(probe));
    }
    if has_spec {
        wiring.step_inputs = step_inputs(&mut detailed, statement);
        let has_live = statement.memories.iter().any(|memory| memory.live.is_some());
        wiring.fills =
            has_live.then(|| Bits(64 * detailed.probe("fills", statement.bound + 1).start));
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
            after_reset: check.after_reset.as_ref().map(|_| probe(format!("reset_value{index}"))),
        });
    }
    (wiring, [layout, detailed])
}

/// An output as one vector, if it is one or a row of them.
fn packed(statement: &Statement, port: &Port) -> Option<Expr> {
    let signal = Expr::signal(&statement.lexicon.names, &port.name).ok()?;
    let is_row = signal.ty.elements().is_some_and(|(_, element)| element.is_packed);
    is_row.then(|| signal.bits_at(0, port.width))
}

fn text(expr: &Located) -> String {
    format!("1'({})", expr.expr)
}

fn stays(channel: &Channel) -> String {
    if channel.is_input {
        format!("(active && {})", text(&channel.stays))
    } else {
        "1'b0".to_owned()
    }
}

/// When some inputs must stay for the next cycle, and which.
fn holds(statement: &Statement) -> Vec<(String, Vec<BitSlice>)> {
    let Statement { channels, clocks, .. } = statement;
    let offers =
        channels.iter().map(|it| (stays(it), it.offer().filter(|_| it.is_input).collect()));
    let of_clock = |clock: &Clock| {
        let pins = channels
            .iter()
            .filter(|it| it.clock == Some(clock.number))
            .filter_map(Channel::own_pin);
        [
            (format!("(!resetting && !{})", clock.ticks), clock.inputs.clone()),
            (format!("1'({})", clock.stays_in_reset), pins.map(|it| it.bit.clone()).collect()),
        ]
    };
    offers.chain(clocks.all.iter().flat_map(of_clock)).collect()
}

impl Wiring {
    fn keeps_bulk(&self, statement: &Statement) -> String {
        let held =
            |it: &Piece| it.holder.map_or("1'b0".to_owned(), |at| stays(&statement.channels[at]));
        let bulk = self.inputs.iter().filter(|it| it.is_bulk);
        bulk.fold("1'b1".to_owned(), |all, it| format!("{all} && {}", held(it)))
    }

    fn aim(&self, Compared { input, low, width, value }: &Compared) -> Aim {
        let bit = |at: usize| BitSlice { signal: input.clone(), bits: low + at..low + at + 1 };
        let ones = (0..*width).filter(|at| value.bit(*at as u64));
        Aim { bits: self.mask((0..*width).map(bit)), value: self.mask(ones.map(bit)) }
    }

    fn add_channels(&mut self, layout: &mut Layout, statement: &Statement) {
        let Statement { channels, fairness, waits, .. } = statement;
        let (reasons, inputs): (Vec<_>, Vec<_>) = holds(statement).into_iter().unzip();
        self.offered = inputs.into_iter().map(|it| self.mask(it)).collect();
        layout.steering = vec![["64'd0".to_owned(), "64'd0".to_owned()]; self.planned_words];
        let unoffered = |it: &Channel| {
            (format!("!{}", text(&it.offers)), self.mask(it.ready.first().map(|it| it.bit.clone())))
        };
        let sides = [
            Vec::from_iter(reasons.into_iter().zip(self.offered.clone())),
            channels.iter().map(unoffered).collect(),
        ];
        for (side, all) in sides.iter().enumerate() {
            for (when, pins) in all {
                for (masks, mask) in layout.steering.iter_mut().zip(pins).filter(|it| *it.1 != 0) {
                    masks[side] += &format!(" | {{64{{{when}}}}} & 64'd{mask}");
                }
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
        .chain(statement.channels.iter().map(|it| {
            let ticks = Expr::all(it.clock.map(|at| statement.clocks.all[at].ticks.clone()));
            format!("(({}) && !({}))", it.offers.expr.and(&ticks), it.fires.expr)
        }))
        .collect();
        self.event_count = statement.covers.len() + layout.delayed.len();
        let delayed = (!layout.delayed.is_empty()).then(|| "delayed".to_owned());
        let covers = (0..statement.covers.len()).rev().map(|index| format!("cover{index}"));
        let all = Vec::from_iter(["1'b0".to_owned()].into_iter().chain(delayed).chain(covers));
        self.events = layout.probe(format!("{{{}}}", all.join(", ")), self.event_count);
    }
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
    rows(layout, [names.collect()])[0]
}

/// Probes rows of single bits, which share words.
fn rows<const N: usize>(layout: &mut Layout, rows: [Vec<String>; N]) -> [Bits; N] {
    let mut end = 64 * layout.probe_words;
    rows.concat().chunks(64).for_each(|word| _ = layout.flags(word));
    rows.map(|row| {
        end += row.len();
        Bits(end - row.len())
    })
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
