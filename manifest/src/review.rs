//! Completes a statement once all of it is read: refuses what could hide a bug, or makes it a gap, and
//! adds the waits and the premises.

use std::collections::BTreeSet;

use skipref_toolchain::{Error, Result};

use super::channels::{Debt, Endpoints, Lowered};
use super::document::Item;
use super::excuses::{Fixed, Licence, listed};
use super::outputs::Outputs;
use super::reader::Reader;
use super::tracer::Tracer;
use super::waits::Cones;
use super::{gaps, handshakes, memory, premises, ties};
use skipref_check::Statement;
use skipref_check::channel::Wait;
use skipref_check::expr::{BitSlice, Expr, Located, Place, Wire};
use skipref_check::stock::{Kind, Stock};
use skipref_frontend::elaborate::Elaborated;
use skipref_frontend::gap::Gap;

/// What is known of a manifest beside its statement.
pub(super) struct Draft<'a> {
    pub root: Item<'a>,
    pub rtl: &'a Elaborated,
    pub spec: Option<&'a Elaborated>,
    pub ends: Vec<Endpoints<'a>>,
    pub lowered: Lowered<'a>,
    pub is_smooth: Expr,
    pub outputs: Outputs,
}

/// A statement, with what its manifest would have to waive in so many words.
pub(super) struct Reviewed {
    pub statement: Statement,
    pub waivers: Waivers,
    /// For the first that it does not.
    refusal: Option<Error>,
}

#[derive(Default)]
pub(super) struct Waivers {
    /// The design's own signals that excuse it.
    pub trusted: BTreeSet<String>,
    /// The keys of the outputs that nothing checks.
    pub unchecked: Vec<String>,
    /// Whether no reset replaces some initial value.
    pub has_unreset: bool,
}

impl Reviewed {
    pub fn statement(self) -> Result<Statement> {
        self.refusal.map_or(Ok(self.statement), Err)
    }
}

impl<'a> Draft<'a> {
    pub fn complete(self, mut statement: Statement, mut reader: Reader) -> Result<Reviewed> {
        let fixed = Fixed::new(Tracer::new(&statement, self.spec.map(|spec| &spec.dependence)));
        let trusting = fixed.clone().trusting(self.trusted(&mut reader)?);
        let (trusted, objection) = self.review_excuses(&trusting);
        let refusal = objection.or(self.review_outputs()?);
        let unchecked = self.outputs.unchecked.iter().flat_map(|it| it.keys.clone()).collect();
        let waivers = Waivers { trusted, unchecked, has_unreset: !self.rtl.unreset.is_empty() };

        self.review_channels(&fixed, &mut reader);
        self.review_handshakes(&mut reader);
        self.review_steps(&trusting, &mut reader);
        self.review_cuts(&statement, fixed.tracer, &mut reader);
        let steps = statement.steps.iter().map(|steps| &steps.count);
        let can_hold_back =
            statement.steps.is_none() || !self.chosen(&fixed, steps.clone()).is_empty();
        let inputs = statement.step_inputs.iter().filter(|_| statement.has_own_spec());
        let findings = premises::Findings {
            behind_steps: self.chosen(&fixed, steps.chain(inputs.flat_map(|it| &it.values))),
            ignored: &self.outputs.ignored,
            is_count_free: statement.steps.is_none() && !statement.step_inputs.is_empty(),
            rtl: self.rtl,
        };
        let premises = premises::list(self.root, &statement, findings)?;
        let mut demands = ties::demands(&fixed, &self.ends, &self.lowered.dues);
        demands.extend(memory::demands(self.root, &statement, &mut reader));

        statement.checks.extend(demands);
        statement.premises = premises;
        statement.warnings = reader.warnings;
        statement.accepted = gaps::accepted(self.root)?;
        statement.gaps = [gaps::unconfirmed(self.root)?, reader.gaps].concat();
        statement.discounts_laps = statement.steps.is_none()
            && statement.step_inputs.is_empty()
            && statement.memories.is_empty();
        self.add_waits(&mut statement, can_hold_back)?;
        Ok(Reviewed { statement, waivers, refusal })
    }

