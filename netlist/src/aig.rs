//! A graph of AND gates and inverters, and its AIGER file.

use std::ops::Not;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};

/// A gate, or its inverse.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Signal(u32);

impl Signal {
    pub const LOW: Self = Self(0);
    pub const HIGH: Self = Self(1);

    pub fn is_inverted(self) -> bool {
        self.0 & 1 == 1
    }

    pub fn plain(self) -> Self {
        Self(self.0 & !1)
    }

    pub fn inverted_if(self, condition: bool) -> Self {
        Self(self.0 ^ u32::from(condition))
    }

    fn gate(self) -> usize {
        (self.0 / 2) as usize
    }
}

impl Not for Signal {
    type Output = Self;

    fn not(self) -> Self {
        self.inverted_if(true)
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Gate {
    Low,
    /// With a number of its own.
    Free(usize),
    And(Signal, Signal),
}

pub struct Aig(IndexSet<Gate, FxBuildHasher>);

impl Default for Aig {
    fn default() -> Self {
        Self([Gate::Low].into_iter().collect())
    }
}

impl Aig {
    fn add(&mut self, gate: Gate) -> Signal {
        Signal(2 * self.0.insert_full(gate).0 as u32)
    }

    pub fn gate(&self, signal: Signal) -> Gate {
        self.0[signal.gate()]
    }

    pub fn size(&self) -> usize {
        self.0.len()
    }

    pub fn free(&mut self) -> Signal {
        self.add(Gate::Free(self.0.len()))
    }

    pub fn and(&mut self, a: Signal, b: Signal) -> Signal {
        match (a.min(b), a.max(b)) {
            (low, high) if low == Signal::LOW || low == !high => Signal::LOW,
            (low, high) if low == Signal::HIGH || low == high => high,
            (low, high) => self.add(Gate::And(low, high)),
        }
    }

    pub fn or(&mut self, a: Signal, b: Signal) -> Signal {
        !self.and(!a, !b)
    }

    pub fn choice(&mut self, condition: Signal, yes: Signal, no: Signal) -> Signal {
        if yes == no {
            return yes;
        }
        let (yes, no) = (self.and(condition, yes), self.and(!condition, no));
        self.or(yes, no)
    }

    pub fn xor(&mut self, a: Signal, b: Signal) -> Signal {
        self.choice(a.min(b), !a.max(b), a.max(b))
    }

    /// The gates below `roots` that are not `seen`, each after its inputs.
    pub fn cone(&self, roots: &[Signal], seen: &mut FxHashSet<Signal>) -> Vec<Signal> {
        let mut stack: Vec<_> = roots.iter().rev().map(|root| (root.plain(), false)).collect();
        let mut order = Vec::new();
        while let Some((signal, is_done)) = stack.pop() {
            if is_done {
                order.push(signal);
            } else if seen.insert(signal) {
                stack.push((signal, true));
                if let Gate::And(a, b) = self.gate(signal) {
                    stack.extend([(b.plain(), false), (a.plain(), false)]);
                }
            }
        }
        order
    }

    /// Binary AIGER with one output, and the inputs in their order there. A latch is a free signal
    /// and its next value, and starts low.
    pub fn file(&self, latches: &[(Signal, Signal)], output: Signal) -> (Vec<u8>, Vec<Signal>) {
        let roots: Vec<Signal> = latches.iter().map(|(_, next)| *next).chain([output]).collect();
        let mut seen = latches.iter().map(|(latch, _)| *latch).chain([Signal::LOW]).collect();
        let (gates, inputs): (Vec<Signal>, Vec<Signal>) =
            (self.cone(&roots, &mut seen).into_iter())
                .partition(|signal| matches!(self.gate(*signal), Gate::And(..)));
        let mut numbers = vec![0; self.0.len()];
        let all = inputs.iter().chain(latches.iter().map(|(latch, _)| latch)).chain(&gates);
        all.zip(1..).for_each(|(signal, number)| numbers[signal.gate()] = 2 * number);
        let literal = |signal: Signal| numbers[signal.gate()] | signal.0 & 1;

        let counts = [inputs.len(), latches.len(), 1, gates.len()];
        let header = counts.map(|count| count.to_string()).join(" ");
        let mut text = format!("aig {} {header}\n", counts.iter().sum::<usize>() - 1);
        text.extend(roots.iter().map(|root| format!("{}\n", literal(*root))));
        let mut bytes = text.into_bytes();
        for signal in gates {
            let Gate::And(a, b) = self.gate(signal) else { continue };
            let (high, low) = (literal(a).max(literal(b)), literal(a).min(literal(b)));
            for mut delta in [literal(signal) - high, high - low] {
                while delta >= 0x80 {
                    bytes.push(delta as u8 | 0x80);
                    delta >>= 7;
                }
                bytes.push(delta as u8);
            }
        }
        (bytes, inputs)
    }
}
