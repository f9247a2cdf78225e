//! Ties the Verilated export to rust-hdl's simulator, and the proof's specification to the Rust one.

use rand::{Rng, SeedableRng};
use skipref_design::builtin;
use skipref_hdl::{Inputs, Machine, Sizes};
use skipref_toolchain::Toolchain;

use super::{Format, State};
use crate::bench::Random;
use crate::bridge::{Layout, Library, Slot};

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

fn compare(machine: Machine, sizes: Sizes) {
    let (format, names) = (Format::new(machine, sizes), builtin::names(machine));
    let statement = builtin::statement(machine, sizes, machine.verilog(sizes, None).unwrap());
    let mut layout = Layout::default();
    let ports: Vec<Slot> = statement
        .inputs
        .iter()
        .map(|port| layout.drive(&format!("in_{}", port.name), port.width))
        .collect();
    let mut probe = |name: String| layout.probe(name, 64).start;
    let [out, valid, initial, steps] =
        ["dut.out", "dut.out_valid", "is_initial", "steps"].map(|name| probe(name.to_owned()));
    let step_probes = |step: usize| {
        let (next, data) = (step + 1, names.data);
        let live =
            names.live.map_or(sizes.depth().to_string(), |live| format!("state{next}_{live}"));
        [
            format!("state{next}_{}", names.counter),
            live,
            format!("state{next}_out"),
            format!("step{step}_observed"),
        ]
        .into_iter()
        .chain(["we", "waddr", "wdata"].map(|role| format!("step{step}_{data}_{role}")))
        .map(&mut probe)
        .collect::<Vec<_>>()
    };
    let step_probes: Vec<Vec<usize>> = (0..statement.bound).map(step_probes).collect();
    let mut model =
        Library::build(&Toolchain::from_env(), &statement, &layout).unwrap().instantiate().unwrap();

    let (mut simulator, mut state) = (machine.simulator(sizes), State::new(machine, sizes));
    let mut observations = 0;
    model.power_up().unwrap();
    for (cycle, inputs) in random_inputs(format).into_iter().enumerate() {
        let Inputs { reset, run, load_enable, load_address, load_entry } = inputs;
        for (slot, value) in ports.iter().zip([
            reset.into(),
            run.into(),
            load_enable.into(),
            load_address.into(),
            load_entry,
        ]) {
            slot.of_mut(model.drive())
                .copy_from_slice(&[value as u64, (value >> 64) as u64][..slot.words]);
        }
        model.apply().unwrap();
        model.tick().unwrap();
        let (outputs, seen) = (simulator.cycle(inputs), model.probe());
        assert_eq!(
            (seen[out], seen[valid] == 1),
            (outputs.out, outputs.out_valid),
            "outputs in cycle {cycle}"
        );
        observations += usize::from(outputs.out_valid && outputs.out != 0);

        if reset {
            state.reset(machine);
            if load_enable {
                state.program[load_address as usize] = format.decode(load_entry);
            }
        } else {
            (0..seen[steps]).for_each(|_| _ = state.step(machine));
        }
        let mut ahead = state.clone();
        ahead.reset(machine);
        assert_eq!(seen[initial] == 1, ahead == state, "is_initial in cycle {cycle}");
        ahead.clone_from(&state);
        for probes in &step_probes {
            let observes = ahead.program[ahead.counter].operation == format.observer();
            let (index, stores) = ahead.step(machine);
            let stored = stores.then_some(index);
            let mut wanted = vec![
                ahead.counter as u64,
                ahead.live as u64,
                ahead.out,
                observes.into(),
                stored.is_some().into(),
            ];
            wanted.extend(stored.into_iter().flat_map(|index| [index as u64, ahead.data[index]]));
            let found: Vec<u64> = probes[..wanted.len()].iter().map(|probe| seen[*probe]).collect();
            assert_eq!(found, wanted, "the specification's steps after cycle {cycle}");
        }
    }
    assert!(observations > 50, "only {observations} observations of data");
}

#[test]
fn verilator_agrees_with_rust_hdl_and_the_verilog_specification_with_the_rust_one() {
    for machine in Machine::ALL {
        for (program, buffer, depth, width) in [(8, 1, 2, 8), (32, 4, 4, 16), (16, 7, 16, 64)] {
            compare(machine, Sizes::new(program, buffer, depth, width).unwrap());
        }
    }
}
