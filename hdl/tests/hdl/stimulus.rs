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
