//! Finds which bits of the state may hold a copy of what the ports of a bus carry.

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};
use skipref_check::bus::standard::Width;
use skipref_netlist::{Kind, Node, Op, System, Term};

use crate::problem::Problem;

/// What one bit may be a copy of. Each of the low 64 flags is that bit of the address of a cell.
pub(super) type Label = u128;

pub(super) const ADDRESS: Label = u64::MAX as Label;
pub(super) const DATA: Label = 1 << 64;
pub(super) const STROBE: Label = 1 << 65;
pub(super) const LENGTH: Label = 1 << 66;
pub(super) const ID: Label = 1 << 67;
/// The size or the kind of a burst.
pub(super) const SHAPE: Label = 1 << 69;
/// Any other part of an offer, unless it says what kind of request that is.
pub(super) const SIDEBAND: Label = 1 << 68;

/// A shift is followed if its amount comes from an index of so many bits, by so many operations.
const AMOUNT_BITS: usize = 3;
const DEEPEST_AMOUNT: usize = 6;

pub(super) struct Labels<'a> {
    system: &'a System,
    bits: FxHashMap<Term, Vec<Label>>,
    /// The registers that can hold a copy. The rest of the harness only draws conclusions.
    stores: Vec<(Term, Term)>,
    /// For each memory, those of any of its words.
    pub columns: Vec<Vec<Label>>,
}

/// Whether `leaf` is the design's, and not the harness's.
pub(super) fn is_designs(problem: &Problem, leaf: Term) -> bool {
    let mut cells =
        (0..problem.system.width(leaf)).filter_map(|bit| problem.cells.place(leaf, bit));
    matches!(problem.system.node(leaf).kind, Kind::Read { .. })
        || cells.any(|(at, _)| problem.cells.all[at].is_of_design())
}

/// The constants that `term` can be if they are few, as for the start of `addresses[32 * grant +: 32]`.
fn few_values(system: &System, term: Term, depth: usize) -> Option<Vec<Term>> {
    let node = system.node(term);
    let by_operands = || {
        let Kind::Op(op) = node.kind else { return None };
        let mut cases = vec![node.operands];
        for (at, operand) in node.inputs().iter().enumerate() {
            let values = few_values(system, *operand, depth.checked_sub(1)?)?;
            let with = |case: [Term; 3]| {
                values.iter().map(move |it| {
                    std::array::from_fn(|own| if own == at { *it } else { case[own] })
                })
            };
            cases = cases.into_iter().flat_map(with).collect();
        }
        let values = IndexSet::<Term>::from_iter(
            cases.into_iter().map(|it| system.apply(op, node.width, it)),
        );
        (values.len() <= 1 << AMOUNT_BITS).then(|| values.into_iter().collect())
    };
    let every = || {
        (node.width <= AMOUNT_BITS)
            .then(|| (0..1_u8 << node.width).map(|it| system.number(node.width, it)).collect())
    };
    match node.kind {
        Kind::Constant(_) => Some(vec![term]),
        _ if node.width == 1 => every(),
        _ => by_operands().or_else(every),
    }
}

impl<'a> Labels<'a> {
    pub fn of(problem: &Problem<'a>) -> Self {
        let system = problem.system;
        let columns = system.memories.iter().map(|it| vec![0; it.width]).collect();
        let history = problem.statement.history.iter().filter(|it| {
            it.name.starts_with("past")
                || it.name.starts_with("bus_")
                    && ["writes", "reads", "lead"].iter().any(|end| it.name.ends_with(end))
        });
        let history = FxHashSet::from_iter(history.filter_map(|it| system.find(&it.name)));
        let stores = system
            .registers
            .iter()
            .filter(|(leaf, _)| history.contains(leaf) || is_designs(problem, **leaf));
        let stores = Vec::from_iter(stores.filter_map(|(leaf, it)| Some((*leaf, it.next?))));
        let nexts = Vec::from_iter(stores.iter().map(|it| it.1)).into_iter();
        let mut labels = Self { system, bits: FxHashMap::default(), stores, columns };
        labels.add_ports(problem);

        let ports = system.memories.iter().flat_map(|it| &it.ports).flat_map(|it| it.pins());
        let order = system.cone(&Vec::from_iter(nexts.chain(ports)), &mut FxHashSet::default());
        while labels.spread(&order) {}
        labels
    }

    fn mark(&mut self, term: Term, label: impl Fn(usize) -> Label) {
        for bit in 0..self.system.width(term) {
            let (leaf, at) = self.system.origin(term, bit);
            if matches!(self.system.node(leaf).kind, Kind::Free(_)) {
                self.bits.entry(leaf).or_insert_with(|| vec![0; self.system.width(leaf)])[at] |=
                    label(bit);
            }
        }
    }

