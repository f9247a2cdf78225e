//! What the clean machines do.

use skipref_hdl::{Inputs, Machine, Outputs, Sizes};

use crate::stimulus::RUN;
use crate::{sized, stimulus};

/// One step of STK or MEMC on `words`, with the value that it observes.
fn step(machine: Machine, sizes: Sizes, words: &mut Vec<u64>, entry: u128) -> Option<u64> {
    let value = (entry % (1 << sizes.width())) as u64;
    let address = (entry >> sizes.width()) as usize % sizes.depth();
    match (machine, entry >> (machine.entry_bits(sizes) - 2)) {
        (Machine::Bstk, 1) if words.len() < sizes.depth() => words.push(value),
        (Machine::Bstk, 2) => _ = words.pop(),
        (Machine::Bstk, 3) => return Some(words.last().copied().unwrap_or(0)),
        (Machine::OptMemc, 1) => words[address] = value,
        (Machine::OptMemc, 2) => return Some(words[address]),
        _ => {}
    }
    None
}

#[test]
fn observers_see_what_the_unbuffered_machine_would() {
    for machine in Machine::ALL {
        for seed in 0..30 {
            let sizes = sized(32, 1 + seed % 5, 4, 16);
            let program = stimulus::program(machine, sizes, seed);
            let mut simulator = machine.simulator(sizes);
            for inputs in stimulus::load(&program) {
                assert_eq!(simulator.cycle(inputs), Outputs::default());
            }
            let mut words = vec![0; if machine == Machine::Bstk { 0 } else { sizes.depth() }];
            let mut out = 0;
            for &entry in program.iter().cycle().take(70) {
                let observed = step(machine, sizes, &mut words, entry);
                out = observed.unwrap_or(out);
                let expected = Outputs { out, out_valid: observed.is_some() };
                assert_eq!(simulator.cycle(RUN), expected, "{machine:?}, seed {seed}");
                let stall = Inputs { load_enable: true, ..Inputs::default() };
                assert_eq!(simulator.cycle(stall), Outputs { out, out_valid: false });
            }
        }
    }
}

#[test]
fn reset_keeps_memory_and_discards_the_buffer() {
    let (write, read) = (|value: u128| 1 << 9 | value, 2 << 9);
    let mut simulator = Machine::OptMemc.simulator(sized(4, 2, 2, 8));
    // The second load begins with `run` high, while `write 0 6` is buffered and a read is fetched.
    let last = (stimulus::load(&[write(5), read, write(6), read]).chain([RUN; 3]))
        .chain(stimulus::load(&[read]))
        .chain([RUN])
        .map(|inputs| simulator.cycle(inputs))
        .last();
    assert_eq!(last, Some(Outputs { out: 5, out_valid: true }));
}
