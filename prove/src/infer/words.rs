//! The values that guesses speak of: the cells, and a few that are worked out from them.

use std::collections::BTreeSet;

use indexmap::IndexMap;
use num_bigint::BigUint;
use rustc_hash::{FxHashMap, FxHashSet};
use skipref_frontend::types::Type;

use super::phrase::{INDEX, Phrase, Phrases};
use super::pointers::{Circles, Trails, trails};
use super::samples::Samples;
use super::stored::Target;
use crate::cells::{SPEC, selectable};
use crate::problem::{Invariant, Problem};
use skipref_netlist::Op;
use skipref_netlist::column::{Column, mask};
use skipref_netlist::{Kind, Node, Term};

/// Up to this many bits, a word may be a count or a pointer.
pub(super) const NARROW: usize = 16;
/// With more values than this, a word's values are not tried one by one.
const FEW_VALUES: usize = 34;
/// The entries of an array that is no longer are also tried as values of their own.
const FEW_ENTRIES: usize = 4;
const MOST_WORDS: usize = 600;
const MOST_WIRES: usize = 100;

/// One value, or one for each entry of an array.
pub(super) struct Word {
    pub phrase: Phrase,
    /// Its text in a form that bits can be selected from.
    pub base: String,
    pub width: usize,
    /// Whether it is a cell, and not worked out.
    pub is_stored: bool,
    /// Whether it looks like a row of flags: one for each entry of an array, or one for each state.
    pub is_mask: bool,
    /// Of its first entry.
    pub column: Column,
    /// The most that its lowest 64 bits have been.
    pub most: u64,
    /// No count or pointer of this design gets so far.
    counts_below: u64,
    /// The values that it has had, if they are few.
    pub values: Option<BTreeSet<u64>>,
}

impl Word {
    pub fn entries(&self) -> usize {
        self.phrase.terms.len()
    }

    pub fn varies(&self) -> bool {
        self.values.as_ref().is_none_or(|values| values.len() > 1)
    }

    /// Whether it is one number of a few bits, as a count or a pointer is.
    pub fn is_count(&self) -> bool {
        self.entries() == 1
            && self.width <= 64
            && self.most < self.counts_below
            && self.varies()
            && !self.is_mask
    }
}

/// Whether a word is the design's, and not the checker's.
pub(super) fn is_of_design(phrase: &Phrase) -> bool {
    !["$spec", "$past", "$held", "skipref_"].iter().any(|it| phrase.text.contains(it))
}

/// A name as a number, and in the form that bits are selected from.
pub(super) fn named(name: &str, ty: &Type, terms: Vec<Term>, cost: f32) -> (Phrase, String) {
    let text = if ty.signed { format!("$unsigned({name})") } else { name.to_owned() };
    (Phrase { text, terms, is_signed: false, cost }, selectable(name, ty))
}

pub(super) struct Words {
    pub all: Vec<Word>,
    /// Parts of words that the design compares with a constant, and that constant.
    pub compared: Vec<(Phrase, BigUint)>,
    /// How the pointers that cross between clocks seem to trail each other.
    pub orders: Vec<Invariant>,
    pub circles: Circles,
}

struct Collector<'a, 'b> {
    problem: &'a Problem<'a>,
    samples: &'b mut Samples<'a>,
    words: Vec<Word>,
    seen: FxHashSet<Vec<Term>>,
}

impl Words {
    pub fn of<'a>(problem: &'a Problem<'a>, samples: &mut Samples<'a>) -> Self {
        let mut collector =
            Collector { problem, samples, words: Vec::new(), seen: FxHashSet::default() };
        collector.add_cells();
        collector.add_response();
        collector.mark_masks();
        let Trails { words, guesses: orders, circles } =
            trails(problem, collector.samples, &collector.words);
        words.into_iter().for_each(|it| collector.add_worked_out(it));
        collector.add_summaries();
        collector.add_distances();
        collector.add_wires();
        collector.add_lanes();
        Self { all: collector.words, compared: compared(problem), orders, circles }
    }
}

