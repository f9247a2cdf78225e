//! With no `[map]`, keeps the specification's state in registers and memories beside the design.

use skipref_toolchain::Result;

use super::document::Item;
use super::reader::Reader;
use super::spec::SpecPorts;
use skipref_check::expr::{Expr, Located, Place, Register, Wire};
use skipref_check::statement::{Field, Memory, Statement};
use skipref_frontend::elaborate::Elaborated;
use skipref_frontend::source::Port;

pub(super) const MOST_ADDRESS_BITS: usize = 24;

fn register_of(field: &str) -> String {
    format!("spec_{field}")
}

pub(super) fn field(port: &Port) -> Field {
    let kept = Expr::wire(Wire::Register(register_of(&port.name)), port.width);
    Field {
        name: port.name.clone(),
        width: port.width,
        own_width: port.width,
        parts: vec![kept.into()],
    }
}

/// Takes the ports of every memory that `spec` has.
pub(super) fn memories(section: Item, spec: &mut SpecPorts) -> Result<Vec<Memory>> {
    let mut memories = Vec::new();
    while let Some((name, address_bits, width)) = spec.next_memory() {
        if address_bits > MOST_ADDRESS_BITS {
            return Err(section.error(&format!(
                "with no [map], the addresses of the memory `{name}` have at most {MOST_ADDRESS_BITS} bits"
            )));
        }
        let mut memory = Memory {
            array: name.clone(),
            verilog: register_of(&name),
            name,
            is_beside: true,
            words: 1 << address_bits,
            width,
            address_bits,
            ..Memory::default()
        };
        spec.take_memory(section, &mut memory)?;
        memories.push(memory);
    }
    Ok(memories)
}

/// The value of each of `state` after a reset: as `[spec] initial` says, or as `is_initial` demands.
pub(super) fn initial(
    section: Item,
    reader: &mut Reader,
    spec: &Elaborated,
    state: &[Port],
) -> Result<Vec<Located>> {
    let stated = section.get("initial");
    let names: Vec<&str> = state.iter().map(|port| port.name.as_str()).collect();
    stated.iter().try_for_each(|table| table.only(&names))?;
    let value = |port: &Port| {
        let Some(item) = stated.and_then(|table| table.get(&port.name)) else {
            let demanded = spec.initial_state.get(&port.name).cloned().unwrap_or_default();
            return Ok(Expr::number(&demanded, port.width, false).into());
        };
        let value = reader.typed(item, Place::default(), &port.ty)?;
        match value.expr.reads(&|_| false).is_empty() {
            true => Ok(value),
            false => Err(item.error("an initial value is a constant")),
        }
    };
    state.iter().map(value).collect()
}

/// Has the state follow the steps that each cycle takes.
pub(super) fn follow(
    section: Item,
    statement: &mut Statement,
    initial: Vec<Located>,
) -> Result<()> {
    let Some(steps) = statement.steps.as_ref().filter(|steps| !steps.after_edge) else {
        return Err(section.error(
            "with no [map], nothing shows how many steps a cycle has taken, so [refinement] needs \
             `steps`, known in that same cycle",
        ));
    };
    let taken = steps.count.expr.clone().cast(32).with_sign(false);
    let taken = taken.only_if(&statement.idle.expr.clone().narrowed().negated());
    let register = |(field, reset): (&Field, Located)| {
        let after = |steps| field.after(steps);
        Register {
            name: register_of(&field.name),
            label: format!("$spec.{}", field.name),
            width: field.width,
            next: taken.picks(0, &Vec::from_iter((0..=statement.bound).map(after))).into(),
            reset: Some(reset),
        }
    };
    let registers: Vec<Register> = statement.fields.iter().zip(initial).map(register).collect();
    statement.history.extend(registers);
    statement.steps_beside = Some(taken.into());
    Ok(())
}
