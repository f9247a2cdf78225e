//! Mutants as the terminal shows them.

use std::fmt::{self, Formatter};

use skipref_toolchain::grouped;

use crate::{DifferenceReport, Fate, INTERRUPTED, MutantReport, MutationReport, table};

const TRACES_SHOWN: usize = 3;
const CYCLES_SHOWN: usize = 10;

pub(crate) fn write(page: &mut Formatter, mutation: &MutationReport) -> fmt::Result {
    let MutationReport { mutants, score, possible_mutants, mutation_seconds, .. } = mutation;
    let [count, possible] = [mutants.len(), *possible_mutants].map(|it| grouped(it as u64));
    writeln!(
        page,
        "\nMutation: {count} of {possible} possible mutants in {mutation_seconds:.1} s"
    )?;
    let rows = [
        (Fate::Killed, score.killed, "cosimulation or the proof finds a violation"),
        (Fate::Equivalent, score.equivalent, "proved the same at the ports"),
        (Fate::Retimed, score.retimed, "proved to make the same transfers at other times"),
        (Fate::Survived, score.survived, "different at the ports, and no check says so"),
        (Fate::Undecided, score.undecided, "none of these was shown"),
    ];
    let rows = rows.map(|(fate, count, sense)| {
        vec![fate.name().to_owned(), grouped(count as u64), sense.to_owned()]
    });
    write!(page, "{}", table(&rows))?;
    for (fate, heading) in [(Fate::Survived, "Survived"), (Fate::Undecided, "Undecided")] {
        let tried = mutants.iter().filter(|it| it.outcome.reason.as_deref() != Some(INTERRUPTED));
        for (at, mutant) in tried.filter(|it| it.outcome.result == fate).enumerate() {
            if at == 0 {
                writeln!(page, "\n{heading}:")?;
            }
            writeln!(page, "  {mutant}\n    {}", mutant.outcome.evidence())?;
            let shown = mutant
                .outcome
                .difference
                .iter()
                .filter(|_| at < TRACES_SHOWN && fate == Fate::Survived);
            for trace in shown.map(trace) {
                trace.lines().try_for_each(|line| writeln!(page, "    {line}"))?;
            }
        }
    }
    for (at, mutant) in mutants.iter().filter(|it| it.outcome.most_held.is_some()).enumerate() {
        if at == 0 {
            writeln!(page, "\nRetimed, with a change to how much the design holds:")?;
        }
        writeln!(page, "  {mutant}\n    {}", mutant.outcome.evidence())?;
    }
    write_unseen_lines(page, mutants)
}

/// An assumption or a `when` that is too narrow shows only as these.
fn write_unseen_lines(page: &mut Formatter, mutants: &[MutantReport]) -> fmt::Result {
    let lines = mutants.chunk_by(|a, b| (&a.file, a.line) == (&b.file, b.line));
    let unseen = lines.filter(|line| line.iter().all(|it| it.outcome.result == Fate::Equivalent));
    for (at, line) in unseen.enumerate() {
        if at == 0 {
            writeln!(
                page,
                "\nLines with only equivalent mutants. If one should matter, see what hides it below:"
            )?;
        }
        let more =
            if line.len() > 1 { format!(", and {} more", line.len() - 1) } else { String::new() };
        writeln!(page, "  {}{more}", line[0])?;
    }
    Ok(())
}

/// The inputs of its last cycles, one input to a line.
pub(crate) fn trace(difference: &DifferenceReport) -> String {
    let cycles = difference.trace.len().saturating_sub(CYCLES_SHOWN)..difference.trace.len();
    let heading = ["cycle".to_owned()].into_iter().chain(cycles.clone().map(|it| it.to_string()));
    let row = |(at, name): (usize, &String)| {
        let values = difference.trace[cycles.clone()].iter().filter_map(|row| row.get(at));
        [name].into_iter().chain(values).cloned().collect()
    };
    table(&Vec::from_iter(
        [heading.collect()].into_iter().chain(difference.inputs.iter().enumerate().map(row)),
    ))
}
