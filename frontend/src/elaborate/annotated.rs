//! A netlist that keeps each assignment and each condition of the source, for tracing a value to its lines.

use std::collections::BTreeMap;

use num_bigint::BigUint;
use serde::Deserialize;
use serde_json::json;
use skipref_netlist::{System, Term};
use skipref_toolchain::{Result, Toolchain};

use super::front_end;
use crate::netlist::{Netlist, Sent};
use crate::state::hexadecimal;

/// Beside the design's logic, its system has that of each statement. That logic reads only free
/// terms, each of which stands for the value of a signal or of another statement.
pub struct Annotated {
    pub system: System,
    /// Both by their free terms.
    pub statements: BTreeMap<Term, SourceStatement>,
    pub signals: BTreeMap<Term, Signal>,
    /// Later ones win.
    pub writes: Vec<Write>,
    /// Each wire of the system, over the free terms of signals.
    pub named: BTreeMap<String, Term>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    Assignment,
    /// Such as that of an `if`, or the address of a write.
    Condition,
    /// Of a variable that the same process has assigned.
    Read,
}

/// One run of a statement, or of a part of one.
#[derive(Deserialize)]
pub struct SourceStatement<T = Term> {
    pub value: T,
    pub file: String,
    pub line: usize,
    /// All of that line.
    pub text: String,
    pub role: Role,
    /// Whether its target has the value only after the clock's edge.
    pub is_clocked: bool,
    /// The variable that it gives its whole value, if it does, or that it reads.
    pub target: Option<String>,
}

/// A net or a variable that is no memory.
#[derive(Deserialize)]
pub struct Signal<T = Term> {
    pub name: String,
    /// In the design's logic.
    pub value: T,
    pub drivers: Vec<Driver<T>>,
}

/// What one process gives some bits of a signal.
#[derive(Deserialize)]
pub struct Driver<T = Term> {
    #[serde(deserialize_with = "hexadecimal")]
    pub mask: BigUint,
    pub value: T,
    /// If the process is clocked, whether it runs at the end of this cycle.
    pub ticks: Option<T>,
}

/// A statement that writes a word of a memory.
#[derive(Deserialize)]
pub struct Write<T = Term> {
    pub memory: usize,
    pub address: T,
    pub data: T,
    /// The bits that it writes, if its process runs.
    pub mask: T,
    pub ticks: Option<T>,
}

#[derive(Deserialize)]
struct WithLeaf<T> {
    leaf: usize,
    #[serde(flatten)]
    rest: T,
}

#[derive(Deserialize)]
struct Answer {
    netlist: Sent,
    statements: Vec<WithLeaf<SourceStatement<usize>>>,
    signals: Vec<WithLeaf<Signal<usize>>>,
    writes: Vec<Write<usize>>,
    named: BTreeMap<String, usize>,
}

impl Netlist {
    /// Reads its module again. Only a failure needs this, so no other run pays for it.
    pub fn annotated(&self, toolchain: &Toolchain) -> Result<Annotated> {
        let request = json!({ "modules": [self.request] });
        let answer = front_end::ask::<Answer>(toolchain, "annotate", &request)?;
        let answer = answer.map_err(|it| it.about("the RTL"))?;
        let (Self { system, .. }, terms) = Self::with_terms(answer.netlist);
        let term = |number: usize| terms[number];
        let statement = |WithLeaf { leaf, rest }| {
            let SourceStatement { value, file, line, text, role, is_clocked, target } = rest;
            let value = term(value);
            (term(leaf), SourceStatement { value, file, line, text, role, is_clocked, target })
        };
        let driver = |it: Driver<usize>| Driver {
            mask: it.mask,
            value: term(it.value),
            ticks: it.ticks.map(term),
        };
        let signal = |WithLeaf { leaf, rest: Signal { name, value, drivers } }| {
            let drivers = Vec::from_iter(drivers.into_iter().map(driver));
            (term(leaf), Signal { name, value: term(value), drivers })
        };
        let write = |it: Write<usize>| {
            let [address, data, mask] = [it.address, it.data, it.mask].map(term);
            Write { memory: it.memory, address, data, mask, ticks: it.ticks.map(term) }
        };
        Ok(Annotated {
            system,
            statements: answer.statements.into_iter().map(statement).collect(),
            signals: answer.signals.into_iter().map(signal).collect(),
            writes: answer.writes.into_iter().map(write).collect(),
            named: answer.named.into_iter().map(|(name, it)| (name, term(it))).collect(),
        })
    }
}
