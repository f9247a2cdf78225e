//! JUnit XML: one test case for each run.
//!
//! CI servers show a skipped test as harmless, so a run that neither passed nor failed is an error.

use minijinja::{Value, context};

use crate::{Collection, Report, Verdict, markup};

pub fn document(collection: &Collection) -> String {
    let mut cases: Vec<Value> = collection.runs.iter().map(|(job, run)| case(job, run)).collect();
    if cases.is_empty() {
        cases.push(case(&collection.title, &Err("nothing was run".to_owned())));
    }
    let failures = collection.count(Verdict::Fail);
    let errors = cases.len() - failures - collection.count(Verdict::Pass);
    let seconds = collection.reports().map(Report::seconds).fold(0.0, |sum, part| sum + part);
    markup::render(
        "junit.xml",
        context! { title => collection.title, cases, failures, errors, seconds },
    )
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
    let (element, kind) = match (report.verdict, &report.violation) {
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
