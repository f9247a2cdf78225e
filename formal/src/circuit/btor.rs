//! Reads the BTOR2 that Yosys writes.

use std::collections::HashMap;

use num_bigint::BigUint;

use super::bits::{self, Bits};
use super::machine::{Circuit, Node, Register};
use super::memory::{Memory, Port};

/// A memory after its first `ports` write ports. Yosys makes arrays in no other way.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Array {
    memory: usize,
    ports: usize,
}

#[derive(Default)]
struct Parser {
    circuit: Circuit,
    /// The width of each sort, or of its elements if it is an array.
    sorts: HashMap<usize, (usize, bool)>,
    arrays: HashMap<usize, Array>,
}

/// The error is the line that is not understood.
pub(super) fn parse(text: &str) -> Result<Circuit, String> {
    let mut parser = Parser::default();
    for line in text.lines().filter(|line| !line.trim_start().starts_with(';')) {
        let words: Vec<&str> = line.split_whitespace().take_while(|word| *word != ";").collect();
        parser.line(&words).ok_or_else(|| line.to_owned())?;
    }
    Ok(parser.circuit)
}

impl Parser {
    fn line(&mut self, words: &[&str]) -> Option<()> {
        let number = |at: usize| words.get(at)?.parse::<usize>().ok();
        let (id, kind) = (number(0)?, *words.get(1)?);
        match (kind, *words.get(2)?) {
            ("sort", "bitvec") => _ = self.sorts.insert(id, (number(3)?, false)),
            ("sort", _) => _ = self.sorts.insert(id, (self.sorts.get(&number(4)?)?.0, true)),
            ("output", _) => _ = self.circuit.wires.insert((*words.get(3)?).to_owned(), number(2)?),
            _ => match *self.sorts.get(&number(2)?)? {
                (width, true) => self.array(id, kind, width, words)?,
                (width, false) => self.word(id, kind, width, words)?,
            },
        }
        Some(())
    }

    fn word(&mut self, id: usize, kind: &str, width: usize, words: &[&str]) -> Option<()> {
        let circuit = &mut self.circuit;
        let number = |at: usize| words.get(at)?.parse::<usize>().ok();
        let operand = |at: usize| number(at).filter(|operand| *operand < id);
        circuit.nodes.resize(id + 1, Node::Given);
        circuit.values.resize(id + 1, Bits::default());
        circuit.values[id] = Bits::any(width);
        circuit.nodes[id] = match kind {
            "input" => {
                circuit.inputs.extend(words.get(3).map(|name| ((*name).to_owned(), id)));
                Node::Given
            }
            "const" => {
                circuit.values[id] =
                    Bits::known(width, BigUint::parse_bytes(words.get(3)?.as_bytes(), 2)?);
                Node::Constant
            }
            // Yosys has cut a zero down to no bits at all.
            "uext" | "sext" if words.get(3) == Some(&"-1") => {
                circuit.values[id] = Bits::known(width, BigUint::ZERO);
                Node::Constant
            }
            "state" => {
                circuit.registers.insert(id, Register::default());
                Node::Given
            }
            "init" | "next" => {
                let register = circuit.registers.get_mut(&operand(3)?)?;
                *if kind == "init" { &mut register.initial } else { &mut register.next } =
                    Some(operand(4)?);
                Node::Given
            }
            "slice" => Node::Slice(operand(3)?, number(5)?),
            "uext" | "sext" => Node::Extend(operand(3)?, kind == "sext"),
            "ite" => Node::Choice([operand(3)?, operand(4)?, operand(5)?]),
            "read" => {
                let Array { memory, ports } = *self.arrays.get(&operand(3)?)?;
                Node::Read { memory, ports, address: operand(4)? }
            }
            _ => match bits::unary(kind) {
                Some(op) => Node::Unary(op, operand(3)?),
                None if kind == "concat" => Node::Concat(operand(3)?, operand(4)?),
                None => Node::Binary(bits::binary(kind)?, operand(3)?, operand(4)?),
            },
        };
        Some(())
    }

    fn array(&mut self, id: usize, kind: &str, width: usize, words: &[&str]) -> Option<()> {
        let number = |at: usize| words.get(at)?.parse::<usize>().ok();
        let array = |at: usize| self.arrays.get(&number(at)?).copied();
        let memories = &mut self.circuit.memories;
        let result = match kind {
            "state" => {
                memories.push(Memory::new(words.get(3).unwrap_or(&""), width));
                Array { memory: memories.len() - 1, ports: 0 }
            }
            "write" => {
                let Array { memory, ports } =
                    array(3).filter(|it| it.ports == memories[it.memory].ports.len())?;
                memories[memory].ports.push(Port {
                    enable: None,
                    address: number(4)?,
                    data: number(5)?,
                });
                Array { memory, ports: ports + 1 }
            }
            "ite" => {
                let (written, before) = (array(4)?, array(5)?);
                (written == Array { ports: before.ports + 1, ..before }).then_some(())?;
                memories[written.memory].ports[before.ports].enable = Some(number(3)?);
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
                    None => memories[target.memory].initial_fill = Some(number(4)?),
                }
                target
            }
            _ => return None,
        };
        self.arrays.insert(id, result);
        Some(())
    }
}
