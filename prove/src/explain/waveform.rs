//! Writes a solver's run as VCD.

use std::io;

use vcd::{IdCode, TimescaleUnit, Value, Writer};

use crate::cells::words_of;
use crate::problem::Problem;
use skipref_netlist::{Run, Term};

/// The most cycles before a failure that are shown.
const CYCLES: usize = 256;

pub(super) fn of(problem: &Problem, run: &mut Run) -> String {
    let mut bytes = Vec::new();
    write(problem, run, &mut Writer::new(&mut bytes)).expect("memory takes any write");
    String::from_utf8_lossy(&bytes).into_owned()
}

fn write(problem: &Problem, run: &mut Run, vcd: &mut Writer<impl io::Write>) -> io::Result<()> {
    let system = problem.system;
    let inside = system
        .wires
        .iter()
        .filter_map(|(name, it)| Some((name.strip_prefix("dut.")?.to_owned(), *it)));
    let memories = problem.state.iter().filter(|it| system.memory_of(&it.name).is_some());
    let words = memories.flat_map(|memory| {
        words_of(system, memory)
            .into_iter()
            .enumerate()
            .map(|(at, word)| (memory.word_name(at), word))
    });
    let design = inside.filter(|(name, _)| *name != problem.statement.clock).chain(words);
    let verdicts =
        system.wires.keys().filter(|name| name.ends_with("_holds") && !name.contains('.'));
    let own =
        problem.statement.signals().into_iter().map(|signal| signal.wire).chain(verdicts.cloned());
    let own = own.filter_map(|name| system.wires.get(&name).copied().map(|wire| (name, wire)));

    vcd.timescale(1, TimescaleUnit::NS)?;
    vcd.add_module("harness")?;
    let clock = vcd.add_wire(1, "clk")?;
    let mut shown: Vec<(IdCode, Term)> = Vec::new();
    for (scope, signals) in [("dut", design.collect::<Vec<_>>()), ("checker", own.collect())] {
        vcd.add_module(scope)?;
        for (name, term) in signals {
            shown.push((vcd.add_wire(system.width(term) as u32, &name)?, term));
        }
        vcd.upscope()?;
    }
    vcd.upscope()?;
    vcd.enddefinitions()?;
    let level = |bit: bool| if bit { Value::V1 } else { Value::V0 };
    for cycle in run.last.saturating_sub(CYCLES)..=run.last {
        vcd.timestamp(10 * cycle as u64)?;
        vcd.change_scalar(clock, Value::V1)?;
        for (code, term) in &shown {
            let (value, bits) = (run.value(*term, cycle), 0..system.width(*term) as u64);
            vcd.change_vector(*code, &Vec::from_iter(bits.rev().map(|bit| level(value.bit(bit)))))?;
        }
        vcd.timestamp(10 * cycle as u64 + 5)?;
        vcd.change_scalar(clock, Value::V0)?;
    }
    vcd.timestamp(10 * run.last as u64 + 10)
}
