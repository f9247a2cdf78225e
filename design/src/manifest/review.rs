//! Completes a statement once all of it is read: refuses or warns of what could hide a bug, and
//! adds the waits and the premises.

use std::collections::BTreeSet;

use skipref_toolchain::Result;

use super::channels::{Ends, Lowered};
use super::document::Item;
use super::excuses::{Fixed, listed};
use super::outputs::Outputs;
use super::reader::Reader;
use super::ties::{self, Ties};
use super::tracer::Tracer;
use super::waits::Cones;
use super::{Format, handshakes, heed, premises};
use crate::Statement;
use crate::elaborate::Elaborated;
use crate::expr::{Expr, Place, Stretch, Term, Wire};

/// What is known of a manifest beside its statement.
pub(super) struct Draft<'a> {
    pub root: Item<'a>,
    pub rtl: &'a Elaborated,
    pub spec: Option<&'a Elaborated>,
    pub ends: Vec<Ends<'a>>,
    pub lowered: Lowered<'a>,
    pub is_smooth: Term,
    pub outputs: Outputs,
}

/// Where a manifest of format 1 relies on what format 2 does otherwise.
#[derive(Default)]
pub(super) struct Leniencies {
    /// The design's own signals that excuse it.
    pub trusted: BTreeSet<String>,
    /// The keys of the outputs that nothing checks.
    pub unchecked: Vec<String>,
    /// The values whose bits are counted otherwise than their type counts, such as `$spec.items`.
    pub flattened: BTreeSet<String>,
    pub has_unreset: bool,
    pub may_drop_work: bool,
    /// `[channels]` entries for the ports that look like handshakes.
    pub handshakes: Vec<String>,
}

impl<'a> Draft<'a> {
    pub fn complete(
        self,
        mut statement: Statement,
        mut reader: Reader,
    ) -> Result<(Statement, Leniencies)> {
        let fixed = Fixed::new(Tracer::new(&statement, self.spec.map(|spec| &spec.dependence)));
        let is_count_free = statement.steps.is_none()
            && !(statement.step_inputs.is_empty() && self.ends.is_empty());
        // With one step and no rank, a running cycle has no count to choose.
        let has_choice =
            statement.bound > 1 || !statement.rank.is_empty() || reader.format == Format::Two;
        let leniencies = Leniencies {
            trusted: self.review_excuses(&fixed, &mut reader)?,
            unchecked: self.review_outputs(&mut reader)?,
            flattened: std::mem::take(&mut reader.scope.flattened),
            has_unreset: !self.rtl.unreset.is_empty(),
            may_drop_work: is_count_free && has_choice,
            handshakes: self.review_handshakes(&mut reader),
        };
        if leniencies.may_drop_work && reader.format == Format::One {
            reader.warn(
                self.root.need("refinement")?,
                "with no `steps`, any count that fits is accepted, so the design may drop work that it \
                 was offered. Give `steps`, or use format 2, which takes every step",
            );
        }
        let ties = Ties::of(&fixed, &self.ends, &self.lowered.dues);
        let can_hold_back = ties::can_hold_back(&fixed, &self.ends);
        let findings = premises::Findings {
            untied: self.review_ties(&ties, &mut reader),
            behind_steps: self.review_steps(&fixed, can_hold_back, &mut reader),
            ignored: [&self.outputs.ignored[..], &leniencies.unchecked].concat(),
            is_count_free: leniencies.may_drop_work,
            unreset: self.rtl.unreset.clone(),
            unchecked_assertions: self
                .rtl
                .assertions
                .left_out
                .iter()
                .map(ToString::to_string)
                .collect(),
            has_late_assertions: self
                .rtl
                .assertions
                .checked
                .iter()
                .any(|it| it.depth > 0 && !it.knows_reset),
        };
        self.review_assertions(&mut reader)?;
        self.review_readies(&fixed, &mut reader);
        // A stock specification is known to heed every transfer.
        if statement.stock.is_none() {
            statement.heeded = heed::heeded(&fixed, &self.ends, &self.lowered.dues);
        }
        statement.premises = premises::list(self.root, &statement, findings)?;
        statement.warnings = reader.warnings;
        statement.blind = ties.blind;
        statement.steps_needed = ties.steps_needed;
        statement.transfers_show = ties.transfers_show.into();
        for (register, rule) in ties.rules {
            statement.history.push(register);
            statement.rules.push(rule);
        }
        if reader.format == Format::Two {
            statement.discounts_laps = statement.steps.is_none()
                && statement.step_inputs.is_empty()
                && statement.memories.is_empty();
            self.add_waits(&mut statement, can_hold_back)?;
        }
        Ok((statement, leniencies))
    }

