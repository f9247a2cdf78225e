//! A design's source, with its mutants beside their lines.

use std::collections::BTreeMap;

use minijinja::{Value, context};

use crate::{Fate, MutantReport, MutationReport};

pub(crate) fn of(mutation: &MutationReport) -> Value {
    let mut files: BTreeMap<&str, BTreeMap<usize, Vec<&MutantReport>>> = BTreeMap::new();
    for mutant in &mutation.mutants {
        files.entry(&mutant.file).or_default().entry(mutant.line).or_default().push(mutant);
    }
    let file = |(name, marked): (&str, BTreeMap<usize, Vec<&MutantReport>>)| {
        let mut lines: BTreeMap<usize, &str> = marked.keys().map(|number| (*number, "")).collect();
        lines.extend((1..).zip(mutation.sources.get(name).into_iter().flat_map(|it| it.lines())));
        let line =
            |(number, text)| line(number, text, marked.get(&number).map_or(&[], Vec::as_slice));
        context! { name, lines => Vec::from_iter(lines.into_iter().map(line)) }
    };
    let survivors = mutation.mutants.iter().filter(|it| it.outcome.result == Fate::Survived);
    context! {
        score => mutation.score, possible => mutation.possible_mutants, count => mutation.mutants.len(),
        survivors => Vec::from_iter(survivors.map(mutant)), files => Vec::from_iter(files.into_iter().map(file)),
    }
}

fn line(number: usize, text: &str, mutants: &[&MutantReport]) -> Value {
    // A line with no mutant but harmless ones is not shown to be checked, so it gets no colour.
    let is_among = |fate: &Fate| mutants.iter().any(|it| it.outcome.result == *fate);
    let mark = [Fate::Survived, Fate::Undecided, Fate::Killed]
        .into_iter()
        .find(is_among)
        .map(Fate::verdict);
    context! { number, text, mark, mutants => Vec::from_iter(mutants.iter().copied().map(mutant)) }
}

fn mutant(mutant: &MutantReport) -> Value {
    let outcome = &mutant.outcome;
    context! { evidence => outcome.evidence(), mark => outcome.result.verdict(), ..Value::from_serialize(mutant) }
}
