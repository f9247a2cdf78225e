//! The paper's experiment: both methods and both engines, over machines of growing size.

mod plot;
mod results;

use std::path::PathBuf;
use std::time::Duration;

use skipref_hdl::{Machine, Sizes};
use skipref_machines::experiment::{Engine, EngineResult, Method, state_bits};
use skipref_prove::{Format, Meter, Model};
use skipref_toolchain::{Error, Result, Tool, Toolchain};

use crate::design::{Origin, Variant, reported};
use crate::out::Out;
use crate::terminal::{self, grouped};
pub(crate) use results::Run;

const TABLE: &str = "sweep.csv";
const PLOT: &str = "sweep.svg";

/// Program size, buffer, depth and width. State bits grow by about 1.6 times from one to the next.
const CONFIGURATIONS: [(Machine, [u64; 4]); 18] = [
    (Machine::Bstk, [16, 2, 32, 8]),
    (Machine::OptMemc, [16, 2, 32, 8]),
    (Machine::Bstk, [32, 2, 64, 8]),
    (Machine::OptMemc, [32, 2, 32, 8]),
    (Machine::Bstk, [64, 3, 64, 8]),
    (Machine::OptMemc, [64, 3, 32, 8]),
    (Machine::Bstk, [128, 3, 64, 8]),
    (Machine::OptMemc, [64, 3, 128, 8]),
    (Machine::Bstk, [128, 4, 64, 16]),
    (Machine::OptMemc, [128, 4, 32, 16]),
    (Machine::Bstk, [256, 4, 64, 16]),
    (Machine::OptMemc, [128, 4, 128, 16]),
    (Machine::Bstk, [256, 4, 256, 16]),
    (Machine::OptMemc, [256, 4, 128, 16]),
    (Machine::Bstk, [512, 4, 256, 16]),
    (Machine::OptMemc, [512, 4, 128, 16]),
    (Machine::Bstk, [1024, 4, 256, 16]),
    (Machine::OptMemc, [512, 4, 512, 16]),
];

/// Makes the runs that the table in `out` lacks, one at a time, and returns all of its runs.
pub(crate) fn run(
    toolchain: &Toolchain,
    out: &Out,
    limit: Duration,
    max_bits: u64,
) -> Result<Vec<Run>> {
    let configurations = configurations(max_bits)?;
    let mut sweep =
        Sweep { toolchain, out, limit, runs: results::read(&out.folder().join(TABLE))? };
    for (machine, sizes) in configurations {
        Method::ALL.into_iter().try_for_each(|method| sweep.measure(machine, sizes, method))?;
    }
    Ok(sweep.runs)
}

/// Writes the table and the plot, and returns their paths.
pub(crate) fn save(out: &Out, runs: &[Run]) -> Result<[PathBuf; 2]> {
    Ok([out.write(TABLE, results::csv(runs)?)?, out.write(PLOT, plot::svg(runs)?)?])
}

fn configurations(max_bits: u64) -> Result<Vec<(Machine, Sizes)>> {
    let all = CONFIGURATIONS.map(|(machine, [program_size, buffer, depth, width])| {
        (machine, Sizes::new(program_size, buffer, depth, width).expect("the list is valid"))
    });
    let bits = |(machine, sizes): &(Machine, Sizes)| state_bits(*machine, *sizes);
    let least = all.iter().map(bits).min().unwrap_or_default();
    if max_bits < least {
        return Err(Error::Input(format!(
            "--max-bits {max_bits} leaves nothing to run: the smallest configuration has {least}"
        )));
    }
    Ok(all.into_iter().filter(|configuration| bits(configuration) <= max_bits).collect())
}

struct Sweep<'a> {
    toolchain: &'a Toolchain,
    out: &'a Out,
    limit: Duration,
    runs: Vec<Run>,
}

impl Sweep<'_> {
    fn measure(&mut self, machine: Machine, sizes: Sizes, method: Method) -> Result<()> {
        let (toolchain, limit_seconds) = (self.toolchain, self.limit.as_secs_f64());
        let is_same = |run: &Run, engine| {
            run.configuration() == (machine.name(), reported(sizes))
                && (run.method, run.engine) == (method, engine)
        };
        let is_final =
            |run: &Run| run.result != EngineResult::Timeout || run.limit_seconds >= limit_seconds;
        let is_due =
            |engine: &Engine| !self.runs.iter().any(|run| is_same(run, *engine) && is_final(run));
        let engines: Vec<Engine> = Engine::ALL.into_iter().filter(is_due).collect();
        if engines.is_empty() {
            return Ok(());
        }

        let origin = Origin::Machine { machine, sizes, variant: Variant::Clean };
        let export = origin.build(toolchain)?.export(toolchain, method)?;
        toolchain.command(Tool::Sby)?;
        // As in the paper, the translation is not part of an engine's time.
        let build = |format| {
            let mut meter = Meter::wall(Duration::MAX);
            Model::build(toolchain, &export, format, &mut meter).map(|model| (model, meter))
        };
        let (words, gates) = (build(Format::Smt2)?, build(Format::Aiger)?);
        let circuit = gates.0.circuit()?;
        for engine in engines {
            let (model, building) = if engine.format() == Format::Aiger { &gates } else { &words };
            let mut meter = Meter::cpu(self.limit);
            let result = engine.check(toolchain, model, &mut meter)?;
            let run = Run {
                format: results::FORMAT,
                design: machine.name().to_owned(),
                program_size: sizes.program_size(),
                buffer: sizes.buffer(),
                depth: sizes.depth(),
                width: sizes.width(),
                state_bits: state_bits(machine, sizes),
                method,
                latches: circuit.latches,
                gates: circuit.gates,
                engine,
                result,
                cpu_seconds: rounded(meter.cpu_time()),
                wall_seconds: rounded(meter.wall_time()),
                limit_seconds,
                translation_cpu_seconds: rounded(building.cpu_time()),
            };
            terminal::tell(&format!(
                "{} with {} state bits, {}, {}: {}",
                run.design,
                grouped(run.state_bits),
                method.name(),
                engine.name(),
                run.ending()
            ));
            match self.runs.iter_mut().find(|old| is_same(old, engine)) {
                Some(old) => *old = run,
                None => self.runs.push(run),
            }
            save(self.out, &self.runs)?;
        }
        Ok(())
    }
}

fn rounded(time: Duration) -> f64 {
    (time.as_secs_f64() * 100.0).round() / 100.0
}