    fn stated(&self, key: &str) -> Option<Item<'a>> {
        self.root.get("refinement")?.get(key)
    }

    /// Returns the signals that format 1 lets excuse the design.
    fn review_excuses(&self, fixed: &Fixed, reader: &mut Reader) -> Result<BTreeSet<String>> {
        let stretch = |item: Item| -> Result<Stretch> {
            let term = reader.scope.read_any(item.string()?, Place::default(), None);
            let term = term.map_err(|cause| item.error(&cause))?;
            term.stretch().ok_or_else(|| item.error("`trust` lists signals of the design"))
        };
        let trusted = self.stated("trust").map(Item::one_or_many).unwrap_or_default();
        let fixed =
            fixed.clone().trusting(trusted.into_iter().map(stretch).collect::<Result<_>>()?);
        // An offer that is owed cannot be held for ever.
        let inputs = self.ends.iter().filter(|it| it.is_input && it.entry.get("owed").is_none());
        let is_held = |term: &Term| inputs.clone().any(|ends| ends.held() == *term);
        let mut all = BTreeSet::new();
        for excuse in &self.lowered.excuses {
            let mut fixed = fixed.clone();
            if excuse.may_read_held {
                fixed.tracer.passed_over = &is_held;
            }
            let loose = fixed.loose([&excuse.term]);
            let objection = excuse.objection(&loose);
            match reader.format {
                _ if loose.is_empty() => {}
                Format::One => reader.warn(excuse.item, &format!(
                    "{objection}, so hangs are not ruled out. State the handshake under [channels], in format 2"
                )),
                Format::Two => {
                    return Err(excuse.item.error(&format!(
                        "{objection}. State a handshake under [channels], and write this over inputs and \
                         $spec, which may count transfers. To take the risk, add trust = {:?} to [refinement]",
                        Vec::from_iter(&loose)
                    )));
                }
            }
            all.extend(loose);
        }
        Ok(all)
    }

    fn review_assertions(&self, reader: &mut Reader) -> Result<()> {
        let rtl = self.root.need("rtl")?;
        if rtl.truth_or("assertions", false)? && self.rtl.assertions.checked.is_empty() {
            let message = "no assertion is checked, with these macros and parameters";
            reader.warn(rtl.need("assertions")?, message);
        }
        Ok(())
    }

    /// Returns the keys of the outputs that format 1 leaves unchecked.
    fn review_outputs(&self, reader: &mut Reader) -> Result<Vec<String>> {
        let unchecked = &self.outputs.unchecked;
        let complaints: Vec<String> = unchecked.iter().map(|it| it.complaint.clone()).collect();
        if reader.format == Format::Two && !complaints.is_empty() {
            let place = self.root.get("outputs").map_or(self.root.need("rtl"), Ok)?;
            return Err(place.error(&complaints.join("; ")));
        }
        reader.warnings.extend(complaints);
        Ok(unchecked.iter().flat_map(|it| it.keys.clone()).collect())
    }

    /// Returns an entry for each handshake that is in no channel.
    fn review_handshakes(&self, reader: &mut Reader) -> Vec<String> {
        let is_known = |pin: &Stretch| self.ends.iter().flat_map(Ends::pins).any(|it| it == pin);
        let mut guesses = handshakes::guess(self.rtl);
        guesses.retain(|it| !is_known(&it.valid.stretch) || !is_known(&it.ready.stretch));
        let advice = if reader.format == Format::One {
            "Format 2 has [channels]"
        } else {
            "Add them to [channels]"
        };
        reader.warnings.extend(guesses.iter().map(|it| {
            format!(
                "`{}` and `{}` look like a handshake and are in no channel, so `protocol` and `live` \
                 are not checked for them. {advice}",
                it.valid.name, it.ready.name
            )
        }));
        handshakes::entries(&guesses)
    }

    /// Returns the channels whose transfers no step need deal with.
    fn review_ties(&self, ties: &Ties, reader: &mut Reader) -> Vec<String> {
        for entry in self.root.entries_of("outputs").unwrap_or_default() {
            let offered = self.ends.iter().filter(|it| !it.is_input).flat_map(|it| &it.data);
            let is_data = offered
                .map(|(data, _)| &data.signal)
                .any(|port| entry.key.split(['.', '[']).next() == Some(port));
            if is_data && entry.get("next").is_some() && entry.get("when").is_some() {
                reader.warn(entry, "this checks a channel's data one cycle after an event, and the channel may offer it \
                     later, unchecked. Use `equals`, with its `valid` as the `when`");
            }
        }
        let untied = |ends: &Ends| {
            let name = ends.entry.key;
            let other_way = match (ends.is_input, &ends.ready) {
                (true, Some(_)) => ", or check the channel's `ready` under [outputs]",
                (false, None) => ", or check the channel's `valid` under [outputs]",
                _ => "",
            };
            reader.warn(ends.entry, &format!(
                "the specification is not told of transfers on `{name}`, so one could be lost or repeated \
                 unseen. Give it $fire({name}) under [step]{other_way}"
            ));
            name.to_owned()
        };
        ties.untied.iter().map(|index| &self.ends[*index]).map(untied).collect()
    }

    fn review_readies(&self, fixed: &Fixed, reader: &mut Reader) {
        for ends in self.ends.iter().filter(|it| ties::has_free_ready(fixed, it)) {
            if let Some(allowed) = ends.entry.get("allowed") {
                reader.warn(allowed, "while `allowed` is false there is no new offer, so nothing shows that \
                     `ready` is low then. If the sender obeys `ready`, leave `allowed` out; or else check \
                     `ready` under [outputs]");
            }
        }
    }

    /// Returns the design's own signals behind the step count and the step inputs.
    fn review_steps(&self, fixed: &Fixed, can_hold_back: bool, reader: &mut Reader) -> Vec<String> {
        let statement = fixed.tracer.statement;
        let (mut fixed, is_transfer) =
            (fixed.clone(), |term: &Term| ties::is_transfer(&self.ends, term));
        fixed.tracer.passed_over = &is_transfer;
        let mut all = fixed.loose(statement.steps.iter().map(|steps| &steps.count.term));
        let stated =
            statement.step_inputs.iter().zip(self.root.entries_of("step").unwrap_or_default());
        for (input, item) in stated.filter(|(_, item)| !item.is_supplied()) {
            let loose = fixed.loose(input.values.iter().map(|value| &value.term));
            if !loose.is_empty() && reader.format == Format::Two {
                reader.warn(item, &format!(
                    "the step input `{}` comes from the design's own {}, so the design may lose work, or \
                     put it off for ever, unseen. Take it from inputs, $spec and $fire, or check that signal",
                    input.name,
                    listed(&loose)
                ));
            }
            if can_hold_back && ties::is_repeated(input, &self.ends) {
                reader.warn(item, &format!(
                    "every step of a cycle gets the same `{}`, and the design chooses how many there are, so \
                     one transfer may pay for several. Say which steps it is for, as in `$i == 0 && $fire(...)`",
                    input.name
                ));
            }
            all.extend(loose);
        }
        all.into_iter().collect()
    }

    fn add_waits(&self, statement: &mut Statement, can_hold_back: bool) -> Result<()> {
        let tracer = Tracer::new(statement, self.spec.map(|spec| &spec.dependence));
        let cones = Cones { tracer, rtl: &self.rtl.dependence, standing: &self.lowered.standing };
        let (mut all, always) = (Vec::new(), || Expr::from(Term::bit(true)));
        for debt in &self.lowered.debts {
            let term = debt.is_open.and(&debt.is_same).and(&debt.is_invited);
            let waiting = Expr { term, line: Some(debt.line) };
            all.push(cones.wait(&debt.complaint, [waiting, always()], false));
        }
        let (is_open, has_rank) = (!self.ends.is_empty(), !statement.rank.is_empty());
        // With channels and no `idle`, a design may rest whenever nothing is owed.
        let is_due = if is_open && self.stated("idle").is_none() {
            if can_hold_back && self.spec.is_none() {
                return Err(self.root.need("refinement")?.error(
                    "the design chooses its steps, and skipref cannot ask a specification in Rust when \
                     one is due; give `idle`",
                ));
            }
            if can_hold_back {
                let complaint = "the specification has work to do by itself, and none is done";
                // Work that is due only now and then, as at each tick, must be done all the same.
                let due = Term::wire(Wire::WorksAlone, 1).into();
                all.push(cones.wait(complaint, [always(), due], true));
            }
            Term::any(all.iter().map(|wait| wait.waiting.term.and(&wait.due.term)))
        } else {
            let is_running = statement.idle.term.clone().narrowed().negated();
            // A rank covers every stutter, unless the environment can hold the design up.
            if !has_rank || !statement.fairness.is_empty() {
                let complaint = "the design is not idle, and does no work";
                all.push(cones.wait(complaint, [is_running.into(), always()], true));
            }
            Term::bit(true)
        };
        let needs_rank = is_due.and(&self.is_smooth).and(&Term::bit(has_rank));
        statement.excused = needs_rank.negated().or(&statement.transfer.term).into();
        statement.waits = all;
        Ok(())
    }
}
