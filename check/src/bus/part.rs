//! A module that skipref puts beside a bus. It has no clock: its state lies in registers of the harness.

use std::collections::BTreeMap;
use std::sync::Arc;

use minijinja::context;
use skipref_frontend::source::{Module, Source};
use skipref_toolchain::{Result, render_with};

use crate::expr::{Expr, Wire};
use crate::harness::{Harness, Instance, named};

#[derive(Default)]
pub(super) struct Part {
    /// It starts the names of its wires in a harness.
    pub name: String,
    pub purpose: String,
    /// The template of its inside.
    pub body: &'static str,
    pub constants: BTreeMap<&'static str, usize>,
    pub inputs: Vec<(String, Expr)>,
    /// A reset clears them.
    pub registers: Vec<(&'static str, usize)>,
    pub outputs: Vec<(String, usize)>,
    /// The outputs and wires that its body does not drive, each with its value.
    pub assignments: Vec<(String, String)>,
}

impl Part {
    pub fn module(&self) -> String {
        format!("skipref_{}", self.name)
    }

    pub fn input(&mut self, name: &str, value: Expr) {
        self.inputs.push((name.to_owned(), value));
    }

    pub fn add_outputs(&mut self, names: &str, width: usize) {
        self.outputs.extend(names.split_whitespace().map(|it| (it.to_owned(), width)));
    }

    /// Adds an output of one bit with this `value`.
    pub fn define(&mut self, name: String, value: String) {
        self.outputs.push((name.clone(), 1));
        self.assignments.push((name, value));
    }

    pub fn wire(&self, port: &str) -> String {
        format!("{}_{port}", self.name)
    }

    /// For each register: its value, and its next one.
    pub fn state(&self) -> impl Iterator<Item = (&'static str, [Expr; 2])> {
        self.registers.iter().map(|(name, width)| {
            let next = named(self.wire(&format!("{name}_next")), *width);
            (*name, [Expr::wire(Wire::Register(self.wire(name)), *width), next])
        })
    }

    pub fn text(&self) -> Result<String> {
        let inputs = Vec::from_iter(self.inputs.iter().map(|(name, it)| (name, it.ty.width)));
        let Self { purpose, constants, registers, outputs, assignments, .. } = self;
        let context = context! {
            module => self.module(), purpose, constants, inputs, registers, outputs, assignments
        };
        render_with(&[("body", self.body)], include_str!("../../templates/part.sv.j2"), context)
    }

    /// Adds it, without its registers.
    pub fn add_to(&self, harness: &mut Harness) {
        let source = Source { name: String::new(), text: String::new() };
        let (parameters, escaped_ports, netlist) = Default::default();
        let module = Module { source, top: self.module(), parameters, escaped_ports, netlist };
        let mut instance = Instance::new(&self.name, &Arc::new(module));
        self.inputs.iter().for_each(|(port, value)| instance.input(port, value.clone()));
        for (name, [now, _]) in self.state() {
            let next = format!("{name}_next");
            instance.output(&next, self.wire(&next), now.ty.width);
            instance.input(name, now);
        }
        for (port, width) in &self.outputs {
            instance.output(port, self.wire(port), *width);
        }
        harness.instance(instance);
    }
}