/// `name` with its first index left open, and that index.
fn opened(name: &str) -> Option<(String, usize)> {
    let (before, rest) =
        name.split_once('[').filter(|_| !name.starts_with('$') || name.starts_with(SPEC))?;
    let (index, after) = rest.split_once(']')?;
    Some((format!("{before}[{INDEX}]{after}"), index.parse().ok()?))
}

impl Collector<'_, '_> {
    fn add(&mut self, (phrase, base): (Phrase, String), is_stored: bool) {
        let is_known = phrase.terms.iter().all(|term| self.samples.determine(*term));
        if !is_known || self.words.len() >= MOST_WORDS || !self.seen.insert(phrase.terms.clone()) {
            return;
        }
        let columns: Vec<Column> =
            phrase.terms.iter().map(|term| self.samples.keep(*term)).collect();
        let all = || columns.iter().flat_map(|it| &it.low()[..self.samples.reached]).copied();
        let (width, mut values) = (columns[0].width, BTreeSet::new());
        let are_few =
            width <= 64 && all().all(|value| !values.insert(value) || values.len() <= FEW_VALUES);
        let (most, values, column) =
            (all().max().unwrap_or(0), are_few.then_some(values), columns[0].clone());
        let capacity = self.problem.statement.stock.as_ref().map_or(0, |it| it.capacity as u64);
        self.words.push(Word {
            counts_below: (4 * capacity).max(1 << NARROW),
            phrase,
            base,
            width,
            is_stored,
            is_mask: false,
            column,
            most,
            values,
        });
    }

    fn add_worked_out(&mut self, phrase: Phrase) {
        let base = format!("{{{}}}", phrase.text);
        self.add((phrase, base), false);
    }

    fn add_cells(&mut self) {
        let (problem, say) = (self.problem, Phrases(self.problem.system));
        let cells = problem.cells.all.iter().filter_map(|cell| Some((cell, cell.ty.as_deref()?)));
        let mut arrays: IndexMap<String, Vec<_>> = IndexMap::new();
        for (cell, ty) in cells {
            let (name, index) = opened(&cell.name).unwrap_or((cell.name.clone(), 0));
            arrays.entry(name).or_default().push((index, cell, ty));
        }
        for (name, mut entries) in arrays {
            entries.sort_by_key(|(index, ..)| *index);
            let first = entries[0].2;
            let is_array = entries.len() > 1
                && entries
                    .iter()
                    .enumerate()
                    .all(|(at, (index, _, ty))| at == *index && *ty == first);
            if is_array {
                let terms = entries.iter().map(|(_, cell, _)| cell.term).collect();
                self.add(named(&name, first, terms, 1.0), true);
            }
            let is_apart = !is_array || entries.len() <= FEW_ENTRIES && first.width > 1;
            for (_, cell, ty) in entries.into_iter().filter(|_| is_apart) {
                let (phrase, base) =
                    named(&cell.name, ty, vec![cell.term], if is_array { 1.5 } else { 1.0 });
                // Logic may drive some bits of a vector, and registers the others.
                let bits = if self.samples.determine(cell.term) { 0 } else { cell.width };
                for bit in (0..bits).map(|bit| say.part(&phrase, &base, bit, 1)) {
                    self.add((bit.clone(), bit.text), true);
                }
                self.add((phrase, base), true);
            }
        }
        let lookups = self.samples.lookups.iter().map(|lookup| {
            let ty = problem.statement.type_of(&lookup.name)?;
            Some(named(&lookup.name, &ty, vec![lookup.term], 1.5))
        });
        lookups.flatten().collect::<Vec<_>>().into_iter().for_each(|word| self.add(word, false));
    }

