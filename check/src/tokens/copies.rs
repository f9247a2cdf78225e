//! Finds the ways by which one bit of data gets from the inputs to the outputs.

use indexmap::IndexSet;
use rustc_hash::FxHashMap;
use skipref_netlist::{Kind, Node, Op, System, Term};

use crate::expr::BitSlice;
use crate::routes::Routes;
use crate::{Statement, stock};

/// A bit of a term, or the same bit of every word of a memory.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Spot {
    Bit(Term, usize),
    Column(usize, usize),
}

/// Where a spot has its value from. Other spots are named by their numbers.
#[derive(Clone)]
pub(super) enum Way {
    Nowhere,
    Inlet(usize),
    /// The first if the condition holds, and else the second.
    Choice(Term, [usize; 2]),
    /// The one that lies as far away as the amount says.
    Shift(Term, Vec<(usize, usize)>),
    /// Whichever has an item, as in a sum, or where all but one are masked.
    Merge(Vec<usize>),
    /// Two bits that must both be set, each with its term.
    Both([(Term, usize); 2]),
    Register(usize),
    /// The word of a column at an address.
    Read(usize, Term),
    /// The memory with this number, and what each of its ports writes.
    Column(usize, Vec<usize>),
}

pub(super) struct Copies {
    /// For each spot, unless no input gets there.
    pub ways: Vec<Option<Way>>,
    /// The spot of each output.
    pub roots: Vec<usize>,
    /// Whether the bit is only ever copied, and gets to some output.
    pub is_exact: bool,
}

struct Search<'a> {
    system: &'a System,
    sources: FxHashMap<(Term, usize), usize>,
    spots: IndexSet<Spot>,
    /// The spots at which something is worked out.
    computed: Vec<usize>,
}

/// The bits of some ports, the least significant first.
pub(super) fn bits_of(system: &System, slices: &[BitSlice]) -> Vec<(Term, usize)> {
    let bits =
        slices.iter().flat_map(|it| it.bits.clone().map(|bit| (system.wire(&it.signal), bit)));
    bits.map(|(port, bit)| system.origin(port, bit)).collect()
}

impl Copies {
    /// The first of a few bits that is only copied, or else all that goes into the lowest.
    pub fn find(statement: &Statement, routes: &Routes) -> Option<Self> {
        let system = &statement.rtl.netlist.as_ref()?.system;
        let entering = Vec::from_iter(routes.inlets.iter().map(|it| bits_of(system, &it.slices)));
        let leaving = Vec::from_iter(routes.outlets.iter().map(|it| bits_of(system, &it.slices)));
        let (low, top) = (routes.traced.start, routes.traced.clone().next_back()?);
        let trace = |bit: usize, is_source: &dyn Fn(usize) -> bool| {
            let sources = entering.iter().enumerate().flat_map(|(inlet, bits)| {
                bits.iter().enumerate().filter(|it| is_source(it.0)).map(move |it| (*it.1, inlet))
            });
            let search = Search {
                system,
                sources: sources.collect(),
                spots: IndexSet::new(),
                computed: Vec::new(),
            };
            search.run(leaving.iter().map(|it| it[bit]))
        };
        let mut tries =
            [low, top, low.midpoint(top)].into_iter().map(|bit| trace(bit, &|at| at == bit));
        // Any bit of a request may go into a response.
        let is_function = statement.stock.as_ref()?.kind == stock::Kind::Function;
        let likeliest = || Self { is_exact: false, ..trace(low, &|at| is_function || at == low) };
        Some(tries.find(|it| it.is_exact).unwrap_or_else(likeliest))
    }

    /// Whether some memory holds the items of several inputs.
    pub fn shares_a_memory(&self) -> bool {
        let is_shared = |column: usize| {
            let (mut behind, mut at) = (IndexSet::from([column]), 0);
            while let Some(spot) = behind.get_index(at).copied() {
                behind.extend(self.ways[spot].iter().flat_map(Way::sources));
                at += 1;
            }
            let inlets = behind.iter().filter_map(|it| {
                if let Some(Way::Inlet(at)) = self.ways[*it] { Some(at) } else { None }
            });
            IndexSet::<usize>::from_iter(inlets).len() > 1
        };
        (0..self.ways.len())
            .any(|at| matches!(self.ways[at], Some(Way::Column(..))) && is_shared(at))
    }
}

