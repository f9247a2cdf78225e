//! Random scenarios, as text, so that any of them can be saved, edited and run again.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::operation::Operator;
use crate::text::FORMAT;

const BURSTS: u64 = 4;
const EVENTS: u64 = 12;
const VARIABLES: u64 = 4;
const LONG_GAP: u64 = 1_000_000;

/// A scenario of a few bursts of events, each at least a million ticks after the last.
///
/// A burst begins with a tie, and operations mostly do not commute, so the order matters. An event
/// schedules only events with higher numbers, so the scenario ends.
pub fn random_scenario(seed: u64) -> String {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut lines = vec![format!("# Random scenario, seed {seed}."), format!("format {FORMAT}")];
    for variable in 0..VARIABLES {
        lines.push(format!("set v{variable} {}", random.random_range(1..100)));
    }
    for event in 0..EVENTS {
        lines.push(format!("event e{event}"));
        lines.push("  add runs runs 1".into());
        for _ in 0..random.random_range(1..=2) {
            let operator = Operator::ALL[random.random_range(0..Operator::ALL.len())].name();
            let [target, source] = [(); 2].map(|()| random.random_range(0..VARIABLES));
            lines.push(format!("  {operator} v{target} v{source} {}", random.random_range(2..10)));
        }
        if event + 1 < EVENTS {
            for _ in 0..random.random_range(1..=3) {
                let later = random.random_range(event + 1..EVENTS.min(event + 4));
                lines.push(format!("  after {} e{later}", random.random_range(1..=6)));
            }
        }
        lines.push("end".into());
    }
    let mut time = 0;
    for _ in 0..BURSTS {
        lines.extend((0..random.random_range(2..=4)).map(|event| format!("at {time} e{event}")));
        time += LONG_GAP + random.random_range(100..1000);
    }
    lines.join("\n") + "\n"
}
