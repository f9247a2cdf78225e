//! Guesses the refinement map of a queue that is kept beside the design.
//!
//! The items inside are found again in sampled states, as a list of stages, lanes and rings. That
//! list becomes invariants about the item that the proof follows, or about each that the
//! specification lists. They are guesses like any other.

mod aspect;
mod contents;
mod counts;
mod holders;
mod meaning;
mod order;
mod packets;
mod segments;
mod writer;

use std::collections::BTreeSet;

use skipref_check::follower;
use skipref_netlist::Term;
use skipref_toolchain::Result;

use super::phrase::Phrases;
use super::samples::Samples;
use super::stored::Target;
use super::words::{Word, is_of_design};
use crate::cells::SPEC;
use crate::problem::{Invariant, Problem};
use aspect::Items;
use contents::Contents;
use counts::{Counts, Number};
use holders::Holder;
use segments::Search;
use writer::{Kept, Writer};

/// The wire that has the queue of a specification that lists it.
const ITEMS: &str = "spec_items";

fn state<'w>(words: &'w [Word], name: &str) -> Option<&'w Word> {
    words.iter().find(|it| it.phrase.text.strip_prefix(SPEC) == Some(name) && it.varies())
}

/// What an item is, what the specification keeps of those, and what the samples have.
fn queue<'a, 'w>(
    problem: &'a Problem<'a>,
    samples: &mut Samples<'a>,
    words: &'w [Word],
    length: &Word,
) -> Option<(Items<'a>, Kept<'w>, Contents)> {
    let (statement, system) = (problem.statement, problem.system);
    let Some(follower) = statement.follower() else {
        let (ty, all) = (statement.type_of("$spec.items[0]")?, *system.wires.get(ITEMS)?);
        let most = (length.most as usize).min(system.width(all) / ty.width);
        let queue = Vec::from_iter((0..most).map(|at| system.slice(all, at * ty.width, ty.width)));
        let contents = Contents::of_list(samples, &queue);
        return Some((Items::of_type(system, &ty), Kept::Listed(queue), contents));
    };
    let (place, mut members) = (&state(words, follower.position())?.phrase, follower.members());
    let kept = match follower.access() {
        Some(access) => {
            members.push(("address", access.address.ty.width));
            Kept::Read { place, target: Target::of(words, follower.lanes())? }
        }
        None => Kept::Followed { place, item: system.wire(&follower::register(follower::ITEM)) },
    };
    let items = Items::new(system, &members);
    let contents = Contents::of_log(samples, system.width(items.any), items.data_bits);
    Some((items, kept, contents))
}

