//! The places in a design that may hold items: stages, lanes and rings.

use rustc_hash::{FxHashMap, FxHashSet};
use skipref_check::follower;
use skipref_frontend::source::input_wire;
use skipref_netlist::column::Column;
use skipref_netlist::{Kind, Op, Term};

use super::aspect::Items;
use super::contents::Contents;
use super::meaning::Meanings;
use crate::infer::phrase::{INDEX, Phrase, Phrases};
use crate::infer::samples::{Samples, Window};
use crate::infer::words::{Word, is_of_design, named};
use crate::problem::Problem;

const MOST_SLOTS: usize = 1024;
/// The entries of an array that is no longer may be the stages of a pipeline.
const MOST_STAGES: usize = 16;
const MOST_HOLDERS: usize = 300;

/// A row of slots, each of which may show one aspect of an item.
pub(super) struct Holder<'c> {
    /// Of a large memory, only those of one word.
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
    pub ring: Option<Ring>,
    /// For each slot, or of a ring for each lane of each window.
    columns: Vec<Column>,
    /// The aspect of each item, and the bits of that which matter unless all do.
    wanted: Column,
    known: Option<&'c Column>,
    starts: &'c [usize],
}

/// A large memory, of which the samples have only the words near its pointers.
#[derive(Clone)]
pub(super) struct Ring {
    words: usize,
    /// The lowest bit of a word that the slots have.
    low: usize,
    windows: Vec<Window>,
}

impl Holder<'_> {
    pub fn size(&self) -> usize {
        self.ring.as_ref().map_or(self.columns.len(), |it| it.words * self.lanes)
    }

    /// Whether `column` shows the item at `position` of the queue. Of a small holder, that is its slot.
    pub fn shows(&self, row: usize, column: usize, position: usize) -> bool {
        let item = self.starts[row] + position;
        let limbs = self.wanted.limbs.iter().zip(&self.columns[column].limbs).enumerate();
        item < self.wanted.low().len()
            && limbs.into_iter().all(|(at, (a, b))| {
                (a[item] ^ b[row]) & self.known.map_or(u64::MAX, |it| it.limbs[at][item]) == 0
            })
    }

    /// Of a ring, the slots that a state is known in, each with its column.
    pub fn known_slots(&self, row: usize) -> impl Iterator<Item = (usize, usize)> {
        let words =
            self.ring.iter().flat_map(|it| &it.windows).map(move |it| it.addresses[row] as usize);
        words
            .flat_map(move |word| (0..self.lanes).map(move |lane| word * self.lanes + lane))
            .zip(0..)
    }

    /// The slots that `index` names.
    pub fn at(&self, problem: &Problem, index: &Phrase) -> Phrase {
        let (system, say) = (problem.system, Phrases(problem.system));
        let slot = say.entry_at(&self.slots, index);
        // One read of a memory is less work for a solver than a choice among all its words.
        let (word, low) = system.origin(self.slots.terms[0], 0);
        let is_whole = |memory: usize| {
            self.ring.is_some() || self.size() / self.lanes > 2 && word == system.word_at(memory, 0)
        };
        let Kind::Read { memory } = system.node(word).kind else { return slot };
        let is_plain = problem.state.iter().any(|it| {
            system.memory_of(&it.name) == Some(memory)
                && it.dimensions.len() == 1
                && it.words() * self.lanes == self.size()
        });
        if !is_whole(memory) || !is_plain {
            return slot;
        }
        let (width, bits) = (say.width(&self.slots), system.memories[memory].address_bits);
        let term = |index: &Term| {
            let index =
                system.resized(*index, system.width(*index).max(self.lanes.ilog2() as usize + 1));
            let [word, lane] = [Op::Udiv, Op::Urem]
                .map(|op| system.binary(op, index, system.number(system.width(index), self.lanes)));
            let word = system.word(memory, system.resized(word, bits));
            system.element(system.slice(word, low, width * self.lanes), lane, width)
        };
        Phrase { terms: index.terms.iter().map(term).collect(), ..slot }
    }
}

