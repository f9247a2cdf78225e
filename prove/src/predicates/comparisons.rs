//! Takes the tests that the logic itself makes of hidden bits as predicates.

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};
use skipref_frontend::source::input_wire;
use skipref_netlist::{Influence, Kind, Op, Term};

use super::candidates::Finder;

impl Finder<'_> {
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
    pub fn comparisons(&self, hidden: &FxHashMap<Term, Vec<bool>>) -> Vec<Term> {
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
}