    fn stated(&self, key: &str) -> Option<Item<'a>> {
        self.root.get("refinement")?.get(key)
    }

    fn trusted(&self, reader: &mut Reader) -> Result<Vec<BitSlice>> {
        let slice = |item: Item| {
            let expr = reader.scope.read_any(item.string()?, Place::default(), None);
            let expr = expr.map_err(|cause| item.error(&cause))?;
            expr.bit_slice().ok_or_else(|| item.error("`trust` lists signals of the design"))
        };
        self.stated("trust").into_iter().flat_map(Item::one_or_many).map(slice).collect()
    }

    /// The signals behind `exprs` that the design is free to choose, beyond the transfers that it makes.
    fn chosen<'e>(
        &self,
        fixed: &Fixed,
        exprs: impl Iterator<Item = &'e Located>,
    ) -> BTreeSet<String> {
        let mut fixed = fixed.clone();
        let is_transfer = |expr: &Expr| self.ends.iter().any(|it| it.is_transfer(expr));
        fixed.tracer.passed_over = &is_transfer;
        fixed.loose(exprs.map(|it| &it.expr))
    }

    /// The signals with which the design could excuse itself, and the error for the first of them.
    fn review_excuses(&self, fixed: &Fixed) -> (BTreeSet<String>, Option<Error>) {
        let (mut all, mut refusal) = (BTreeSet::new(), None);
        for excuse in &self.lowered.excuses {
            let is_licensed = |expr: &Expr| {
                self.ends.iter().enumerate().any(|(at, it)| match excuse.licence {
                    Licence::None => false,
                    // An offer that is owed cannot be held for ever.
                    Licence::Held => {
                        it.is_input && it.entry.get("owed").is_none() && it.held() == *expr
                    }
                    Licence::TransfersBefore(own) => {
                        (!it.is_input || at < own) && it.is_transfer(expr)
                    }
                })
            };
            let mut fixed = fixed.clone();
            fixed.tracer.passed_over = &is_licensed;
            let loose = fixed.loose([&excuse.expr]);
            refusal = refusal.or((!loose.is_empty()).then(|| excuse.objection(&loose)));
            all.extend(loose);
        }
        (all, refusal)
    }

    fn review_outputs(&self) -> Result<Option<Error>> {
        let complaints =
            Vec::from_iter(self.outputs.unchecked.iter().map(|it| it.complaint.as_str()));
        let place = self.root.get("outputs").map_or(self.root.need("rtl"), Ok)?;
        Ok((!complaints.is_empty()).then(|| place.error(&complaints.join("; "))))
    }

    fn review_channels(&self, fixed: &Fixed, reader: &mut Reader) {
        for (ends, dues) in self.ends.iter().zip(&self.lowered.dues) {
            let name = &ends.name;
            if let Some(cause) = ties::why_untied(fixed, ends, dues) {
                reader.gap(ends.entry, format!("channel:{name}"), &cause);
            }
            let is_free =
                ends.is_input && ends.ready.is_some() && !ties::has_fixed_ready(fixed, ends);
            if let Some(allowed) = ends.entry.get("allowed").filter(|_| is_free) {
                reader.gap(allowed, format!("allowed:{name}"), "while `allowed` is false there is no new \
                    offer, so nothing shows that `ready` is low then. If the sender obeys `ready`, leave \
                    `allowed` out; or else check `ready` under [outputs]");
            }
        }
        let offered = self.ends.iter().filter(|it| !it.is_input && !it.is_late);
        let offered =
            Vec::from_iter(offered.flat_map(Endpoints::data).map(|it| it.signal.as_str()));
        for entry in self.root.entries_of("outputs").unwrap_or_default() {
            let is_data =
                entry.key.split(['.', '[']).next().is_some_and(|it| offered.contains(&it));
            if is_data && entry.get("next").is_some() && entry.get("when").is_some() {
                reader.gap(entry, format!("output:{}", entry.key), "this checks a channel's data one cycle \
                    after an event, and the channel may offer it later, unchecked. Use `equals`, with its \
                    `valid` as the `when`");
            }
        }
    }

    fn review_handshakes(&self, reader: &mut Reader) {
        let is_known =
            |pin: &BitSlice| self.ends.iter().flat_map(Endpoints::pins).any(|it| it == pin);
        for guess in handshakes::guess(self.rtl) {
            let (valid, ready) = (&guess.valid, &guess.ready);
            let own = if valid.is_input { ready } else { valid };
            if is_known(&valid.slice) && is_known(&ready.slice)
                || self.outputs.ignored.contains(&own.name)
            {
                continue;
            }
            reader.gaps.push(Gap::new(
                format!("handshake:{}", valid.name),
                format!(
                    "`{}` and `{}` look like a handshake and are in no channel, so a lost transfer or a hang \
                     there may not show. Add them to [channels]",
                    valid.name, ready.name
                ),
            ));
        }
    }

    /// `fixed` has the signals that are trusted.
    fn review_steps(&self, fixed: &Fixed, reader: &mut Reader) {
        let statement = fixed.tracer.statement;
        let entries = self.root.entries_of("step").unwrap_or_default();
        let stated = statement.step_inputs.iter().zip(entries).filter(|(_, it)| !it.is_supplied());
        let mut offered = BTreeSet::new();
        for (input, item) in stated {
            let loose = self.chosen(fixed, input.values.iter());
            if !loose.is_empty() {
                reader.gap(item, format!("step:{}", input.name), &format!(
                    "the step input `{}` comes from the design's own {}, so the design may lose work, or \
                     put it off for ever, unseen. Take it from inputs, $spec and $fire, or check that signal",
                    input.name,
                    listed(&loose)
                ));
            }
            let is_offered = |read: &BitSlice| {
                statement.inputs.iter().any(|it| it.name == read.signal)
                    && !self.ends.iter().flat_map(Endpoints::slices).any(|it| it.overlaps(read))
            };
            let read = fixed.tracer.sources(input.values.iter().map(|it| &it.expr)).signals;
            offered.extend(read.into_iter().filter(is_offered).map(|it| it.signal));
        }
        let mut loose = self.chosen(fixed, statement.steps.iter().map(|steps| &steps.count));
        // The map fixes a signal before the cycle, and the design chooses what it is afterwards.
        let late = statement.steps.iter().filter(|it| it.after_edge).map(|it| &it.count.expr);
        let late = fixed.tracer.sources(late).signals.into_iter().map(|it| it.signal);
        loose.extend(late.filter(|name| statement.inputs.iter().all(|it| it.name != *name)));
        let can_drop = !offered.is_empty() && !loose.is_empty() && !self.drops_for_ever(fixed);
        if let Some(item) = self.stated("steps").filter(|_| can_drop) {
            reader.gap(item, "steps".to_owned(), &format!(
                "the design's own {} decides whether a step is taken, so it may drop what {} offers, unseen. \
                 Put those inputs in a channel, or write `steps` over inputs, $spec and checked outputs",
                listed(&loose),
                listed(&offered)
            ));
        }
    }

    /// Whether inputs that get no step would get none again and again, which shows as a hang.
    fn drops_for_ever(&self, fixed: &Fixed) -> bool {
        let statement @ Statement { bound, rank, assumptions, fairness, .. } =
            fixed.tracer.statement;
        let sources = fixed.tracer.sources(statement.steps.iter().map(|it| &it.count.expr));
        let behind =
            self.rtl.dependence.behind(sources.signals.iter().map(|it| it.signal.as_str()));
        let is_stateless = sources.wires.is_empty()
            && behind
                .is_some_and(|all| self.rtl.state.iter().all(|it| !all.contains(&*it.variable)));
        let can_repeat = self.ends.is_empty() && assumptions.is_empty() && fairness.is_empty();
        *bound == 1 && rank.is_empty() && is_stateless && can_repeat
    }

    /// An instance that is cut is still part of the design, so it cannot stand for a fair environment.
    fn review_cuts(&self, statement: &Statement, tracer: Tracer, reader: &mut Reader) {
        let excuses = self.lowered.excuses.iter().filter(|it| it.licence != Licence::Held);
        let fairness = statement.fairness.iter().filter(|it| it.is_stated());
        let fairness = fairness
            .map(|it| (format!("the fairness condition `{}`", it.name), &it.grants.holds.expr));
        for (role, expr) in excuses.map(|it| (it.role.clone(), &it.expr)).chain(fairness) {
            let read = tracer.sources([expr]).signals.into_iter().map(|it| it.signal);
            let is_cut = |name: &String| {
                let is_part = |rest: &str| rest.is_empty() || rest.starts_with(['.', '[']);
                self.rtl.cut_outputs.iter().any(|it| name.strip_prefix(it).is_some_and(is_part))
            };
            for signal in read.filter(is_cut) {
                let text = format!(
                    "{role} reads `{signal}`, which comes from an instance that is cut. Nothing shows that \
                     the real one behaves so, and a hang in it would pass. Leave that instance in"
                );
                reader.add_gap(Gap::new(format!("cut:{signal}"), text));
            }
        }
    }

    fn add_waits(&self, statement: &mut Statement, can_hold_back: bool) -> Result<()> {
        let tracer = Tracer::new(statement, self.spec.map(|spec| &spec.dependence));
        let cones = Cones { tracer, rtl: &self.rtl.dependence, standing: &self.lowered.standing };
        let (mut all, always) = (Vec::new(), || Located::from(Expr::bit(true)));
        let stock = statement.stock.as_ref();
        let routes = stock.and_then(Stock::tokens);
        // An output that is owed and not valid leaves some item waiting, which says more.
        let is_implied =
            |debt: &&Debt| routes.is_some() && stock.is_some_and(|it| it.is_output(&debt.channel));
        for debt in self.lowered.debts.iter().filter(|it| !is_implied(it)) {
            let expr = debt.is_open.and(&debt.is_same).and(&debt.is_invited);
            let waiting = Located { expr, line: Some(debt.line) };
            let wait = cones.wait(&debt.complaint, [waiting, debt.is_owed.clone().into()], false);
            all.push(Wait { channel: Some(debt.channel.clone()), ..wait });
        }
        if let Some((routes, stock)) = routes.zip(stock) {
            let invited =
                self.lowered.debts.iter().filter(is_implied).map(|it| it.is_invited.clone());
            let cancels = routes
                .outlets
                .iter()
                .filter_map(|it| statement.channels[it.channel].cancel.as_ref());
            let is_open = Expr::all(invited.chain(cancels.map(|it| it.holds.expr.negated())));
            let noun =
                if stock.kind == Kind::Stream { "an item" } else { "the response to a request" };
            all.extend(cones.waits_of_items(routes, noun, &is_open.into()));
        }
        all.extend(cones.wait_of_posted_writes());
        let (is_open, has_rank) = (!self.ends.is_empty(), !statement.rank.is_empty());
        // With channels and no `idle`, a design may rest whenever nothing is owed.
        let is_due = if is_open && self.stated("idle").is_none() {
            if can_hold_back && self.spec.is_none() {
                return Err(self.root.need("refinement")?.error(
                    "the design chooses its steps, and skipref cannot ask a specification in Rust when \
                     one is due; give `idle`",
                ));
            }
            // A specification that is not told of a transfer takes one in every step. That is a gap.
            let is_told =
                |it: &Endpoints| it.is_of_bus || !ties::steps_told(statement, it).is_empty();
            if can_hold_back && self.ends.iter().all(is_told) {
                let complaint = "the specification has work to do by itself, and none is done";
                // Work that is due only now and then, as at each tick, must be done all the same.
                let due = Expr::wire(Wire::WorksAlone, 1).into();
                all.push(cones.wait(complaint, [always(), due], true));
            }
            Expr::any(all.iter().map(|wait| wait.waiting.expr.and(&wait.due.expr)))
        } else {
            let is_running = statement.idle.expr.clone().narrowed().negated();
            // A rank covers every stutter, unless the environment can hold the design up.
            if !has_rank || !statement.fairness.is_empty() {
                let complaint = "the design is not idle, and does no work";
                all.push(cones.wait(complaint, [is_running.into(), always()], true));
            }
            Expr::bit(true)
        };
        let needs_rank = is_due.and(&self.is_smooth).and(&Expr::bit(has_rank));
        statement.excused = needs_rank.negated().or(&statement.transfer.expr).into();
        statement.waits = all;
        Ok(())
    }
}
