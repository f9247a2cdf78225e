//! Chooses the bits that an abstraction hides, and the predicates that may stand for them.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Mutex;

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};
use skipref_check::bus::{Protocol, ledger};
use skipref_netlist::{System, Term};

use super::labels::{ADDRESS, DATA, ID, Label, Labels, SHAPE, STROBE, is_designs};
use super::tracking::Track;
use crate::problem::Problem;

/// A memory that no address of a bus indexes is a register for each word, up to this many address bits.
const FEW_ADDRESS_BITS: usize = 6;
/// One that is so indexed may have this many address bits beside, as for the ways of a cache.
const MOST_WAY_BITS: usize = 3;
/// A narrower counter is cheaper as it is.
const WIDE_COUNTER: usize = 6;
/// So is an id, or a part of an address, that has no more bits.
pub(super) const NARROW_PIECE: usize = 2;

pub(crate) struct Candidates {
    /// For each leaf that has any, whether each bit is hidden. What one goal has needed stays shown for the next.
    pub hidden: Mutex<FxHashMap<Term, Vec<bool>>>,
    /// For each memory, whether its words are leaves.
    pub small: Vec<bool>,
    /// What says where the followed cell and its value are.
    pub of_cell: Vec<Term>,
    /// The copies of ids and lengths, and how far each burst has got.
    pub of_bursts: Vec<Term>,
    pub(super) tracks: Vec<Track>,
    /// The bits that hold the size or the kind of a burst.
    pub shapes: Vec<(Term, usize)>,
    /// The comparisons that the logic makes, and likely relations between registers.
    pub relations: Vec<Term>,
    /// Those of them that some goal has needed.
    pub needed: Mutex<FxHashSet<Term>>,
}

/// Some neighbouring bits of the state that carry one thing.
#[derive(Clone, Copy)]
pub(super) struct Field {
    pub term: Term,
    /// Of an address, its lowest bit in that.
    pub low: usize,
    /// Whether the design has it, and not the harness.
    pub is_own: bool,
}

pub(super) struct Finder<'a> {
    pub problem: &'a Problem<'a>,
    pub system: &'a System,
    pub labels: Labels<'a>,
    /// The registers and the words that are looked at, each with its labels.
    pub holders: Vec<(Term, Vec<Label>)>,
    /// The address of the followed cell, if there is a memory.
    pub address: Option<Term>,
    /// The bits of an address that choose a lane on some bus. They are never hidden.
    lane_bits: usize,
}

/// The longest stretches of `0..count` in which `holds` does.
fn runs(count: usize, holds: impl Fn(usize) -> bool) -> Vec<Range<usize>> {
    let all = Vec::from_iter((0..count).filter(|it| holds(*it)));
    all.chunk_by(|a, b| a + 1 == *b).map(|it| it[0]..it[it.len() - 1] + 1).collect()
}

impl Candidates {
    pub fn get<'a>(problem: &'a Problem) -> &'a Self {
        problem.candidates.get_or_init(|| Self::of(problem))
    }

    fn of(problem: &Problem) -> Self {
        let (system, buses, labels) =
            (problem.system, &problem.statement.buses, Labels::of(problem));
        let unit = |bus: &skipref_check::bus::Bus| {
            buses.memory.as_ref().map_or(bus.data_bits() / bus.strobe_count(), |it| it.unit)
        };
        let lane_bits = buses.all.iter().map(|it| it.lane_bits(unit(it))).max().unwrap_or(0);
        let holders = system.registers.keys().map(|it| (*it, labels.get(*it))).collect();
        let mut finder = Finder {
            problem,
            system,
            labels,
            holders,
            address: system.find(ledger::ADDRESS),
            lane_bits,
        };
        let mut of_cell = Vec::new();
        let small = Vec::from_iter(
            (0..system.memories.len()).map(|it| finder.add_memory(it, &mut of_cell)),
        );
        let hidden = finder.hidden();
        of_cell.extend(finder.of_cell());
        let (of_bursts, tracks) = (finder.copies(), finder.tracks());
        let shapes = finder
            .holders
            .iter()
            .flat_map(|(leaf, labels)| {
                (0..labels.len()).filter(|it| labels[*it] == SHAPE).map(|bit| (*leaf, bit))
            })
            .collect();
        let relations = IndexSet::<Term>::from_iter(
            [finder.comparisons(&hidden), of_bursts.clone(), finder.relations()].concat(),
        );
        let is_open = |it: &Term| system.value(*it).is_none();
        let of_cell = IndexSet::<Term>::from_iter(of_cell.into_iter().filter(is_open));
        let relations =
            relations.into_iter().filter(|it| is_open(it) && !of_cell.contains(it)).collect();
        Self {
            hidden: hidden.into(),
            small,
            of_cell: of_cell.into_iter().collect(),
            of_bursts,
            tracks,
            shapes,
            relations,
            needed: Mutex::default(),
        }
    }
}

