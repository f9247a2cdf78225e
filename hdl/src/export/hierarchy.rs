//! Walks a tree of blocks and gives every signal its name in the flat module.

use std::collections::HashMap;

use rust_hdl::core::ast::VerilogBlock;
use rust_hdl::prelude::{Atom, AtomKind, Block, Probe, Verilog, VerilogLiteral};

use super::netlist::{Constant, Port, Storage};

/// A signal or a constant.
#[derive(Clone)]
pub struct Symbol {
    pub name: String,
    pub width: u32,
    pub constant: Option<u128>,
}

/// All that the export needs to know of a design.
#[derive(Default)]
pub struct Hierarchy {
    /// By rust-hdl's path from the top block, such as `front$slots$0$q`.
    pub symbols: HashMap<String, Symbol>,
    /// Each `#[hdl_gen]` body with the path prefix of its block, inner blocks first.
    pub bodies: Vec<(String, VerilogBlock)>,
    pub ports: Vec<Port>,
    pub constants: Vec<Constant>,
    pub storage: Vec<Storage>,
    /// Blocks that are neither `#[hdl_gen]` nor a storage primitive.
    pub opaque: Vec<String>,
    path: Vec<String>,
    open_blocks: Vec<Verilog>,
}

impl Hierarchy {
    pub fn of(top: &dyn Block) -> Self {
        let mut hierarchy = Self::default();
        top.accept("top", &mut hierarchy);
        hierarchy
    }

    fn prefix(&self) -> String {
        self.path[1..].iter().map(|name| format!("{name}$")).collect()
    }
}

impl Probe for Hierarchy {
    fn visit_start_scope(&mut self, name: &str, block: &dyn Block) {
        self.path.push(name.to_owned());
        let hdl = block.hdl();
        if let Verilog::Blackbox(primitive) = &hdl {
            self.storage.push(Storage::new(&primitive.name, &primitive.code));
        }
        self.open_blocks.push(hdl);
    }

    fn visit_end_scope(&mut self, name: &str, _: &dyn Block) {
        match self.open_blocks.pop() {
            Some(Verilog::Combinatorial(body)) => self.bodies.push((self.prefix(), body)),
            Some(Verilog::Blackbox(_)) => {}
            _ => self.opaque.push(name.to_owned()),
        }
        self.path.pop();
    }

    fn visit_start_namespace(&mut self, name: &str, _: &dyn Block) {
        self.path.push(name.to_owned());
    }

    fn visit_end_namespace(&mut self, _: &str, _: &dyn Block) {
        self.path.pop();
    }

    fn visit_atom(&mut self, field: &str, atom: &dyn Atom) {
        let (width, kind) = (atom.bits() as u32, atom.kind());
        let is_output = kind == AtomKind::OutputParameter;
        let constant = (kind == AtomKind::Constant).then(|| value_of(&atom.verilog())).flatten();
        let mut name = field.replace('$', "_");
        if let Some(value) = constant {
            name.make_ascii_uppercase();
            self.constants.push(Constant { name: name.clone(), width, value });
        } else if let (Some(Verilog::Blackbox(_)), Some(storage)) =
            (self.open_blocks.last(), self.storage.last_mut())
        {
            name = match field {
                "q" => storage.name.clone(),
                "d" => format!("{}_next", storage.name),
                _ => format!("{}_{name}", storage.name),
            };
            if is_output {
                storage.outputs.push((name.clone(), width));
            }
        } else if self.open_blocks.len() == 1 && kind.is_parameter() {
            self.ports.push(Port { name: name.clone(), width, is_output });
        }
        self.symbols.insert(self.prefix() + field, Symbol { name, width, constant });
    }
}

/// The number in a literal, which rust-hdl gives out in full only as text. `None` if negative.
pub fn value_of(literal: &VerilogLiteral) -> Option<u128> {
    u128::from_str_radix(format!("{literal:x}").split_once("'h")?.1, 16).ok()
}
