//! Runs a machine's Rust code, the yardstick for its exported Verilog.

use rust_hdl::prelude::{Clock, simulate};

use crate::blocks::{Top, wide};

/// Far more passes than the few levels of blocks need to settle.
const SETTLING_LIMIT: usize = 100;

/// The input ports during one cycle. Bits beyond a port's width are ignored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Inputs {
    /// The synchronous reset, which wins over `run`.
    pub reset: bool,
    /// Low makes the machine hold its state.
    pub run: bool,
    /// Writes `load_entry` to the program memory, if `reset` is high too.
    pub load_enable: bool,
    /// Where `load_entry` goes.
    pub load_address: u64,
    /// An encoded program entry.
    pub load_entry: u128,
}

/// The output ports after a clock edge.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Outputs {
    /// The result of the latest observing operation.
    pub out: u64,
    /// Whether the cycle just ended executed an observing operation.
    pub out_valid: bool,
}

/// A machine under rust-hdl's own simulation. See [`Machine::simulator`](crate::Machine::simulator).
pub struct Simulator {
    cycle: Box<dyn FnMut(Inputs) -> Outputs + Send>,
}

impl Simulator {
    pub(crate) fn new(mut machine: impl Top + Send + 'static) -> Self {
        machine.connect_all();
        Self { cycle: Box::new(move |inputs| cycle(&mut machine, inputs)) }
    }

    /// Applies the inputs, gives one rising clock edge, and returns the outputs after it.
    pub fn cycle(&mut self, inputs: Inputs) -> Outputs {
        (self.cycle)(inputs)
    }
}

fn cycle(machine: &mut impl Top, inputs: Inputs) -> Outputs {
    let ports = machine.ports();
    ports.reset.next = inputs.reset;
    ports.run.next = inputs.run;
    ports.load_enable.next = inputs.load_enable;
    ports.load_address.next = wide(inputs.load_address.into());
    ports.load_entry.next = wide(inputs.load_entry);
    for clk in [false, true] {
        machine.ports().clk.next = Clock { clk };
        assert!(simulate(machine, SETTLING_LIMIT), "the machines have no combinational loop");
    }
    let ports = machine.ports();
    Outputs { out: ports.out.val().to_u128() as u64, out_valid: ports.out_valid.val() }
}