    /// A memory's response counts as stored, even if it is chosen from the registers of several banks.
    fn add_response(&mut self) -> Option<()> {
        let Problem { statement, system, .. } = self.problem;
        let follower = statement.follower().filter(|it| it.access().is_some())?;
        let name = follower.stock.beats.output.data.whole_signal()?;
        let term = *system.wires.get(&format!("dut.{name}"))?;
        self.add(named(name, &*statement.type_of(name)?, vec![term], 1.5), true);
        Some(())
    }

    /// The lane that the proof follows, of all that may be a word of a memory or its enables.
    fn add_lanes(&mut self) {
        let (say, lanes) = (
            Phrases(self.problem.system),
            self.problem.statement.follower().map_or(1, |it| it.lanes()),
        );
        let Some(target) = Target::of(&self.words, lanes).filter(|_| lanes > 1) else { return };
        let words =
            self.words.iter().filter(|it| [lanes, lanes * target.item.width].contains(&it.width));
        let parts = Vec::from_iter(words.map(|it| target.lane_of(say, &it.phrase, &it.base)));
        parts.into_iter().for_each(|it| self.add_worked_out(it));
    }

    fn mark_masks(&mut self) {
        let lengths: BTreeSet<usize> = self.words.iter().map(Word::entries).collect();
        for word in self.words.iter_mut().filter(|word| word.entries() == 1 && word.width > 2) {
            let values = word.values.as_ref();
            let is_one_hot =
                values.is_some_and(|it| it.len() > 2 && it.iter().all(|it| it.count_ones() == 1));
            let has_all = word.most == mask(word.width)
                && values.is_some_and(|it| it.len() as u64 <= word.most);
            word.is_mask = is_one_hot || has_all && lengths.contains(&word.width);
        }
    }

    /// How many bits of a vector are set, and the total of an array.
    fn add_summaries(&mut self) {
        let say = Phrases(self.problem.system);
        let lengths: BTreeSet<usize> = self.words.iter().map(Word::entries).collect();
        let summary = |word: &Word| match (word.entries(), word.width) {
            (1, 2..=64) if word.width <= NARROW || lengths.contains(&word.width) => {
                Some(say.count_ones(&word.phrase)).filter(|_| word.width > 2 || word.most == 3)
            }
            (entries @ 2..=32, ..=32) if word.width == 1 || self.has_room_for_total(word) => {
                let entry =
                    |it: Phrase| Phrase { is_signed: false, cost: 1.5 / entries as f32, ..it };
                let parts: Vec<Phrase> = say.entries(&word.phrase).map(entry).collect();
                let width = word.width + entries.next_power_of_two().ilog2() as usize;
                Some(say.sum(width, &Vec::from_iter(parts.iter().map(|part| (1, part)))))
            }
            _ => None,
        };
        let summaries: Vec<Phrase> =
            self.words.iter().filter(|it| it.is_stored).filter_map(summary).collect();
        summaries.into_iter().for_each(|summary| self.add_worked_out(summary));
    }

    /// Whether some register could be a running total of `array`.
    fn has_room_for_total(&self, array: &Word) -> bool {
        let widths = array.width..=array.width + array.entries().ilog2() as usize + 1;
        self.words.iter().any(|it| {
            it.entries() == 1 && widths.contains(&it.width) && !it.phrase.text.starts_with('$')
        })
    }

