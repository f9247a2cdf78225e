//! The two primitives that hold state, and the only blocks that carry Verilog text.
//!
//! The text calls a port `NAME_port`; its first line declares the state.

use std::collections::HashMap;

use rust_hdl::prelude::*;

use super::bus::{Bus, Wide, flags};
use crate::template::{fill, literal, range};

/// A register with a synchronous reset to zero. `q` is exported as `NAME` and `d` as `NAME_next`.
#[derive(LogicBlock)]
pub struct Register {
    pub clk: Signal<In, Clock>,
    pub reset: Signal<In, Bit>,
    pub d: Bus<In>,
    pub q: Bus<Out>,
    _name: String,
}

impl Register {
    pub fn new(name: &str, width: u32) -> Self {
        Self {
            clk: Signal::default(),
            reset: Signal::default(),
            d: Bus::new(width),
            q: Bus::new(width),
            _name: name.to_owned(),
        }
    }
}

impl Logic for Register {
    fn update(&mut self) {
        if self.clk.pos_edge() {
            self.q.next = if self.reset.val() { 0.into() } else { self.d.val() };
        }
    }

    fn connect(&mut self) {
        self.q.connect();
    }

    fn hdl(&self) -> Verilog {
        let width = self.q.width();
        let code = fill(
            include_str!("../../templates/register.v"),
            &[("name", &self._name), ("range", &range(width)), ("zero", &literal(0, width))],
        );
        Verilog::Blackbox(BlackBox { name: self._name.clone(), code })
    }
}

/// A memory with one asynchronous read port and ordered write ports: on a collision the last wins.
#[derive(LogicBlock)]
pub struct Memory {
    pub clk: Signal<In, Clock>,
    pub read_address: Bus<In>,
    pub read_data: Bus<Out>,
    pub write_enable: Vec<Signal<In, Bit>>,
    pub write_address: Vec<Bus<In>>,
    pub write_data: Vec<Bus<In>>,
    _name: &'static str,
    /// Sparse, since a program memory may have millions of entries. An absent word is zero.
    _words: HashMap<u128, Wide>,
}

impl Memory {
    pub fn new(name: &'static str, address_bits: u32, width: u32, write_ports: usize) -> Self {
        Self {
            clk: Signal::default(),
            read_address: Bus::new(address_bits),
            read_data: Bus::new(width),
            write_enable: flags(write_ports),
            write_address: Bus::many(write_ports, address_bits),
            write_data: Bus::many(write_ports, width),
            _name: name,
            _words: HashMap::new(),
        }
    }
}

impl Logic for Memory {
    fn update(&mut self) {
        if self.clk.pos_edge() {
            for (port, enable) in self.write_enable.iter().enumerate() {
                if enable.val() {
                    let address = self.write_address[port].val().to_u128();
                    self._words.insert(address, self.write_data[port].val());
                }
            }
        }
        let address = self.read_address.val().to_u128();
        self.read_data.next = self._words.get(&address).copied().unwrap_or_default();
    }

    fn connect(&mut self) {
        self.read_data.connect();
    }

    fn hdl(&self) -> Verilog {
        let write_ports: String = (0..self.write_enable.len())
            .map(|port| fill(include_str!("../../templates/write_port.v"), &[("port", &port)]))
            .collect();
        let code = fill(
            include_str!("../../templates/memory.v"),
            &[
                ("write_ports", &write_ports),
                ("name", &self._name),
                ("range", &range(self.read_data.width())),
                ("last", &((1_u64 << self.read_address.width()) - 1)),
            ],
        );
        Verilog::Blackbox(BlackBox { name: self._name.to_owned(), code })
    }
}
