//! The places in a design that may hold items: stages, lanes and rings.

use rustc_hash::{FxHashMap, FxHashSet};
use skipref_frontend::source::input_wire;

use super::aspect::Items;
use super::meaning::Meanings;
use super::{ITEMS, is_of_design};
use crate::infer::phrase::{INDEX, Phrase, Phrases};
use crate::infer::samples::Samples;
use crate::infer::words::Word;
use crate::problem::Problem;
use skipref_netlist::Term;
use skipref_netlist::column::Column;

const MOST_SLOTS: usize = 80;
/// The entries of an array that is no longer may be the stages of a pipeline.
const MOST_STAGES: usize = 16;
const MOST_HOLDERS: usize = 300;

/// A row of slots, each of which may show one aspect of an item.
pub(super) struct Holder {
    pub slots: Phrase,
    /// How many neighbouring slots share a word of an array.
    pub lanes: usize,
    pub aspect: Term,
    /// Whether that aspect varies enough to tell one item from another.
    pub is_telling: bool,
    /// Whether the design's logic is seen to put it there.
    pub is_traced: bool,
    /// Whether it is the response that the specification gives to the item.
    pub is_result: bool,
    columns: Vec<Column>,
    /// The aspect of each item in the specification's queue.
    wanted: Vec<Column>,
}

impl Holder {
    pub fn size(&self) -> usize {
        self.columns.len()
    }

    /// Whether `slot` shows the item at `position` of the queue.
    pub fn shows(&self, row: usize, slot: usize, position: usize) -> bool {
        self.wanted.get(position).is_some_and(|wanted| {
            wanted.limbs.iter().zip(&self.columns[slot].limbs).all(|(a, b)| a[row] == b[row])
        })
    }
}

/// What the input ports are of an item, if a beat is one item.
fn entrance(problem: &Problem, items: &Items) -> Option<Vec<(Term, usize, Term)>> {
    let (statement, system) = (problem.statement, problem.system);
    let is_meant = |name: &str| statement.stock.as_ref().is_none_or(|stock| stock.from == name);
    let channel = statement.channels.iter().find(|it| it.is_input && is_meant(&it.name))?;
    let port = |name: &str| system.find(&input_wire(name));
    let (mut sources, mut left) = (Vec::new(), items.data_bits);
    for slice in &channel.data {
        if left > 0 {
            left = left.checked_sub(slice.bits.len())?;
            let part = system.slice(items.any, left, slice.bits.len());
            sources.push((port(&slice.signal)?, slice.bits.start, part));
        }
    }
    if let Some((last, slice)) = items.last().zip(channel.data.last()) {
        sources.push((port(&slice.signal)?, slice.bits.start, last));
    }
    Some(sources)
}

/// Each of `queue` is an item of the specification.
pub(super) fn all<'a>(
    problem: &'a Problem<'a>,
    samples: &mut Samples<'a>,
    words: &[Word],
    items: &Items,
    queue: &[Term],
) -> Vec<Holder> {
    let (system, say) = (problem.system, Phrases(problem.system));
    let mut sources = entrance(problem, items).unwrap_or_default();
    let mut meanings = Meanings::new(system, sources.clone());
    // An engine that takes many cycles leaves no trace of what it works out, but the specification does.
    let stored = system.wires.get(ITEMS).and_then(|it| system.storage(*it).0[0]);
    sources.extend(stored.map(|(leaf, low)| (leaf, low as usize, items.any)));
    let result = system.wires.get("step0_beat");
    let result = result.map(|it| Meanings::new(system, sources).pieces(*it)).unwrap_or_default();
    let wholes =
        [items.data(), items.any].into_iter().chain(items.last()).chain(items.member("tags"));
    let wholes: Vec<Term> = wholes.chain(result.first().map(|it| it.1)).collect();

    let mut found: Vec<(Phrase, usize, Term)> = Vec::new();
    let mut traced = FxHashSet::default();
    for word in words.iter().filter(|it| it.is_stored && is_of_design(&it.phrase)) {
        let part = |low, width| match width == word.width {
            true => word.phrase.clone(),
            false => say.part(&word.phrase, &word.base, low, width),
        };
        // A chain of stages may bring its last entry another meaning than its first.
        for term in word.phrase.terms.iter().take(MOST_STAGES) {
            for (low, aspect) in meanings.pieces(*term) {
                // The rest of the word may be control.
                traced.extend((system.width(aspect) == word.width).then_some(*term));
                found.push((part(low, system.width(aspect)), 1, aspect));
            }
        }
        for &aspect in wholes.iter().filter(|it| word.width.is_multiple_of(system.width(**it))) {
            let lanes = word.width / system.width(aspect);
            found.push((lanes_of(say, word, lanes), lanes, aspect));
        }
    }
    let stages = found.iter().filter(|it| (2..=MOST_STAGES).contains(&it.0.terms.len()));
    let stages = stages.filter(|it| system.width(it.2) > 1 || items.data_bits == 1 || it.1 == 1);
    let stages =
        stages.flat_map(|(slots, _, aspect)| say.entries(slots).map(|it| (it, 1, *aspect)));
    found.extend(stages.collect::<Vec<_>>());

    let (mut seen, mut wanted) = (FxHashSet::default(), FxHashMap::default());
    found.retain(|(slots, _, aspect)| {
        slots.terms.len() <= MOST_SLOTS
            && seen.insert((slots.terms.clone(), *aspect))
            && items.spell(*aspect).is_some()
    });
    let holder = |(slots, lanes, aspect): (Phrase, usize, Term)| {
        let columns = slots.terms.iter().map(|it| samples.keep(*it)).collect();
        let of_each = || queue.iter().map(|it| samples.keep(items.apply(aspect, *it))).collect();
        let wanted: &Vec<Column> = wanted.entry(aspect).or_insert_with(of_each);
        let first = &wanted[0].low()[..samples.reached];
        let values = first.iter().take(256).collect::<FxHashSet<_>>().len();
        let is_telling = values > 2 || values == 2 && aspect == items.data();
        let is_result = result.first().is_some_and(|it| it.1 == aspect) && aspect != items.data();
        let is_traced = traced.contains(&slots.terms[0]);
        Holder {
            slots,
            lanes,
            aspect,
            is_telling,
            is_traced,
            is_result,
            columns,
            wanted: wanted.clone(),
        }
    };
    found.into_iter().take(MOST_HOLDERS).map(holder).collect()
}

/// The equal parts of each entry of `word`, in one row.
fn lanes_of(say: Phrases, word: &Word, lanes: usize) -> Phrase {
    let width = word.width / lanes;
    let (base, lane) = match word.entries() {
        _ if lanes == 1 => return word.phrase.clone(),
        1 => (word.base.clone(), INDEX.to_owned()),
        _ => (
            word.base.replace(INDEX, &format!("{INDEX} / {lanes}")),
            format!("({INDEX} % {lanes})"),
        ),
    };
    let text = match width {
        1 => format!("{base}[{lane}]"),
        _ => format!("{base}[{width} * {lane} +: {width}]"),
    };
    let parts =
        |term: &Term| Vec::from_iter((0..lanes).map(|at| say.0.slice(*term, at * width, width)));
    Phrase {
        text,
        terms: word.phrase.terms.iter().flat_map(parts).collect(),
        is_signed: false,
        cost: 1.5,
    }
}