    /// The differences and sums of two numbers that keep within a range which neither explains.
    fn add_distances(&mut self) {
        let (say, rows, mut found) =
            (Phrases(self.problem.system), self.samples.reached, Vec::new());
        let is_number =
            |it: &&Word| it.is_stored && it.entries() == 1 && (2..=64).contains(&it.width);
        let numbers: Vec<&Word> =
            self.words.iter().filter(is_number).filter(|it| it.varies()).collect();
        for (at, (a, b)) in
            numbers.iter().flat_map(|a| numbers.iter().map(move |b| (a, b))).enumerate()
        {
            let pairs = || a.column.low()[..rows].iter().zip(b.column.low());
            let all = mask(a.width);
            let apart = pairs().map(|(a, b)| a.wrapping_sub(*b) & all).try_fold(0, |most, it| {
                (it <= all - all / 4 && it < a.most).then_some(it.max(most))
            });
            if a.width == b.width && apart.is_some_and(|most| most > 0) {
                found.push(say.sum(a.width, &[(1, &a.phrase), (-1, &b.phrase)]));
            }
            let is_once = at / numbers.len() < at % numbers.len();
            if is_once
                && a.is_count()
                && b.is_count()
                && pairs().all(|(x, y)| x + y <= a.most.max(b.most) + 1)
            {
                let width = a.width.max(b.width).min(NARROW) + 1;
                found.push(say.sum(width, &[(1, &a.phrase), (1, &b.phrase)]));
            }
        }
        found.into_iter().for_each(|it| self.add_worked_out(Phrase { cost: it.cost - 0.5, ..it }));
    }

    /// The state of the specification, and the design's narrow wires that no input changes.
    fn add_wires(&mut self) {
        let (statement, system) = (self.problem.statement, self.problem.system);
        let fields = statement
            .fields
            .iter()
            .map(|it| (format!("$spec.{}", it.name), format!("state0_{}", it.name)));
        let mut signals: Vec<&str> = statement.signal_names().collect();
        signals.sort_by_key(|name| name.matches('.').count());
        let most = self.words.len() + MOST_WIRES;
        for (name, wire) in
            fields.chain(signals.into_iter().map(|it| (it.to_owned(), format!("dut.{it}"))))
        {
            let is_new = |term: &&Term| {
                system.width(**term) <= NARROW
                    && system.storage(**term).0.contains(&None)
                    && system.leaves(&[**term]).iter().any(|leaf| system.is_state(*leaf))
            };
            if let Some(term) = system.wires.get(&wire).filter(is_new)
                && let Some(ty) =
                    statement.type_of(&name).filter(|ty| ty.width == system.width(*term))
                && self.words.len() < most
            {
                self.add(named(&name, &ty, vec![*term], 2.0), false);
            }
        }
    }
}

/// What the design asks of an input, it has asked a cycle later of that input's past.
fn compared(problem: &Problem) -> Vec<(Phrase, BigUint)> {
    let (system, cells, say) = (problem.system, &problem.cells, Phrases(problem.system));
    let slice_of = |term| match system.node(term) {
        Node { kind: Kind::Op(Op::Slice(low)), operands, .. } => (operands[0], low),
        _ => (term, 0),
    };
    let pasts: FxHashMap<Term, usize> = (cells.all.iter().enumerate())
        .filter_map(|(at, cell)| Some((system.registers.get(&cell.term)?.next?, at)))
        .filter(|(next, _)| system.inputs.values().any(|input| input == next))
        .collect();
    let comparison = |term| {
        let node = Some(system.node(term)).filter(|node| node.kind == Kind::Op(Op::Equal))?;
        let [a, b, _] = node.operands;
        let (part, value) =
            system.value(b).map(|it| (a, it)).or_else(|| Some((b, system.value(a)?)))?;
        let (width, (whole, low)) = (system.width(part), slice_of(part));
        let stored =
            || system.storage(part).0[0].and_then(|(leaf, at)| cells.place(leaf, at as usize));
        let (cell, low) = pasts.get(&whole).map(|cell| (*cell, low)).or_else(stored)?;
        let cell = Some(&cells.all[cell]).filter(|cell| low + width <= cell.width && width > 1)?;
        let (phrase, base) = named(&cell.name, cell.ty.as_ref()?, vec![cell.term], 1.0);
        Some((
            if width == cell.width { phrase } else { say.part(&phrase, &base, low, width) },
            value,
        ))
    };
    system.all().take_while(|term| *term < system.powered).filter_map(comparison).collect()
}
