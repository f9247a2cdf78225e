//! BSTK: a stack machine that buffers instructions and executes a whole buffer in one cycle.

use rust_hdl::prelude::*;

use super::bus::{Bus, Parameter, flags};
use super::front_end::{FrontEnd, Ports, Top};
use super::storage::{Memory, Register};
use crate::machine::OP_BITS;
use crate::{Machine, Sizes};

#[derive(LogicBlock)]
pub struct Bstk {
    pub ports: Ports,
    front: FrontEnd,
    op_push: Parameter,
    op_pop: Parameter,
    op_top: Parameter,
    depth: Parameter,
    /// The stack pointer after each prefix of the buffer, from none of it to all of it.
    level: Vec<Bus<Local>>,
    stack_full: Vec<Signal<Local, Bit>>,
    stack_empty: Vec<Signal<Local, Bit>>,
    pushes: Vec<Signal<Local, Bit>>,
    pops: Vec<Signal<Local, Bit>>,
    hit: Vec<Signal<Local, Bit>>,
    /// The word at the final top of the stack after each prefix of the buffer.
    forwarded: Vec<Bus<Local>>,
    sp: Register,
    stk: Memory,
}

impl Bstk {
    pub fn new(sizes: Sizes) -> Self {
        let (slots, pointer_bits) = (sizes.buffer(), sizes.address_bits() + 1);
        Self {
            ports: Ports::new(Machine::Bstk, sizes),
            front: FrontEnd::new(Machine::Bstk, sizes),
            op_push: Parameter::new(1, OP_BITS),
            op_pop: Parameter::new(2, OP_BITS),
            op_top: Parameter::new(3, OP_BITS),
            depth: Parameter::new(sizes.depth(), pointer_bits),
            level: Bus::many(slots + 1, pointer_bits),
            stack_full: flags(slots),
            stack_empty: flags(slots),
            pushes: flags(slots),
            pops: flags(slots),
            hit: flags(slots),
            forwarded: Bus::many(slots + 1, sizes.width()),
            sp: Register::new("sp", pointer_bits),
            stk: Memory::new("stk", sizes.address_bits(), sizes.width(), slots),
        }
    }
}

impl Top for Bstk {
    fn ports(&mut self) -> &mut Ports {
        &mut self.ports
    }
}

impl Logic for Bstk {
    #[hdl_gen]
    fn update(&mut self) {
        Ports::link(&mut self.ports, &mut self.front.ports);
        self.stk.clk.next = self.ports.clk.val();
        self.sp.clk.next = self.ports.clk.val();
        self.sp.reset.next = self.ports.reset.val();

        comment!("Slot i moves the stack pointer from level_i (sp for slot 0) to level_i+1.");
        self.level[0].next = self.sp.q.val();
        for i in 0..self.pushes.len() {
            self.stack_full[i].next = self.level[i].val() == self.depth.val();
            self.stack_empty[i].next = self.level[i].val() == 0;
            self.pushes[i].next = self.front.live[i].val()
                && self.front.op[i].val() == self.op_push.val()
                && !self.stack_full[i].val();
            self.pops[i].next = self.front.live[i].val()
                && self.front.op[i].val() == self.op_pop.val()
                && !self.stack_empty[i].val();
            if self.pushes[i].val() {
                self.level[i + 1].next = self.level[i].val() + 1;
            } else if self.pops[i].val() {
                self.level[i + 1].next = self.level[i].val() - 1;
            } else {
                self.level[i + 1].next = self.level[i].val();
            }
        }

        comment!("A drain commits the pushes, each through its own write port, and the pointer.");
        for i in 0..self.pushes.len() {
            self.stk.write_enable[i].next = self.front.drain.val() && self.pushes[i].val();
            self.stk.write_address[i].next = self.level[i].val();
            self.stk.write_data[i].next = self.front.value[i].val();
        }
        if self.front.drain.val() {
            self.sp.d.next = self.level[self.front.capacity.index()].val();
        } else {
            self.sp.d.next = self.sp.q.val();
        }

        comment!("top sees the stack after the drain: the newest push to its word, or else stk.");
        self.front.observing.next = self.front.fetched_op.val() == self.op_top.val();
        self.stk.read_address.next = self.level[self.front.capacity.index()].val() - 1;
        self.forwarded[0].next = self.stk.read_data.val();
        for i in 0..self.pushes.len() {
            self.hit[i].next = self.pushes[i].val()
                && self.stk.write_address[i].val() == self.stk.read_address.val();
            if self.hit[i].val() {
                self.forwarded[i + 1].next = self.front.value[i].val();
            } else {
                self.forwarded[i + 1].next = self.forwarded[i].val();
            }
        }
        if self.level[self.front.capacity.index()].val() == 0 {
            self.front.observed.next = 0.into();
        } else {
            self.front.observed.next = self.forwarded[self.front.capacity.index()].val();
        }
    }
}
