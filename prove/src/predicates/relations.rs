//! Guesses which registers have the same address, id or length, or count the same beats.

use rustc_hash::FxHashSet;
use skipref_frontend::source::input_wire;
use skipref_netlist::{Op, Term};

use super::candidates::{Field, Finder, NARROW_PIECE};
use super::labels::{ADDRESS, ID, LENGTH, Label, is_designs};
use super::tracking::Track;

/// How far a design's count of beats may be from the monitor's.
const DISTANCES: [i64; 5] = [0, 1, -1, 2, -2];

impl Finder<'_> {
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

    pub fn id_bits(&self) -> usize {
        self.problem.statement.buses.all.iter().map(|it| it.id_bits()).min().unwrap_or(1)
    }

    /// That two registers have the same id or the same length of burst, and how far each burst has got.
    pub fn copies(&self) -> Vec<Term> {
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
    pub fn tracks(&self) -> Vec<Track> {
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
    pub fn relations(&self) -> Vec<Term> {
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
