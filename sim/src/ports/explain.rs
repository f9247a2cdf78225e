//! The slow path of a user's design, which also puts cycles into words.

use num_bigint::BigUint;
use skipref_design::wide::number;

use super::lockstep::Lockstep;
use super::memory::Shadow;
use super::wiring::{Flag, bit};
use crate::bench::{Ending, Flow, Session};
use crate::explanation::{ANY, WORDS_SHOWN, broken_invariants, show};
use crate::{Candidate, Explanation, Kind, Row};

const FURTHER_STEPS_SHOWN: usize = 16;

/// One line of an explanation: a name, its value in each candidate, and in r(u).
type Line = (String, Vec<String>, String);

impl Lockstep<'_> {
    pub fn watched_check(&mut self, session: &mut Session) -> Flow {
        if session.explain_at == Some(self.clock) {
            session.explanation = Some(self.explain());
        }
        let row = session.records(self.clock).then(|| self.row());
        let verdict = self.check(session);
        let kind = match &verdict {
            Ok(kind) => *kind,
            Err(Ending::Violated(violation)) => Some(Kind::Violation(violation.obligation)),
            Err(_) => None,
        };
        if let Some((row, kind)) = row.zip(kind) {
            session.record(Row { kind, steps: kind.wfsk().map(|_| self.steps), ..row });
        }
        verdict.map(drop)
    }

    fn row(&self) -> Row {
        let (statement, wiring) = (&self.bench.statement, &self.bench.wiring);
        let brief = |frame: &[u64]| {
            let values = wiring.fields(statement, wiring.states[0].of(frame));
            assignments(statement.fields.iter().map(|field| &field.name).zip(&values))
        };
        let rank = |frame: &[u64]| {
            wiring.rank.of(frame).iter().map(u64::to_string).collect::<Vec<_>>().join(",")
        };
        let if_started = |text: String| {
            if wiring.flag(&self.before, Flag::Started) { text } else { String::new() }
        };
        let inputs = self.noted_inputs();
        let ports = statement.inputs.iter().filter(|port| port.name != statement.reset.port);
        let shown = ports
            .map(|port| (&port.name, &inputs[&port.name]))
            .filter(|(_, value)| value.bits() > 0);
        let action = match assignments(shown) {
            text if wiring.flag(&self.before, Flag::InReset) => {
                format!("(reset) {text}").trim_end().to_owned()
            }
            text if text.is_empty() => "(all inputs 0)".to_owned(),
            text => text,
        };
        Row {
            episode: 0,
            clock: self.clock,
            cycle: None,
            kind: Kind::Reset,
            action,
            handshakes: self.handshakes(),
            steps: None,
            rank_before: if_started(rank(&self.before)),
            rank_after: rank(self.model.probe()),
            before: if_started(brief(&self.before)),
            after: brief(self.model.probe()),
        }
    }

    /// What each channel does in the cycle, unless that is nothing.
    fn handshakes(&self) -> String {
        let (wiring, frame) = (&self.bench.wiring, &self.before[..]);
        let channels = self.bench.statement.channels.iter().enumerate();
        let described =
            channels.filter(|_| wiring.flag(frame, Flag::Active)).filter_map(|(index, channel)| {
                let state =
                    match (bit(frame, wiring.offers, index), bit(frame, wiring.fires, index)) {
                        (true, true) => "fires",
                        (true, false) => "stalls",
                        _ => return None,
                    };
                Some(format!("{} {state}", channel.name))
            });
        described.collect::<Vec<_>>().join(", ")
    }

    fn explain(&self) -> Explanation {
        let (statement, wiring, after) =
            (&self.bench.statement, &self.bench.wiring, self.model.probe());
        let is_reset = wiring.flag(&self.before, Flag::InReset);
        let is_running = !is_reset && !wiring.flag(&self.before, Flag::Idle);
        let claimed_steps = wiring.steps.filter(|_| is_running).map(|steps| after[steps]);
        let most = claimed_steps.map_or(usize::MAX, |steps| steps as usize + FURTHER_STEPS_SHOWN);
        let count = if is_running { statement.bound.min(most) + 1 } else { 1 };
        let mut notes: Vec<String> =
            broken_invariants(statement, |index| bit(after, wiring.invariants, index)).collect();
        if !is_reset {
            notes.extend(self.broken_rules().map(|rule| rule.complaint.clone()));
            if !wiring.flag(&self.before, Flag::KeepsRules) {
                return Explanation { notes, ..Explanation::default() };
            }
            notes.extend(self.unaccounted(count, is_running, claimed_steps));
        }

        let mut lines = self.field_lines(count);
        if is_reset {
            lines.iter_mut().for_each(|(_, values, _)| values.fill(ANY.to_owned()));
            let label = wiring.states[0].of(after);
            let mut in_rust = self.rust_spec.as_ref().map(|spec| spec.duplicate());
            if !wiring.flag(after, Flag::Initial)
                || in_rust.as_mut().is_some_and(|spec| !spec.reset(label) || spec.label() != label)
            {
                notes.push("r(u) is not an initial state of the specification".to_owned());
            }
        } else {
            for (memory, shadow) in statement.memories.iter().zip(&self.memories) {
                lines.extend(self.word_lines(
                    &memory.name,
                    shadow,
                    count,
                    claimed_steps.unwrap_or(0) as usize,
                ));
            }
        }
        lines.extend(self.output_lines(count, is_reset));
        let candidate = |steps: usize| Candidate {
            action: steps.checked_sub(1).map(|step| self.step_inputs(step)).unwrap_or_default(),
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

    /// Why the steps that fit the state do not fit the transfers, if that is so.
    fn unaccounted(&self, count: usize, is_running: bool, claimed: Option<u64>) -> Option<String> {
        let (wiring, before) = (&self.bench.wiring, &self.before[..]);
        let fits = |steps: &usize| {
            let state = wiring.states.get(*steps);
            state.is_some_and(|state| state.of(before) == wiring.states[0].of(self.model.probe()))
        };
        let steps =
            claimed.map(|steps| steps as usize).or((0..count).find(fits)).filter(|_| is_running);
        let steps = Some(steps.unwrap_or(0)).filter(|steps| *steps < count)?;
        if self.bench.statement.channels.is_empty() || bit(before, wiring.accounts, steps) {
            return None;
        }
        Some(match (steps, wiring.flag(before, Flag::Transfer)) {
            _ if !is_running => "a channel makes a transfer, which needs a step, and `idle` holds",
            (0, _) => "a channel makes a transfer, which needs a step, if only one that does nothing",
            _ if !bit(before, wiring.reaches, steps) => "a step that is told of a transfer is not among those taken",
            _ if before[wiring.transfers_show] == 0 => "a transfer is lost: beside those of the other channels, the specification is told the same without it",
            _ if !bit(before, wiring.heeds, steps) => "an item is lost or repeated: the specification is told of its transfer, and ends up the same without it. If it may ignore an input, give that channel `drops`",
            (_, true) => "the data that the steps take in is not that of the channels that make a transfer. If a step may rightly ignore it, give the specification $fire",
            (_, false) => "a step takes in the data of a channel that makes no transfer",
        }.to_owned())
    }

    fn step_inputs(&self, step: usize) -> String {
        let slots = &self.bench.wiring.shown_step_inputs[step];
        let values: Vec<BigUint> = slots.iter().map(|slot| slot.value(&self.before)).collect();
        assignments(self.bench.statement.step_inputs.iter().map(|input| &input.name).zip(&values))
    }

    fn field_lines(&self, count: usize) -> Vec<Line> {
        let (statement, wiring) = (&self.bench.statement, &self.bench.wiring);
        let mut in_rust = self.rust_spec.as_ref().map(|spec| spec.duplicate());
        let state = |steps: usize| match &mut in_rust {
            Some(spec) => {
                if let Some(step) = steps.checked_sub(1) {
                    spec.step(wiring.step_inputs[step].of(&self.before));
                }
                wiring.fields(statement, spec.label())
            }
            None => wiring.fields(statement, wiring.states[steps].of(&self.before)),
        };
        let states: Vec<Vec<BigUint>> = (0..count).map(state).collect();
        let observed = wiring.fields(statement, wiring.states[0].of(self.model.probe()));
        let line = |(index, field): (usize, &skipref_design::statement::Field)| {
            (
                field.name.clone(),
                states.iter().map(|state| show(&state[index])).collect(),
                show(&observed[index]),
            )
        };
        statement.fields.iter().enumerate().map(line).collect()
    }

    fn word_lines(&self, name: &str, shadow: &Shadow, count: usize, claimed: usize) -> Vec<Line> {
        let writes =
            |steps: usize| (0..steps).flat_map(|step| shadow.writes_of(&self.before, step));
        let mut addresses = shadow.suspects(&self.before, self.model);
        addresses.extend(writes(count - 1).map(|(address, _)| address));
        addresses.sort_unstable();
        addresses.dedup();
        let line = |address: usize| {
            let word = |steps| {
                writes(steps)
                    .filter(|(at, _)| *at == address)
                    .last()
                    .map_or(shadow.word(address), |(_, data)| data)
            };
            let limbs: Vec<u64> =
                (0..word(0).len()).map(|limb| shadow.mapped(self.model, address, limb)).collect();
            (
                format!("{name}[{address}]"),
                (0..count).map(|steps| show(&number(word(steps)))).collect::<Vec<_>>(),
                show(&number(&limbs)),
            )
        };
        let mut lines: Vec<Line> = addresses.into_iter().map(line).collect();
        // The words that differ from the claimed state come first, if there is no room for all.
        lines.sort_by_key(|(_, values, observed)| values.get(claimed) == Some(observed));
        lines.truncate(WORDS_SHOWN);
        lines
    }

    fn output_lines(&self, count: usize, is_reset: bool) -> Vec<Line> {
        let (before, after) = (&self.before[..], self.model.probe());
        let checks = self.bench.statement.checks.iter().zip(&self.bench.wiring.checks);
        let lines = checks.map(|(check, slots)| {
            let expected = |steps: usize| match is_reset {
                true => slots.after_reset.map(|slot| slot.value(after)),
                false => {
                    bit(before, slots.when, steps).then(|| slots.expected[steps].value(before))
                }
            };
            let values = (0..count)
                .map(|steps| expected(steps).map_or(ANY.to_owned(), |value| show(&value)));
            let actual = slots.actual.value(if check.after_edge { after } else { before });
            (format!("port {}", check.name), values.collect::<Vec<_>>(), show(&actual))
        });
        lines.filter(|(_, values, _)| values.iter().any(|value| value != ANY)).collect()
    }
}

fn assignments<'a>(values: impl Iterator<Item = (&'a String, &'a BigUint)>) -> String {
    values.map(|(name, value)| format!("{name}={}", show(value))).collect::<Vec<_>>().join(" ")
}
