//! Guesses the refinement map of a queue that is kept beside the design.
//!
//! The specification's `items` are found again in sampled states, as a list of stages, lanes and
//! rings. That list becomes invariants, which are guesses like any other.

mod aspect;
mod counts;
mod holders;
mod meaning;
mod order;
mod segments;
mod writer;

use std::collections::BTreeSet;

use skipref_toolchain::Result;

use super::phrase::{Phrase, Phrases};
use super::samples::Samples;
use super::words::Word;
use crate::problem::{Invariant, Problem};
use aspect::Items;
use counts::{Counts, Number};
use holders::Holder;
use segments::Search;
use skipref_netlist::Term;
use writer::{Writer, invariant};

/// The wire that has the specification's queue.
const ITEMS: &str = "spec_items";

/// Whether a word is the design's, and not the checker's.
fn is_of_design(phrase: &Phrase) -> bool {
    !["$spec", "$past", "$held", "skipref_"].iter().any(|it| phrase.text.contains(it))
}

/// Two sets of guesses: how many items are where, and then which they are.
pub(super) fn guesses<'a>(
    problem: &'a Problem<'a>,
    samples: &mut Samples<'a>,
    words: &[Word],
) -> Result<Vec<Vec<Invariant>>> {
    let (system, say) = (problem.system, Phrases(problem.system));
    let length = words.iter().find(|it| it.phrase.text == "$spec.length" && it.varies());
    let ty = problem.statement.type_of("$spec.items[0]");
    let (Some(length), Some(ty), Some(&all)) = (length, ty, system.wires.get(ITEMS)) else {
        return Ok(Vec::new());
    };
    let most = (length.most as usize).min(system.width(all) / ty.width);
    let queue: Vec<Term> = (0..most).map(|at| system.slice(all, at * ty.width, ty.width)).collect();
    let items = Items::new(system, &ty);

    let holders = holders::all(problem, samples, words, &items, &queue);
    let sizes = holders.iter().filter(|it| it.is_telling).map(Holder::size).chain([1]);
    let sizes: BTreeSet<usize> = sizes.collect();
    let width = (2 * most.max(sizes.last().copied().unwrap_or(1))).ilog2() as usize + 1;
    let width = width.max(length.width);
    let [control, data] = sorted(problem, words, &holders);
    let counts = Counts::new(say, samples, [&control, &data], &sizes, width);
    let length = Number::new(samples, length.phrase.clone());
    let search =
        Search { say, samples, holders: &holders, counts: &counts, length: &length, width };
    let (segments, total) = search.run()?;

    let is_complete = (0..samples.reached).all(|row| total.at(row) == length.at(row));
    let sum = if is_complete { Phrases::equal } else { Phrases::at_most };
    let totals =
        [sum(say, &total.phrase, &length.phrase), say.at_most(&length.phrase, &say.number(most))];
    let sizes = segments.iter().map(|it| say.at_most(&it.count.phrase, &say.number(it.size())));
    let mut shape =
        Vec::from_iter(totals.into_iter().chain(sizes).map(|it| invariant(say, &[(&it, true)])));
    let writer = Writer { say, items, queue, width, flags: &counts.flags, samples };
    let mut contents = Vec::new();
    for segment in &segments {
        shape.extend(writer.closing(segment).into_iter().chain(writer.masks(segment, &control)));
        contents.extend(writer.contents(segment));
        contents.extend(holders.iter().filter_map(|it| writer.result(segment, it)));
    }
    shape.retain(|it| system.level(it.holds).is_none());
    Ok(vec![shape, contents])
}

/// The design's words that vary: those of its control, and the registers that are loaded with data.
fn sorted<'w>(problem: &Problem, words: &'w [Word], holders: &[Holder]) -> [Vec<&'w Word>; 2] {
    let cells = |terms: &[Term]| {
        Vec::from_iter(terms.iter().flat_map(|it| problem.cells.behind(problem.system, *it)))
    };
    let data = holders.iter().filter(|it| it.is_traced && it.is_telling);
    let data: BTreeSet<usize> = data.flat_map(|it| cells(&it.slots.terms)).collect();
    let own = words.iter().filter(|it| is_of_design(&it.phrase) && it.varies());
    let is_control = |it: &&Word| {
        it.width == 1 || cells(&it.phrase.terms).iter().all(|cell| !data.contains(cell))
    };
    let (control, data): (Vec<_>, Vec<_>) = own.partition(is_control);
    [control, data.into_iter().filter(|it| it.is_stored && it.entries() == 1).collect()]
}
