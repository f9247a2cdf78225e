//! Chooses the bits that an abstraction hides, and the predicates that may stand for them.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Mutex;

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};
use skipref_check::bus::{Protocol, ledger};
use skipref_frontend::source::input_wire;
use skipref_netlist::{Influence, Kind, Op, System, Term};

use super::labels::{ADDRESS, DATA, ID, LENGTH, Label, Labels, SHAPE, STROBE, is_designs};
use super::tracking::Track;
use crate::problem::Problem;

/// A memory that no address of a bus indexes is a register for each word, up to this many address bits.
const FEW_ADDRESS_BITS: usize = 6;
/// One that is so indexed may have this many address bits beside, as for the ways of a cache.
const MOST_WAY_BITS: usize = 3;
/// A narrower counter is cheaper as it is.
const WIDE_COUNTER: usize = 6;
/// So is an id, or a part of an address, that has no more bits.
const NARROW_PIECE: usize = 2;
/// How far a design's count of beats may be from the monitor's.
const DISTANCES: [i64; 5] = [0, 1, -1, 2, -2];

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
struct Field {
    term: Term,
    /// Of an address, its lowest bit in that.
    low: usize,
    /// Whether the design has it, and not the harness.
    is_own: bool,
}

struct Finder<'a> {
    problem: &'a Problem<'a>,
    system: &'a System,
    labels: Labels<'a>,
    /// The registers and the words that are looked at, each with its labels.
    holders: Vec<(Term, Vec<Label>)>,
    /// The address of the followed cell, if there is a memory.
    address: Option<Term>,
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
    fn address_bit(&self, label: Label) -> Option<Term> {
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
    fn hints(&self, port: &str, bits: impl Fn(&skipref_check::bus::Bus) -> usize) -> Vec<Term> {
        let buses =
            self.problem.statement.buses.all.iter().filter(|it| it.protocol == Protocol::Axi);
        let parts = buses.flat_map(|bus| {
            let (whole, bits) = (self.system.wire(&bus.wire_of(port)), bits(bus));
            (0..self.system.width(whole) / bits)
                .map(move |at| self.system.slice(whole, at * bits, bits))
        });
        parts.collect()
    }

    fn counters(&self) -> Vec<Term> {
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
    fn fields(&self, kind: Label) -> Vec<Field> {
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

    /// What each input is taken to be in a predicate: as it was if it can be held, or else at rest.
    fn at_rest(&self) -> FxHashMap<Term, Term> {
        let (system, statement) = (self.system, self.problem.statement);
        let pasts = statement
            .history
            .iter()
            .filter(|it| it.name.starts_with("past"))
            .filter_map(|it| system.find(&it.name));
        let mut pasts = Vec::from_iter(
            pasts.filter_map(|past| Some((past, system.registers.get(&past)?.next?))),
        );
        // An output may be a copy of an input, and only the input's own past is in every cone.
        let assumed = FxHashSet::from_iter(system.behind([self.problem.legal]));
        pasts.sort_by_key(|it| assumed.contains(&it.0));
        let pasts = pasts.into_iter();
        let bits = pasts.flat_map(|(past, next)| {
            (0..system.width(past))
                .map(move |bit| (system.origin(next, bit), system.slice(past, bit, 1)))
        });
        let bits = FxHashMap::from_iter(bits);
        let value = |input: Term| {
            let bit = |at| bits.get(&(input, at)).copied().unwrap_or(system.truth(false));
            system.concat(&Vec::from_iter((0..system.width(input)).map(bit)))
        };
        let mut all = FxHashMap::from_iter(system.inputs.values().map(|it| (*it, value(*it))));
        all.insert(
            system.wire(&input_wire(&statement.reset.port)),
            system.truth(!statement.reset.active_high),
        );
        all
    }

    /// Each test that the logic makes of hidden bits, and the same test of the followed address.
    fn comparisons(&self, hidden: &FxHashMap<Term, Vec<bool>>) -> Vec<Term> {
        let (system, at_rest) = (self.system, self.at_rest());
        let outputs = self
            .problem
            .plan
            .properties
            .iter()
            .map(|it| system.wire(&skipref_check::obligations::holds(&it.label)));
        let is_test = |term: &Term| match system.node(*term) {
            node if node.width > 1 => false,
            node => match node.kind {
                Kind::Op(Op::Slice(_)) => matches!(
                    system.node(node.operands[0]).kind,
                    Kind::Read { .. } | Kind::Op(Op::Srl | Op::Choice)
                ),
                kind => matches!(
                    kind,
                    Kind::Op(Op::Equal | Op::Below | Op::SignedBelow) | Kind::Read { .. }
                ),
            },
        };
        let reads_hidden = |term: &Term| {
            let needs = Influence::whole(system, [*term]).leaves(system, None).0;
            let is_hidden = |leaf: &Term, bit: u64| {
                hidden.get(leaf).map_or(!system.registers.contains_key(leaf), |it| it[bit as usize])
            };
            system
                .below(*term, |_| false)
                .iter()
                .all(|(it, node)| !matches!(node.kind, Kind::Free(_)) || system.is_state(*it))
                && needs.iter().any(|(leaf, bits)| {
                    (0..bits.bits()).any(|bit| bits.bit(bit) && is_hidden(leaf, bit))
                })
        };
        let tests = system.behind(outputs.chain([self.problem.legal])).into_iter().filter(is_test);
        let tests = tests.map(|it| system.substituted(it, |leaf| at_rest.get(&leaf).copied()));
        let tests =
            Vec::from_iter(IndexSet::<Term>::from_iter(tests).into_iter().filter(reads_hidden));
        let at_cell = |leaf: Term| {
            let labels = system.registers.contains_key(&leaf).then(|| self.labels.get(leaf))?;
            let bits = labels
                .iter()
                .enumerate()
                .map(|(at, it)| self.address_bit(*it).unwrap_or(system.slice(leaf, at, 1)));
            Some(system.concat(&Vec::from_iter(bits)))
        };
        let of_cell = Vec::from_iter(
            tests
                .iter()
                .filter(|_| self.address.is_some())
                .map(|it| system.substituted(*it, at_cell)),
        );
        tests.into_iter().chain(of_cell.into_iter().filter(reads_hidden)).collect()
    }

    /// Whether some input other than the reset has a say in both. It keeps reads and writes apart.
    fn are_akin(&self, both: [Term; 2]) -> bool {
        let system = self.system;
        let reset = system.wire(&input_wire(&self.problem.statement.reset.port));
        let [one, other] = both.map(|it| FxHashSet::from_iter(system.behind([it])));
        system.inputs.values().any(|it| *it != reset && one.contains(it) && other.contains(it))
    }

    /// The fields of `kind`, cut into parts of `bits` where they are whole numbers of them.
    fn parts(&self, kind: Label, bits: usize) -> Vec<Field> {
        let system = self.system;
        let split = move |it: Field| {
            let whole = system.width(it.term);
            let width = if whole.is_multiple_of(bits) { bits } else { whole };
            (0..whole / width)
                .map(move |at| Field { term: system.slice(it.term, at * width, width), ..it })
        };
        self.fields(kind).into_iter().flat_map(split).collect()
    }

    /// That two of `fields` agree in the bits that both have.
    fn equalities(&self, fields: &[Field]) -> Vec<Term> {
        let system = self.system;
        let pairs =
            fields.iter().enumerate().flat_map(|(at, a)| fields[..at].iter().map(move |b| [a, b]));
        let equality = |[a, b]: [&Field; 2]| {
            let (low, high) = (
                a.low.max(b.low),
                (a.low + system.width(a.term)).min(b.low + system.width(b.term)),
            );
            let shared = |it: &Field| system.slice(it.term, low - it.low, high - low);
            (low < high && self.are_akin([a.term, b.term]))
                .then(|| system.equal(shared(a), shared(b)))
        };
        pairs.filter_map(equality).collect()
    }

    fn id_bits(&self) -> usize {
        self.problem.statement.buses.all.iter().map(|it| it.id_bits()).min().unwrap_or(1)
    }

    /// That two registers have the same id or the same length of burst, and how far each burst has got.
    fn copies(&self) -> Vec<Term> {
        let id_bits = self.id_bits();
        let ids = if id_bits > NARROW_PIECE { self.parts(ID, id_bits) } else { Vec::new() };
        let mut all = [ids, self.parts(LENGTH, 8)].map(|it| self.equalities(&it)).concat();
        let (system, beats) = (self.system, self.hints("beat_counts", |_| 8));
        all.extend(beats.iter().map(|it| system.equal(*it, system.number(8, 0_u8))));
        for count in beats.iter().step_by(2) {
            all.extend(self.distances(*count, &self.counters(), &DISTANCES[..2]));
        }
        all
    }

    /// The registers of the design that may have the address of a beat of a burst.
    fn tracks(&self) -> Vec<Track> {
        let (system, well_formed) = (self.system, self.hints("wrap_well", |_| 1));
        let (own, tables): (Vec<_>, Vec<_>) =
            self.fields(ADDRESS).into_iter().partition(|it| it.is_own);
        let next = self.hints("coming_offsets", |it| it.offset_bits()).into_iter().step_by(2);
        let others = Vec::from_iter(tables.iter().copied().chain(next.map(|term| Field {
            term,
            low: 0,
            is_own: false,
        })));
        let history = self
            .problem
            .statement
            .history
            .iter()
            .filter(|it| it.name.ends_with("_count") || it.name.ends_with("_filled"));
        let counts = history.filter_map(|it| system.find(&it.name));
        let flags = self
            .holders
            .iter()
            .filter(|it| it.1 == [0] && is_designs(self.problem, it.0))
            .map(|it| it.0);
        let flags = Vec::from_iter(flags.chain(counts.flat_map(|it| system.each_bit(it))));
        let track = |field: &Field| {
            let is_akin = |it: &Term| self.are_akin([*it, field.term]);
            let tables = Vec::from_iter(tables.iter().copied().filter(|it| is_akin(&it.term)));
            Track {
                equalities: others.iter().flat_map(|it| self.equalities(&[*it, *field])).collect(),
                flags: flags.iter().copied().filter(is_akin).collect(),
                helpers: self
                    .equalities(&tables)
                    .into_iter()
                    .chain(well_formed.iter().copied().filter(is_akin))
                    .collect(),
            }
        };
        own.iter().filter(|_| !well_formed.is_empty()).map(track).collect()
    }

    /// That one of `others` is ahead of `count` by one of `distances`.
    fn distances(&self, count: Term, others: &[Term], distances: &[i64]) -> Vec<Term> {
        let system = self.system;
        let each = others.iter().filter(|it| self.are_akin([**it, count])).flat_map(|other| {
            let bits = system.width(*other).max(8);
            let difference =
                system.binary(Op::Sub, system.resized(*other, bits), system.resized(count, bits));
            distances
                .iter()
                .map(move |it| system.equal(difference, system.number(bits, *it as u64)))
        });
        each.collect()
    }

    /// That two registers have the same address, or count the same beats.
    fn relations(&self) -> Vec<Term> {
        let (system, mut all) = (self.system, self.hints("wrap_well", |_| 1));
        let hint = |term| Field { term, low: 0, is_own: false };
        let coming = self.hints("coming_offsets", |it| it.offset_bits()).into_iter().map(hint);
        all.extend(
            self.equalities(&Vec::from_iter(self.fields(ADDRESS).into_iter().chain(coming))),
        );
        let beats = self.hints("beat_counts", |_| 8);
        let lengths = self.parts(LENGTH, 8).into_iter().filter(|it| it.is_own).map(|it| it.term);
        let own = Vec::from_iter(self.counters().into_iter().chain(lengths));
        for (at, count) in beats.iter().enumerate() {
            all.push(system.equal(*count, system.number(8, 1_u8)));
            let others = own.iter().chain(beats[..at].iter().rev().skip(1).step_by(2));
            all.extend(self.distances(*count, &Vec::from_iter(others.copied()), &DISTANCES));
        }
        all
    }
}
