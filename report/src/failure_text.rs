//! A violation as the terminal shows it.

use std::fmt::{self, Formatter};

use skipref_sim::Explanation;

use crate::{Report, ViolationReport, cycle_table, table, trace_back, wording};

const FIELDS_SHOWN: usize = 10;

pub(super) fn write(
    page: &mut Formatter,
    report: &Report,
    violation: &ViolationReport,
) -> fmt::Result {
    let obligation = &violation.obligation;
    writeln!(page, "\n{}", violation.lead())?;
    violation.details().iter().try_for_each(|detail| writeln!(page, "  {detail}"))?;
    writeln!(
        page,
        "This breaks the obligation `{obligation}`, which demands that {}.",
        report.demand(obligation)
    )?;
    if report.stock.is_none() {
        writeln!(page, "In the paper's terms: {}", wording::broken(obligation).1)?;
    }
    if !violation.last_cycles.is_empty() {
        writeln!(page, "\nThe last cycles of the reproducer:")?;
        page.write_str(&table(&cycle_table::of(report, violation)))?;
    }
    if !violation.explanation.candidates.is_empty() {
        writeln!(page, "\nThe failing cycle s -> u, with * on what differs from r(u):")?;
        page.write_str(&table(&comparison(
            &violation.explanation,
            violation.obligation == "reset",
        )))?;
    }
    violation.trace_back.iter().try_for_each(|it| trace_back::write(page, it))?;
    writeln!(page)?;
    let unit = match (report.sizes.is_some(), violation.length) {
        (true, 1) => "program entry",
        (true, _) => "program entries",
        (false, _) => "cycles of inputs",
    };
    violation
        .reproducer
        .iter()
        .try_for_each(|path| writeln!(page, "Reproducer: {path} ({} {unit})", violation.length))?;
    violation.waveform.iter().try_for_each(|path| writeln!(page, "Waveform:   {path}"))?;
    violation.gtkwave.iter().try_for_each(|path| writeln!(page, "GTKWave:    {path}"))?;
    violation.surfer.iter().try_for_each(|path| writeln!(page, "Surfer:     {path}"))
}

/// A row for each candidate and for r(u), and a column for each field that is worth showing.
fn comparison(explanation: &Explanation, is_reset: bool) -> Vec<Vec<String>> {
    let mut columns: Vec<usize> = (0..explanation.fields.len()).collect();
    let differences = |field: &usize| {
        (0..explanation.candidates.len())
            .filter(|steps| explanation.differs(*steps, *field))
            .count()
    };
    let claimed = explanation.claimed_steps.unwrap_or(0) as usize;
    columns.sort_by_key(|field| {
        std::cmp::Reverse((explanation.differs(claimed, *field), differences(field)))
    });
    columns.truncate(FIELDS_SHOWN);
    columns.sort_unstable();

    let row = |name: String, action: &str, cell: &dyn Fn(usize) -> String| -> Vec<String> {
        [name, action.to_owned()]
            .into_iter()
            .chain(columns.iter().map(|field| cell(*field)))
            .collect()
    };
    let mut rows = vec![row(String::new(), "", &|field| explanation.fields[field].clone())];
    for (steps, candidate) in explanation.candidates.iter().enumerate() {
        let name = match steps {
            0 if is_reset => "initial".to_owned(),
            0 => "w = r(s)".to_owned(),
            _ => format!("w + {steps}"),
        };
        let marked = |field: usize| {
            format!(
                "{}{}",
                candidate.values[field],
                if explanation.differs(steps, field) { "*" } else { "" }
            )
        };
        let mut cells = row(name, &candidate.action, &marked);
        cells.extend(
            (explanation.claimed_steps == Some(steps as u64))
                .then(|| "<- the step count claimed".to_owned()),
        );
        rows.push(cells);
    }
    let mut observed = row("r(u)".to_owned(), "", &|field| explanation.observed[field].clone());
    let beyond = explanation.claimed_steps.filter(|_| claimed >= explanation.candidates.len());
    observed.extend(beyond.map(|steps| format!("<- claims {steps} steps")));
    rows.push(observed);
    rows
}
