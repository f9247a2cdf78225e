//! The last cycles of a reproducer as a table, with only the columns that say something.

use crate::{CycleReport, Report, ViolationReport};

/// The heading, and then a row for each cycle.
pub(crate) fn of(report: &Report, violation: &ViolationReport) -> Vec<Vec<String>> {
    let input = if report.sizes.is_some() { "fetches" } else { "inputs" };
    let state = if report.stock.is_some() { "inside after" } else { "state after" };
    let heading = ["cycle", "ticks", input, "channels", "case", "steps", "rank", state, ""];
    let rows = violation.last_cycles.iter().map(|cycle| row(report, cycle, violation.loop_start));
    let rows = folded(&Vec::from_iter(rows));
    let is_used = |column: &usize| rows.iter().any(|row| !row[*column].is_empty());
    let columns = Vec::from_iter((0..heading.len()).filter(is_used));
    let narrowed = |row: &[String; 9]| columns.iter().map(|column| row[*column].clone()).collect();
    [heading.map(str::to_owned)].iter().chain(&rows).map(narrowed).collect()
}

/// Of many rows that differ only in their numbers, the first and the last stay.
fn folded(rows: &[[String; 9]]) -> Vec<[String; 9]> {
    let dots = ["...", "", "", "", "", "", "", "", ""].map(str::to_owned);
    let fold = |alike: &[[String; 9]]| match alike {
        [first, _, _, .., last] => vec![first.clone(), dots.clone(), last.clone()],
        _ => alike.to_vec(),
    };
    rows.chunk_by(|a, b| a[1..] == b[1..]).flat_map(fold).collect()
}

fn row(report: &Report, cycle: &CycleReport, loop_start: Option<u64>) -> [String; 9] {
    let CycleReport { ticks, input, handshakes, case, after, .. } = cycle;
    let number = cycle.clock.or(cycle.cycle).map(|number| number.to_string()).unwrap_or_default();
    let rank = match (cycle.rank_before.as_str(), cycle.rank_after.as_str()) {
        ("", after) => after.to_owned(),
        (before, after) => format!("{before} -> {after}"),
    };
    let mark = if loop_start.is_some() && cycle.clock >= loop_start { "<- the loop" } else { "" };
    // A stock specification takes one step in each cycle, and its state is a count.
    if report.stock.is_some() {
        let mark = if mark.is_empty() && case == "FAIL" { "<- fails" } else { mark };
        let inside = after.strip_prefix("length=").unwrap_or(after);
        return [&number, ticks, input, handshakes, "", "", &rank, inside, mark].map(str::to_owned);
    }
    let steps = cycle.steps.map(|steps| steps.to_string()).unwrap_or_default();
    [&number, ticks, input, handshakes, case, &steps, &rank, after, mark].map(str::to_owned)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn numbers(inputs: &str) -> Vec<String> {
        let row = |(number, input): (usize, char)| {
            let mut row = <[String; 9]>::default();
            (row[0], row[2]) = (number.to_string(), input.to_string());
            row
        };
        let rows = Vec::from_iter(inputs.chars().enumerate().map(row));
        folded(&rows).into_iter().map(|[number, ..]| number).collect()
    }

    #[test]
    fn four_rows_that_are_alike_are_folded_and_three_are_not() {
        assert_eq!(numbers("abbbb"), ["0", "1", "...", "4"]);
        assert_eq!(numbers("abbb"), ["0", "1", "2", "3"]);
    }
}