/// What the input ports are of an item, if a beat is one item.
fn entrance(problem: &Problem, items: &Items) -> Option<Vec<(Term, usize, Term)>> {
    let (statement, system) = (problem.statement, problem.system);
    let is_meant = |name: &str| statement.stock.as_ref().is_none_or(|stock| stock.from == name);
    let channel = statement.channels.iter().find(|it| it.is_input && is_meant(&it.name))?;
    let port = |name: &str| system.find(&input_wire(name));
    let (mut sources, mut left, mut slices) = (Vec::new(), items.data_bits, channel.data.iter());
    while left > 0 {
        let slice = slices.next()?;
        left = left.checked_sub(slice.bits.len())?;
        sources.push((
            port(&slice.signal)?,
            slice.bits.start,
            system.slice(items.any, left, slice.bits.len()),
        ));
    }
    let has_last =
        statement.stock.as_ref().map_or(items.last().is_some(), |it| it.beats.input.last.is_some());
    if let Some((slice, last)) = has_last.then(|| slices.next_back()).flatten().zip(items.last()) {
        sources.push((port(&slice.signal)?, slice.bits.start, last));
    }
    let (tags, mut low) = (items.member("tags"), 0);
    while let Some(tags) = tags.filter(|it| low < system.width(*it)) {
        let slice = slices.next_back().filter(|it| low + it.bits.len() <= system.width(tags))?;
        sources.push((
            port(&slice.signal)?,
            slice.bits.start,
            system.slice(tags, low, slice.bits.len()),
        ));
        low += slice.bits.len();
    }
    Some(sources)
}

/// Some slots, and what they may show.
struct Found {
    slots: Phrase,
    lanes: usize,
    aspect: Term,
    ring: Option<Ring>,
}

/// Looks for the holders in one word after another.
struct Finder<'a> {
    say: Phrases<'a>,
    meanings: Meanings<'a>,
    /// The aspects that a word may have without the logic showing it.
    wholes: Vec<Term>,
    found: Vec<Found>,
    traced: FxHashSet<Term>,
}

impl Finder<'_> {
    fn add(&mut self, (phrase, base): (&Phrase, &str), ring: Option<Ring>) {
        let (say, whole) = (self.say, self.say.width(phrase));
        // A chain of stages may bring its last entry another meaning than its first.
        for term in phrase.terms.iter().take(MOST_STAGES) {
            for (low, aspect) in self.meanings.pieces(*term) {
                let width = say.0.width(aspect);
                // The rest of the word may be control.
                self.traced.extend((width == whole).then_some(*term));
                let slots = if width == whole {
                    phrase.clone()
                } else {
                    say.part(phrase, base, low, width)
                };
                self.found.push(Found {
                    slots,
                    lanes: 1,
                    aspect,
                    ring: ring.clone().map(|it| Ring { low, ..it }),
                });
            }
        }
        for &aspect in self.wholes.iter().filter(|it| whole.is_multiple_of(say.0.width(**it))) {
            let lanes = whole / say.0.width(aspect);
            if lanes * phrase.terms.len() <= MOST_SLOTS && (say.0.width(aspect) > 1 || lanes <= 80)
            {
                let slots = lanes_of(say, (phrase, base), lanes);
                self.found.push(Found { slots, lanes, aspect, ring: ring.clone() });
            }
        }
    }
}

