//! Truths about one cycle as decision diagrams, which can say "for all inputs".

use biodivine_lib_bdd::{Bdd, BddPointer, BddVariable, BddVariableSet, op_function};
use rustc_hash::{FxHashMap, FxHashSet};
use skipref_toolchain::Limit;

use skipref_netlist::Blaster;
use skipref_netlist::aig::{Gate, Signal};
use skipref_netlist::{Term, Terms};

/// The most nodes in one diagram. Past it, the answer is that there is none.
const NODE_LIMIT: usize = 200_000;
/// The most free bits. The library numbers its variables with 16 bits.
const VARIABLE_LIMIT: usize = 60_000;

/// A diagram is small only if bits that are compared with each other stand side by side.
#[derive(Clone, Copy)]
pub(crate) enum Order {
    /// Depth first, which does that for the first comparison of each word.
    AsMet,
    /// All lowest bits first, which does it for whole words.
    ByWeight,
}

pub(crate) struct Diagrams<'a> {
    terms: &'a Terms,
    blaster: Blaster<'a>,
    set: BddVariableSet,
    variables: FxHashMap<Signal, BddVariable>,
    functions: FxHashMap<Signal, Option<Bdd>>,
}

impl<'a> Diagrams<'a> {
    /// For questions about the truths `roots`.
    pub fn new(terms: &'a Terms, roots: &[Term], order: Order) -> Self {
        let mut blaster = Blaster::new(terms);
        let roots: Vec<Signal> = roots.iter().map(|root| blaster.word(*root)[0]).collect();
        let mut free = blaster.aig.cone(&roots, &mut FxHashSet::default());
        free.retain(|signal| blaster.origins.contains_key(signal));
        if let Order::ByWeight = order {
            free.sort_by_key(|signal| blaster.origins[signal].1);
        }
        let set = BddVariableSet::new_anonymous(free.len().min(VARIABLE_LIMIT) as u16);
        let variables = free.into_iter().zip(set.variables()).collect();
        Self { terms, blaster, set, variables, functions: FxHashMap::default() }
    }

    /// The diagram of one of the roots, unless it is too large.
    pub fn function(&mut self, truth: Term) -> Option<Bdd> {
        let root = self.blaster.word(truth)[0];
        for signal in self.blaster.aig.cone(&[root], &mut FxHashSet::default()) {
            if !self.functions.contains_key(&signal) {
                Limit::check().ok()?;
                self.functions.insert(signal, self.build(signal));
            }
            self.functions[&signal].as_ref()?;
        }
        self.built(root)
    }

    fn built(&self, signal: Signal) -> Option<Bdd> {
        let plain = self.functions.get(&signal.plain())?.as_ref()?;
        Some(if signal.is_inverted() { plain.not() } else { plain.clone() })
    }

    fn build(&self, signal: Signal) -> Option<Bdd> {
        match self.blaster.aig.gate(signal) {
            Gate::Low => Some(self.set.mk_false()),
            Gate::Free(_) => Some(self.set.mk_var(*self.variables.get(&signal)?)),
            Gate::And(a, b) => and(&self.built(a)?, &self.built(b)?),
        }
    }

    /// The function that always holds.
    pub fn truth(&self) -> Bdd {
        self.set.mk_true()
    }

    /// The variables that `terms` depend on.
    pub fn variables_of(&self, terms: &[Term]) -> Vec<BddVariable> {
        let leaves: FxHashSet<Term> = self.terms.leaves(terms).into_iter().collect();
        let own =
            self.variables.iter().filter(|(it, _)| leaves.contains(&self.blaster.origins[it].0));
        own.map(|(_, variable)| *variable).collect()
    }

    /// `function` as a term again.
    pub fn term(&self, function: &Bdd) -> Term {
        let bits: FxHashMap<BddVariable, (Term, usize)> =
            self.variables.iter().map(|(signal, it)| (*it, self.blaster.origins[signal])).collect();
        let mut made = vec![self.terms.truth(false), self.terms.truth(true)];
        for node in (2..function.size()).map(BddPointer::from_index) {
            let (leaf, bit) = bits[&function.var_of(node)];
            let [yes, no] = [function.high_link_of(node), function.low_link_of(node)];
            let condition = self.terms.slice(leaf, bit, 1);
            made.push(self.terms.choice(condition, made[yes.to_index()], made[no.to_index()]));
        }
        made[function.root_pointer().to_index()]
    }
}

/// The conjunction, unless it is too large.
pub(crate) fn and(left: &Bdd, right: &Bdd) -> Option<Bdd> {
    Bdd::binary_op_with_limit(NODE_LIMIT, left, right, op_function::and)
}
