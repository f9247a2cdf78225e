//! A module as a circuit, read from the list of nodes that the front end sends.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use num_bigint::BigUint;
use serde::Deserialize;
use serde_json::Value;
use skipref_netlist::{Array, Op, Register, System, Term, WritePort};

use crate::Problem;

/// A module with all that is inside it. Each undefined value is a free term.
///
/// The words of an array lie in its wire in the order of their indices, and each member of an
/// unpacked struct has a wire of its own.
#[derive(Deserialize)]
#[serde(from = "Sent")]
pub struct Netlist {
    pub system: System,
    /// The arrays that nothing writes. They may be long, so they are no wires.
    pub tables: BTreeMap<String, Term>,
    /// Whether it would end a simulation in this cycle.
    pub stops: Term,
    /// The free terms that stand for what is no circuit. No proof may depend on one.
    pub refused: Vec<(Term, Problem)>,
    /// What no proof of it can get round.
    pub obstacle: Option<Problem>,
    /// The functions of packages that were asked for, by the names that tools reach them by.
    pub functions: BTreeMap<String, Function>,
    /// What the front end was asked for, so that it can be asked for more.
    pub(crate) request: Value,
}

impl fmt::Debug for Netlist {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_struct("Netlist").finish_non_exhaustive()
    }
}

#[derive(Deserialize)]
pub struct Function<T = Term> {
    pub arguments: Vec<Argument<T>>,
    pub result: T,
}

#[derive(Deserialize)]
pub struct Argument<T = Term> {
    /// The free term that stands for it in the result.
    pub leaf: T,
    pub default: Option<T>,
}

/// It refers to nodes by their numbers.
#[derive(Deserialize)]
pub(crate) struct Sent {
    nodes: Vec<SentNode>,
    places: Vec<Arc<str>>,
    inputs: BTreeMap<String, usize>,
    wires: BTreeMap<String, usize>,
    tables: BTreeMap<String, usize>,
    /// Each with its next value and any initial one.
    registers: Vec<(usize, usize, Option<usize>)>,
    memories: Vec<SentMemory>,
    stops: usize,
    refused: Vec<(usize, Problem)>,
    obstacle: Option<Problem>,
    functions: BTreeMap<String, Function<usize>>,
}

/// The operation, its width, its operands, what else it needs, and the number of its place.
#[derive(Deserialize)]
struct SentNode(Operation, usize, Vec<usize>, Value, Option<usize>);

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Operation {
    Free,
    Const,
    Read,
    Slice,
    Concat,
    Repeat,
    Mux,
    Not,
    Nonzero,
    Parity,
    Shl,
    Lshr,
    Ashr,
    And,
    Or,
    Xor,
    Eq,
    Ult,
    Slt,
    Add,
    Sub,
    Mul,
    Udiv,
    Umod,
    Sdiv,
    Smod,
}

#[derive(Deserialize)]
struct SentMemory {
    name: String,
    width: usize,
    address_bits: usize,
    /// The address, the data and the mask of each write. Later ones win.
    ports: Vec<[usize; 3]>,
    /// The initial value of every word, or else those of some.
    fill: Option<usize>,
    initial: Vec<(usize, usize)>,
}

