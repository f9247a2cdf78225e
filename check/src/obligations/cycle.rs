//! The obligations of one cycle s -> u. The view speaks of u, and registers named `was_...` remember s.

use super::{
    GOES_ON, LONGEST_SKIP, Obligations, STATE_CHANGES, WAS_LEGAL, holds, memory, seen, waits,
};
use crate::Statement;
use crate::bus::ledger;
use crate::channel::{Duty, Rule};
use crate::expr::{Expr, Wire};
use crate::follower;
use crate::harness::{Harness, flag, named};
use crate::statement::Field;
use crate::stock::Stock;
use crate::tokens::Claim;
use crate::view::Checker;

impl Obligations {
    /// The view of `statement`, with an output for each assertion and each cover.
    pub fn harness(&self, statement: &Statement) -> Harness {
        let mut cycle = Cycle { statement, harness: statement.view(Checker::Solver) };
        cycle.remember();
        for it in &statement.memories {
            memory::at_picked_address(&mut cycle.harness, statement, it);
        }
        cycle.fits();
        cycle.states();
        cycle.steps();
        cycle.rules();
        waits::add(&mut cycle.harness, statement, self);
        cycle.lemmas();
        cycle.covers();
        if !statement.is_generated {
            let lanes = statement.counted_lanes();
            let claims = (0..statement.invariants.len())
                .filter(|_| lanes.is_some())
                .map(|at| holds(&format!("invariant_{at}")));
            cycle.harness.congruence(super::CONGRUENT, claims.collect(), lanes.unwrap_or(0));
        }
        cycle.harness
    }
}

struct Cycle<'a> {
    statement: &'a Statement,
    harness: Harness,
}

fn was_state(steps: usize, field: &Field) -> Expr {
    named(format!("was_{}", Wire::State(steps, field.name.clone())), field.width)
}

