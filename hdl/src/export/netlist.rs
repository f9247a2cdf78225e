//! The flat module: ports, constants, storage, and wires with one driver each.

use std::collections::{HashMap, HashSet};

use rust_hdl::prelude::Block;

use super::expression::Scope;
use super::hierarchy::Hierarchy;
use super::text::{identifiers, is_identifier, rename};
use super::{Result, refuse, statements};

pub struct Port {
    pub name: String,
    pub width: u32,
    pub is_output: bool,
}

pub struct Constant {
    pub name: String,
    pub width: u32,
    pub value: u128,
}

pub struct Wire {
    pub name: String,
    pub width: u32,
    pub expression: String,
    /// The comment above this wire and its neighbours.
    pub section: String,
}

/// A register or a memory.
pub struct Storage {
    pub name: String,
    pub declaration: String,
    pub code: String,
    /// The name and width of each signal that `code` drives.
    pub outputs: Vec<(String, u32)>,
}

impl Storage {
    pub fn new(name: &str, text: &str) -> Self {
        let (declaration, code) = text.split_once('\n').unwrap_or((text, ""));
        Self {
            name: name.into(),
            declaration: declaration.into(),
            code: code.into(),
            outputs: vec![],
        }
    }
}

pub struct Netlist {
    pub ports: Vec<Port>,
    pub constants: Vec<Constant>,
    pub storage: Vec<Storage>,
    pub wires: Vec<Wire>,
}

impl Netlist {
    /// Flattens a design. Every signal is still there, so that a fault can patch any of them.
    pub fn of(top: &dyn Block) -> Result<Self> {
        let Hierarchy { symbols, bodies, ports, constants, storage, opaque, .. } =
            Hierarchy::of(top);
        if let Some(name) = opaque.first() {
            return refuse(format!("`{name}` is neither #[hdl_gen] nor a storage primitive"));
        }
        let mut netlist = Self { ports, constants, storage, wires: Vec::new() };
        for (prefix, body) in &bodies {
            netlist.wires.extend(statements::wires(body, Scope::new(&symbols, prefix))?);
        }
        let driven = netlist.driven()?;
        let undriven = symbols.values().map(|symbol| &symbol.name);
        match undriven.filter(|name| !driven.contains(name)).min() {
            Some(name) => refuse(format!("nothing drives `{name}`")),
            None => Ok(netlist),
        }
    }

    fn driven(&self) -> Result<HashSet<&String>> {
        let inputs = self.ports.iter().filter(|port| !port.is_output).map(|port| &port.name);
        let constants = self.constants.iter().map(|constant| &constant.name);
        let stored = self.storage.iter().flat_map(|cell| &cell.outputs).map(|(name, _)| name);
        let wires = self.wires.iter().map(|wire| &wire.name);
        let mut driven = HashSet::new();
        match inputs.chain(constants).chain(stored).chain(wires).find(|name| !driven.insert(*name))
        {
            Some(name) => refuse(format!("`{name}` has two drivers")),
            None => Ok(driven),
        }
    }

    pub fn is_port(&self, name: &str) -> bool {
        self.ports.iter().any(|port| port.name == name)
    }

    /// Gives a wire a new expression, in which `OLD` stands for the one it had.
    pub fn patch(&mut self, name: &str, expression: &str) -> Result<()> {
        let Some(wire) = self.wires.iter_mut().find(|wire| wire.name == name) else {
            return refuse(format!("there is no wire `{name}` to patch"));
        };
        let old = &wire.expression;
        let old = if old.contains(' ') { format!("({old})") } else { old.clone() };
        wire.expression = rename(expression, |word| if word == "OLD" { &old } else { word }.into());
        Ok(())
    }

    /// Removes wires that only rename another signal, and all that nothing reads.
    pub fn tidy(&mut self) {
        self.bypass_aliases();
        self.remove_unread();
    }

    fn bypass_aliases(&mut self) {
        let aliases: HashMap<_, _> = (self.wires.iter())
            .filter(|wire| is_identifier(&wire.expression) && !self.is_port(&wire.name))
            .map(|wire| (wire.name.clone(), wire.expression.clone()))
            .collect();
        let source = |name: &str| {
            let chain = std::iter::successors(Some(name), |name| Some(aliases.get(*name)?));
            chain.take(aliases.len() + 1).last().unwrap_or(name).to_owned()
        };
        let expressions = self.wires.iter_mut().map(|wire| &mut wire.expression);
        for code in expressions.chain(self.storage.iter_mut().map(|cell| &mut cell.code)) {
            *code = rename(code, source);
        }
    }

    fn remove_unread(&mut self) {
        let expressions: HashMap<_, _> =
            self.wires.iter().map(|wire| (wire.name.as_str(), wire.expression.as_str())).collect();
        let mut pending: Vec<_> = self.ports.iter().map(|port| port.name.as_str()).collect();
        pending.extend(self.storage.iter().flat_map(|cell| identifiers(&cell.code)));
        let mut read = HashSet::new();
        while let Some(name) = pending.pop() {
            if read.insert(name.to_owned()) {
                pending
                    .extend(expressions.get(name).into_iter().flat_map(|code| identifiers(code)));
            }
        }
        self.wires.retain(|wire| read.contains(&wire.name));
        self.constants.retain(|constant| read.contains(&constant.name));
    }
}
