//! Prints a machine at the reference size: `export MACHINE [FAULT]`.

use skipref_hdl::{Machine, Sizes};

fn main() -> Result<(), String> {
    let mut arguments = std::env::args().skip(1);
    let machine = arguments.next().and_then(|name| Machine::from_name(&name));
    let machine = machine.ok_or("usage: export bstk|optmemc [FAULT]")?;
    let verilog = machine.verilog(Sizes::default(), arguments.next().as_deref());
    print!("{}", verilog.map_err(|error| error.to_string())?);
    Ok(())
}
