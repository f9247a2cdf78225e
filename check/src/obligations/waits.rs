//! States that every wait ends, as a bound on the rounds of a fair environment, and as a ban on loops.
//!
//! Two things make a round longer, and each holds of every fair run without end. Where an offer can
//! be withdrawn, the environment either takes it again and again, or from some point is offered
//! none. A timer either rises and falls again and again, or comes to rest, so a countdown of any
//! length takes one round. The solver chooses at power-up which it is to be, so the proof covers
//! both.

use super::{MARKS, NO_LOOP, Obligations, Timer, holds};
use crate::bus::ledger;
use crate::expr::Expr;
use crate::harness::{Harness, flag, named};
use crate::{Statement, tokens};

/// Among rivals, rounds up to two to this power are also counted with a bit for each, which suits PDR.
const TALLIED: u32 = 5;

struct Waits<'a> {
    harness: &'a mut Harness,
    statement: &'a Statement,
    obligations: &'a Obligations,
}

pub(super) fn add(harness: &mut Harness, statement: &Statement, obligations: &Obligations) {
    let Some(highest) = obligations.bounds.last() else { return };
    let (mut waits, all) = (Waits { harness, statement, obligations }, 0..statement.waits.len());
    waits.cycles();
    let rounds = waits.fairness();
    let width = highest.bit as usize + 1;
    for (wait, (served, is_unfair)) in rounds.iter().enumerate() {
        waits.count(("rounds", width), wait, served.clone(), is_unfair);
    }
    waits.long_rounds(width, &rounds);
    for bound in &obligations.bounds {
        let name = if bound.is_long { "long_rounds" } else { "rounds" };
        let is_below = |wait| {
            let has_reached = match bound.bit {
                bit @ ..=TALLIED if statement.has_slow_waits() => {
                    named(format!("{name}{wait}_tally"), 1 << TALLIED).bits((1 << bit) - 1, 1)
                }
                bit => named(format!("{name}{wait}"), width).bits(bit as usize, 1),
            };
            waits.harness.flag(bound.of_wait(wait), has_reached.negated())
        };
        let are_below = Expr::all(all.clone().map(is_below));
        waits.harness.output(holds(&bound.label), are_below);
    }
    waits.loops();
}

fn of(name: &str, at: usize) -> Expr {
    flag(format!("{name}{at}"))
}

