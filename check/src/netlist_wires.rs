//! Writes terms of the RTL's netlist as wires of a harness, which read the design by its names.

use rustc_hash::FxHashMap;
use skipref_frontend::names::Names;
use skipref_frontend::{Netlist, OrCause, StateVariable};
use skipref_netlist::{Kind, Term};

use crate::expr::Expr;
use crate::harness::named;

/// Gives each operation a wire, so that each is worked out at its own width.
pub(crate) struct Writer<'a> {
    names: &'a Names,
    state: &'a [StateVariable],
    netlist: &'a Netlist,
    name: &'a str,
    /// Each comes after those that it reads.
    pub wires: Vec<(String, Expr)>,
    exprs: FxHashMap<Term, Expr>,
}

impl<'a> Writer<'a> {
    /// The names of its wires start with `name`.
    pub fn new(
        netlist: &'a Netlist,
        (names, state): (&'a Names, &'a [StateVariable]),
        name: &'a str,
    ) -> Self {
        Self { names, state, netlist, name, wires: Vec::new(), exprs: FxHashMap::default() }
    }

    /// Has a free term of the caller's own stand for `expr`.
    pub fn bind(&mut self, term: Term, expr: Expr) {
        self.exprs.insert(term, expr);
    }

    pub fn knows(&self, term: Term) -> bool {
        self.exprs.contains_key(&term)
    }

    /// The same as [`Self::expr`], but an input or a register by its own name.
    pub fn plain(&mut self, term: Term) -> OrCause<Expr> {
        match self.netlist.system.node(term).kind {
            Kind::Free(_) => self.leaf(term),
            _ => self.expr(term),
        }
    }

    pub fn expr(&mut self, root: Term) -> OrCause<Expr> {
        let system = &self.netlist.system;
        for (term, node) in system.below(root, |it| self.exprs.contains_key(&it)) {
            let operands = Vec::from_iter(node.inputs().iter().map(|it| self.exprs[it].clone()));
            let value = match node.kind {
                Kind::Constant(_) => {
                    let number =
                        Expr::number(&system.value(term).unwrap_or_default(), node.width, false);
                    self.exprs.insert(term, number);
                    continue;
                }
                Kind::Op(op) => Expr::of_op(op, node.width, &operands),
                Kind::Free(_) => self.leaf(term)?,
                Kind::Read { memory } => {
                    let name = &system.memories[memory].name;
                    let array = self.state.iter().find(|it| it.name == *name);
                    Expr::state_word_at(
                        array.ok_or(format!("no name leads to `{name}`"))?,
                        &operands[0],
                    )
                }
            };
            let name = format!("{}_{}", self.name, self.wires.len());
            self.exprs.insert(term, named(&name, node.width));
            self.wires.push((name, value));
        }
        Ok(self.exprs[&root].clone())
    }

    fn leaf(&self, leaf: Term) -> OrCause<Expr> {
        let Netlist { system, refused, .. } = self.netlist;
        if let Some((port, _)) = system.inputs.iter().find(|(_, input)| **input == leaf) {
            return Expr::signal(self.names, port)?.streamed();
        }
        if let Some((_, problem)) = refused.iter().find(|(it, _)| *it == leaf) {
            let place = problem.place.as_ref().map(|it| format!("{it}: ")).unwrap_or_default();
            return Err(place + &problem.message);
        }
        // What is undefined is the same with either level.
        if !system.is_state(leaf) {
            return Ok(Expr::zeros(system.width(leaf)));
        }
        let shown_by = |variable: &StateVariable| {
            let storage = system.storage(system.find(&variable.name)?).0;
            let bit = |bit| {
                let at = storage.iter().position(|it| *it == Some((leaf, bit as u64)))?;
                Some((at / variable.width, at % variable.width))
            };
            let bits = (0..system.width(leaf)).map(bit).collect::<Option<Vec<_>>>()?;
            let runs = bits.chunk_by(|a, b| *b == (a.0, a.1 + 1));
            let part = |run: &[(usize, usize)]| {
                Expr::state_word(variable, run[0].0).bits_at(run[0].1, run.len())
            };
            Some(Expr::vector(runs.map(part).collect()))
        };
        let place = system.places.get(&leaf).map(|it| format!("{it}: ")).unwrap_or_default();
        self.state.iter().find_map(shown_by).ok_or(place + "no name leads to this register")
    }
}
