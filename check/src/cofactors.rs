//! Works out whether some output bits would differ with the other level of one input bit.
//!
//! The answer is logic that reads only the design's inputs and state, so both checkers can put it beside that.

use rustc_hash::FxHashMap;
use skipref_frontend::elaborate::Elaborated;
use skipref_frontend::{Netlist, OrCause, StateVariable};
use skipref_netlist::{Kind, Term};

use crate::channel::Pin;
use crate::expr::Expr;
use crate::harness::named;

/// Wires, each after those that it reads. The last, which is called `name`, says whether one of
/// `outputs` follows `input`. There are none if the structure rules that out.
pub fn follows(
    design: &Elaborated,
    name: &str,
    input: &Pin,
    outputs: &[Pin],
) -> OrCause<Vec<(String, Expr)>> {
    let netlist = design.module.netlist.as_deref().ok_or("it has no netlist")?;
    let system = &netlist.system;
    let bit = |pin: &Pin| system.slice(system.wire(&pin.bit.signal), pin.bit.bits.start, 1);
    // An unpacked port has its elements in another order than its wire.
    let (port, at) = system.origin(bit(input), 0);
    let with = |level| {
        let bit = |it| if it == at { system.truth(level) } else { system.slice(port, it, 1) };
        let fixed = system.concat(&Vec::from_iter((0..system.width(port)).map(bit)));
        move |output| system.substituted(output, |leaf| (leaf == port).then_some(fixed))
    };
    let (low, high) = (with(false), with(true));
    let differs =
        system.some(outputs.iter().map(bit).map(|it| system.not(system.equal(low(it), high(it)))));
    if system.level(differs) == Some(false) {
        return Ok(Vec::new());
    }
    let mut writer =
        Writer { design, netlist, name, wires: Vec::new(), exprs: FxHashMap::default() };
    let result = writer.expr(differs)?;
    writer.wires.push((name.to_owned(), result));
    Ok(writer.wires)
}

/// Gives each operation a wire, so that each is worked out at its own width.
struct Writer<'a> {
    design: &'a Elaborated,
    netlist: &'a Netlist,
    name: &'a str,
    wires: Vec<(String, Expr)>,
    exprs: FxHashMap<Term, Expr>,
}

impl Writer<'_> {
    fn expr(&mut self, root: Term) -> OrCause<Expr> {
        let system = &self.netlist.system;
        for (term, node) in system.below(root, |_| false) {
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
                    let array = self.design.state.iter().find(|it| it.name == *name);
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
            return Expr::signal(&self.design.names, port)?.streamed();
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
        self.design.state.iter().find_map(shown_by).ok_or(place + "no name leads to this register")
    }
}