/// Two sets of guesses: how many items are where, and then which they are.
pub(super) fn guesses<'a>(
    problem: &'a Problem<'a>,
    samples: &mut Samples<'a>,
    words: &[Word],
) -> Result<[Vec<Invariant>; 2]> {
    let (system, say) = (problem.system, Phrases(problem.system));
    let length = state(words, problem.statement.follower().map_or("length", |it| it.count()));
    let Some((length, (items, kept, contents))) =
        length.zip(length.and_then(|it| queue(problem, samples, words, it)))
    else {
        return Ok(Default::default());
    };
    let holders = holders::all(problem, samples, words, (&items, &contents));
    let sizes = holders.iter().filter(|it| it.is_telling).map(Holder::size).chain([1]);
    let (sizes, most): (BTreeSet<usize>, _) = (sizes.collect(), length.most as usize);
    let width = (2 * most.max(sizes.last().copied().unwrap_or(1))).ilog2() as usize + 1;
    let width = width.max(length.width);
    let [control, data] = sorted(problem, words, &holders);
    let lanes = problem
        .statement
        .stock
        .as_ref()
        .map_or([1; 2], |it| [it.beats.input.lanes, it.beats.output.lanes]);
    let mut counts = Counts::new(say, samples, [&control, &data], &sizes, width, lanes);
    counts.keeps.retain(|_| matches!(kept, Kept::Followed { .. }));
    let length = Number::new(samples, length.phrase.clone());
    let ends = items.member("ends");
    let (holders, counts, length) = (&holders, &counts, &length);
    // While a pointer crosses, a register may show an item before it holds it. Its valid bit knows better.
    let has_clocks = !problem.statement.clocks.is_empty();
    let plainest = has_clocks.then(|| counts.plainest(say, samples, &control));
    let mut found = None;
    if let Some(counts) = &plainest {
        found = Search { say, samples, holders, counts, length, width, ends }.run_plainly()?;
    }
    let search = Search { say, samples, holders, counts, length, width, ends };
    let (segments, total) = found.map_or_else(|| search.run(), Ok)?;

    let is_complete = (0..samples.reached).all(|row| total.at(row) == length.at(row));
    let sum = if is_complete { Phrases::equal } else { Phrases::at_most };
    let mut totals = vec![sum(say, &total.phrase, &length.phrase)];
    totals.extend(
        (!is_complete || total.phrase.text.contains(SPEC))
            .then(|| say.at_most(&length.phrase, &say.number(most))),
    );
    // Most designs give nothing out that they have yet to take.
    let early = words.iter().find(|it| it.phrase.text == "$spec.early" && it.most == 0);
    totals.extend(early.map(|it| say.equal(&it.phrase, &say.number(0_u8))));
    let position = problem.statement.follower().map(|it| it.position());
    totals.extend(
        position.and_then(|it| state(words, it)).map(|it| say.at_most(&it.phrase, &length.phrase)),
    );
    if let Some(items) = state(words, "length").filter(|_| ends.is_some()) {
        let own = segments.iter().filter(|it| !it.is_end(ends));
        let total =
            own.fold(say.number(0_u8), |total, it| say.plus(width, &total, &it.count.phrase));
        totals.push(sum(say, &total, &items.phrase));
    }
    totals.extend(segments.iter().map(|it| say.at_most(&it.count.phrase, &say.number(it.size()))));
    let mut shape = Vec::from_iter(totals.iter().map(|it| say.invariant(&[(it, true)])));
    let mut writer = Writer {
        problem,
        say,
        items: &items,
        kept,
        contents: &contents,
        width,
        counts,
        samples,
        younger: None,
    };
    let mut contents = Vec::new();
    for (at, segment) in segments.iter().enumerate() {
        let unfound = if is_complete {
            say.number(0_u8)
        } else {
            say.minus(width, &length.phrase, &total.phrase)
        };
        let younger = segments[at + 1..]
            .iter()
            .rfold(unfound, |all, it| say.plus(width, &all, &it.count.phrase));
        writer.younger = (position == Some(follower::AGE)).then_some(younger);
        shape.extend(
            [
                writer.masks(segment, &control),
                writer.pointers(segment),
                writer.assembly(segment, &control, lanes[0]),
            ]
            .concat(),
        );
        contents.extend(writer.closing(segment).into_iter().chain(writer.contents(segment)));
        contents.extend(holders.iter().filter_map(|it| writer.result(segment, it)));
    }
    let ring = segments.iter().rfind(|it| it.size() > 1 && it.shown.is_some());
    if let Some([counts, items]) = ring.and_then(|it| writer.open_packet(it, words)) {
        shape.extend(counts);
        contents.extend(items);
    }
    shape.retain(|it| system.level(it.holds).is_none());
    Ok([shape, contents])
}

/// The design's words that vary: those of its control, and the registers that are loaded with data.
fn sorted<'w>(problem: &Problem, words: &'w [Word], holders: &[Holder]) -> [Vec<&'w Word>; 2] {
    let cells = |terms: &[Term]| {
        Vec::from_iter(terms.iter().flat_map(|it| problem.cells.behind(problem.system, *it)))
    };
    let data = holders.iter().filter(|it| it.is_traced && it.is_telling);
    let mut data: BTreeSet<usize> = data.flat_map(|it| cells(&it.slots.terms)).collect();
    // A reset that lingers on its own clock lies behind data and control alike.
    data.retain(|it| problem.cells.all[*it].is_of_design());
    let own = words.iter().filter(|it| is_of_design(&it.phrase) && it.varies());
    let is_control = |it: &&Word| {
        it.width == 1 || cells(&it.phrase.terms).iter().all(|cell| !data.contains(cell))
    };
    let (control, data): (Vec<_>, Vec<_>) = own.partition(is_control);
    [control, data.into_iter().filter(|it| it.is_stored && it.entries() == 1).collect()]
}
