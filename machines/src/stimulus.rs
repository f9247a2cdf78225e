//! Random programs and schedules, biased toward corners.
//!
//! A program is a sequence of short passages, each in one mix. Uniform choices would almost never
//! fill a stack, fill a long buffer or make two addresses collide.

use rand::{Rng, RngCore};
use skipref_hdl::Machine;

use crate::case::{Control, ProgramCase};
use crate::entry::{Entry, Format};
use skipref_sim::Random;

/// Sixteen equally likely operations. `s` stores, `o` observes, `-` does nothing, and `p` is `pop`
/// or the unused request.
type Mix = &'static [u8; 16];

const STORING: Mix = b"sssssssssssssso-";
const MIXES: [Mix; 8] = [
    b"ssssssppppoooo--",
    b"sssssssspppppp-o",
    b"ssssssssspppp---",
    b"sssppoooooooooo-",
    b"sspppppppppppo--",
    b"ssp-----------oo",
    b"sssssssssssspoo-",
    STORING,
];

/// Makes `case` the next episode, of at most `most` running cycles.
pub(crate) fn episode(
    case: &mut ProgramCase,
    random: &mut Random,
    format: Format,
    number: u64,
    most: u64,
) {
    let (size, depth) = (format.sizes.program_size() as u64, format.sizes.depth() as u64);
    // Two laps of a short program cannot fill a deep stack, so one episode in a chunk runs longer.
    let fills = format.machine == Machine::Bstk && number == 1;
    let cycles = if fills { (2 * size).max(depth + depth / 4 + 64) } else { 2 * size }.min(most);
    case.program.clear();
    let length = size.min(cycles + 1) as usize;
    while case.program.len() < length {
        let mix = if fills { STORING } else { MIXES[random.random_range(0..MIXES.len())] };
        let longest = if random.random_ratio(1, 16) { 2 * depth.min(size) } else { 16 };
        let entries = random.random_range(1..=longest as usize + 4 * format.sizes.buffer());
        let entries = entries.min(length - case.program.len());
        passage(&mut case.program, random, format, mix, entries);
    }
    // The port takes a cycle an entry, so most programs are simply there at power-up.
    case.through_port = number.is_multiple_of(32);
    case.schedule.clear();
    case.push(Control { run: random.random(), ..Control::RESET }, 1);
    schedule(case, random, format, cycles, !fills);
}

fn passage(
    program: &mut Vec<Entry>,
    random: &mut Random,
    format: Format,
    mix: Mix,
    entries: usize,
) {
    let code = |letter: u8| match letter {
        b's' => Entry::PUSH,
        b'o' => format.observer(),
        b'p' => 5 - format.observer(),
        _ => Entry::NOTHING,
    };
    let operations = mix.map(code);
    // Addresses differ in a few bits, high ones as often as low, or in all.
    let bits = format.sizes.address_bits();
    let varying = match random.random_range(0..4) {
        0 => u32::MAX,
        count => (0..count).fold(0, |mask, _| mask | 1 << random.random_range(0..bits)),
    };
    let base = random.next_u32();
    let (value_base, value_varying) = match random.random_range(0..8) {
        0 => (0, 3),
        1 => (u64::MAX, 1),
        _ => (0, u64::MAX),
    };
    let (address_mask, value_mask) = (format.address_mask(), format.value_mask());
    program.extend((0..entries).map(|_| {
        let (choice, value) = (random.next_u64(), random.next_u64());
        Entry {
            operation: operations[(choice >> 60) as usize],
            address: (base ^ choice as u32 & varying) & address_mask,
            value: (value_base ^ value & value_varying) & value_mask,
        }
    }));
}

/// Adds `cycles` running cycles, with stalls, resets and noise on the load port between them.
fn schedule(
    case: &mut ProgramCase,
    random: &mut Random,
    format: Format,
    cycles: u64,
    may_reset: bool,
) {
    let size = format.sizes.program_size() as u64;
    let longest = [8, 64, 512, 512][random.random_range(0..4)].min(size);
    let resets = may_reset && random.random_ratio(1, 4);
    let mut left = cycles;
    while left > 0 {
        let running = random.random_range(1..=2 * longest).min(left);
        let load = random
            .random_ratio(1, 8)
            .then(|| (random.random_range(0..size) as u32, format.decode(random.random())));
        case.push(Control { load, ..Control::RUN }, running);
        left -= running;
        if resets && random.random_ratio(1, 4) {
            case.push(Control { reset: true, run: random.random(), load }, 1);
        } else {
            case.push(Control { load, ..Control::STALL }, random.random_range(1..=2));
        }
    }
}
