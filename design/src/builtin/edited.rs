//! The statement about a user's edited copy of a built-in machine.

use skipref_hdl::{Machine, Sizes};
use skipref_toolchain::{Error, Result, Toolchain};

use super::{inputs, lemmas, outputs, statement_over};
use crate::elaborate::Request;
use crate::expr::Scope;
use crate::statement::{Port, Premise, Source, Statement};

/// The statement about `copy`, once that is shown to fit.
pub fn edited_statement(
    toolchain: &Toolchain,
    machine: Machine,
    sizes: Sizes,
    copy: &Source,
) -> Result<Statement> {
    let misfit = |cause: String| Error::Input(format!("{}: {cause}", copy.name));
    let source = Source { name: format!("{}.v", machine.name()), text: copy.text.clone() };
    let (clock, reset) = (Some("clk"), Some(("reset", true)));
    let request = Request { clock, reset, ..Request::rtl(source, machine.name()) };
    let mut rtl = request.alone(toolchain)?;
    let mut inputs = inputs(machine, sizes);
    inputs.push(Port::new("clk", 1));
    let is_among = |port: &Port, ports: &[Port]| {
        ports.iter().any(|it| {
            (&it.name, it.width, &it.elements) == (&port.name, port.width, &port.elements)
        })
    };
    for (found, wanted) in [(&rtl.inputs, &inputs[..]), (&rtl.outputs, &outputs(sizes)[..])] {
        if let Some(port) = wanted.iter().find(|port| !is_among(port, found)) {
            return Err(misfit(format!("no port `{}` of {} bit(s)", port.name, port.width)));
        }
    }
    if let Some(port) = rtl.inputs.iter().find(|port| !is_among(port, &inputs)) {
        return Err(misfit(format!("the input `{}` is new; use a manifest for that", port.name)));
    }
    // A wire that has changed its shape is none of the lemmas'.
    for wire in lemmas::wires(machine, sizes) {
        if rtl.names.signal(&wire.name).is_some_and(|ty| ty.width != wire.width || !ty.is_packed) {
            rtl.names.0.remove(&wire.name);
        }
    }
    let scope = Scope::new(&rtl.names, &rtl.clock_followers);
    let statement = statement_over(machine, sizes, rtl.module.clone(), scope)
        .map_err(|cause| misfit(format!("the checker cannot read this copy's state: {cause}")))?;
    if rtl.check_clocking("clk", &statement.reset).map_err(|problem| misfit(problem.message))? {
        return Err(misfit("the reset must stay synchronous".to_owned()));
    }
    for memory in &statement.memories {
        let array = rtl.array(&memory.array).map_err(misfit)?;
        if (array.words(), array.width) != (memory.words, memory.width) {
            return Err(misfit(format!("`{}` does not have the sizes asked for", memory.array)));
        }
    }
    let mut premises = statement.premises.clone();
    premises.push(Premise::new("initial values", "trusted".to_owned()));
    let (state, can_stop, warnings) = (Some(rtl.state), rtl.can_stop, rtl.warnings);
    Ok(Statement { is_generated: false, state, can_stop, premises, warnings, ..statement })
}
