//! The slow path of the lockstep, which also puts cycles into words.

use num_bigint::BigUint;
use skipref_netlist::wide::{number, ones};

use skipref_refinement::lockstep::Reference;

use super::harness::Harness;
use super::ledger::Ledger;
use super::monitor::Lockstep;
use super::route_ledger::RouteLedger;
use super::rust_spec::RustSpec;
use super::specification::Specification;
use super::stepper::Stepper;
use super::wiring::{Flag, bit};
use crate::ending::{Ending, RunResult};
use crate::explanation::{ANY, Candidate, Explanation, Kind, Row, WORDS_SHOWN, broken_invariants};
use crate::session::Session;

const FURTHER_STEPS_SHOWN: usize = 16;

/// One line of an explanation: a name, its value in each candidate, and in r(u).
type Line = (String, Vec<String>, String);

/// The specification after some steps of the cycle.
struct Stop {
    /// The value of each field, unless it has no state.
    fields: Option<Vec<BigUint>>,
    /// For each memory, how many limbs it has written.
    writes: Vec<usize>,
    /// What the last of those steps did, if the driver has words for that.
    action: Option<String>,
}

impl<Spec: Specification> Lockstep<'_, Spec> {
    /// Checks one cycle, with the row and the explanation that the session wants.
    pub(super) fn check_watched(&mut self, session: &mut Session) -> RunResult {
        let is_active = self.harness.wiring.flag(self.before(), Flag::Active);
        match &mut self.ledger {
            Some(ledger) if is_active => ledger.open(self.frames.pair()),
            ledger => ledger.iter_mut().for_each(Ledger::reset),
        }
        match &mut self.route_ledger {
            Some(ledger) if is_active => ledger.open(self.frames.pair(), self.clock),
            ledger => ledger.iter_mut().for_each(RouteLedger::reset),
        }
        if session.explain_at.is_some() {
            session.caught.extend(self.harness.caught(self.before(), self.clock));
        }
        if session.explain_at.is_some_and(|last| (session.record_from..=last).contains(&self.clock))
        {
            session.port_cycles.push(self.port_cycle());
        }
        if session.explain_at == Some(self.clock) {
            let explanation = self.explain(session.spec_hits.len());
            session.symptom = self.symptom(&explanation, &session.port_cycles);
            session.explanation = Some(self.in_items(explanation));
            let waits = self.harness.statement.waits.iter();
            session.stuck =
                waits.map(|it| (self.symptom_of_wait(it), self.what_waits(it))).collect();
        }
        let row = session.records(self.clock).then(|| self.row());
        if let Some(ledger) = self.ledger.as_mut().filter(|_| is_active) {
            ledger.follow(self.frames.pair(), self.clock);
        }
        if let Some(ledger) = self.route_ledger.as_mut().filter(|_| is_active) {
            ledger.close(self.frames.pair()[0]);
        }
        let (steps, verdict) = (self.steps, self.check_some(self.frames.next + 1, session));
        if let Some(explanation) = session.explanation.as_mut().filter(|_| verdict.is_err()) {
            explanation.notes.extend(self.buses.as_ref().and_then(|it| it.objection()));
            if let Some(symptom) = self.buses.as_ref().and_then(|it| it.symptom()) {
                session.symptom = symptom;
            }
        }
        let kind = match &verdict {
            Ok(kind) => *kind,
            Err(Ending::Violated(violation)) => Some(Kind::Violation(violation.obligation)),
            Err(_) => None,
        };
        if let Some((row, kind)) = row.zip(kind) {
            session.record(Row {
                kind,
                steps: kind.wfsk().map(|_| (self.steps - steps) as usize),
                ..row
            });
        }
        verdict.map(drop)
    }

    pub(super) fn before(&self) -> &[u64] {
        self.frames.pair()[0]
    }

    fn after(&self) -> &[u64] {
        self.frames.pair()[1]
    }

    fn row(&self) -> Row {
        let (statement, wiring) = (&self.harness.statement, &self.harness.wiring);
        let brief = |frame: &[u64]| {
            let values = wiring.state(statement, frame, 0);
            let mut all = statement.fields.iter().zip(&values);
            if statement.has_own_spec() {
                return self.assignments(all.map(|(field, value)| (&field.name, value)));
            }
            let Some((field, value)) = all.find(|it| it.0.name == "length") else {
                return String::new();
            };
            let routes = statement.stock.as_ref().and_then(|it| it.routes.as_ref());
            let counts = routes.map_or(1, |it| it.choice.counts(it.outlets.len()));
            let bits = field.width / counts;
            let count = |at: usize| ((value >> (at * bits)) & ones(bits)).to_string();
            format!("length={}", Vec::from_iter((0..counts).map(count)).join("+"))
        };
        let rank = |frame: &[u64]| {
            wiring.rank.of(frame).iter().map(u64::to_string).collect::<Vec<_>>().join(",")
        };
        let if_started = |text: String| {
            if wiring.flag(self.before(), Flag::Started) { text } else { String::new() }
        };
        let inputs = self.harness.inputs(wiring.inputs_of(self.before()));
        let ports = statement
            .inputs
            .iter()
            .filter(|port| !statement.is_timing(&port.name) && !self.is_told(&port.name));
        let shown = ports
            .map(|port| (&port.name, &inputs[&port.name]))
            .filter(|(_, value)| value.bits() > 0);
        let releases = statement.clocks.releases.iter().enumerate();
        let lingering = Vec::from_iter(
            releases
                .filter(|it| bit(self.before(), wiring.releases, it.0))
                .map(|it| it.1.name.as_str()),
        );
        let ticking =
            statement.clocks.all.iter().filter(|it| wiring.ticks(self.before(), it.number));
        let action = match self.assignments(shown) {
            text if wiring.flag(self.before(), Flag::InReset) => {
                format!("(reset) {text}").trim_end().to_owned()
            }
            text if !lingering.is_empty() => {
                format!("(reset {}) {text}", lingering.join(" ")).trim_end().to_owned()
            }
            text if text.is_empty() && statement.buses.is_empty() => "(all inputs 0)".to_owned(),
            text => text,
        };
        let (state, rank_before) =
            (wiring.state(statement, self.before(), 0), wiring.rank.of(self.before()));
        let action = self
            .wording
            .cycle(wiring.inputs_of(self.before()), &state, rank_before, &self.memories)
            .unwrap_or(action);
        Row {
            episode: 0,
            clock: self.clock,
            cycle: None,
            kind: Kind::Reset,
            action,
            ticks: Vec::from_iter(ticking.map(|it| it.name.as_str())).join(" "),
            handshakes: self.handshakes(),
            steps: None,
            rank_before: if_started(rank(self.before())),
            rank_after: rank(self.after()),
            before: if_started(brief(self.before())),
            after: brief(self.after()),
        }
    }

    /// Whether the handshakes of the buses say all that matters of the input `port` in the cycle.
    fn is_told(&self, port: &str) -> bool {
        let Harness { statement, wiring, .. } = self.harness;
        let lines = statement.buses.all.iter().flat_map(|it| &it.lines);
        let mut answers = lines
            .filter(|it| ["cyc", "penable", "ack", "err"].contains(it.0))
            .flat_map(|it| &it.1.slices);
        let mut places = statement.buses.all.iter().flat_map(|it| it.channels.values());
        answers.any(|it| it.signal == port)
            || places.any(|at| {
                let (channel, is_offered) =
                    (&statement.channels[*at], bit(self.before(), wiring.offers, *at));
                let mut told = channel
                    .pins()
                    .map(|it| &it.bit)
                    .chain(channel.data.iter().filter(|_| is_offered));
                told.any(|it| it.signal == port)
            })
    }

    /// What each channel does in the cycle, unless that is nothing.
    fn handshakes(&self) -> String {
        let (frame, channels) = (self.before(), self.harness.statement.channels.iter().enumerate());
        let described = channels.filter_map(|(index, channel)| {
            let has_stalled = !self.is_accepted(index)?;
            let state = if has_stalled { "stalls" } else { "fires" };
            let routed = || self.route_ledger.as_ref()?.transfer(&channel.name, frame);
            let transfer = self.ledger.as_ref().and_then(|it| it.transfer(&channel.name, frame));
            let transfer = transfer.or_else(routed).filter(|_| !has_stalled);
            let offer = self
                .buses
                .as_ref()
                .and_then(|it| it.offer(index, frame))
                .map(|it| format!(" ({it})"));
            Some(transfer.unwrap_or(format!(
                "{} {state}{}",
                channel.name,
                offer.unwrap_or_default()
            )))
        });
        described.collect::<Vec<_>>().join(", ")
    }

    fn explain(&mut self, covers: usize) -> Explanation {
        self.absorb();
        let (statement, wiring, after) =
            (&self.harness.statement, &self.harness.wiring, self.after());
        let is_reset = wiring.flag(self.before(), Flag::InReset);
        let is_running = !is_reset && !wiring.flag(self.before(), Flag::Idle);
        let claimed_steps = wiring.steps.filter(|_| is_running).map(|steps| after[steps]);
        let most = claimed_steps.map_or(usize::MAX, |steps| steps as usize + FURTHER_STEPS_SHOWN);
        let count = if is_running { statement.bound.min(most) + 1 } else { 1 };
        let mut notes: Vec<String> =
            broken_invariants(statement, |index| bit(after, wiring.invariants, index)).collect();
        if self.broken_rules().next().is_some() {
            notes.retain(|_| !is_reset);
            notes.extend(self.broken_rules().map(|rule| rule.complaint.clone()));
            return Explanation { notes, ..Explanation::default() };
        }
        if !is_reset {
            notes.extend(self.unmet_demands(count, is_running, claimed_steps));
        }

        let mut rust_spec = self.rust_spec.clone();
        if is_reset {
            let is_initial = rust_spec.as_mut().is_none_or(|spec| spec.reset(wiring, after));
            if !is_initial || !wiring.flag(after, Flag::Initial) {
                notes.push(
                    "reset does not lead to an initial state of the specification".to_owned(),
                );
            }
        }
        if is_reset && !wiring.flag(after, Flag::Started) {
            notes = vec![
                "a memory changes in an early cycle of reset, and not by `reset_writes`".to_owned(),
            ];
        }
        let steps = claimed_steps.map_or(count - 1, |steps| (steps as usize).min(count - 1));
        if wiring.fills.is_some_and(|fills| !bit(self.before(), fills, steps)) {
            notes.push("a step makes a word of a memory live, and does not write it".to_owned());
        }
        let stops = self.stops(rust_spec.as_mut(), covers, count, is_reset);
        let mut lines = self.field_lines(&stops);
        for memory in 0..self.memories.len() {
            if !is_reset || wiring.memories[memory].loads.is_some() {
                lines.extend(self.word_lines(memory, &stops, claimed_steps.unwrap_or(0) as usize));
            }
            self.memories[memory].undo(0);
            self.memories[memory].end_cycle();
        }
        lines.extend(self.output_lines(rust_spec.as_ref(), count, is_reset));
        let candidate = |steps: usize| Candidate {
            action: (stops[steps].action.clone())
                .or(steps.checked_sub(1).map(|step| self.step_inputs(step)))
                .unwrap_or_default(),
            values: lines.iter().map(|(_, values, _)| values[steps].clone()).collect(),
        };
        Explanation {
            candidates: (0..count).map(candidate).collect(),
            fields: lines.iter().map(|(name, ..)| name.clone()).collect(),
            observed: lines.iter().map(|(.., observed)| observed.clone()).collect(),
            claimed_steps,
            notes,
        }
    }

    /// What the transfers demand of the steps, and those that the cycle takes do not give.
    fn unmet_demands(&self, count: usize, is_running: bool, claimed: Option<u64>) -> Vec<String> {
        let (wiring, before) = (&self.harness.wiring, self.before());
        if !is_running && wiring.flag(before, Flag::Transfer) {
            return vec!["a channel makes a transfer, which needs a step, and `idle` holds".into()];
        }
        let fits = |steps: &usize| {
            let is_known = *steps == 0 || self.rust_spec.is_none();
            is_known && wiring.is_at(before, *steps, self.after())
        };
        let steps = claimed.map(|steps| steps as usize).or((0..count).find(fits));
        // If no count fits the state, only what fails with every count is to blame.
        let counts = steps.map_or(0..count, |steps| steps..count.min(steps + 1));
        let checks = self.harness.statement.checks.iter().zip(&wiring.checks);
        let unmet = checks.filter(|(_, slots)| {
            let fails = |steps: usize| slots.expected[steps].value(before) == BigUint::ZERO;
            !counts.is_empty() && counts.clone().all(fails)
        });
        unmet.filter_map(|(check, _)| check.complaint.clone()).collect()
    }

    fn step_inputs(&self, step: usize) -> String {
        let slots = &self.harness.wiring.step_inputs[step];
        let values: Vec<BigUint> = slots.iter().map(|slot| slot.value(self.before())).collect();
        self.assignments(
            self.harness.statement.step_inputs.iter().map(|input| &input.name).zip(&values),
        )
    }

    /// Takes `count - 1` steps, or the writes of a reset. The memories keep what is written.
    fn stops(
        &mut self,
        rust_spec: Option<&mut RustSpec<Spec>>,
        covers: usize,
        count: usize,
        is_reset: bool,
    ) -> Vec<Stop> {
        let Self { harness, wording, frames, memories, .. } = self;
        let [before, after] = frames.pair();
        let (statement, wiring, covers) =
            (&harness.statement, &harness.wiring, &mut vec![0; covers]);
        for (memory, slots) in memories.iter_mut().zip(&wiring.memories).filter(|_| is_reset) {
            memory.write_all(slots.loads.as_deref().unwrap_or_default(), before);
        }
        let mut stepper = Stepper::new(wiring, [before, after], memories, rust_spec, covers);
        let mut stops: Vec<Stop> = Vec::new();
        for steps in 0..count {
            let last = stops.last().and_then(|stop| stop.fields.as_deref());
            let action = last.and_then(|state| wording.step(state, stepper.memories));
            if steps > 0 {
                stepper.step();
            }
            let fields = match &mut stepper.rust_spec {
                Some(spec) => spec.fields(statement.fields.len()),
                None => (!is_reset).then(|| wiring.state(statement, before, steps)),
            };
            let writes = stepper.memories.iter().map(|memory| memory.write_count()).collect();
            stops.push(Stop { fields, writes, action });
        }
        stops
    }

    fn field_lines(&self, stops: &[Stop]) -> Vec<Line> {
        let (statement, wiring) = (&self.harness.statement, &self.harness.wiring);
        let observed = wiring.state(statement, self.after(), 0);
        let line = |(index, field): (usize, &skipref_check::statement::Field)| {
            let value = |stop: &Stop| self.shown(stop.fields.as_ref().map(|it| it[index].clone()));
            (
                field.name.clone(),
                stops.iter().map(value).collect(),
                self.wording.show(&observed[index]),
            )
        };
        statement.fields.iter().enumerate().map(line).collect()
    }

    fn word_lines(&mut self, index: usize, stops: &[Stop], claimed: usize) -> Vec<Line> {
        let (statement, memory) = (&self.harness.statement, &self.memories[index]);
        let is_reset = self.harness.wiring.flag(self.before(), Flag::InReset);
        let (limbs, mut addresses) = (memory.read_wide(0).len(), Vec::new());
        memory.visit_suspects(self.before(), self.after(), |at| addresses.push(at / limbs));
        addresses.sort_unstable();
        addresses.dedup();
        let line = |&address: &usize| {
            let limbs = (0..limbs).map(|limb| memory.mapped(self.after(), address * limbs + limb));
            let is_live = is_reset || address < memory.live(self.after());
            let observed = self.shown(is_live.then(|| number(&Vec::from_iter(limbs))));
            (format!("{}[{address}]", memory.name), Vec::new(), observed)
        };
        let mut lines: Vec<Line> = addresses.iter().map(line).collect();
        let counter = statement
            .fields
            .iter()
            .position(|it| Some(&it.name) == statement.memories[index].live.as_ref());
        for stop in stops.iter().rev() {
            self.memories[index].undo(stop.writes[index]);
            let live = counter.zip(stop.fields.as_ref()).map(|(counter, fields)| &fields[counter]);
            for (&address, (_, values, _)) in addresses.iter().zip(&mut lines) {
                let is_live = is_reset || live.is_none_or(|live| *live > address.into());
                values.insert(
                    0,
                    self.shown(is_live.then(|| number(self.memories[index].read_wide(address)))),
                );
            }
        }
        lines.retain(|(_, values, observed)| values.iter().chain([observed]).any(|it| it != ANY));
        // The words that differ from the claimed state come first, if there is no room for all.
        if lines.len() > WORDS_SHOWN {
            lines.sort_by_key(|(_, values, observed)| values.get(claimed) == Some(observed));
            lines.truncate(WORDS_SHOWN);
        }
        lines
    }

    fn output_lines(
        &self,
        rust_spec: Option<&RustSpec<Spec>>,
        count: usize,
        is_reset: bool,
    ) -> Vec<Line> {
        let (before, after) = (self.before(), self.after());
        let checks = self.harness.statement.checks.iter().zip(&self.harness.wiring.checks);
        let mut rust_checks = self.harness.wiring.rust_checks.iter();
        let lines = checks.filter(|(check, _)| check.complaint.is_none()).map(|(check, slots)| {
            let in_rust = rust_spec.zip(check.from_rust.as_ref().and_then(|_| rust_checks.next()));
            let expected = |steps: usize| match in_rust {
                _ if is_reset => {
                    slots.after_reset.map(|slot| self.wording.show(&slot.value(after)))
                }
                _ if !bit(before, slots.when, steps) => None,
                None => Some(self.wording.show(&slots.expected[steps].value(before))),
                Some((spec, it)) => Some(match it.step.or(steps.checked_sub(1)) {
                    Some(step) if step >= steps => format!("(needs step {step})"),
                    step => self
                        .wording
                        .show(&step.map(|at| spec.output(at, it.output)).unwrap_or_default()),
                }),
            };
            let values = (0..count).map(|steps| expected(steps).unwrap_or(ANY.to_owned()));
            let actual = slots.actual.value(if check.after_edge { after } else { before });
            (
                match check.is_requirement() {
                    true => format!("requires {}", check.name),
                    false => self.wording.output(&check.name),
                },
                values.collect::<Vec<_>>(),
                self.wording.show(&actual),
            )
        });
        lines.filter(|(_, values, _)| values.iter().any(|value| value != ANY)).collect()
    }

    /// A value, unless it is not compared.
    fn shown(&self, value: Option<BigUint>) -> String {
        value.map_or(ANY.to_owned(), |value| self.wording.show(&value))
    }

    fn assignments<'v>(&self, values: impl Iterator<Item = (&'v String, &'v BigUint)>) -> String {
        let assignment = |(name, value)| format!("{name}={}", self.wording.show(value));
        values.map(assignment).collect::<Vec<_>>().join(" ")
    }
}
