//! JUnit XML: one test case for each run, or for each of its mutants.
//!
//! CI servers show a skipped test as harmless, so a run that neither passed nor failed is an error.

use minijinja::{Value, context};

use crate::{Collection, MutantReport, Report, Verdict, markup, mutation_text};

pub fn document(collection: &Collection) -> String {
    let mut cases: Vec<Value> =
        collection.runs.iter().flat_map(|(job, run)| cases(job, run)).collect();
    if cases.is_empty() {
        cases.push(case(&collection.title, &Err("nothing was run".to_owned())));
    }
    let is_of = |case: &Value, element| {
        case.get_attr("element").is_ok_and(|it| it.as_str() == Some(element))
    };
    let [failures, errors] =
        ["failure", "error"].map(|it| cases.iter().filter(|case| is_of(case, it)).count());
    let seconds = collection.reports().map(Report::seconds).fold(0.0, |sum, part| sum + part);
    markup::render(
        "junit.xml",
        context! { title => collection.title, cases, failures, errors, seconds },
    )
}

fn cases(job: &str, run: &Result<Report, String>) -> Vec<Value> {
    let Ok(report @ Report { design, mutation: Some(mutation), .. }) = run else {
        return vec![case(job, run)];
    };
    // No mutant is to blame for a gap.
    let gaps = (report.is_shown() && report.verdict() != Verdict::Pass).then(|| case(job, run));
    let case = |mutant: &MutantReport| {
        let (outcome, message) = (&mutant.outcome, mutant.outcome.evidence());
        let trace = outcome.difference.as_ref().map(mutation_text::trace).unwrap_or_default();
        let element = match outcome.result.verdict() {
            Verdict::Pass => None,
            Verdict::Fail => Some("failure"),
            Verdict::Inconclusive => Some("error"),
        };
        context! {
            job => format!("{job}: {mutant}"), class => format!("skipref.{design}"), seconds => 0.0, element,
            kind => outcome.result, text => format!("{}\n{message}\n{trace}", outcome.result.name()), message,
        }
    };
    mutation.mutants.iter().map(case).chain(gaps).collect()
}

fn case(job: &str, run: &Result<Report, String>) -> Value {
    let report = match run {
        Ok(report) => report,
        Err(error) => {
            return context! {
                job, class => "skipref", seconds => 0.0, element => "error", kind => "error",
                message => error.lines().next().unwrap_or_default(), text => error,
            };
        }
    };
    let (element, kind) = match (report.verdict(), &report.violation) {
        (Verdict::Pass, _) => (None, ""),
        (Verdict::Fail, violation) => {
            (Some("failure"), violation.as_ref().map_or("fail", |found| &found.obligation))
        }
        (Verdict::Inconclusive, _) => (Some("error"), "inconclusive"),
    };
    context! {
        job, class => format!("skipref.{}", report.design), seconds => report.seconds(),
        element, kind, message => report.finding(), text => report.to_string(),
    }
}
