//! Lays out the paper's picture of a failure: the design's cycles above, the specification's steps
//! below, and a line from each state of the design to the state that it matches.

use serde::Serialize;
use skipref_sim::Explanation;

use crate::{CycleReport, ViolationReport};

/// Lengths are in pixels.
const LEAST_CYCLE_WIDTH: usize = 112;
const WIDEST_LABEL: usize = 168;
const LEAST_STEP_WIDTH: usize = 14;
const LABELLED_STEP_WIDTH: usize = 44;
const LEFT_MARGIN: usize = 90;
const GAP: usize = 16;
const RIGHT_MARGIN: usize = 230;
pub(super) const CHARACTER_WIDTH: usize = 7;
const MOST_LINES: usize = 4;

#[derive(Debug, Default, Serialize)]
pub(super) struct Picture {
    width: usize,
    /// The design's states. Each but the first has the cycle that leads to it.
    states: Vec<State>,
    /// The specification's states.
    steps: Vec<Step>,
    /// The fields in which r(u) differs from the state that it is joined to.
    differences: Vec<String>,
}

#[derive(Debug, Default, Serialize)]
struct State {
    x: usize,
    label: Vec<String>,
    input: Vec<String>,
    case: String,
    /// Where the state of the specification that it is joined to lies.
    partner: Option<usize>,
}

#[derive(Debug, Default, Serialize)]
struct Step {
    x: usize,
    /// `step`, `reset`, or `expected` for a step that the failing cycle should have taken.
    kind: &'static str,
    name: String,
    action: String,
}

pub(super) fn picture(violation: &ViolationReport) -> Option<Picture> {
    let (failing, passing) = violation.last_cycles.split_last()?;
    let first = passing.first().unwrap_or(failing);
    let mut picture = Picture::default();
    // Before the first reset, the design matches nothing.
    let partner = (!first.before.is_empty()).then_some(LEFT_MARGIN);
    let label = lines(if partner.is_some() { &first.before } else { "power-up" });
    picture.states.push(State { x: LEFT_MARGIN, label, partner, ..State::default() });
    picture.steps.extend(partner.map(|x| Step { x, kind: "step", ..Step::default() }));

    for cycle in passing {
        match (cycle.case.as_str(), cycle.steps.unwrap_or(0)) {
            ("reset", _) => picture.add(cycle, "reset".to_owned(), "reset", 1),
            ("skip", steps) => picture.add(cycle, format!("skip {steps}"), "step", steps),
            (case, steps) => picture.add(cycle, case.to_owned(), "step", steps),
        }
    }
    picture.add_failure(failing, violation);
    picture.width = picture.states.last()?.x + RIGHT_MARGIN;
    Some(picture)
}

impl Picture {
    /// Adds a cycle, and its `count` steps. The last of them lies below the state that it matches.
    fn add(&mut self, cycle: &CycleReport, case: String, kind: &'static str, count: usize) {
        let before = self.states.last().map_or(LEFT_MARGIN, |state| state.x);
        let from = self.steps.last().map_or(before, |step| step.x);
        let (label, input) = (lines(&cycle.after), lines(&cycle.input));
        let labels = [&case].into_iter().chain(&label).chain(&input);
        let widest = labels.map(|line| line.chars().count() * CHARACTER_WIDTH + GAP).max();
        let width = widest.unwrap_or(0).max(LEAST_CYCLE_WIDTH);
        let x = (before + width).max(from + count * LEAST_STEP_WIDTH);
        let step = |step| Step { x: from + (x - from) * step / count, kind, ..Step::default() };
        self.steps.extend((1..=count).map(step));
        let partner = self.steps.last().map(|step| step.x);
        self.states.push(State { x, label, input, case, partner });
    }

    fn add_failure(&mut self, cycle: &CycleReport, violation: &ViolationReport) {
        let explanation = &violation.explanation;
        let compared = explanation.compared();
        let case = format!("breaks {}", violation.obligation);
        if violation.obligation == "reset" {
            self.add(cycle, case, "reset", 1);
            self.name_last_step("initial");
        } else {
            self.name_last_step("w");
            let known = self.steps.len();
            self.add(cycle, case, "expected", compared);
            self.name_expected_steps(known, explanation);
        }
        let difference = |field: usize| {
            let observed = explanation.observed.get(field).map_or("", String::as_str);
            let expected = &explanation.candidates[compared].values[field];
            let text = format!("{}: {observed}, not {expected}", explanation.fields[field]);
            shortened(&text, RIGHT_MARGIN - GAP)
        };
        self.differences = at_most(explanation.differing(compared).map(difference));
    }

