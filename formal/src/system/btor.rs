//! Reads the BTOR2 that Yosys writes.

use std::collections::HashMap;

use num_bigint::BigUint;

use super::{Array, Port, Register, System, Term};
use crate::bits::Op;

/// A memory after its first `ports` write ports. Yosys makes arrays in no other way.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Written {
    memory: usize,
    ports: usize,
}

#[derive(Default)]
struct Parser {
    system: System,
    /// The width of each sort or of its elements, and for an array that of its addresses.
    sorts: HashMap<usize, (usize, Option<usize>)>,
    terms: HashMap<usize, Term>,
    arrays: HashMap<usize, Written>,
}

/// The error is the line that is not understood.
pub(super) fn parse(text: &str) -> Result<System, String> {
    let mut parser = Parser::default();
    for line in text.lines().filter(|line| !line.trim_start().starts_with(';')) {
        let words: Vec<&str> = line.split_whitespace().take_while(|word| *word != ";").collect();
        parser.line(&words).ok_or_else(|| line.to_owned())?;
    }
    let mut system = parser.system;
    system.power_up();
    Ok(system)
}

fn number(words: &[&str], at: usize) -> Option<usize> {
    words.get(at)?.parse().ok()
}

/// The operation, whether its operands swap, and whether its result is inverted.
fn binary(name: &str) -> Option<(Op, bool, bool)> {
    let order = |op| (op, matches!(&name[1..], "gt" | "lte"), name.ends_with('e'));
    let op = match name {
        "ult" | "ugt" | "ulte" | "ugte" => return Some(order(Op::Below)),
        "slt" | "sgt" | "slte" | "sgte" => return Some(order(Op::SignedBelow)),
        "and" | "nand" => Op::And,
        "or" | "nor" => Op::Or,
        "xor" | "xnor" | "iff" => Op::Xor,
        "eq" | "neq" => Op::Equal,
        "concat" => Op::Concat,
        "add" => Op::Add,
        "sub" => Op::Sub,
        "mul" => Op::Mul,
        "udiv" => Op::Udiv,
        "sdiv" => Op::Sdiv,
        "urem" => Op::Urem,
        "srem" => Op::Srem,
        "sll" => Op::Sll,
        "srl" => Op::Srl,
        "sra" => Op::Sra,
        _ => return None,
    };
    Some((op, false, matches!(name, "nand" | "nor" | "xnor" | "iff" | "neq")))
}

impl Parser {
    fn term(&self, words: &[&str], at: usize) -> Option<Term> {
        self.terms.get(&number(words, at)?).copied()
    }

    fn line(&mut self, words: &[&str]) -> Option<()> {
        let (id, kind) = (number(words, 0)?, *words.get(1)?);
        let sort = |at| self.sorts.get(&number(words, at)?).copied();
        match (kind, *words.get(2)?) {
            ("sort", "bitvec") => _ = self.sorts.insert(id, (number(words, 3)?, None)),
            ("sort", _) => _ = self.sorts.insert(id, (sort(4)?.0, Some(sort(3)?.0))),
            ("output", _) => {
                let wire = self.term(words, 2)?;
                self.system.wires.insert((*words.get(3)?).to_owned(), wire);
            }
            _ => match sort(2)? {
                (width, Some(address_bits)) => {
                    let blank = Array { width, address_bits, ..Array::default() };
                    let array = self.array(kind, blank, words)?;
                    self.arrays.insert(id, array);
                }
                _ if matches!(kind, "init" | "next") => {
                    let (state, value) = (self.term(words, 3)?, self.term(words, 4)?);
                    let Register { initial, next } = self.system.registers.get_mut(&state)?;
                    *if kind == "init" { initial } else { next } = Some(value);
                }
                (width, None) => {
                    let term = self.word(kind, width, words)?;
                    self.terms.insert(id, term);
                    match (kind, words.get(3)) {
                        ("state", _) => _ = self.system.registers.insert(term, Register::default()),
                        ("input", Some(name)) => {
                            _ = self.system.inputs.insert((*name).into(), term)
                        }
                        _ => {}
                    }
                }
            },
        }
        Some(())
    }

    fn word(&self, kind: &str, width: usize, words: &[&str]) -> Option<Term> {
        let (system, operand) = (&self.system, |at| self.term(words, at));
        Some(match kind {
            "input" | "state" => system.free(width),
            "const" => system.number(width, BigUint::parse_bytes(words.get(3)?.as_bytes(), 2)?),
            // Yosys has cut a zero down to no bits at all.
            "uext" | "sext" if words.get(3) == Some(&"-1") => system.number(width, 0_u8),
            "uext" => system.resized(operand(3)?, width),
            "sext" => system.apply(Op::SignExtend, width, [operand(3)?; 3]),
            "slice" => system.slice(operand(3)?, number(words, 5)?, width),
            "ite" => system.choice(operand(3)?, operand(4)?, operand(5)?),
            "not" => system.not(operand(3)?),
            "neg" => system.binary(Op::Sub, system.number(width, 0_u8), operand(3)?),
            "redor" => system.not(system.is_zero(operand(3)?)),
            "redand" => system.is_all_ones(operand(3)?),
            "redxor" => system.parity(operand(3)?),
            "read" => {
                let Written { memory, ports } = *self.arrays.get(&number(words, 3)?)?;
                system.read(memory, ports, operand(4)?, width)
            }
            _ => {
                let (op, swaps, inverts) = binary(kind)?;
                let (a, b) = if swaps { (4, 3) } else { (3, 4) };
                let result = system.binary(op, operand(a)?, operand(b)?);
                if inverts { system.not(result) } else { result }
            }
        })
    }

    fn array(&mut self, kind: &str, blank: Array, words: &[&str]) -> Option<Written> {
        let [first, second, third] = [3, 4, 5].map(|at| self.term(words, at));
        let array = |at: usize| self.arrays.get(&number(words, at)?).copied();
        let always = self.system.truth(true);
        let memories = &mut self.system.memories;
        Some(match kind {
            "state" => {
                memories.push(Array { name: (*words.get(3).unwrap_or(&"")).to_owned(), ..blank });
                Written { memory: memories.len() - 1, ports: 0 }
            }
            "write" => {
                let Written { memory, ports } =
                    array(3).filter(|it| it.ports == memories[it.memory].ports.len())?;
                memories[memory].ports.push(Port {
                    enable: always,
                    address: second?,
                    data: third?,
                });
                Written { memory, ports: ports + 1 }
            }
            "ite" => {
                let (written, before) = (array(4)?, array(5)?);
                (written == Written { ports: before.ports + 1, ..before }).then_some(())?;
                memories[written.memory].ports[before.ports].enable = first?;
                written
            }
            "next" => array(4).filter(|next| Some(next.memory) == array(3).map(|it| it.memory))?,
            "init" => {
                let target = array(3)?;
                match array(4) {
                    Some(source) => {
                        memories[target.memory].initial =
                            std::mem::take(&mut memories[source.memory].ports)
                    }
                    None => memories[target.memory].initial_fill = Some(second?),
                }
                target
            }
            _ => return None,
        })
    }
}