impl Finder<'_> {
    /// The bit of the followed address that a bit with this `label` is likeliest to be a copy of.
    pub fn address_bit(&self, label: Label) -> Option<Term> {
        let (address, bit) = (self.address?, (label & ADDRESS).checked_ilog2()? as usize);
        (bit < self.system.width(address)).then(|| self.system.slice(address, bit, 1))
    }

    /// Adds the words that matter to the holders, and says whether that is all of them.
    fn add_memory(&mut self, memory: usize, flags: &mut Vec<Term>) -> bool {
        let (system, array) = (self.system, &self.system.memories[memory]);
        let index = |bit: usize| {
            array.ports.iter().fold(0, |all, it| all | self.labels.get(it.address)[bit])
        };
        let index = Vec::from_iter((0..array.address_bits).map(index));
        let bits = Vec::from_iter(index.iter().map(|it| self.address_bit(*it)));
        let (others, column) =
            (bits.iter().filter(|it| it.is_none()).count(), self.labels.columns[memory].clone());
        if index.iter().all(|it| it & ADDRESS == 0) {
            let is_small = array.address_bits <= FEW_ADDRESS_BITS;
            let words = (0..usize::from(is_small) << array.address_bits.min(FEW_ADDRESS_BITS))
                .map(|at| system.word_at(memory, at));
            self.holders.extend(words.map(|it| (it, column.clone())));
            return is_small;
        }
        for way in (0..1_usize << others.min(MOST_WAY_BITS))
            .filter(|_| others <= MOST_WAY_BITS && others < bits.len())
        {
            let mut fixed = (0..).map(|bit| system.truth(way >> bit & 1 == 1));
            let address = Vec::from_iter(bits.iter().filter_map(|it| it.or_else(|| fixed.next())));
            let word = system.word(memory, system.concat(&address));
            flags.extend(
                (0..array.width)
                    .filter(|it| column[*it] == 0)
                    .map(|it| system.slice(word, it, 1))
                    .take(8),
            );
            self.holders.push((word, column.clone()));
        }
        false
    }

    /// A wire of each monitor of an AXI4 bus, in parts of the width that `bits` gives.
    pub fn hints(&self, port: &str, bits: impl Fn(&skipref_check::bus::Bus) -> usize) -> Vec<Term> {
        let buses =
            self.problem.statement.buses.all.iter().filter(|it| it.protocol == Protocol::Axi);
        let parts = buses.flat_map(|bus| {
            let (whole, bits) = (self.system.wire(&bus.wire_of(port)), bits(bus));
            (0..self.system.width(whole) / bits)
                .map(move |at| self.system.slice(whole, at * bits, bits))
        });
        parts.collect()
    }

    pub fn counters(&self) -> Vec<Term> {
        self.system
            .counters()
            .into_iter()
            .filter(|it| {
                is_designs(self.problem, *it)
                    && self.labels.get(*it).iter().all(|it| it & ADDRESS == 0)
            })
            .collect()
    }

    fn hidden(&self) -> FxHashMap<Term, Vec<bool>> {
        let system = self.system;
        let narrow = self.pieces().into_iter().filter(|it| it.len() <= NARROW_PIECE).flatten();
        let shown = narrow.chain(0..self.lane_bits).fold(0, |all: Label, bit| all | 1 << bit);
        let shown = if self.id_bits() > NARROW_PIECE { shown } else { shown | ID };
        let of = |(leaf, labels): &(Term, Vec<Label>)| {
            (*leaf, Vec::from_iter(labels.iter().map(|it| it & !shown != 0 && labels.len() > 1)))
        };
        let mut hidden = FxHashMap::from_iter(self.holders.iter().map(of));
        let counters = self.counters().into_iter().filter(|it| system.width(*it) >= WIDE_COUNTER);
        let beats = self.hints("beat_counts", |_| 8).into_iter().step_by(2);
        let address = self.address.into_iter().flat_map(|it| system.each_bit(it).enumerate());
        let address = address.filter(|it| shown >> it.0 & 1 == 0).map(|it| it.1);
        for term in counters.chain(beats).chain(address).chain(system.find(ledger::VALUE)) {
            for (leaf, bit) in (0..system.width(term)).map(|bit| system.origin(term, bit)) {
                hidden.entry(leaf).and_modify(|it| it[bit] = true);
            }
        }
        hidden.retain(|_, it| it.contains(&true));
        hidden
    }

    /// The fields that may hold what `kind` says.
    pub fn fields(&self, kind: Label) -> Vec<Field> {
        let mut fields = Vec::new();
        for (holder, labels) in &self.holders {
            let field = |bits: Range<usize>, low| Field {
                term: self.system.slice(*holder, bits.start, bits.len()),
                low,
                is_own: is_designs(self.problem, *holder),
            };
            if kind != ADDRESS {
                fields.extend(
                    runs(labels.len(), |it| labels[it] & kind != 0)
                        .into_iter()
                        .map(|it| field(it, 0)),
                );
                continue;
            }
            let each = labels.iter().enumerate().flat_map(|(at, label)| {
                (0..64).filter(move |it| label >> it & 1 == 1).map(move |it| at as i64 - it)
            });
            for shift in BTreeSet::from_iter(each) {
                let has = |at: usize| {
                    (0..64).contains(&(at as i64 - shift))
                        && labels[at] >> (at as i64 - shift) & 1 == 1
                };
                fields.extend(
                    runs(labels.len(), has)
                        .into_iter()
                        .map(|it| field(it.clone(), (it.start as i64 - shift) as usize)),
                );
            }
        }
        fields
    }

    /// The lane that goes with the followed cell in each of the narrowest words of `field`.
    fn lanes(&self, field: Term, address: Term, [word, lane]: [usize; 2]) -> Vec<Term> {
        let (system, width) = (self.system, self.system.width(field));
        let word = if width.is_multiple_of(word) { word } else { lane };
        let of_word = |low: usize| {
            let lanes = Vec::from_iter(
                (0..word / lane).map(|at| system.slice(field, low + at * lane, lane)),
            );
            match lanes.len().ilog2() as usize {
                0 => lanes[0],
                bits => system.pick(system.slice(address, 0, bits), &lanes),
            }
        };
        (0..width / word).map(|at| of_word(at * word)).collect()
    }

    fn of_cell(&self) -> Vec<Term> {
        let (system, buses) = (self.system, &self.problem.statement.buses);
        let Some((memory, address)) = buses.memory.as_ref().zip(self.address) else {
            return Vec::new();
        };
        let word = memory.places().map(|it| buses.all[it].data_bits()).min().unwrap_or(memory.unit);
        let (value, mut all) = (system.wire(ledger::VALUE), Vec::new());
        for Field { term, .. } in self.fields(DATA) {
            all.extend(
                self.lanes(term, address, [word, memory.unit])
                    .into_iter()
                    .map(|it| system.equal(it, value)),
            );
        }
        for Field { term, .. } in self.fields(STROBE) {
            all.extend(self.lanes(term, address, [word / memory.unit, 1]));
        }
        let pieces = self.pieces();
        for Field { term, low, .. } in self.fields(ADDRESS) {
            let own = pieces
                .iter()
                .filter(|it| low <= it.start && it.end <= low + system.width(term) && it.len() > 1);
            all.extend(own.map(|it| {
                system.equal(
                    system.slice(term, it.start - low, it.len()),
                    system.slice(address, it.start, it.len()),
                )
            }));
        }
        all
    }

    /// The parts of the followed address, above its lane, of which each field has all or nothing.
    fn pieces(&self) -> Vec<Range<usize>> {
        let (system, buses) = (self.system, &self.problem.statement.buses);
        let Some((memory, top)) =
            buses.memory.as_ref().zip(self.address.map(|it| system.width(it)))
        else {
            return Vec::new();
        };
        let ends = self
            .fields(ADDRESS)
            .into_iter()
            .flat_map(|it| [it.low, it.low + system.width(it.term)]);
        let blocks =
            (!memory.behind.is_empty() || memory.has_decode).then(|| memory.block_bits(buses));
        let cuts = BTreeSet::from_iter(
            ends.chain(blocks).chain([0, top]).map(|it| it.clamp(self.lane_bits.min(top), top)),
        );
        cuts.iter().zip(cuts.iter().skip(1)).map(|(start, end)| *start..*end).collect()
    }
}
