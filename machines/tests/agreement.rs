//! Runs the same inputs through rust-hdl's simulator, and through Verilator beside each specification.

use rand::{Rng, SeedableRng};
use skipref_frontend::{Signals, Trace};
use skipref_hdl::{Edition, Inputs, Machine, Sizes};
use skipref_machines::{Format, ProgramCase, ProgramDriver, Statements, files};
use skipref_manifest::Bundle;
use skipref_sim::ports::PortDriver;
use skipref_sim::{Driver, Purpose, Random, Simulator};
use skipref_toolchain::Toolchain;

const CYCLES: usize = 6000;

/// Loads random programs, and runs them with stalls, resets and loads that must be ignored.
fn random_inputs(format: Format) -> Vec<Inputs> {
    let mut random = Random::seed_from_u64(7);
    let size = format.sizes.program_size() as u64;
    let mut inputs = Vec::new();
    while inputs.len() < CYCLES {
        let favourite = random.random_range(0..4);
        for cycle in 0..4 * size {
            let mut entry = format.decode(random.random());
            entry.operation = if random.random() { favourite } else { entry.operation };
            inputs.push(Inputs {
                reset: cycle < size || random.random_ratio(1, 100),
                run: random.random_ratio(7, 8),
                load_enable: cycle < size || random.random(),
                load_address: cycle % size,
                load_entry: format.encode(entry),
            });
        }
    }
    inputs
}

fn statements(machine: Machine, sizes: Sizes) -> Statements {
    Statements::generated(machine, sizes, machine.verilog(sizes, None).unwrap()).unwrap()
}

fn compare(machine: Machine, sizes: Sizes) {
    let (toolchain, format) = (Toolchain::from_env(), Format::new(machine, sizes));
    let (inputs, mut simulator) = (random_inputs(format), machine.simulator(sizes));
    let outputs = inputs.iter().map(|inputs| simulator.cycle(*inputs));
    let observed: Vec<u64> = outputs.filter(|it| it.out_valid).map(|it| it.out).collect();
    assert!(observed.iter().filter(|out| **out != 0).count() > 50, "{observed:?}");

    let signals = |it: &Inputs| {
        let ports =
            ["reset", "run", "load_enable", "load_address", "load_entry"].map(str::to_owned);
        let values = [
            it.reset.into(),
            it.run.into(),
            it.load_enable.into(),
            it.load_address.into(),
            it.load_entry,
        ];
        Signals::from_iter(ports.into_iter().zip(values.map(Into::into)))
    };
    let trace = Trace { inputs: inputs.iter().map(signals).collect(), ..Trace::default() };
    let Statements { in_verilog, in_rust } = statements(machine, sizes);
    let driver = ProgramDriver::new(format, &in_rust);
    let case = driver.case_of(trace.clone());
    let run =
        Simulator::new(&toolchain, driver, Purpose::Speed).unwrap().replay(case, None).unwrap();
    assert_eq!((run.ending, run.tally.outputs), (None, Some(observed)));

    let driver = PortDriver::new(&in_verilog, None).unwrap();
    let run =
        Simulator::new(&toolchain, driver, Purpose::Speed).unwrap().replay(trace, None).unwrap();
    assert_eq!(run.ending, None);
    assert!(run.tally.cycles > CYCLES as u64 / 2);
}

#[test]
fn verilator_agrees_with_rust_hdl_and_with_both_specifications() {
    for machine in Machine::ALL {
        for (program, buffer, depth, width) in [(8, 1, 2, 8), (32, 4, 4, 16), (16, 7, 16, 64)] {
            compare(machine, Sizes::new(program, buffer, depth, width).unwrap());
        }
    }
}

/// What `program` observes at depth 2, in a run that the reference model has passed.
fn observed(machine: Machine, program: &str) -> Vec<u64> {
    let format = Format::new(machine, Sizes::new(8, 1, 2, 8).unwrap());
    let driver = ProgramDriver::new(format, &statements(machine, format.sizes).in_rust);
    let entries = program.split(';').map(|line| format.parse(line).unwrap()).collect();
    let simulator = Simulator::new(&Toolchain::from_env(), driver, Purpose::Speed).unwrap();
    let run = simulator.replay(ProgramCase::whole_program(entries), None).unwrap();
    assert_eq!(run.ending, None);
    run.tally.outputs.unwrap()
}

#[test]
fn stk_ignores_a_push_when_full_and_a_pop_when_empty() {
    assert_eq!(observed(Machine::Bstk, "push 1; push 2; push 3; top; pop; top"), [2, 1]);
    assert_eq!(observed(Machine::Bstk, "pop; push 7; top; top; pop; nop; top"), [7, 7, 0]);
}

#[test]
fn memc_reads_the_last_write() {
    assert_eq!(observed(Machine::OptMemc, "write 1 5; write 1 6; read 1; refresh; read 0"), [6, 0]);
}

#[test]
fn the_declared_signals_give_the_view_that_the_front_end_does() {
    for machine in Machine::ALL {
        let sizes = Sizes::new(32, 6, 16, 8).unwrap();
        let [spec, manifest] = files(machine, sizes, Edition::Generated);
        let bundle =
            Bundle { manifest, rtl: machine.verilog(sizes, None).unwrap(), spec: Some(spec.text) };
        let [read, declared] = [
            bundle.statement(&Toolchain::from_env()).unwrap(),
            statements(machine, sizes).in_verilog,
        ];
        let but_parameters = |view: String| {
            Vec::from_iter(view.lines().filter(|it| !it.contains("#(")).map(str::to_owned))
        };
        assert_eq!(
            but_parameters(read.view(skipref_check::Checker::Solver).body().unwrap()),
            but_parameters(declared.view(skipref_check::Checker::Solver).body().unwrap())
        );
        assert_eq!((read.warnings, declared.warnings), (Vec::new(), Vec::new()));
    }
}
