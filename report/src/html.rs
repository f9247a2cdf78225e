//! One self-contained page, with no script, for a run or a regression.

use minijinja::{Value, context};
use skipref_refinement::lockstep::Obligation;
use skipref_sim::Explanation;

use crate::{
    Collection, FailureGroup, ObligationStatus, Report, Verdict, ViolationReport, lanes, listing,
    markup, wording,
};

/// What a cell says, and the class that colours it.
type Standing = (&'static str, &'static str);

const UNDECIDED: Standing = ("undecided", "open");
const VIOLATED: Standing = ("violated", "fail");

pub fn page(collection: &Collection) -> String {
    let is_used = |it: &Obligation| collection.reports().any(|report| applies(report, *it));
    let columns: Vec<Obligation> = Obligation::ALL.iter().copied().filter(is_used).collect();
    let runs = collection.runs.iter().map(|(job, result)| run(job, result, &columns));
    let runs: Vec<Value> = runs.collect();
    let [passes, fails, inconclusive] = [Verdict::Pass, Verdict::Fail, Verdict::Inconclusive]
        .map(|verdict| collection.count(verdict));
    let errors = runs.len() - passes - fails - inconclusive;
    let obligations: Vec<&str> = columns.iter().map(|each| each.name()).collect();
    markup::render(
        "page.html",
        context! {
            title => collection.title, verdict => collection.verdict(),
            counts => [("pass", passes), ("fail", fails), ("inconclusive", inconclusive), ("error", errors)],
            obligations, runs, failures => failures(collection), coverage => collection.coverage,
        },
    )
}

fn run(job: &str, result: &Result<Report, String>, columns: &[Obligation]) -> Value {
    let report = match result {
        Ok(report) => report,
        Err(error) => return context! { job, verdict => "error", finding => error },
    };
    let obligations = columns.iter().filter(|_| report.mutation.is_none()).map(|&obligation| {
        let (cosim, proof) = (simulated(report, obligation), proved(report, obligation));
        let demand = wording::demand(obligation.name());
        let applies = applies(report, obligation);
        let overall = if applies { proof.or(cosim) } else { Some(("none", "open")) };
        context! { name => obligation.name(), demand, cosim, proof, overall, applies }
    });
    // A program's outputs, which may be millions, are left out.
    let cosim = report.cosim.as_ref().map(|cosim| {
        context! {
            seed => cosim.seed, cycles => cosim.cycles, seconds => cosim.seconds,
            histogram => cosim.steps_histogram, coverage => cosim.coverage, writes => cosim.writes,
        }
    });
    context! {
        job, verdict => report.verdict(), design => report.title(), finding => report.finding(),
        obligations => obligations.collect::<Vec<_>>(), cosim, proof => report.proof,
        cross_check => report.cross_check, warnings => report.warnings, gaps => report.gaps(), premises => report.premises(),
        mutation => report.mutation.as_ref().map(listing::of),
    }
}

fn applies(report: &Report, obligation: Obligation) -> bool {
    report.obligations.iter().any(|name| name == obligation.name())
}

fn violates(report: &Report, obligation: Obligation) -> bool {
    report.violation.as_ref().is_some_and(|found| found.obligation == obligation.name())
}

/// What the cosimulation, if there was one, says of `obligation`.
fn simulated(report: &Report, obligation: Obligation) -> Option<Standing> {
    let cosim = report.cosim.as_ref()?;
    let occasions = match obligation {
        Obligation::Idle => cosim.idle_cycles,
        Obligation::Rank => cosim.steps_histogram.first().copied().unwrap_or(0),
        _ => cosim.cycles,
    };
    // A proof follows only a cosimulation that found nothing.
    let ran_clean = report.is_shown() || report.proof.is_some();
    Some(match occasions {
        _ if !ran_clean && violates(report, obligation) => VIOLATED,
        _ if !ran_clean => UNDECIDED,
        0 => ("not exercised", "open"),
        _ => ("held", if report.verdict() == Verdict::Pass { "pass" } else { "open" }),
    })
}

/// What the proof, if there was one, says of `obligation`.
fn proved(report: &Report, obligation: Obligation) -> Option<Standing> {
    let listed =
        report.proof.as_ref()?.obligations.iter().find(|each| each.name == obligation.name());
    Some(match listed.map(|each| each.status) {
        _ if violates(report, obligation) => VIOLATED,
        // Only a pass is green: the obligations are proved together, and may be vacuous.
        Some(ObligationStatus::Proved) => {
            ("proved", if report.verdict() == Verdict::Pass { "pass" } else { "open" })
        }
        Some(ObligationStatus::NotInductive) => ("not inductive", "inconclusive"),
        Some(ObligationStatus::Failed) => ("unconfirmed", "inconclusive"),
        Some(ObligationStatus::Open) | None => UNDECIDED,
    })
}

/// Each group of failures, and then each failure that is in no group.
fn failures(collection: &Collection) -> Vec<Value> {
    let violation_of = |index: usize| {
        collection.runs.get(index).and_then(|(_, run)| run.as_ref().ok()?.violation.as_ref())
    };
    let is_grouped = |index: &usize| collection.groups.iter().any(|each| each.runs.contains(index));
    let alone = (0..collection.runs.len()).filter(|index| !is_grouped(index)).filter_map(|index| {
        let cause = format!("{} is violated", violation_of(index)?.obligation);
        Some(FailureGroup { cause, runs: vec![index], smallest: index })
    });
    let failure = |FailureGroup { cause, runs, smallest }| {
        context! { cause, runs, smallest, violation => violation_of(smallest).map(violation) }
    };
    collection.groups.iter().cloned().chain(alone).map(failure).collect()
}

fn violation(violation: &ViolationReport) -> Value {
    let (plainly, formally) = wording::broken(&violation.obligation);
    let compared = lanes::compared(&violation.explanation);
    context! {
        plainly, formally, compared, picture => lanes::picture(violation),
        comparison => comparison(&violation.explanation, compared),
        ..Value::from_serialize(violation)
    }
}

/// A row for each field: its value in r(u), and in each candidate with whether that differs.
fn comparison(explanation: &Explanation, compared: usize) -> Vec<Value> {
    let row = |(field, name): (usize, &String)| {
        let cells = explanation.candidates.iter().enumerate().map(|(steps, candidate)| {
            (candidate.values.get(field), explanation.differs(steps, field))
        });
        context! {
            name, observed => explanation.observed.get(field),
            differs => explanation.differs(compared, field), cells => cells.collect::<Vec<_>>(),
        }
    };
    explanation.fields.iter().enumerate().map(row).collect()
}
