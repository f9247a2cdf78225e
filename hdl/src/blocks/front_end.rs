//! What BSTK and OptMEMC share: the ports, the program, the buffer and the output register.

use rust_hdl::prelude::*;

use super::bus::{Bus, Offset, Parameter, WIDE_BITS, flags, offset};
use super::storage::{Memory, Register};
use crate::machine::OP_BITS;
use crate::{Machine, Sizes};

/// The ports of either machine.
#[derive(LogicInterface)]
pub struct Ports {
    pub clk: Signal<In, Clock>,
    pub reset: Signal<In, Bit>,
    pub run: Signal<In, Bit>,
    pub load_enable: Signal<In, Bit>,
    pub load_address: Bus<In>,
    pub load_entry: Bus<In>,
    pub out: Bus<Out>,
    pub out_valid: Signal<Out, Bit>,
}

impl Ports {
    pub fn new(machine: Machine, sizes: Sizes) -> Self {
        Self {
            clk: Signal::default(),
            reset: Signal::default(),
            run: Signal::default(),
            load_enable: Signal::default(),
            load_address: Bus::new(sizes.counter_bits()),
            load_entry: Bus::new(machine.entry_bits(sizes)),
            out: Bus::new(sizes.width()),
            out_valid: Signal::default(),
        }
    }
}

/// A whole machine.
pub trait Top: Block {
    fn ports(&mut self) -> &mut Ports;
}

/// Fetches an entry a cycle, buffers it, and tells the machine around it when to drain.
#[derive(LogicBlock)]
pub struct FrontEnd {
    pub ports: Ports,
    pub fetched: Bus<Out>,
    pub fetched_op: Bus<Out>,
    /// Whether the fetched entry is an observing operation.
    pub observing: Signal<In, Bit>,
    /// The result of that operation, once the buffer has drained.
    pub observed: Bus<In>,
    /// The live slots execute at this clock edge.
    pub drain: Signal<Out, Bit>,
    pub live: Vec<Signal<Out, Bit>>,
    pub entry: Vec<Bus<Out>>,
    pub op: Vec<Bus<Out>>,
    pub value: Vec<Bus<Out>>,
    pub capacity: Parameter,
    op_offset: Offset,
    buffer_full: Signal<Local, Bit>,
    enqueue: Signal<Local, Bit>,
    observe: Signal<Local, Bit>,
    free_slot: Bus<Local>,
    counter: Register,
    count: Register,
    slots: Vec<Register>,
    result: Register,
    strobe: Register,
    program: Memory,
}

impl FrontEnd {
    pub fn new(machine: Machine, sizes: Sizes) -> Self {
        let names = machine.names();
        let (slots, entry_bits) = (sizes.buffer(), machine.entry_bits(sizes));
        let slot = |index| Register::new(&format!("{}_{index}", names.buffer), entry_bits);
        Self {
            ports: Ports::new(machine, sizes),
            fetched: Bus::new(entry_bits),
            fetched_op: Bus::new(OP_BITS),
            observing: Signal::default(),
            observed: Bus::new(sizes.width()),
            drain: Signal::default(),
            live: flags(slots),
            entry: Bus::many(slots, entry_bits),
            op: Bus::many(slots, OP_BITS),
            value: Bus::many(slots, sizes.width()),
            capacity: Parameter::new(slots, sizes.count_bits()),
            op_offset: offset(entry_bits - OP_BITS),
            buffer_full: Signal::default(),
            enqueue: Signal::default(),
            observe: Signal::default(),
            free_slot: Bus::new(sizes.count_bits()),
            counter: Register::new(names.counter, sizes.counter_bits()),
            count: Register::new("count", sizes.count_bits()),
            slots: (0..slots).map(slot).collect(),
            result: Register::new("out", sizes.width()),
            strobe: Register::new("out_valid", 1),
            program: Memory::new(names.program, sizes.counter_bits(), entry_bits, 1),
        }
    }
}

impl Logic for FrontEnd {
    #[hdl_gen]
    fn update(&mut self) {
        self.counter.clk.next = self.ports.clk.val();
        self.count.clk.next = self.ports.clk.val();
        self.result.clk.next = self.ports.clk.val();
        self.strobe.clk.next = self.ports.clk.val();
        self.program.clk.next = self.ports.clk.val();
        self.counter.reset.next = self.ports.reset.val();
        self.count.reset.next = self.ports.reset.val();
        self.result.reset.next = self.ports.reset.val();
        self.strobe.reset.next = self.ports.reset.val();

        comment!("The program loads only under reset.");
        self.program.write_enable[0].next = self.ports.reset.val() && self.ports.load_enable.val();
        self.program.write_address[0].next = self.ports.load_address.val();
        self.program.write_data[0].next = self.ports.load_entry.val();

        comment!("Every running cycle fetches one entry.");
        self.program.read_address.next = self.counter.q.val();
        self.fetched.next = self.program.read_data.val();
        self.fetched_op.next = self.fetched.val() >> self.op_offset.val();
        if self.ports.run.val() {
            self.counter.d.next = self.counter.q.val() + 1;
        } else {
            self.counter.d.next = self.counter.q.val();
        }

        comment!("The buffer drains before an observing operation, and when it has no room.");
        self.buffer_full.next = self.count.q.val() == self.capacity.val();
        self.drain.next = self.ports.run.val()
            && !self.ports.reset.val()
            && (self.observing.val() || self.buffer_full.val());
        self.observe.next = self.ports.run.val() && self.observing.val();
        self.enqueue.next = self.ports.run.val() && !self.observing.val();

        comment!("Any other entry joins the buffer; after a drain it is the only one.");
        if self.buffer_full.val() {
            self.free_slot.next = 0.into();
        } else {
            self.free_slot.next = self.count.q.val();
        }
        if self.observe.val() {
            self.count.d.next = 0.into();
        } else if self.enqueue.val() {
            self.count.d.next = self.free_slot.val() + 1;
        } else {
            self.count.d.next = self.count.q.val();
        }
        for i in 0..self.slots.len() {
            self.slots[i].clk.next = self.ports.clk.val();
            self.slots[i].reset.next = self.ports.reset.val();
            if self.enqueue.val() && self.free_slot.val() == i.to_bits::<WIDE_BITS>() {
                self.slots[i].d.next = self.fetched.val();
            } else {
                self.slots[i].d.next = self.slots[i].q.val();
            }
        }

        comment!("The buffered entries, oldest first.");
        for i in 0..self.slots.len() {
            self.live[i].next = self.count.q.val() > i.to_bits::<WIDE_BITS>();
            self.entry[i].next = self.slots[i].q.val();
            self.op[i].next = self.entry[i].val() >> self.op_offset.val();
            self.value[i].next = self.entry[i].val();
        }

        comment!("An observing operation updates the output and raises its strobe for a cycle.");
        if self.observe.val() {
            self.result.d.next = self.observed.val();
            self.strobe.d.next = 1.into();
        } else {
            self.result.d.next = self.result.q.val();
            self.strobe.d.next = 0.into();
        }
        self.ports.out.next = self.result.q.val();
        self.ports.out_valid.next = self.strobe.q.val().any();
    }
}