impl Way {
    pub fn sources(&self) -> Vec<usize> {
        match self {
            Self::Nowhere | Self::Inlet(_) => Vec::new(),
            Self::Choice(_, arms) => arms.to_vec(),
            Self::Shift(_, arms) => arms.iter().map(|it| it.1).collect(),
            Self::Both(arms) => arms.iter().map(|it| it.1).collect(),
            Self::Merge(all) | Self::Column(_, all) => all.clone(),
            Self::Register(only) | Self::Read(only, _) => vec![*only],
        }
    }
}

impl Search<'_> {
    fn run(mut self, outputs: impl Iterator<Item = (Term, usize)>) -> Copies {
        let roots = Vec::from_iter(outputs.map(|(term, bit)| self.spot(term, bit)));
        let mut ways = Vec::new();
        while let Some(spot) = self.spots.get_index(ways.len()).copied() {
            ways.push(self.way(spot, ways.len()));
        }
        let mut readers = vec![Vec::new(); ways.len()];
        for (at, way) in ways.iter().enumerate() {
            way.sources().into_iter().for_each(|source| readers[source].push(at));
        }
        let mut open =
            Vec::from_iter((0..ways.len()).filter(|at| matches!(ways[*at], Way::Inlet(_))));
        let mut is_reached = vec![false; ways.len()];
        while let Some(at) = open.pop() {
            if !std::mem::replace(&mut is_reached[at], true) {
                open.extend(&readers[at]);
            }
        }
        let is_exact = roots.iter().any(|it| is_reached[*it])
            && !self.computed.iter().any(|it| is_reached[*it]);
        let ways =
            ways.into_iter().zip(is_reached).map(|(way, is_reached)| is_reached.then_some(way));
        Copies { ways: ways.collect(), roots, is_exact }
    }

    fn spot(&mut self, term: Term, bit: usize) -> usize {
        let (term, bit) = self.system.origin(term, bit);
        self.spots.insert_full(Spot::Bit(term, bit)).0
    }

    fn way(&mut self, spot: Spot, at: usize) -> Way {
        let system = self.system;
        let (term, bit) = match spot {
            Spot::Bit(term, bit) => (term, bit),
            Spot::Column(memory, bit) => {
                let ports = system.memories[memory].ports.iter();
                return Way::Column(memory, ports.map(|it| self.spot(it.data, bit)).collect());
            }
        };
        let node @ Node { kind, width, operands: [a, b, c] } = system.node(term);
        match kind {
            Kind::Free(_) => match (
                self.sources.get(&(term, bit)),
                system.registers.get(&term).and_then(|it| it.next),
            ) {
                (Some(inlet), _) => Way::Inlet(*inlet),
                (_, Some(next)) => Way::Register(self.spot(next, bit)),
                _ => Way::Nowhere,
            },
            Kind::Read { memory } => {
                Way::Read(self.spots.insert_full(Spot::Column(memory, bit)).0, a)
            }
            Kind::Constant(_) | Kind::Op(Op::Equal | Op::Below | Op::SignedBelow) => Way::Nowhere,
            Kind::Op(Op::Choice) => Way::Choice(a, [b, c].map(|it| self.spot(it, bit))),
            Kind::Op(Op::And) => {
                Way::Both([a, b].map(|it| (system.slice(it, bit, 1), self.spot(it, bit))))
            }
            Kind::Op(op @ (Op::Sll | Op::Srl | Op::Sra)) => {
                let from = if op == Op::Sll { 0..bit + 1 } else { bit..width };
                let is_possible = |from: &usize| {
                    from.abs_diff(bit)
                        .checked_ilog2()
                        .is_none_or(|it| (it as usize) < system.width(b))
                };
                Way::Shift(
                    b,
                    from.filter(is_possible)
                        .map(|it| (it.abs_diff(bit), self.spot(a, it)))
                        .collect(),
                )
            }
            Kind::Op(op) => {
                self.computed
                    .extend((!matches!(op, Op::Or | Op::Not | Op::SignExtend)).then_some(at));
                Way::Merge(
                    node.inputs()
                        .iter()
                        .map(|it| self.spot(*it, bit.min(system.width(*it) - 1)))
                        .collect(),
                )
            }
        }
    }
}
