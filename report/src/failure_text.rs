//! A violation as the terminal shows it.

use std::fmt::{self, Formatter};

use skipref_sim::Explanation;

use crate::{CycleReport, ViolationReport, table, wording};

const FIELDS_SHOWN: usize = 10;

pub(super) fn write(
    page: &mut Formatter,
    violation: &ViolationReport,
    runs_program: bool,
) -> fmt::Result {
    let (plainly, formally) = wording::broken(&violation.obligation);
    writeln!(
        page,
        "\n`{}` is violated. {plainly}\nIn the paper's terms: {formally}",
        violation.obligation
    )?;
    if !violation.last_cycles.is_empty() {
        writeln!(page, "\nThe last cycles of the reproducer:")?;
        let input = if runs_program { "fetches" } else { "inputs" };
        let heading =
            ["cycle", "ticks", input, "channels", "case", "steps", "rank", "state after", ""];
        let rows = violation.last_cycles.iter().map(|cycle| cycle_row(cycle, violation.loop_start));
        let mut rows: Vec<Vec<String>> = rows.collect();
        let is_used = |column: usize| rows.iter().any(|row| !row[column].is_empty());
        let columns: Vec<usize> = (0..heading.len()).filter(|column| is_used(*column)).collect();
        rows.insert(0, heading.map(str::to_owned).into());
        let narrowed =
            |row: &Vec<String>| columns.iter().map(|column| row[*column].clone()).collect();
        page.write_str(&table(&rows.iter().map(narrowed).collect::<Vec<_>>()))?;
    }
    if !violation.explanation.candidates.is_empty() {
        writeln!(page, "\nThe failing cycle s -> u, with * on what differs from r(u):")?;
        page.write_str(&table(&comparison(
            &violation.explanation,
            violation.obligation == "reset",
        )))?;
    }
    violation.explanation.notes.iter().try_for_each(|note| writeln!(page, "  Note: {note}."))?;
    writeln!(page)?;
    let unit = match (runs_program, violation.length) {
        (true, 1) => "program entry",
        (true, _) => "program entries",
        (false, _) => "cycles of inputs",
    };
    violation
        .reproducer
        .iter()
        .try_for_each(|path| writeln!(page, "Reproducer: {path} ({} {unit})", violation.length))?;
    violation.waveform.iter().try_for_each(|path| writeln!(page, "Waveform:   {path}"))
}

fn cycle_row(cycle: &CycleReport, loop_start: Option<u64>) -> Vec<String> {
    let rank = match (cycle.rank_before.as_str(), cycle.rank_after.as_str()) {
        ("", after) => after.to_owned(),
        (before, after) => format!("{before} -> {after}"),
    };
    let number = cycle.clock.or(cycle.cycle).map(|number| number.to_string()).unwrap_or_default();
    let steps = cycle.steps.map(|steps| steps.to_string()).unwrap_or_default();
    let mark = if loop_start.is_some() && cycle.clock >= loop_start { "<- the loop" } else { "" };
    let CycleReport { ticks, input, handshakes, case, after, .. } = cycle;
    [&number, ticks, input, handshakes, case, &steps, &rank, after, mark].map(str::to_owned).into()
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
