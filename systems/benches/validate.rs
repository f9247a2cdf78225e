//! Reads and validates long programs. Fails if 100,000 instructions take over 2 s, or if the time
//! for one instruction at 800,000 is over three times that at 100,000.

use std::time::Instant;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use skipref_systems::simd::{Verdict, validate, vectorize};

const SIZES: [usize; 4] = [100_000, 200_000, 400_000, 800_000];
const SECONDS: f64 = 2.0;

/// Constants keep the values alive: products of variables alone would all wrap to zero.
fn scalar_text(instructions: usize) -> String {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let line = |_| {
        let [target, left, right] = [(); 3].map(|()| random.random_range(0..64));
        match random.random_range(0..5) {
            0 => format!("add v{target} v{left} v{right}\n"),
            1 => format!("sub v{target} v{left} v{right}\n"),
            2 => format!("mul v{target} v{left} v{right}\n"),
            3 => format!("mul v{target} v{left} 2\n"),
            _ => format!("add v{target} v{left} {}\n", 2 * right + 1),
        }
    };
    (0..instructions).map(line).collect()
}

/// Writes each doubling as a sum, which only algebra can see through.
fn strength_reduced(vector: &str) -> String {
    let lane = |lane: &str| match lane.split(' ').collect::<Vec<_>>()[..] {
        ["mul", target, left, "2"] => format!("add {target} {left} {left}"),
        _ => lane.to_owned(),
    };
    let line = |line: &str| line.split(" | ").map(lane).collect::<Vec<_>>().join(" | ") + "\n";
    vector.lines().map(line).collect()
}

fn measure(name: &str, should_pass: bool, edit: impl Fn(&str) -> String) {
    let seconds = SIZES.map(|size| {
        let scalar = scalar_text(size);
        let vector = edit(&vectorize(&scalar.parse().unwrap()).to_string());
        let once = |_| {
            let started = Instant::now();
            match validate(&scalar.parse().unwrap(), &vector.parse().unwrap()) {
                Verdict::Inconclusive(why) => panic!("{name}: {why}"),
                verdict => assert_eq!(matches!(verdict, Verdict::Pass(_)), should_pass, "{name}"),
            }
            started.elapsed().as_secs_f64()
        };
        (0..3).map(once).fold(f64::INFINITY, f64::min)
    });
    println!("{name:<28}{}", seconds.map(|seconds| format!("{seconds:>8.2} s")).concat());
    assert!(seconds[0] <= SECONDS, "{name} took over {SECONDS} s");
    assert!(seconds[3] / 8.0 <= 3.0 * seconds[0], "{name} does not grow linearly");
}

fn main() {
    println!("{:<28}{}", "instructions", SIZES.map(|size| format!("{size:>10}")).concat());
    measure("vectoriser's output", true, str::to_owned);
    measure("doublings rewritten", true, strength_reduced);
    measure("wrong last instruction", false, |vector| format!("{vector}add v0 v0 1\n"));
}
