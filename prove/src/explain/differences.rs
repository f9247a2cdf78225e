//! Says what the last cycle of a solver's run gets wrong.

use num_bigint::BigUint;
use skipref_check::Statement;
use skipref_check::channel::Duty;
use skipref_netlist::wide::ones;
use skipref_sim::show;

use crate::problem::Problem;
use skipref_netlist::Run;

struct Cycle<'a, 'b> {
    statement: &'b Statement,
    run: &'b mut Run<'a>,
}

pub(super) fn of(problem: &Problem, run: &mut Run, labels: &[String]) -> Vec<String> {
    let (statement, fails) = (problem.statement, |label: &str| labels.iter().any(|it| it == label));
    let (mut cycle, mut notes) = (Cycle { statement, run }, Vec::new());
    let stated = statement
        .steps
        .as_ref()
        .map(|_| usize::try_from(cycle.after("steps")).unwrap_or(usize::MAX));
    if fails("match") || fails("idle") {
        let counts =
            if fails("idle") { 0..=0 } else { stated.map_or(0..=statement.bound, |it| it..=it) };
        let nearest =
            counts.map(|steps| (steps, cycle.mismatches(steps))).min_by_key(|it| it.1.len());
        if let Some((steps, mismatches)) = nearest {
            notes.push(match stated {
                _ if fails("idle") => {
                    "the cycle is idle, so the specification takes no step".to_owned()
                }
                Some(_) => format!("the specification takes {steps} step(s)"),
                None => format!("no count of steps fits; the nearest is {steps}"),
            });
            notes.extend(mismatches);
        }
    }
    if let Some(steps) = stated.filter(|_| fails("bound")) {
        notes.push(format!("`steps` is {steps}, and the bound is {}", statement.bound));
    }
    let parts = || (0..statement.rank.len()).map(|part| format!("rank{part}"));
    let before: Vec<String> = parts().map(|it| show(&cycle.before(&it))).collect();
    let after: Vec<String> = parts().map(|it| show(&cycle.after(&it))).collect();
    notes.extend(fails("rank").then(|| "the cycle is not idle, and does no work".to_owned()));
    if !statement.rank.is_empty() {
        notes.push(format!("the rank goes from {} to {}", before.join(", "), after.join(", ")));
    }
    let rules = statement
        .rules
        .iter()
        .enumerate()
        .filter(|(_, rule)| fails("keeps_protocol") && rule.duty == Duty::Protocol);
    let broken = rules.filter(|(at, _)| cycle.before(&format!("rule{at}")).bits() == 0);
    notes.extend(broken.map(|(_, rule)| rule.complaint.clone()));
    let own = statement
        .rules
        .iter()
        .enumerate()
        .filter(|(_, it)| fails("assertion") && it.duty == Duty::Assertion);
    let broken = own.filter(|(at, _)| cycle.after(&format!("rule{at}")).bits() == 0);
    notes.extend(broken.map(|(_, rule)| format!("{} after it", rule.complaint)));
    notes
}

impl Cycle<'_, '_> {
    fn at(&mut self, wire: &str, cycle: usize) -> BigUint {
        let term = self.run.system().wires.get(wire);
        term.map(|term| self.run.value(*term, cycle).clone()).unwrap_or_default()
    }

    fn before(&mut self, wire: &str) -> BigUint {
        self.at(wire, self.run.last.saturating_sub(1))
    }

    fn after(&mut self, wire: &str) -> BigUint {
        self.at(wire, self.run.last)
    }

    /// Where the design differs from the specification after `steps`.
    fn mismatches(&mut self, steps: usize) -> Vec<String> {
        let (statement, mut notes) = (self.statement, Vec::new());
        let mut compare = |what: String, own: BigUint, right: BigUint| {
            notes.extend(
                (own != right)
                    .then(|| format!("{what} {}, and should be {}", show(&own), show(&right))),
            );
        };
        for field in &statement.fields {
            let (name, width) = (&field.name, field.width / field.parts.len());
            let (own, right) = (
                self.after(&format!("state0_{name}")),
                self.before(&format!("state{steps}_{name}")),
            );
            for part in 0..field.parts.len() {
                let index = if field.parts.len() > 1 { format!("[{part}]") } else { String::new() };
                let [own, right] =
                    [&own, &right].map(|whole| (whole >> (part * width)) & ones(width));
                compare(format!("the map's `{name}{index}` becomes"), own, right);
            }
        }
        for name in statement.memories.iter().map(|memory| &memory.name) {
            let pick = if statement.steps.is_some() { 0 } else { steps };
            if self.after(&format!("agrees{steps}_{name}")).bits() == 0 {
                let what = format!(
                    "the map's `{name}[{}]` becomes",
                    self.after(&format!("was_pick{pick}_{name}"))
                );
                compare(
                    what,
                    self.after(&format!("word{pick}_{name}")),
                    self.after(&format!("was_word{steps}_{name}")),
                );
            }
        }
        for (at, check) in statement.checks.iter().enumerate() {
            if self.before(&format!("when{at}_{steps}")).bits() > 0 {
                let wire = format!("actual{at}");
                let own = if check.after_edge { self.after(&wire) } else { self.before(&wire) };
                compare(
                    format!("the output `{}` is", check.name),
                    own,
                    self.before(&format!("expected{at}_{steps}")),
                );
            }
        }
        notes
    }
}
