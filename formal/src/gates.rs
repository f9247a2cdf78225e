//! Boolean functions of a gate netlist from Yosys, as decision diagrams.

use std::collections::{BTreeMap, HashMap};

use biodivine_lib_bdd::{Bdd, BddVariable, BddVariableSet, op_function};
use serde::Deserialize;

/// The most nodes in one diagram. Past it, the answer is that there is none.
const NODE_LIMIT: usize = 200_000;
/// The most free bits. The library numbers its variables with 16 bits.
const VARIABLE_LIMIT: usize = 60_000;

#[derive(Clone, Debug, PartialEq, Eq, Hash, Deserialize)]
#[serde(untagged)]
enum Bit {
    Net(usize),
    Constant(String),
}

#[derive(Deserialize)]
struct Wire {
    bits: Vec<Bit>,
}

#[derive(Deserialize)]
struct Cell {
    #[serde(rename = "type")]
    kind: String,
    connections: HashMap<String, Vec<Bit>>,
}

#[derive(Deserialize)]
struct Module {
    cells: BTreeMap<String, Cell>,
    netnames: BTreeMap<String, Wire>,
}

#[derive(Deserialize)]
struct Design {
    modules: HashMap<String, Module>,
}

/// AND and NOT gates. A net that none of them drives is a free variable.
pub(crate) struct Gates {
    wires: BTreeMap<String, Wire>,
    /// The one input of a NOT gate or the two of an AND gate, by the net that it drives.
    gates: HashMap<Bit, Vec<Bit>>,
    set: BddVariableSet,
    variables: HashMap<Bit, BddVariable>,
    functions: HashMap<Bit, Option<Bdd>>,
}

impl Gates {
    /// Reads Yosys's JSON, for questions about the one-bit wires `roots`.
    pub fn parse(json: &str, roots: &[String]) -> Option<Self> {
        let module = serde_json::from_str::<Design>(json).ok()?.modules.into_values().next()?;
        let mut gates = HashMap::new();
        for cell in
            module.cells.values().filter(|cell| matches!(cell.kind.as_str(), "$_AND_" | "$_NOT_"))
        {
            let inputs =
                ["A", "B"].iter().filter_map(|port| cell.connections.get(*port)?.first().cloned());
            gates.insert(cell.connections.get("Y")?.first()?.clone(), inputs.collect::<Vec<Bit>>());
        }
        let mut netlist = Self {
            wires: module.netnames,
            gates,
            set: BddVariableSet::new_anonymous(0),
            variables: HashMap::new(),
            functions: HashMap::new(),
        };
        // Depth-first order puts bits that are compared with each other side by side.
        let roots: Option<Vec<Bit>> =
            roots.iter().map(|root| netlist.wires.get(root)?.bits.first().cloned()).collect();
        let is_free = |bit: &Bit| matches!(bit, Bit::Net(_)) && !netlist.gates.contains_key(bit);
        let free: Vec<Bit> =
            netlist.cone(&roots?).into_iter().filter(is_free).take(VARIABLE_LIMIT).collect();
        netlist.set = BddVariableSet::new_anonymous(free.len() as u16);
        netlist.variables = free.into_iter().zip(netlist.set.variables()).collect();
        Some(netlist)
    }

    /// The nets that `roots` depend on, each after its inputs.
    fn cone(&self, roots: &[Bit]) -> Vec<Bit> {
        let (mut order, mut seen) = (Vec::new(), std::collections::HashSet::new());
        let mut stack: Vec<(&Bit, bool)> = roots.iter().rev().map(|root| (root, false)).collect();
        while let Some((bit, is_done)) = stack.pop() {
            if is_done {
                order.push(bit.clone());
            } else if seen.insert(bit) {
                stack.push((bit, true));
                stack.extend(
                    self.gates.get(bit).into_iter().flatten().rev().map(|input| (input, false)),
                );
            }
        }
        order
    }

    /// The function of a one-bit wire, unless it is too large.
    pub fn function(&mut self, wire: &str) -> Option<Bdd> {
        let root = self.wires.get(wire)?.bits.first()?.clone();
        for bit in self.cone(std::slice::from_ref(&root)) {
            if !self.functions.contains_key(&bit) {
                let function = self.build(&bit);
                self.functions.insert(bit.clone(), function);
            }
            self.functions[&bit].as_ref()?;
        }
        self.functions[&root].clone()
    }

    fn build(&self, bit: &Bit) -> Option<Bdd> {
        let known = |input: &Bit| self.functions.get(input)?.as_ref();
        match (bit, self.gates.get(bit).map(Vec::as_slice)) {
            (Bit::Constant(value), _) => {
                Some(if value == "1" { self.set.mk_true() } else { self.set.mk_false() })
            }
            (_, Some([input])) => Some(known(input)?.not()),
            (_, Some([left, right])) => and(known(left)?, known(right)?),
            _ => Some(self.set.mk_var(*self.variables.get(bit)?)),
        }
    }

    /// The function that always holds.
    pub fn truth(&self) -> Bdd {
        self.set.mk_true()
    }

    /// The variables among the bits of `wire`.
    pub fn variables_of(&self, wire: &str) -> Vec<BddVariable> {
        self.wires
            .get(wire)
            .into_iter()
            .flat_map(|wire| &wire.bits)
            .filter_map(|bit| self.variables.get(bit).copied())
            .collect()
    }

    /// Values of wires for which `function` holds, such as `count=3`. `shown` names those to list.
    pub fn example(&self, function: &Bdd, shown: impl Fn(&str) -> Option<String>) -> Vec<String> {
        let Some(clause) = function.first_clause() else { return Vec::new() };
        let mut listed = std::collections::HashSet::new();
        let describe = |(name, wire): (&String, &Wire)| {
            let name = shown(name)?;
            let values: Option<Vec<_>> = wire
                .bits
                .iter()
                .map(|bit| {
                    Some(self.variables.get(bit).and_then(|variable| clause.get_value(*variable)))
                        .filter(|_| !self.gates.contains_key(bit))
                })
                .collect();
            let values = values.filter(|values| {
                values.iter().any(Option::is_some) && listed.insert(wire.bits.clone())
            })?;
            let digits: Vec<u8> =
                values.iter().map(|value| u8::from(*value == Some(true))).collect();
            Some(format!("{name}={}", num_bigint::BigUint::from_radix_le(&digits, 2)?))
        };
        self.wires.iter().filter_map(describe).take(8).collect()
    }
}

/// The conjunction, unless it is too large.
pub(crate) fn and(left: &Bdd, right: &Bdd) -> Option<Bdd> {
    Bdd::binary_op_with_limit(NODE_LIMIT, left, right, op_function::and)
}
