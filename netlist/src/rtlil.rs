//! Writes a system in RTLIL, Yosys's netlist format. No logic has an `x`: what is free is `$anyseq`.

use std::collections::BTreeSet;
use std::fmt::Write;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::{Array, Kind, Node, Op, StandIns, System, Term};

/// The module `name`, whose flip-flops and memories run on the rising edge of its input `clock`.
/// Its outputs are the wires named in `outputs`. A memory whose reads have `stand_ins` is left out.
pub fn module(
    system: &System,
    [name, clock]: [&str; 2],
    outputs: &[String],
    stand_ins: &StandIns,
) -> String {
    let mut writer = Writer {
        system,
        stand_ins,
        clock: public(clock),
        wires: String::new(),
        cells: String::new(),
        count: 0,
        signals: FxHashMap::default(),
        open: Vec::new(),
    };
    let mut taken = BTreeSet::new();
    for (port, (name, input)) in (1..).zip(&system.inputs) {
        writer.wire(&public(name), system.width(*input), &format!("input {port} "));
        writer.signals.insert(*input, public(name));
        taken.insert(public(name));
    }
    for (name, wire) in system.wires.iter().filter(|(name, _)| taken.insert(public(name))) {
        let port = outputs.iter().position(|it| it == name);
        let role = port.map(|at| format!("output {} ", system.inputs.len() + at + 1));
        writer.wire(&public(name), system.width(*wire), &role.unwrap_or_default());
        let value = writer.signal(*wire);
        let _ = writeln!(writer.cells, "  connect {} {value}", public(name));
    }
    let is_kept = |memory: &usize| {
        stand_ins.keys().all(|it| system.node(*it).kind != Kind::Read { memory: *memory })
    };
    let memories = Vec::from_iter((0..system.memories.len()).filter(is_kept));
    memories.iter().for_each(|memory| writer.write_ports(&system.memories[*memory]));
    while let Some(leaf) = writer.open.pop() {
        match stand_ins.get(&leaf) {
            Some(stand_in) => {
                let value = writer.signal(*stand_in);
                let _ = writeln!(writer.cells, "  connect {} {value}", writer.signals[&leaf]);
            }
            None => writer.register(leaf),
        }
    }
    memories.into_iter().for_each(|memory| writer.memory(memory));
    format!("module {}\n{}{}end\n", public(name), writer.wires, writer.cells)
}

fn public(name: &str) -> String {
    let letter = |it: char| if it.is_ascii_graphic() { it } else { '_' };
    format!("\\{}", String::from_iter(name.chars().map(letter)))
}

fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
}

struct Writer<'a> {
    system: &'a System,
    stand_ins: &'a StandIns,
    clock: String,
    wires: String,
    cells: String,
    count: usize,
    signals: FxHashMap<Term, String>,
    /// The registers and stand-ins that are read, and not yet written out.
    open: Vec<Term>,
}

type Values<'a> = &'a [(&'a str, &'a dyn std::fmt::Display)];

