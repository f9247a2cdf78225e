//! The export under Icarus Verilog, which skipref does not install.
//!
//! Run with `cargo test -p skipref-hdl --test icarus`.

#[path = "../hdl/sample_sizes.rs"]
mod sample_sizes;
#[path = "../hdl/stimulus.rs"]
mod stimulus;
#[allow(dead_code, reason = "shared with the tests that run the pinned tools")]
#[path = "../hdl/tools.rs"]
mod tools;

use std::collections::HashSet;
use std::process::Command;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Generator;
use sample_sizes::{assorted_sizes, sized};
use skipref_hdl::{Inputs, Machine, Sizes};
use stimulus::{RUN, load, program};
use tools::Folder;

/// Fresh programs, run with stalls, resets and loads that must be ignored.
fn session(machine: Machine, sizes: Sizes, cycles: usize) -> Vec<Inputs> {
    let mut random = Generator::seed_from_u64(1);
    let mut inputs = vec![Inputs { reset: true, ..Inputs::default() }];
    while inputs.len() < cycles {
        let program = program(machine, sizes, random.random());
        inputs.extend(load(&program));
        inputs.extend((0..random.random_range(1..4 * program.len())).map(|_| Inputs {
            reset: random.random_ratio(1, 60),
            run: random.random_ratio(7, 8),
            load_enable: random.random(),
            load_address: random.random_range(0..program.len() as u64),
            load_entry: random.random_range(0..1 << machine.entry_bits(sizes)),
        }));
    }
    inputs
}

/// `out_valid out` for each cycle, from the export under Icarus.
fn icarus(machine: Machine, sizes: Sizes, fault: Option<&str>, inputs: &[Inputs]) -> Vec<String> {
    let folder = Folder::new();
    let design = folder.export(machine, sizes, fault);
    folder.write("bench.v", include_str!("bench.v"));
    let line = |cycle: &Inputs| {
        let [reset, run, load] = [cycle.reset, cycle.run, cycle.load_enable].map(u8::from);
        format!("{reset} {run} {load} {:x} {:x}\n", cycle.load_address, cycle.load_entry)
    };
    folder.write("stimulus.hex", &inputs.iter().map(line).collect::<String>());
    let memories = match machine {
        Machine::Bstk => ["-DPROGRAM=imem", "-DDATA=stk"],
        Machine::OptMemc => ["-DPROGRAM=reqs", "-DDATA=mem"],
    };
    // A missed reset must show through a reset in mid-run, not merely as an unknown value.
    let unreset = fault.and_then(|name| name.strip_prefix("reset-misses-"));
    folder.run(
        Command::new("iverilog")
            .args(["-g2012", "-o", "bench", "bench.v", &design])
            .args(memories)
            .args(unreset.map(|register| format!("-DZERO_AT_POWER_UP={register}")))
            .arg(format!("-DTOP={}", machine.name()))
            .arg(format!("-DCOUNTER_BITS={}", sizes.counter_bits()))
            .arg(format!("-DENTRY_BITS={}", machine.entry_bits(sizes)))
            .arg(format!("-DDEPTH={}", sizes.depth()))
            .arg(format!("-DWIDTH={}", sizes.width())),
    );
    let lines = folder.run(Command::new("vvp").args(["-n", "bench"]));
    let lines: Vec<_> = lines.lines().map(str::to_owned).collect();
    assert_eq!(lines.len(), inputs.len());
    lines
}

/// The same lines from rust-hdl's simulation of the clean machine.
fn rust_hdl(machine: Machine, sizes: Sizes, inputs: &[Inputs]) -> Vec<String> {
    let mut simulator = machine.simulator(sizes);
    let outputs = inputs.iter().map(|&cycle| simulator.cycle(cycle));
    outputs.map(|outputs| format!("{} {}", u8::from(outputs.out_valid), outputs.out)).collect()
}

/// What random programs seldom hold, at width 8: the rare value stored and observed, and a push
/// that two pops bury.
fn directed(machine: Machine, sizes: Sizes) -> Vec<Inputs> {
    let entry = |op: u128, value: u128| op << (machine.entry_bits(sizes) - 2) | value;
    let observer = entry(if machine == Machine::Bstk { 3 } else { 2 }, 0);
    let rare = [entry(1, 0x15), observer];
    let pop = entry(2, 0);
    let buried = [entry(1, 1), entry(1, 2), observer, entry(1, 3), pop, pop, observer];
    [&rare[..], &buried]
        .into_iter()
        .filter(|program| program.len() <= sizes.program_size())
        .flat_map(|program| load(program).chain(program.iter().map(|_| RUN)))
        .collect()
}

#[test]
fn icarus_agrees_with_rust_hdl() {
    for machine in Machine::ALL {
        for sizes in assorted_sizes() {
            let inputs = session(machine, sizes, 3000);
            let expected = rust_hdl(machine, sizes, &inputs);
            let variety = expected.iter().collect::<HashSet<_>>().len();
            assert!(variety > 20, "{machine:?} {sizes:?} gave only {variety} outputs");
            let actual = icarus(machine, sizes, None, &inputs);
            for (cycle, (actual, expected)) in actual.iter().zip(&expected).enumerate() {
                assert_eq!(actual, expected, "{machine:?} {sizes:?}, cycle {cycle}");
            }
        }
    }
}

#[test]
fn each_shows_at_the_least_sizes_that_accept_it_and_at_the_reference_buffer() {
    let ladder = [(4, 1, 2), (4, 2, 2), (4, 2, 4), (8, 3, 4), (8, 4, 4)];
    for machine in Machine::ALL {
        let runs = ladder.map(|(program_size, buffer, depth)| {
            let sizes = sized(program_size, buffer, depth, 8);
            let mut inputs = session(machine, sizes, 4000);
            inputs.extend(directed(machine, sizes));
            (sizes, icarus(machine, sizes, None, &inputs), inputs)
        });
        for name in machine.faults().iter().map(|fault| fault.name) {
            let least = runs.iter().find(|run| machine.verilog(run.0, Some(name)).is_ok());
            for (sizes, clean, inputs) in [least.expect(name), runs.last().unwrap()] {
                let faulty = icarus(machine, *sizes, Some(name), inputs);
                let unknown = faulty.iter().any(|line| line.contains(['x', 'X']));
                assert!(!unknown, "{machine:?} {name} gave an unknown value");
                assert!(faulty != *clean, "{machine:?} {name} did not show at {sizes:?}");
            }
        }
    }
}