pub(super) fn all<'a, 'c>(
    problem: &'a Problem<'a>,
    samples: &mut Samples<'a>,
    words: &[Word],
    (items, contents): (&Items, &'c Contents),
) -> Vec<Holder<'c>> {
    let (system, say) = (problem.system, Phrases(problem.system));
    let mut sources =
        entrance(problem, items).filter(|_| contents.known.is_none()).unwrap_or_default();
    let meanings = Meanings::new(system, sources.clone());
    // An engine that takes many cycles leaves no trace of what it works out, but the specification does.
    let [item, result] = match problem.statement.follower() {
        Some(_) => [follower::register(follower::ITEM), follower::RESPONSE.to_owned()],
        None => [super::ITEMS, "step0_beat"].map(str::to_owned),
    };
    let stored = system.wires.get(&item).and_then(|it| system.storage(*it).0[0]);
    sources.extend(stored.map(|(leaf, low)| (leaf, low as usize, items.any)));
    let result = system.wires.get(&result).map(|it| Meanings::new(system, sources).pieces(*it));
    let result = result.unwrap_or_default().first().map(|it| it.1);
    let whole = Some(items.any).filter(|_| contents.known.is_none());
    let wholes = [
        Some(items.data()),
        whole,
        items.last(),
        items.member("tags"),
        items.member("address"),
        result,
    ];

    let (found, traced) = Default::default();
    let mut finder =
        Finder { say, meanings, wholes: wholes.into_iter().flatten().collect(), found, traced };
    for (ring, windows) in &samples.rings {
        let variable = &problem.state[ring.variable];
        let Some(ty) = problem.statement.type_of(&variable.word_name(0)) else { continue };
        let any = system.word(ring.memory, system.free(system.memories[ring.memory].address_bits));
        let (phrase, base) = named(&format!("{}[{INDEX}]", variable.name), &ty, vec![any], 1.0);
        let ring = Ring { words: variable.words(), low: 0, windows: windows.clone() };
        finder.add((&phrase, &base), Some(ring));
    }
    for word in words.iter().filter(|it| it.is_stored && is_of_design(&it.phrase)) {
        finder.add((&word.phrase, &word.base), None);
    }
    let Finder { mut found, traced, .. } = finder;
    let alone = |slots, aspect| Found { slots, lanes: 1, aspect, ring: None };
    let stages = found
        .iter()
        .filter(|it| (2..=MOST_STAGES).contains(&it.slots.terms.len()) && it.ring.is_none());
    let stages =
        stages.filter(|it| system.width(it.aspect) > 1 || items.data_bits == 1 || it.lanes == 1);
    let stages = stages.flat_map(|it| say.entries(&it.slots).map(|slot| alone(slot, it.aspect)));
    found.extend(stages.collect::<Vec<_>>());
    // The end of a packet needs no storage but a flag, which is its count.
    let ends = items.member("ends");
    found.splice(
        0..0,
        ends.iter().flat_map(|ends| [0_u8, 1].map(|it| alone(say.number(it), *ends))),
    );

    let (mut seen, mut wanted) = (FxHashSet::default(), FxHashMap::default());
    found.retain(|it| {
        seen.insert((it.slots.terms.clone(), it.aspect)) && items.spell(it.aspect).is_some()
    });
    let holder = |Found { slots, lanes, aspect, ring }: Found| {
        let width = system.width(aspect);
        let columns = match &ring {
            Some(Ring { low, windows, .. }) => {
                let lane = |it: &Window, lane| {
                    Column::apply(Op::Slice(low + lane * width), width, [&it.words; 3])
                };
                windows.iter().flat_map(|it| (0..lanes).map(move |at| lane(it, at))).collect()
            }
            None => slots.terms.iter().map(|it| samples.keep(*it)).collect(),
        };
        let wanted: &Column =
            wanted.entry(aspect).or_insert_with(|| contents.aspect(system, items, aspect));
        let oldest = contents.starts.iter().filter_map(|it| wanted.low().get(*it));
        let values = oldest.take(256).collect::<FxHashSet<_>>().len();
        Holder {
            is_telling: match Some(aspect) == ends {
                true => slots.text == "1",
                false => values > 2 || values == 2 && aspect == items.data(),
            },
            is_result: result == Some(aspect) && aspect != items.data(),
            is_traced: traced.contains(&slots.terms[0]),
            known: contents.known.as_ref().filter(|_| aspect == items.data()),
            starts: &contents.starts,
            wanted: wanted.clone(),
            slots,
            lanes,
            aspect,
            ring,
            columns,
        }
    };
    found.into_iter().take(MOST_HOLDERS).map(holder).collect()
}

/// The equal parts of each entry of a word, in one row.
fn lanes_of(say: Phrases, (word, base): (&Phrase, &str), lanes: usize) -> Phrase {
    let width = say.width(word) / lanes;
    let (base, lane) = match base.contains(INDEX) {
        _ if lanes == 1 => return word.clone(),
        false => (base.to_owned(), INDEX.to_owned()),
        true => {
            (base.replace(INDEX, &format!("{INDEX} / {lanes}")), format!("({INDEX} % {lanes})"))
        }
    };
    let text = match width {
        1 => format!("{base}[{lane}]"),
        _ => format!("{base}[{width} * {lane} +: {width}]"),
    };
    let parts =
        |term: &Term| Vec::from_iter((0..lanes).map(|at| say.0.slice(*term, at * width, width)));
    Phrase { text, terms: word.terms.iter().flat_map(parts).collect(), is_signed: false, cost: 1.5 }
}
