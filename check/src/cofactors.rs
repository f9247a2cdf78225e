//! Works out what some outputs would be: with the other level of one input bit, or one cycle later.
//!
//! The answer is logic that reads only the design's inputs and state, so both checkers can put it beside that.

use skipref_frontend::OrCause;
use skipref_frontend::elaborate::Elaborated;
use skipref_netlist::Term;

use crate::channel::Pin;
use crate::expr::{BitSlice, Expr};
use crate::netlist_wires::Writer;

/// Wires, each after those that it reads. The last, which is called `name`, says whether one of
/// `outputs` follows `input`. There are none if the structure rules that out.
pub fn follows(
    design: &Elaborated,
    name: &str,
    input: &Pin,
    outputs: &[Pin],
) -> OrCause<Vec<(String, Expr)>> {
    let netlist = design.module.netlist.as_deref().ok_or("it has no netlist")?;
    let system = &netlist.system;
    let bit = |pin: &Pin| system.slice(system.wire(&pin.bit.signal), pin.bit.bits.start, 1);
    // An unpacked port has its elements in another order than its wire.
    let (port, at) = system.origin(bit(input), 0);
    let with = |level| {
        let bit = |it| if it == at { system.truth(level) } else { system.slice(port, it, 1) };
        let fixed = system.concat(&Vec::from_iter((0..system.width(port)).map(bit)));
        move |output| system.substituted(output, |leaf| (leaf == port).then_some(fixed))
    };
    let (low, high) = (with(false), with(true));
    let differs =
        system.some(outputs.iter().map(bit).map(|it| system.not(system.equal(low(it), high(it)))));
    if system.level(differs) == Some(false) {
        return Ok(Vec::new());
    }
    let mut writer = Writer::new(netlist, (&design.names, &design.state), name);
    let result = writer.expr(differs)?;
    writer.wires.push((name.to_owned(), result));
    Ok(writer.wires)
}

/// Such wires, of which the last is what the register `port` is about to be.
pub fn coming(
    design: &Elaborated,
    name: &str,
    port: &BitSlice,
    reset: &str,
) -> OrCause<Vec<(String, Expr)>> {
    let netlist = design.module.netlist.as_deref().ok_or("it has no netlist")?;
    let system = &netlist.system;
    let now = system.slice(system.wire(&port.signal), port.bits.start, 1);
    let is_stored =
        |leaf: &Term| system.registers.contains_key(leaf) || system.inputs.get(reset) == Some(leaf);
    if !system.leaves(&[now]).iter().all(is_stored) {
        return Err(format!("`{}` does not come from registers alone", port.signal));
    }
    let mut writer = Writer::new(netlist, (&design.names, &design.state), name);
    let result = writer.expr(system.substituted(now, |leaf| system.registers.get(&leaf)?.next))?;
    writer.wires.push((name.to_owned(), result));
    Ok(writer.wires)
}