impl SentNode {
    fn term(&self, system: &System, earlier: &[Term]) -> Term {
        use Operation::*;
        let Self(operation, width, operands, detail, _) = self;
        let operands = Vec::from_iter(operands.iter().map(|it| earlier[*it]));
        let number = || detail.as_u64().unwrap_or_default() as usize;
        let binary = |op| system.binary(op, operands[0], operands[1]);
        let shifted = |op| system.shifted(op, operands[0], operands[1]);
        match operation {
            Free => system.free(*width),
            Const => {
                let digits = detail.as_str().unwrap_or_default().as_bytes();
                system.number(*width, BigUint::parse_bytes(digits, 16).unwrap_or_default())
            }
            Read => system.word(number(), operands[0]),
            Slice => system.slice(operands[0], number(), *width),
            Concat => system.concat(&operands),
            Repeat => system.extended(operands[0], *width, true),
            Mux => system.choice(operands[0], operands[1], operands[2]),
            Not => system.not(operands[0]),
            Nonzero => system.is_nonzero(operands[0]),
            Parity => system.parity(operands[0]),
            Shl => shifted(Op::Sll),
            Lshr => shifted(Op::Srl),
            Ashr => shifted(Op::Sra),
            And => binary(Op::And),
            Or => binary(Op::Or),
            Xor => binary(Op::Xor),
            Eq => binary(Op::Equal),
            Ult => binary(Op::Below),
            Slt => binary(Op::SignedBelow),
            Add => binary(Op::Add),
            Sub => binary(Op::Sub),
            Mul => binary(Op::Mul),
            Udiv => binary(Op::Udiv),
            Umod => binary(Op::Urem),
            Sdiv => binary(Op::Sdiv),
            Smod => binary(Op::Srem),
        }
    }
}

/// A write of whole words that does what one under `mask` does, after the `earlier` ones.
fn whole_write(
    system: &System,
    memory: usize,
    earlier: &[WritePort],
    [address, data, mask]: [Term; 3],
) -> WritePort {
    if let Some(enable) = system.repeated_bit(mask) {
        return WritePort { enable, address, data };
    }
    let kept = system.and(system.word_after(memory, address, earlier), system.not(mask));
    let data = system.or(system.and(data, mask), kept);
    WritePort { enable: system.is_nonzero(mask), address, data }
}

impl From<Sent> for Netlist {
    fn from(sent: Sent) -> Self {
        Self::with_terms(sent).0
    }
}

impl Netlist {
    /// It comes with the term of each node.
    pub(crate) fn with_terms(sent: Sent) -> (Self, Vec<Term>) {
        let (mut system, mut terms) = (System::default(), Vec::new());
        system.memories.extend(sent.memories.iter().map(|it| Array {
            name: it.name.clone(),
            width: it.width,
            address_bits: it.address_bits,
            ..Array::default()
        }));
        for node in &sent.nodes {
            let term = node.term(&system, &terms);
            if let Some(place) = node.4 {
                system.places.entry(term).or_insert_with(|| sent.places[place].clone());
            }
            terms.push(term);
        }
        let term = |number: usize| terms[number];
        for (leaf, next, initial) in sent.registers {
            let register = Register { initial: initial.map(term), next: Some(term(next)) };
            system.registers.insert(term(leaf), register);
        }
        for (at, memory) in sent.memories.into_iter().enumerate() {
            let mut ports = Vec::new();
            for pins in memory.ports {
                ports.push(whole_write(&system, at, &ports, pins.map(term)));
            }
            let word = |(address, data)| WritePort {
                enable: system.truth(true),
                address: system.number(memory.address_bits, address),
                data: term(data),
            };
            let initial = memory.initial.into_iter().map(word).collect();
            let own = &mut system.memories[at];
            (own.ports, own.initial, own.initial_fill) = (ports, initial, memory.fill.map(term));
        }
        let named =
            |all: BTreeMap<_, _>| all.into_iter().map(|(name, it)| (name, term(it))).collect();
        (system.inputs, system.wires) = (named(sent.inputs), named(sent.wires));
        let function = |(name, Function { arguments, result })| {
            let argument = |Argument { leaf, default }: Argument<usize>| Argument {
                leaf: term(leaf),
                default: default.map(term),
            };
            let arguments = Vec::from_iter(arguments.into_iter().map(argument));
            (name, Function { arguments, result: term(result) })
        };
        let netlist = Self {
            system,
            tables: named(sent.tables),
            stops: term(sent.stops),
            refused: sent.refused.into_iter().map(|(it, problem)| (term(it), problem)).collect(),
            obstacle: sent.obstacle,
            functions: sent.functions.into_iter().map(function).collect(),
            request: Value::Null,
        };
        (netlist, terms)
    }
}