    fn name_last_step(&mut self, name: &str) {
        if let Some(step) = self.steps.last_mut() {
            name.clone_into(&mut step.name);
        }
    }

    /// Names the steps from number `first` on, as far as there is room.
    fn name_expected_steps(&mut self, first: usize, explanation: &Explanation) {
        let count = self.steps.len() - first;
        let room = match &self.steps[..] {
            [.., before, last] => last.x - before.x,
            _ => LEAST_CYCLE_WIDTH,
        };
        let candidates = explanation.candidates.iter().enumerate().skip(1);
        for (step, (number, candidate)) in self.steps[first..].iter_mut().zip(candidates) {
            if room >= LABELLED_STEP_WIDTH || number == count {
                step.name = format!("w+{number}");
            }
            if room >= LABELLED_STEP_WIDTH {
                step.action = shortened(&candidate.action, room);
            }
        }
    }
}

/// `text` as a few short lines: one for each of its assignments, if it is made of them.
fn lines(text: &str) -> Vec<String> {
    let parts = if text.contains('=') { text.split(' ').collect() } else { vec![text] };
    at_most(parts.into_iter().map(|part| shortened(part, WIDEST_LABEL)))
}

fn at_most(lines: impl Iterator<Item = String>) -> Vec<String> {
    let mut lines: Vec<String> = lines.take(MOST_LINES + 1).collect();
    if lines.len() > MOST_LINES {
        lines.splice(MOST_LINES - 1.., ["…".to_owned()]);
    }
    lines
}

pub(super) fn shortened(text: &str, width: usize) -> String {
    let most = width / CHARACTER_WIDTH;
    if text.chars().count() <= most {
        return text.to_owned();
    }
    text.chars().take(most.saturating_sub(1)).chain(['…']).collect()
}

#[cfg(test)]
mod tests {
    use skipref_sim::Candidate;

    use super::*;

    /// Passing cycles of these step counts, then a failing one in which r(u) has `n` = 3.
    fn failure(steps: &[usize], claimed_steps: Option<u64>) -> Picture {
        let cycle = |steps: Option<usize>| CycleReport {
            input: "pop".to_owned(),
            case: "skip".to_owned(),
            steps,
            before: "n=0".to_owned(),
            after: "n=0".to_owned(),
            ..CycleReport::default()
        };
        let candidate = |n: u8| Candidate { action: "pop".to_owned(), values: vec![n.to_string()] };
        let violation = ViolationReport {
            obligation: "match".to_owned(),
            last_cycles: steps.iter().copied().map(Some).chain([None]).map(cycle).collect(),
            explanation: Explanation {
                fields: vec!["n".to_owned()],
                candidates: (0..6).map(candidate).collect(),
                observed: vec!["3".to_owned()],
                claimed_steps,
                notes: Vec::new(),
            },
            ..ViolationReport::default()
        };
        picture(&violation).unwrap()
    }

    /// For each state of the design, how many steps the specification has taken.
    fn joins(picture: &Picture) -> Vec<usize> {
        let position = |x| picture.steps.iter().position(|step| Some(step.x) == x).unwrap();
        picture.states.iter().map(|state| position(state.partner)).collect()
    }

    #[test]
    fn each_state_is_joined_to_the_step_that_it_matches() {
        let picture = failure(&[0, 0, 3, 1, 33], Some(2));
        assert_eq!(joins(&picture), [0, 0, 0, 3, 4, 37, 39]);
        assert_eq!(picture.differences, ["n: 3, not 2"]);
    }

    #[test]
    fn a_cycle_with_no_usable_claim_is_joined_to_the_nearest_step() {
        assert_eq!(joins(&failure(&[], None)), [0, 3]);
        assert_eq!(joins(&failure(&[], Some(u64::MAX))), [0, 5]);
    }
}
