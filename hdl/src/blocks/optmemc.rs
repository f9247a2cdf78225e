//! OptMEMC: a memory controller that buffers requests and drops a write that the next overwrites.

use rust_hdl::prelude::*;

use super::bus::{Bus, Offset, Parameter, flags, offset};
use super::front_end::{FrontEnd, Ports, Top};
use super::storage::Memory;
use crate::machine::OP_BITS;
use crate::{Machine, Sizes};

#[derive(LogicBlock)]
pub struct OptMemc {
    pub ports: Ports,
    front: FrontEnd,
    op_write: Parameter,
    op_read: Parameter,
    address_offset: Offset,
    address: Vec<Bus<Local>>,
    writes: Vec<Signal<Local, Bit>>,
    redundant: Vec<Signal<Local, Bit>>,
    hit: Vec<Signal<Local, Bit>>,
    /// The word that the fetched entry addresses, after each prefix of the buffer.
    forwarded: Vec<Bus<Local>>,
    mem: Memory,
}

impl OptMemc {
    pub fn new(sizes: Sizes) -> Self {
        let slots = sizes.buffer();
        Self {
            ports: Ports::new(Machine::OptMemc, sizes),
            front: FrontEnd::new(Machine::OptMemc, sizes),
            op_write: Parameter::new(1, OP_BITS),
            op_read: Parameter::new(2, OP_BITS),
            address_offset: offset(sizes.width()),
            address: Bus::many(slots, sizes.address_bits()),
            writes: flags(slots),
            redundant: flags(slots),
            hit: flags(slots),
            forwarded: Bus::many(slots + 1, sizes.width()),
            mem: Memory::new("mem", sizes.address_bits(), sizes.width(), slots),
        }
    }
}

impl Top for OptMemc {
    fn ports(&mut self) -> &mut Ports {
        &mut self.ports
    }
}

impl Logic for OptMemc {
    #[hdl_gen]
    fn update(&mut self) {
        Ports::link(&mut self.ports, &mut self.front.ports);
        self.mem.clk.next = self.ports.clk.val();

        comment!("The buffered writes.");
        for i in 0..self.writes.len() {
            self.address[i].next = self.front.entry[i].val() >> self.address_offset.val();
            self.writes[i].next =
                self.front.live[i].val() && self.front.op[i].val() == self.op_write.val();
        }

        comment!("A write is redundant when the next entry writes the same address.");
        for i in 1..self.writes.len() {
            self.redundant[i - 1].next = self.writes[i - 1].val()
                && self.writes[i].val()
                && self.address[i - 1].val() == self.address[i].val();
        }
        self.redundant[self.front.capacity.index() - 1].next = false;

        comment!("A drain performs the other writes, each through its own port.");
        for i in 0..self.writes.len() {
            self.mem.write_enable[i].next =
                self.front.drain.val() && self.writes[i].val() && !self.redundant[i].val();
            self.mem.write_address[i].next = self.address[i].val();
            self.mem.write_data[i].next = self.front.value[i].val();
        }

        comment!("read sees memory after the drain: the newest write to its address, or else mem.");
        self.front.observing.next = self.front.fetched_op.val() == self.op_read.val();
        self.mem.read_address.next = self.front.fetched.val() >> self.address_offset.val();
        self.forwarded[0].next = self.mem.read_data.val();
        for i in 0..self.writes.len() {
            self.hit[i].next =
                self.writes[i].val() && self.address[i].val() == self.mem.read_address.val();
            if self.hit[i].val() {
                self.forwarded[i + 1].next = self.front.value[i].val();
            } else {
                self.forwarded[i + 1].next = self.forwarded[i].val();
            }
        }
        self.front.observed.next = self.forwarded[self.front.capacity.index()].val();
    }
}
