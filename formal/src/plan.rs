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
    /// The obligation that it is a part of.
    #[serde(skip)]
    pub obligation: Obligation,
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

/// One run of sby.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Task {
    pub name: String,
    pub mode: Mode,
    pub depth: usize,
    /// They race.
    pub engines: Vec<&'static str>,
    /// The labels of its assertions.
    pub proves: Vec<String>,
    /// The labels of the assertions of earlier tasks that it relies on.
    pub assumes: Vec<String>,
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
            obligation,
        };
        let invariants =
            statement.invariants.iter().enumerate().map(|(index, invariant)| Property {
                label: format!("invariant_{index}"),
                name: format!("invariant {}", invariant.name),
                obligation: Obligation::Invariant,
            });
        let of_states: Vec<Property> =
            [whole(Obligation::Reset)].into_iter().chain(invariants).collect();
        // A search never looks beyond the bound, so there `match` implies `bound`.
        let bound = statement.steps.as_ref().map(|_| Obligation::Bound);
        let of_cycles =
            [Some(Obligation::Match), bound, Some(Obligation::Rank), Some(Obligation::Idle)];
        let of_cycles: Vec<Property> = of_cycles.into_iter().flatten().map(whole).collect();
        let properties = [&of_states[..], &of_cycles[..]].concat();

        let labels = |properties: &[Property]| {
            properties.iter().map(|property| property.label.clone()).collect()
        };
        let task = |name: &str, mode, proves: &[Property], assumes: &[Property]| Task {
            name: name.to_owned(),
            mode,
            depth: if mode == Mode::Prove {
                statement.proof.induction
            } else {
                statement.proof.depth
            },
            engines: match mode {
                Mode::Prove => vec!["smtbmc bitwuzla"],
                Mode::Cover => vec!["smtbmc yices"],
                Mode::Bmc => vec!["smtbmc yices", "smtbmc bitwuzla"],
            },
            proves: labels(proves),
            assumes: labels(assumes),
        };
        let tasks = vec![
            task("states", Mode::Prove, &of_states, &[]),
            task("cycles", Mode::Prove, &of_cycles, &of_states),
            task("covers", Mode::Cover, &[], &[]),
            task("search", Mode::Bmc, &properties, &[]),
        ];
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