impl Waits<'_> {
    fn cycles(&mut self) {
        let harness = &mut *self.harness;
        harness.heading("Waits. goes_onK: the last cycle was a part of wait K.");
        let counts = harness.get(if self.statement.steps.is_some() { "taken" } else { "fits" });
        let has_stepped = counts.intersection(&harness.get("was_progress")).is_nonzero();
        let worked = harness.past("transfer").or(&has_stepped);
        let worked = harness.flag("worked", worked);
        for (at, wait) in self.statement.waits.iter().enumerate() {
            let stale = wait.is_of_stale_data.then(|| ledger::IS_STALE.to_owned());
            let token = wait.items.map(tokens::waits).or(stale).map(|it| harness.past(it));
            let waited = Expr::all(
                [flag("after_cycle"), harness.past(format!("waiting{at}"))]
                    .into_iter()
                    .chain(token),
            );
            harness.past(format!("due{at}"));
            harness.flag(
                format!("goes_on{at}"),
                if wait.ends_with_work { waited.and(&worked.negated()) } else { waited },
            );
        }
    }

    /// For each wait: whether the last cycle has served each condition of its fairness, and whether the run is unfair.
    fn fairness(&mut self) -> Vec<(Vec<Expr>, Expr)> {
        let (harness, mut all) = (&mut *self.harness, Vec::new());
        harness.comment(
            "The environment is fair if each condition is granted again and again, or is asked for no more.\n\
             A round is over once each has been served, so a fair run has rounds without end. Where a\n\
             request can be withdrawn, the solver chooses at power-up which way the run is to be fair.",
        );
        for (at, fairness) in self.statement.fairness.iter().enumerate() {
            let [asked, granted] = ["asks", "grants"].map(|it| harness.past(format!("{it}{at}")));
            let (mut needs_grant, mut is_unfair) = (asked.clone(), Expr::bit(false));
            if !fairness.persists {
                needs_grant = harness.register(format!("by_grants{at}"), 1, of("by_grants", at));
                is_unfair =
                    harness.flag(format!("is_unfair{at}"), asked.and(&needs_grant.negated()));
            }
            all.push((
                fairness,
                harness.flag(format!("served{at}"), needs_grant.implies(&granted)),
                is_unfair,
            ));
        }
        // Bursts end or stop moving, whatever the environment does. So a round may outlast each, however long it is.
        let mut bursts = Vec::new();
        for (at, [moves, ends]) in self.statement.buses.bursts().into_iter().enumerate() {
            let go_on = harness.register(format!("bursts_go_on{at}"), 1, of("bursts_go_on", at));
            let [moved, ended] = [("moved", moves), ("ended", ends)]
                .map(|(name, it)| harness.register(format!("burst_{name}{at}"), 1, it));
            bursts.push([go_on.implies(&ended), moved.and(&go_on.negated())]);
        }
        let of_wait = |wait| {
            let own =
                all.iter().filter(|it| it.0.binds(wait)).map(|it| [it.1.clone(), it.2.clone()]);
            let (served, unfair): (Vec<_>, Vec<_>) =
                own.chain(bursts.clone()).map(|[a, b]| (a, b)).unzip();
            (served, Expr::any(unfair))
        };
        self.statement.waits.iter().map(of_wait).collect()
    }

    /// Counts the rounds of a wait. Each has a cycle in which it is due, and one with each of `events`.
    fn count(
        &mut self,
        (name, width): (&str, usize),
        wait: usize,
        mut events: Vec<Expr>,
        is_spoilt: &Expr,
    ) {
        let (harness, name) = (&mut *self.harness, format!("{name}{wait}"));
        events.push(of("was_due", wait));
        let (rounds, earlier) = (named(&name, width), named(format!("{name}_seen"), events.len()));
        let seen = harness.wire(
            format!("{name}_sees"),
            events.len(),
            earlier.union(&Expr::vector(events)),
        );
        let lasts =
            harness.flag(format!("{name}_last"), of("goes_on", wait).and(&is_spoilt.negated()));
        let is_over = seen.is_all_ones();
        harness.register(
            format!("{name}_seen"),
            seen.ty.width,
            seen.only_if(&lasts.and(&is_over.negated())),
        );
        let next = is_over.chooses(&rounds.plus(&Expr::bit(true)), &rounds).only_if(&lasts);
        if self.statement.has_slow_waits() {
            let (name, width) = (format!("{name}_tally"), 1 << TALLIED);
            let tally = named(&name, width);
            let more = Expr::concat(vec![tally.bits(0, width - 1), Expr::bit(true)]);
            harness.register_from(
                name,
                Expr::zeros(width),
                is_over.chooses(&more, &tally).only_if(&lasts),
            );
        }
        harness.register_from(name, Expr::zeros(width), next);
    }

    fn long_rounds(&mut self, width: usize, rounds: &[(Vec<Expr>, Expr)]) {
        let (timers, Some(state)) = (&self.obligations.timers, &self.statement.state) else {
            return;
        };
        if timers.is_empty() {
            return;
        }
        self.harness.comment(
            "In a run without end, any number comes to rest, or else rises and falls again and again. Again the\n\
             solver chooses. A long round must see that too, so a timer runs down within one or two of them.",
        );
        for Timer { variable: at, .. } in timers {
            let now = Expr::state_word(&state[*at], 0);
            let coming = self.harness.next_of(format!("coming{at}"), now.clone());
            self.harness.note(&format!("what {} is about to be", state[*at].name));
            self.harness.register(format!("rests{at}"), 1, of("rests", *at));
            self.harness.register(format!("rose{at}"), 1, now.is_less(&coming));
            self.harness.register(format!("fell{at}"), 1, coming.is_less(&now));
        }
        for (at, wait) in self.statement.waits.iter().enumerate() {
            let (mut events, mut is_spoilt) = rounds[at].clone();
            for timer in timers.iter().filter(|it| wait.cone.state.contains(&it.variable)) {
                let [rests, rose, fell] =
                    ["rests", "rose", "fell"].map(|it| of(it, timer.variable));
                events.extend([rests.or(&rose), rests.or(&fell)]);
                is_spoilt = is_spoilt.or(&rests.and(&rose.or(&fell)));
            }
            self.count(("long_rounds", width), at, events, &is_spoilt);
        }
    }

    fn loops(&mut self) {
        let (harness, statement) = (&mut *self.harness, self.statement);
        harness.comment("A loop: from a cycle that the solver marks, a wait goes on fairly and comes back to its state.");
        let marks = flag("is_marked").or(&harness.input(MARKS, 1));
        let is_marked = harness.register_from("is_marked", Expr::bit(false), marks);
        let since_mark = |harness: &mut Harness, event: &str, at: usize| {
            let has_had = harness.flag(
                format!("has_{event}{at}"),
                of(&format!("had_{event}"), at).or(&of(&format!("was_{event}"), at)),
            );
            harness.register(format!("had_{event}{at}"), 1, is_marked.and(&has_had));
            has_had
        };
        let are_fair =
            Vec::from_iter((0..statement.fairness.len()).map(|at| {
                since_mark(harness, "asks", at).implies(&since_mark(harness, "grants", at))
            }));
        let state = statement.state.as_deref().unwrap_or_default();
        let returns = Expr::any(statement.waits.iter().enumerate().map(|(at, wait)| {
            let small = wait.cone.state.iter().map(|it| &state[*it]).filter(|it| !it.is_large());
            let words = small.flat_map(|it| (0..it.words()).map(|word| Expr::state_word(it, word)));
            let token = wait.items.map(|_| harness.get(tokens::STATE));
            let cone = Expr::concat(
                [harness.get(format!("recalled{at}"))]
                    .into_iter()
                    .chain(words)
                    .chain(token)
                    .collect(),
            );
            let (width, marked) = (cone.ty.width, format!("marked{at}"));
            let cone = harness.wire(format!("cone{at}"), width, cone);
            let marked =
                harness.register(&marked, width, is_marked.chooses(&named(&marked, width), &cone));
            let lasts = of("has_lasted", at).and(&of("goes_on", at));
            harness.register(format!("has_lasted{at}"), 1, is_marked.implies(&lasts));
            let has_been_due = since_mark(harness, "due", at);
            let own = statement.fairness.iter().zip(&are_fair).filter(|it| it.0.binds(wait));
            let is_fair = Expr::all(own.map(|it| it.1.clone()));
            harness.flag(
                format!("returns{at}"),
                Expr::all([lasts, has_been_due, is_fair, cone.same_as(&marked)]),
            )
        }));
        harness.output(holds(NO_LOOP), is_marked.and(&returns).negated());
    }
}