impl Cycle<'_> {
    /// A bit for each count of steps.
    fn by_count(&self, bit: impl Fn(usize) -> Expr) -> Vec<Expr> {
        (0..=self.statement.bound).map(bit).collect()
    }

    fn assert(&mut self, label: &str, when: &str, claim: Expr) {
        self.harness.output(holds(label), flag(when).implies(&claim));
    }

    /// Whether the rules that `is_meant` picks all hold.
    fn keeps(&self, is_meant: impl Fn(&Rule) -> bool) -> Expr {
        let rules = self.statement.rules.iter().enumerate().filter(|(_, rule)| is_meant(rule));
        Expr::all(rules.map(|(at, _)| flag(format!("rule{at}"))))
    }

    fn remember(&mut self) {
        let progress = Expr::vector(self.by_count(|steps| flag(format!("progress{steps}"))));
        let (Statement { rank, fields, bound, reset, .. }, harness) =
            (self.statement, &mut self.harness);
        harness.heading("What is remembered of s");
        harness.register_from(WAS_LEGAL, Expr::bit(true), flag("legal"));
        harness.expose(WAS_LEGAL);
        let was_reset = harness.register_from("was_reset", Expr::bit(false), flag("resetting"));
        let was_idle = harness.past("idle");
        harness.past("excused");
        harness.register("was_progress", bound + 1, progress);
        for part in 0..rank.len() {
            harness.past(format!("rank{part}"));
        }
        for (steps, field) in
            (0..=*bound).flat_map(|steps| fields.iter().map(move |it| (steps, it)))
        {
            harness.past(Wire::State(steps, field.name.clone()));
        }
        harness.flag("after_reset", flag("started").and(&was_reset));
        let mut after_cycle = flag("started").and(&was_reset.negated());
        if reset.asynchronous {
            harness.comment("An asynchronous reset wipes out what the cycle before it did.");
            after_cycle = after_cycle.and(&flag("resetting").negated());
        }
        let after_cycle = harness.flag("after_cycle", after_cycle);
        harness.flag("after_running", after_cycle.and(&was_idle.negated()));
    }

    fn fits(&mut self) {
        let Statement { fields, memories, rank, bound, .. } = self.statement;
        let fits = self.by_count(|steps| {
            let fields = fields.iter().map(|it| it.after(0).same_as(&was_state(steps, it)));
            let memories = memories.iter().map(|it| flag(format!("agrees{steps}_{}", it.name)));
            let outputs = self.harness.get("outputs_fit").bits(steps, 1);
            let followed = self.harness.find(follower::FITS);
            Expr::all([outputs].into_iter().chain(followed).chain(fields).chain(memories))
        });
        let harness = &mut self.harness;
        harness.heading("fits[M]: r(u) is w after M steps (WFSK1), and the outputs agree");
        harness.flags("fits", fits);
        let [new, old] = ["rank", "was_rank"].map(|name| {
            Expr::concat((0..rank.len()).map(|at| named(format!("{name}{at}"), 64)).collect())
        });
        let fell = harness
            .flag("rank_fell", if rank.is_empty() { Expr::bit(false) } else { new.is_less(&old) });
        harness.comment("advances[M]: a cycle of M steps is no hang, since it does work, lowers the rank or need not.");
        let advances =
            fell.or(&flag("was_excused")).chooses(&Expr::ones(), &harness.get("was_progress"));
        harness.wire("advances", bound + 1, advances);
    }

    fn states(&mut self) {
        let Statement { memories, invariants, proof, .. } = self.statement;
        self.harness.heading("The obligations");
        let is_initial = Expr::all(["good", "is_initial", "outputs_reset"].map(flag));
        let loaded = memories.iter().filter(|it| it.reset_writes.is_some());
        let survives =
            loaded.map(|it| flag("was_reset").implies(&flag(format!("survives_{}", it.name))));
        self.harness.output(
            holds("reset"),
            flag("after_reset").implies(&is_initial).and(&Expr::all(survives)),
        );
        for at in 0..invariants.len() {
            let (label, claim) = (format!("invariant_{at}"), flag(format!("invariant{at}")));
            match proof.from_power_up.contains(&at) {
                true => self.harness.output(holds(&label), claim),
                false => self.assert(&label, "after_cycle", claim),
            }
        }
    }

    fn steps(&mut self) {
        let (bound, [fits, advances]) =
            (self.statement.bound, ["fits", "advances"].map(|it| self.harness.get(it)));
        let was_idle = flag("after_cycle").and(&flag("was_idle"));
        self.harness.output(holds("idle"), was_idle.implies(&fits.bits(0, 1)));
        if self.statement.steps.is_none() {
            self.harness.comment("No count is claimed, so some count up to the bound must fit.");
            let serves = self.harness.wire("serves", bound + 1, fits.intersection(&advances));
            self.harness.wire("taken", bound + 1, serves.intersection(&serves.opposite()));
            self.harness.note("the fewest steps that serve");
            self.assert("match", "after_running", fits.is_nonzero());
            self.assert("rank", "after_running", fits.is_nonzero().implies(&serves.is_nonzero()));
            return;
        }
        let steps = self.harness.get(Wire::Steps);
        let taken =
            self.harness.flags("taken", self.by_count(|count| steps.clone().equals(count as i64)));
        self.assert("bound", "after_running", steps.is_below(bound + 1));
        for (label, allowed) in [("match", fits), ("rank", advances)] {
            self.assert(label, "after_running", taken.intersection(&allowed).same_as(&taken));
        }
    }

    fn rules(&mut self) {
        let statement = self.statement;
        if statement.has_rules(Duty::Assertion) {
            self.harness.comment("The design's own assertions speak of u and its inputs.");
            let kept = self.keeps(|rule| rule.duty == Duty::Assertion);
            self.harness
                .output(holds("assertion"), flag("active").and(&flag("legal")).implies(&kept));
        }
        for duty in [Duty::Protocol, Duty::Within].into_iter().filter(|it| statement.has_rules(*it))
        {
            let (name, kept) = (duty.name(), self.keeps(|rule| rule.duty == duty));
            let mut kept = flag("after_cycle").implies(&self.harness.register(
                format!("kept_{name}"),
                1,
                kept,
            ));
            if statement.rules.iter().any(|rule| rule.duty == duty && rule.is_of_reset) {
                let in_reset = self.keeps(|rule| rule.is_of_reset);
                kept = self
                    .harness
                    .register_from("kept_in_reset", Expr::bit(true), in_reset)
                    .and(&kept);
            }
            self.harness.output(holds(&format!("keeps_{name}")), kept);
        }
        let of_tokens = statement.tokens().into_iter().flat_map(|_| Claim::ALL);
        let of_buses = statement.buses.claims().into_iter().map(|it| (it.wire(), it.label()));
        for (wire, label) in of_tokens.map(|it| (it.wire(), it.label())).chain(of_buses) {
            let kept = self.harness.past(wire);
            self.assert(label, "after_cycle", kept);
        }
        if statement.can_stop {
            self.harness.comment("Whether the design reaches $error, $fatal, $finish or $stop.");
            let stops = flag("active").and(&self.harness.stops("stopping"));
            let has_stopped = self.harness.register_from("has_stopped", Expr::bit(false), stops);
            self.harness.output(holds(GOES_ON), has_stopped.negated());
        }
    }

    fn lemmas(&mut self) {
        self.harness.heading("Lemmas about s. They only speed the proof up, and each is proved in a task of its own.");
        for lemma in &self.statement.proof.lemmas {
            let label = format!("lemma_{}", lemma.name);
            self.harness.parts(&label, lemma.parts.len(), lemma.parts.clone());
            let held = self.harness.past(&label).is_all_ones();
            self.assert(&label, "after_cycle", held);
        }
    }

    fn covers(&mut self) {
        let (statement @ Statement { fields, memories, bound, .. }, taken) =
            (self.statement, self.harness.get("taken"));
        let (after_cycle, after_running) = (flag("after_cycle"), flag("after_running"));
        self.harness.heading("What must be reachable, or the proof would be about nothing");
        if statement.must_change() {
            let fields = fields.iter().map(|it| it.after(0).differs_from(&was_state(0, it)));
            let written = memories.iter().filter(|it| !it.write_ports.is_empty());
            let changes = Expr::any(
                fields.chain(written.map(|it| flag(format!("agrees0_{}", it.name)).negated())),
            );
            self.harness.output(seen(STATE_CHANGES), after_running.and(&changes));
        }
        if statement.must_reach_bound {
            self.harness.output(seen(LONGEST_SKIP), after_running.and(&taken.bits(*bound, 1)));
        }
        if let Some(compared) =
            self.harness.find(follower::COMPARED).or(self.harness.find(ledger::COMPARED))
        {
            self.harness.output(seen(Stock::COMPARES), after_cycle.and(&compared));
        }
        for at in 0..statement.covers.len() {
            self.harness
                .output(seen(&format!("cover_{at}")), after_cycle.and(&flag(format!("cover{at}"))));
        }
        for (at, _) in statement.checks.iter().enumerate().filter(|(_, it)| it.is_conditional()) {
            let applies = Expr::vector(self.by_count(|steps| flag(format!("when{at}_{steps}"))));
            let applied = self.harness.register(format!("was_applied{at}"), bound + 1, applies);
            let counts = flag("was_idle")
                .chooses(&applied.bits(0, 1), &taken.intersection(&applied).is_nonzero());
            self.harness.output(seen(&format!("output_{at}")), after_cycle.and(&counts));
        }
    }
}