    fn add_ports(&mut self, Problem { statement, system, .. }: &Problem) {
        let buses = &statement.buses;
        for bus in &buses.all {
            let standard = bus.protocol.standard();
            let lane_bits = buses.memory.as_ref().map_or(0, |it| bus.lane_bits(it.unit));
            let low = if standard.access.counts_bytes { 0 } else { lane_bits };
            for signal in
                standard.signals().filter(|it| it.driver != bus.design && bus.has(it.name()))
            {
                let name = signal.name();
                self.mark(system.wire(&bus.wire_of(name)), |bit| match signal.width {
                    Width::Address => 1 << (low + bit).min(63),
                    Width::Data => DATA,
                    Width::Strobes => STROBE,
                    Width::Id => ID,
                    _ if name.ends_with("len") => LENGTH,
                    _ if name.ends_with("size") || name.ends_with("burst") => SHAPE,
                    Width::Any | Width::Exactly(4) => SIDEBAND,
                    _ if name.ends_with("prot") => SIDEBAND,
                    _ => 0,
                });
            }
        }
        let is_on_a_bus =
            |at: usize| buses.all.iter().any(|it| it.channels.values().any(|it| *it == at));
        for (_, channel) in statement
            .channels
            .iter()
            .enumerate()
            .filter(|(at, it)| it.is_input && !is_on_a_bus(*at))
        {
            for slice in channel.data.iter().filter(|it| it.bits.len() > 1) {
                let port = system.find(&format!("dut.{}", slice.signal));
                port.into_iter().for_each(|it| {
                    self.mark(it, |bit| Label::from(slice.bits.contains(&bit)) * SIDEBAND)
                });
            }
        }
    }

    pub fn get(&self, term: Term) -> Vec<Label> {
        match self.system.node(term) {
            Node { kind: Kind::Read { memory }, .. } => self.columns[memory].clone(),
            Node { width, .. } => self.bits.get(&term).cloned().unwrap_or_else(|| vec![0; width]),
        }
    }

    fn through(&self, op: Op, Node { width, operands: [a, b, c], .. }: Node) -> Vec<Label> {
        let either =
            |a, b| Vec::from_iter(self.get(a).into_iter().zip(self.get(b)).map(|(a, b)| a | b));
        match op {
            Op::Slice(low) => self.get(a)[low..low + width].to_vec(),
            Op::Concat => [self.get(b), self.get(a)].concat(),
            Op::Choice => either(b, c),
            // One bit that is worked out is a decision, and no copy.
            _ if width == 1 => vec![0],
            Op::Not => self.get(a),
            Op::And | Op::Or | Op::Xor | Op::Add | Op::Sub => either(a, b),
            Op::SignExtend => {
                self.get(a).into_iter().chain(std::iter::repeat(0)).take(width).collect()
            }
            Op::Sll | Op::Srl | Op::Sra => {
                let own = self.get(a);
                let Some(amounts) = few_values(self.system, b, DEEPEST_AMOUNT) else {
                    return vec![own.iter().fold(0, |all, it| all | it) & (DATA | STROBE); width];
                };
                let amounts = Vec::from_iter(
                    amounts
                        .into_iter()
                        .filter_map(|it| usize::try_from(self.system.value(it)?).ok()),
                );
                let from = |bit: usize, by| {
                    if op == Op::Sll { bit.checked_sub(by) } else { bit.checked_add(by) }
                };
                let label = |bit| {
                    amounts
                        .iter()
                        .filter_map(|by| own.get(from(bit, *by)?))
                        .fold(0, |all, it| all | it)
                };
                (0..width).map(label).collect()
            }
            _ => vec![0; width],
        }
    }

    /// Takes them through one cycle, and says whether the state has gained any.
    fn spread(&mut self, order: &[(Term, Node)]) -> bool {
        for (term, node) in order {
            if let Kind::Op(op) = node.kind {
                let own = self.through(op, *node);
                self.bits.extend(own.iter().any(|it| *it != 0).then_some((*term, own)));
            }
        }
        let mut has_grown = false;
        let mut join = |old: &mut Vec<Label>, new: Vec<Label>| {
            for (old, new) in old.iter_mut().zip(new) {
                has_grown |= new & !*old != 0;
                *old |= new;
            }
        };
        for (leaf, next) in self.stores.clone() {
            let new = self.get(next);
            join(self.bits.entry(leaf).or_insert_with(|| vec![0; new.len()]), new);
        }
        for (at, memory) in self.system.memories.iter().enumerate() {
            for new in Vec::from_iter(memory.ports.iter().map(|it| self.get(it.data))) {
                join(&mut self.columns[at], new);
            }
        }
        has_grown
    }
}
