//! One self-contained page, with no script, for a run or a regression.

use minijinja::{Value, context};
use skipref_refinement::lockstep::Obligation;
use skipref_sim::{Explanation, SourceLine, TraceBack};

use crate::crossings::CrossingReport;
use crate::{
    Collection, FailureGroup, ObligationStatus, Report, Verdict, ViolationReport, cycle_table,
    lanes, listing, markup, timing_diagram, trace_back, wording,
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
        let demand = report.demand(obligation.name());
        let applies = applies(report, obligation);
        let overall = if applies { proof.or(cosim) } else { Some(("none", "open")) };
        context! { name => obligation.name(), demand, cosim, proof, overall, applies }
    });
    // A program's outputs, which may be millions, are left out.
    let cosim = report.cosim.as_ref().map(|cosim| {
        context! {
            seed => cosim.seed, cycles => cosim.cycles, seconds => cosim.seconds,
            histogram => cosim.steps_histogram, coverage => cosim.coverage, writes => cosim.writes,
            most_held => cosim.most_held,
        }
    });
    context! {
        job, verdict => report.verdict(), design => report.title(), finding => report.finding(),
        obligations => obligations.collect::<Vec<_>>(), cosim, proof => report.proof,
        cross_check => report.cross_check, warnings => report.warnings, gaps => report.gaps(), premises => report.premises(),
        mutation => report.mutation.as_ref().map(listing::of), stock => report.stock,
        crossings => Vec::from_iter(report.crossings.iter().map(CrossingReport::cells)),
    }
}

fn applies(report: &Report, obligation: Obligation) -> bool {
    report.has_obligation(obligation.name()) || violates(report, obligation)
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
        let report = collection.runs.get(index)?.1.as_ref().ok()?;
        Some((report, report.violation.as_ref()?))
    };
    let is_grouped = |index: &usize| collection.groups.iter().any(|each| each.runs.contains(index));
    let alone = (0..collection.runs.len()).filter(|index| !is_grouped(index)).filter_map(|index| {
        let cause = format!("`{}` is violated", violation_of(index)?.1.obligation);
        Some(FailureGroup { cause, runs: vec![index], smallest: index })
    });
    let failure = |FailureGroup { cause, runs, smallest }| {
        context! { cause, runs, smallest, violation => violation_of(smallest).map(violation) }
    };
    collection.groups.iter().cloned().chain(alone).map(failure).collect()
}

fn violation((report, violation): (&Report, &ViolationReport)) -> Value {
    let compared = violation.explanation.compared();
    // A stock specification takes one step in each cycle, so its two lanes would say nothing.
    let skips = report.stock.is_none();
    context! {
        lead => violation.lead(), details => violation.details(), demand => report.demand(&violation.obligation),
        formally => skips.then(|| wording::broken(&violation.obligation).1),
        diagram => timing_diagram::diagram(violation), picture => lanes::picture(violation).filter(|_| skips),
        compared, comparison => comparison(&violation.explanation, compared),
        sources => violation.trace_back.as_ref().map(sources), table => cycle_table::of(report, violation),
        ..Value::from_serialize(violation)
    }
}

fn sources(found: &TraceBack) -> Value {
    let line =
        |it: &SourceLine| context! { told => trace_back::values(it), ..Value::from_serialize(it) };
    let mut first = Vec::from_iter(found.lines.iter().map(line));
    let rest = first.split_off(first.len().min(TraceBack::LIKELIEST));
    context! { heading => trace_back::heading(found), first, rest }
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
