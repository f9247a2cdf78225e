//! Seeded random inputs.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Generator;
use skipref_hdl::{Inputs, Machine, Sizes};

/// A plain running cycle.
pub const RUN: Inputs =
    Inputs { reset: false, run: true, load_enable: false, load_address: 0, load_entry: 0 };

/// A program whose mix of operations varies with the seed, down to having no observer at all.
pub fn program(machine: Machine, sizes: Sizes, seed: u64) -> Vec<u128> {
    let mut random = Generator::seed_from_u64(seed);
    let mut mix = vec![1];
    mix.extend((0..random.random_range(1..12)).map(|_| random.random_range(0..4_u128)));
    let op_offset = machine.entry_bits(sizes) - 2;
    // Few addresses, so that they collide.
    let address_mask = (sizes.depth() as u128 / 2) | 3;
    let field_mask =
        (address_mask << sizes.width() | ((1 << sizes.width()) - 1)) % (1 << op_offset);
    (0..sizes.program_size().min(64))
        .map(|_| {
            let op = mix[random.random_range(0..mix.len())];
            (op << op_offset) | (random.random::<u128>() & field_mask)
        })
        .collect()
}

/// The cycles that load `program`.
pub fn load(program: &[u128]) -> impl Iterator<Item = Inputs> {
    program.iter().zip(0..).map(|(&load_entry, load_address)| Inputs {
        reset: true,
        run: load_address % 2 == 0,
        load_enable: true,
        load_address,
        load_entry,
    })
}

/// Fresh programs, run with stalls, resets and loads that must be ignored.
pub fn session(machine: Machine, sizes: Sizes, cycles: usize) -> Vec<Inputs> {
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
