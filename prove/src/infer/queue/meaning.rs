//! What the design's logic makes of an item, on its way from the ports to a register.
//!
//! A register that loads `a * b` from two that hold a request's `a` and `b` *means* that product.

use rustc_hash::FxHashMap;

use skipref_netlist::Op;
use skipref_netlist::{Kind, Node, System, Term};

const MOST_MEANINGS: usize = 3;

pub(super) struct Meanings<'a> {
    system: &'a System,
    /// For each leaf that carries an item, its bits that do, and what they are of that item.
    sources: Vec<(Term, usize, Term)>,
    found: FxHashMap<(Term, usize, usize), Vec<Term>>,
    /// The memories whose writes are being followed.
    open: Vec<usize>,
}

impl<'a> Meanings<'a> {
    /// Each of `sources` is a leaf, a bit of it, and the term that starts there.
    pub fn new(system: &'a System, sources: Vec<(Term, usize, Term)>) -> Self {
        Self { system, sources, found: FxHashMap::default(), open: Vec::new() }
    }

    /// The longest stretches of `term` that have a meaning: the lowest bit of each, and that meaning.
    pub fn pieces(&mut self, term: Term) -> Vec<(usize, Term)> {
        let (width, mut pieces, mut low) = (self.system.width(term), Vec::new(), 0);
        while low < width {
            let known = match self.of(term, low, width - low).is_empty() {
                true => (low..width).take_while(|bit| !self.of(term, *bit, 1).is_empty()).count(),
                false => width - low,
            };
            if known > 0 {
                pieces.extend(self.of(term, low, known).into_iter().map(|it| (low, it)));
            }
            low += known + 1;
        }
        pieces.retain(|(_, it)| self.system.value(*it).is_none());
        pieces
    }

    fn of(&mut self, term: Term, low: usize, width: usize) -> Vec<Term> {
        if let Some(known) = self.found.get(&(term, low, width)) {
            return known.clone();
        }
        // A loop adds nothing: a register that keeps its value means what it meant.
        self.found.insert((term, low, width), Vec::new());
        let mut all = self.work_out(term, low, width);
        all.sort_by_key(|it| self.system.value(*it).is_some());
        all.dedup();
        all.truncate(MOST_MEANINGS);
        self.found.insert((term, low, width), all.clone());
        all
    }

    fn work_out(&mut self, term: Term, low: usize, width: usize) -> Vec<Term> {
        let system = self.system;
        let Node { kind, width: whole, operands: [a, b, c] } = system.node(term);
        let varying = |all: Vec<Term>| {
            Vec::from_iter(all.into_iter().filter(|it| system.value(*it).is_none()))
        };
        match kind {
            Kind::Constant(_) => vec![system.slice(term, low, width)],
            Kind::Free(_) if self.sources.iter().any(|it| it.0 == term) => {
                Vec::from_iter(self.carried(term, low, width))
            }
            Kind::Free(_) => {
                let next = system.registers.get(&term).and_then(|it| it.next);
                varying(next.map(|it| self.of(it, low, width)).unwrap_or_default())
            }
            Kind::Read { memory, .. } if !self.open.contains(&memory) => {
                self.open.push(memory);
                let ports = system.memories[memory].ports.iter();
                let all = ports.flat_map(|port| self.of(port.data, low, width)).collect();
                self.open.pop();
                varying(all)
            }
            Kind::Read { .. } => Vec::new(),
            Kind::Op(Op::Slice(more)) => self.of(a, low + more, width),
            Kind::Op(Op::Concat) => match system.width(b) {
                split if low + width <= split => self.of(b, low, width),
                split if low >= split => self.of(a, low - split, width),
                split => {
                    let parts = [self.of(a, 0, low + width - split), self.of(b, low, split - low)];
                    self.applied(Op::Concat, width, &parts)
                }
            },
            Kind::Op(Op::Choice) => {
                let arms = [b, c].map(|arm| self.of(arm, low, width));
                let all = [varying(self.of(a, 0, 1)), arms[0].clone(), arms[1].clone()];
                Some(self.applied(Op::Choice, width, &all))
                    .filter(|it| !it.is_empty())
                    .unwrap_or(varying(arms.concat()))
            }
            // With control on one side, these only choose.
            Kind::Op(op @ (Op::And | Op::Or)) => {
                let sides = [a, b].map(|side| self.of(side, low, width));
                match sides.iter().any(Vec::is_empty) {
                    true => varying(sides.concat()),
                    false => self.applied(op, width, &sides),
                }
            }
            Kind::Op(op) => {
                let operands = [a, b, c].into_iter().take(op.operands());
                let operands: Vec<_> =
                    operands.map(|it| self.of(it, 0, system.width(it))).collect();
                let results = self.applied(op, whole, &operands).into_iter();
                results.map(|it| system.slice(it, low, width)).collect()
            }
        }
    }

    /// These bits of an input, if the item has them all.
    fn carried(&self, leaf: Term, low: usize, width: usize) -> Option<Term> {
        let system = self.system;
        let &(_, start, value) = self.sources.iter().find(|(own, start, value)| {
            *own == leaf && (*start..start + system.width(*value)).contains(&low)
        })?;
        let taken = width.min(start + system.width(value) - low);
        let first = system.slice(value, low - start, taken);
        match width - taken {
            0 => Some(first),
            rest => Some(system.binary(Op::Concat, self.carried(leaf, low + taken, rest)?, first)),
        }
    }

    /// `op` on the first meaning of each operand, if each has one.
    fn applied(&self, op: Op, width: usize, operands: &[Vec<Term>]) -> Vec<Term> {
        let firsts: Option<Vec<Term>> = operands.iter().map(|it| it.first().copied()).collect();
        let apply =
            |it: Vec<Term>| self.system.apply(op, width, [0, 1, 2].map(|at| it[at % it.len()]));
        Vec::from_iter(firsts.map(apply))
    }
}
