//! What is asserted and covered, and how that is shared among the tasks of sby.

use serde::Serialize;
use skipref_design::Statement;
use skipref_refinement::lockstep::Obligation;

/// One assertion.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Property {
    /// Its label in Verilog.
    pub label: String,
    /// What reports call it.
    pub name: String,
    /// The obligation that it is a part of. That the design never stops itself is none.
    #[serde(skip)]
    pub obligation: Option<Obligation>,
}

/// One cover property.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Cover {
    pub label: String,
    pub name: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Mode {
    Prove,
    Cover,
    Bmc,
}

/// When a task runs, and what its failure means.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Role {
    /// It is part of every proof.
    Always,
    /// It proves a lemma or relies on one, so it may fail although the design is right.
    Shortcut,
    /// It runs once another task has failed.
    Fallback,
}

/// One run of sby.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Task {
    pub name: String,
    pub mode: Mode,
    pub role: Role,
    pub depth: usize,
    /// They race.
    pub engines: Vec<&'static str>,
    /// The labels of its assertions.
    pub proves: Vec<String>,
    /// The labels of the assertions of earlier tasks that it relies on.
    pub assumes: Vec<String>,
    /// The wires of the harness that it lets take any value. That only adds behaviours.
    pub cuts: Vec<String>,
    /// Whether the picked word of u is computed from the write ports, and not read from the array.
    pub forwards: bool,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Plan {
    pub properties: Vec<Property>,
    pub covers: Vec<Cover>,
    /// The output checks that have a cover of their own, since they might never apply.
    pub conditional_checks: Vec<usize>,
    pub tasks: Vec<Task>,
}

impl Plan {
    pub fn of(statement: &Statement) -> Self {
        let whole = |obligation: Obligation| Property {
            label: obligation.name().to_owned(),
            name: obligation.name().to_owned(),
            obligation: Some(obligation),
        };
        let invariants =
            statement.invariants.iter().enumerate().map(|(index, invariant)| Property {
                label: format!("invariant_{index}"),
                name: format!("invariant {}", invariant.name),
                obligation: Some(Obligation::Invariant),
            });
        let of_states: Vec<Property> =
            [whole(Obligation::Reset)].into_iter().chain(invariants).collect();
        // A search never looks beyond the bound, so there `match` implies `bound`.
        let bound = statement.steps.as_ref().map(|_| Obligation::Bound);
        let of_cycles =
            [Some(Obligation::Match), bound, Some(Obligation::Rank), Some(Obligation::Idle)];
        let goes_on = statement.can_stop.then(|| Property {
            label: "goes_on".to_owned(),
            name: "no call of $error, $fatal, $finish or $stop".to_owned(),
            obligation: None,
        });
        let of_cycles: Vec<Property> =
            of_cycles.into_iter().flatten().map(whole).chain(goes_on).collect();
        let properties = [&of_states[..], &of_cycles[..]].concat();

        let tasks = tasks(statement, &labels(&of_states), &labels(&of_cycles));
        let checks = statement.checks.iter().enumerate();
        let conditional_checks: Vec<usize> =
            checks.filter(|(_, check)| check.is_conditional()).map(|(index, _)| index).collect();
        Self {
            properties,
            covers: covers(statement, &conditional_checks),
            conditional_checks,
            tasks,
        }
    }
}

fn labels(properties: &[Property]) -> Vec<String> {
    properties.iter().map(|property| property.label.clone()).collect()
}

/// The tasks, each after all those that prove what it assumes.
fn tasks(statement: &Statement, of_states: &[String], of_cycles: &[String]) -> Vec<Task> {
    let has_lemmas = !statement.proof.lemmas.is_empty();
    let task = |name: &str, mode, role, proves: &[String], assumes: &[String]| Task {
        name: name.to_owned(),
        mode,
        role,
        depth: if mode == Mode::Prove { statement.proof.induction } else { statement.proof.depth },
        engines: match mode {
            // On long chains, Bitwuzla does far better when it gets both states of a cycle at once.
            Mode::Prove if has_lemmas => vec!["smtbmc bitwuzla -- --noincr"],
            Mode::Prove => vec!["smtbmc bitwuzla"],
            Mode::Cover if statement.is_generated => vec!["smtbmc yices"],
            // Unrolling is far quicker, but on some designs Yices then reports one cover for ever.
            Mode::Cover => vec!["smtbmc --nounroll yices"],
            Mode::Bmc => vec!["smtbmc yices", "smtbmc bitwuzla"],
        },
        proves: proves.to_vec(),
        assumes: assumes.to_vec(),
        cuts: Vec::new(),
        forwards: false,
    };
    let mut tasks = vec![task("states", Mode::Prove, Role::Always, of_states, &[])];

    // The first lemma follows from the invariant. From then on, the lemmas stand in for it.
    let (mut known, mut cuts) = (Vec::new(), Vec::new());
    for lemma in &statement.proof.lemmas {
        let label = [format!("lemma_{}", lemma.name)];
        let assumes = if known.is_empty() { of_states } else { &known };
        let proof = task(&lemma.name, Mode::Prove, Role::Shortcut, &label, assumes);
        tasks.push(Task { cuts: cuts.clone(), ..proof });
        known.extend(label);
        cuts.extend_from_slice(&lemma.describes);
    }
    if has_lemmas {
        let cycles = task("cycles", Mode::Prove, Role::Shortcut, of_cycles, &known);
        tasks.push(Task { cuts, forwards: true, ..cycles });
        tasks.push(task("direct", Mode::Prove, Role::Fallback, of_cycles, of_states));
    } else {
        tasks.push(task("cycles", Mode::Prove, Role::Always, of_cycles, of_states));
    }

    tasks.push(task("covers", Mode::Cover, Role::Always, &[], &[]));
    tasks.push(task("search", Mode::Bmc, Role::Fallback, &[of_states, of_cycles].concat(), &[]));
    tasks
}

fn covers(statement: &Statement, conditional_checks: &[usize]) -> Vec<Cover> {
    let cover = |label: String, name: String| Cover { label, name };
    let own = statement.covers.iter().enumerate();
    let mut covers: Vec<Cover> =
        own.map(|(index, own)| cover(format!("cover_{index}"), own.name.clone())).collect();
    covers.push(cover("longest_skip".to_owned(), "longest_skip".to_owned()));
    covers.push(cover("change".to_owned(), "state_changes".to_owned()));
    let checked = |index: &usize| {
        cover(format!("output_{index}"), format!("{}_is_checked", statement.checks[*index].name))
    };
    covers.extend(conditional_checks.iter().map(checked));
    covers
}
