//! Decides million-state claims, all but one against a deterministic specification.
//! Fails if one takes over 10 s, or if the process ever holds over 1 GB.

use std::time::Instant;

use skipref_refinement::{Labelled, Refinement, TransitionSystem, Verdict, from_fn};

const SECONDS: f64 = 10.0;
const MEGABYTES: u64 = 1000;
const MILLION: u32 = 1_000_000;

/// A published count, and increments held back.
type Batch = (u32, u32);

/// Holds up to 3 increments, publishes at any time, and stops at `end`: about 4 states a count.
fn batcher(end: u32, hangs_at: Option<Batch>) -> impl TransitionSystem<State = Batch> {
    from_fn(move |&(count, held): &Batch| {
        let hold = (held < 3 && count + held < end).then_some((count, held + 1));
        let publish = (held > 0).then_some((count + held, 0));
        hold.into_iter().chain(publish).chain(hangs_at.filter(|&state| state == (count, held)))
    })
}

fn measure<C: TransitionSystem, A: Labelled>(
    name: &str,
    should_pass: bool,
    claim: Refinement<'_, C, A, impl Fn(&C::State) -> A::State>,
) {
    let started = Instant::now();
    let verdict = claim.decide();
    let seconds = started.elapsed().as_secs_f64();
    let outcome = match &verdict {
        Verdict::Pass(proof) => format!("pass, {} states", proof.state_count()),
        Verdict::Fail(why) => format!("fail, path of {}", why.path.len()),
        Verdict::Inconclusive(limit) => panic!("{name}: {limit}"),
    };
    println!("{name:<44} {seconds:>5.2} s  {outcome}");
    assert_eq!(verdict.is_pass(), should_pass, "{name}");
    assert!(seconds <= SECONDS, "{name} took over {SECONDS} s");
}

fn peak_megabytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.split_whitespace().next()?.parse::<u64>().ok()? * 1024 / 1_000_000)
}

fn main() {
    let counter = |end: u32| from_fn(move |&count: &u32| [end.min(count + 1)]);
    let published = |&(count, _): &Batch| count;
    let end = MILLION / 4 + 2;
    let (good, hanging) = (batcher(end, None), batcher(end, Some((end - 9, 1))));
    let (spec, coarse) = (counter(end), counter(end).with_label(|count| count % 16));

    let claim = |system| Refinement::new(system, &spec, published).start((0, 0));
    measure("batcher, skips of 3", true, claim(&good).max_skip(3));
    measure("batcher, no cap", true, claim(&good));
    measure("batcher that hangs near its end", false, claim(&hanging));
    let claim = |system| Refinement::new(system, &coarse, published).start((0, 0)).max_skip(3);
    measure("batcher, 16 labels", true, claim(&good));
    measure("batcher that hangs, 16 labels", false, claim(&hanging));

    let thirds = counter(3 * end).with_label(|count| count / 3);
    let claim = Refinement::new(&good, &thirds, |&(count, _)| 3 * count).start((0, 0));
    measure("batcher, specification that stutters", true, claim.max_skip(7));
    let choosing = from_fn(|&count: &u32| [1, 2].map(|step| end.min(count + step)));
    let claim = Refinement::new(&good, &choosing, published).start((0, 0));
    measure("batcher, specification with choices", true, claim);

    let spec = counter(MILLION);
    let leaper = from_fn(|&count: &u32| [MILLION.min(count + 1), MILLION]);
    let claim = Refinement::new(&leaper, &spec, |&count| count).start(0);
    measure("skips of up to a million steps", true, claim);
    let claim = Refinement::new(&spec, &spec, |&count| count / MILLION * MILLION).start(0);
    measure("a million stutters in a row", true, claim);

    match peak_megabytes() {
        Some(peak) => {
            println!("peak memory {peak} MB");
            assert!(peak <= MEGABYTES, "over {MEGABYTES} MB");
        }
        None => println!("peak memory is not measured on this system"),
    }
}