impl Writer<'_> {
    fn wire(&mut self, name: &str, width: usize, role: &str) {
        let _ = writeln!(self.wires, "  wire width {width} {role}{name}");
    }

    fn cell(&mut self, kind: &str, origin: Option<Term>, parameters: Values, pins: Values) {
        if let Some(place) = origin.and_then(|it| self.system.places.get(&it)) {
            let _ = writeln!(self.cells, "  attribute \\src {}", quoted(&public(place)[1..]));
        }
        self.count += 1;
        let _ = writeln!(self.cells, "  cell ${kind} $cell{}", self.count);
        for (keyword, values) in [("parameter", parameters), ("connect", pins)] {
            for (name, value) in values {
                let _ = writeln!(self.cells, "    {keyword} \\{name} {value}");
            }
        }
        self.cells += "  end\n";
    }

    fn signal(&mut self, root: Term) -> String {
        for (term, node) in self.system.below(root, |term| self.signals.contains_key(&term)) {
            let signal = self.logic(term, node);
            self.signals.insert(term, signal);
        }
        self.signals[&root].clone()
    }

    fn logic(&mut self, term: Term, node: Node) -> String {
        let (system, width, origin) = (self.system, node.width, Some(term));
        if let Some(value) = system.value(term) {
            return format!("{width}'{value:0width$b}");
        }
        let y = format!("$net{}", term.number());
        self.wire(&y, width, "");
        let operands = Vec::from_iter(node.inputs().iter().map(|it| self.signals[it].clone()));
        let of_a = system.width(node.operands[0]);
        match (node.kind, &operands[..]) {
            _ if self.stand_ins.contains_key(&term) => self.open.push(term),
            (Kind::Read { memory }, [address]) => {
                let Array { name, address_bits, .. } = &system.memories[memory];
                self.cell(
                    "memrd",
                    origin,
                    &[
                        ("MEMID", &quoted(&public(name))),
                        ("ABITS", address_bits),
                        ("WIDTH", &width),
                        ("CLK_ENABLE", &0),
                        ("CLK_POLARITY", &0),
                        ("TRANSPARENT", &0),
                    ],
                    &[("ADDR", address), ("DATA", &y), ("EN", &"1'1"), ("CLK", &"1'0")],
                );
            }
            (Kind::Op(Op::Slice(low)), [a]) => {
                let _ = writeln!(self.cells, "  connect {y} {a} [{}:{low}]", low + width - 1);
            }
            (Kind::Op(Op::Concat), [a, b]) => {
                let _ = writeln!(self.cells, "  connect {y} {{ {a} {b} }}");
            }
            (Kind::Op(Op::SignExtend), [a]) => {
                let copies = format!("{a} [{}] ", of_a - 1).repeat(width - of_a);
                let _ = writeln!(self.cells, "  connect {y} {{ {copies}{a} }}");
            }
            (Kind::Op(Op::Choice), [select, yes, no]) => {
                let pins: Values = &[("S", select), ("B", yes), ("A", no), ("Y", &y)];
                self.cell("mux", origin, &[("WIDTH", &width)], pins);
            }
            (Kind::Op(_), [a]) => {
                let sizes: Values = &[("A_WIDTH", &width), ("A_SIGNED", &0), ("Y_WIDTH", &width)];
                self.cell("not", origin, sizes, &[("A", a), ("Y", &y)]);
            }
            (Kind::Op(op), [a, b]) => {
                let (kind, [a_signed, b_signed]) = binary_cell(op);
                let sizes: Values = &[
                    ("A_WIDTH", &of_a),
                    ("A_SIGNED", &a_signed),
                    ("B_WIDTH", &of_a),
                    ("B_SIGNED", &b_signed),
                    ("Y_WIDTH", &width),
                ];
                self.cell(kind, origin, sizes, &[("A", a), ("B", b), ("Y", &y)]);
            }
            _ if system.is_state(term) => self.open.push(term),
            _ => self.cell("anyseq", origin, &[("WIDTH", &width)], &[("Y", &y)]),
        }
        y
    }

    fn register(&mut self, leaf: Term) {
        let (register, width) = (self.system.registers[&leaf], self.system.width(leaf));
        let (data, clock) = (self.signal(register.next.unwrap_or(leaf)), self.clock.clone());
        let own = format!("$state{}", leaf.number());
        if let Some(initial) = register.initial {
            let _ = writeln!(self.wires, "  attribute \\init {width}'{}", self.digits(initial));
        }
        self.wire(&own, width, "");
        let _ = writeln!(self.cells, "  connect {} {own}", self.signals[&leaf]);
        let pins: Values = &[("CLK", &clock), ("D", &data), ("Q", &own)];
        self.cell("dff", Some(leaf), &[("WIDTH", &width), ("CLK_POLARITY", &1)], pins);
    }

    /// In binary, with `x` for each bit that is not constant.
    fn digits(&self, term: Term) -> String {
        let Node { kind, width, operands: [high, low, _] } = self.system.node(term);
        match (kind, self.system.value(term)) {
            (_, Some(value)) => format!("{value:0width$b}"),
            (Kind::Op(Op::Concat), _) => self.digits(high) + &self.digits(low),
            _ => "x".repeat(width),
        }
    }

    fn write_ports(&mut self, memory: &Array) {
        for (number, port) in memory.ports.iter().enumerate() {
            let [enable, address, data] = port.pins().map(|it| self.signal(it));
            let enables = format!("{{ {}}}", format!("{enable} ").repeat(memory.width));
            let clock = self.clock.clone();
            self.cell(
                "memwr_v2",
                None,
                &[
                    ("MEMID", &quoted(&public(&memory.name))),
                    ("ABITS", &memory.address_bits),
                    ("WIDTH", &memory.width),
                    ("PORTID", &number),
                    ("PRIORITY_MASK", &format!("{number}'{}", "1".repeat(number))),
                    ("CLK_ENABLE", &1),
                    ("CLK_POLARITY", &1),
                ],
                &[("CLK", &clock), ("ADDR", &address), ("DATA", &data), ("EN", &enables)],
            );
        }
    }

    fn memory(&mut self, at: usize) {
        let (system, memory) = (self.system, &self.system.memories[at]);
        let Array { name, width, address_bits, .. } = memory;
        // Yosys makes a missing word an input with no name, on which sby cannot build a trace.
        let size = 1_usize << address_bits;
        if self.is_chained(at) {
            self.wires += "  attribute \\chained 1\n";
        }
        let _ = writeln!(self.wires, "  memory width {width} size {size} {}", public(name));
        if memory.initial.is_empty() && memory.initial_fill.is_none() {
            return;
        }
        let fill = memory.initial_fill.map_or("x".repeat(*width), |it| self.digits(it));
        let mut words = vec![fill; size];
        for port in &memory.initial {
            let address = system.value(port.address).and_then(|it| usize::try_from(it).ok());
            words[address.expect("an initial word has a fixed address")] = self.digits(port.data);
        }
        words.reverse();
        self.cell(
            "meminit",
            None,
            &[
                ("MEMID", &quoted(&public(name))),
                ("ABITS", address_bits),
                ("WIDTH", width),
                ("WORDS", &size),
                ("PRIORITY", &0),
            ],
            &[
                ("ADDR", &format!("{address_bits}'{}", "0".repeat(*address_bits))),
                ("DATA", &format!("{}'{}", size * width, words.concat())),
            ],
        );
    }

    /// Whether one of its reads gives the address of another, as in a linked list.
    fn is_chained(&self, memory: usize) -> bool {
        let is_own = |node: &Node| node.kind == Kind::Read { memory };
        let reads = self.signals.keys().map(|it| self.system.node(*it)).filter(is_own);
        let (mut open, mut seen) =
            (Vec::from_iter(reads.map(|it| it.operands[0])), FxHashSet::default());
        while let Some(term) = open.pop() {
            let node = self.system.node(term);
            if is_own(&node) {
                return true;
            }
            open.extend(node.inputs().iter().filter(|it| seen.insert(**it)));
        }
        false
    }
}

/// The cell, and whether each operand is signed.
fn binary_cell(op: Op) -> (&'static str, [u8; 2]) {
    match op {
        Op::And => ("and", [0, 0]),
        Op::Or => ("or", [0, 0]),
        Op::Xor => ("xor", [0, 0]),
        Op::Add => ("add", [0, 0]),
        Op::Sub => ("sub", [0, 0]),
        Op::Mul => ("mul", [0, 0]),
        Op::Udiv => ("div", [0, 0]),
        Op::Sdiv => ("div", [1, 1]),
        Op::Urem => ("mod", [0, 0]),
        Op::Srem => ("mod", [1, 1]),
        Op::Sll => ("shl", [0, 0]),
        Op::Srl => ("shr", [0, 0]),
        Op::Sra => ("sshr", [1, 0]),
        Op::Equal => ("eq", [0, 0]),
        Op::Below => ("lt", [0, 0]),
        Op::SignedBelow => ("lt", [1, 1]),
        Op::Not | Op::Concat | Op::Slice(_) | Op::SignExtend | Op::Choice => {
            unreachable!("{op:?} is no cell with two operands")
        }
    }
}
