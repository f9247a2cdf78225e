//! Proves that a register of the design keeps pace with the address of a burst in the monitor.
//!
//! With that known, the proof about the data need not look at how an address advances.

use indexmap::IndexMap;
use skipref_netlist::{System, Term};
use skipref_toolchain::Result;

use super::{Candidates, settle};
use crate::gates::pdr::{Certificate, Reach};
use crate::infer::Samples;
use crate::problem::{Goal, Problem};

const CYCLES: u64 = 1 << 17;
/// How often a guess is cut down to what a counterexample leaves of it.
const MOST_TRIES: usize = 6;

/// One register of the design that has an address.
pub(super) struct Track {
    /// That it equals some address of the monitor's.
    pub equalities: Vec<Term>,
    /// The bits of the state that may decide which.
    pub flags: Vec<Term>,
    /// What a proof of that is likely to need too.
    pub helpers: Vec<Term>,
}

impl Track {
    /// For each state of the flags in the samples, the equalities that hold whenever they are so.
    fn guesses(&self, system: &System, samples: &Samples) -> Vec<Term> {
        let sampled = |all: &[Term]| {
            Vec::from_iter(
                all.iter()
                    .filter(|it| samples.determine(**it))
                    .map(|it| (*it, samples.rows_where(*it))),
            )
        };
        let (flags, equalities) = (sampled(&self.flags), sampled(&self.equalities));
        let mut states = IndexMap::<Vec<bool>, Vec<bool>>::new();
        for row in 0..samples.reached {
            let level = |it: &(Term, Vec<u64>)| it.1[row / 64] >> (row % 64) & 1 == 1;
            let kept =
                states
                    .entry(flags.iter().map(level).collect())
                    .or_insert(vec![true; equalities.len()]);
            kept.iter_mut().zip(&equalities).for_each(|(is_kept, it)| *is_kept &= level(it));
        }
        let guess = |(levels, kept): (&Vec<bool>, &Vec<bool>)| {
            let is_so = flags
                .iter()
                .zip(levels)
                .map(|(it, level)| system.equal(it.0, system.truth(*level)));
            let is_so = system.and(system.wire("active"), system.every(is_so));
            let kept = equalities.iter().zip(kept).filter(|it| *it.1);
            Vec::from_iter(kept.map(|it| system.implies(is_so, it.0.0)))
        };
        states.iter().flat_map(guess).collect()
    }
}

/// Each goal that it could prove, with its invariant.
pub(crate) fn prove<'a>(problem: &'a Problem<'a>) -> Result<Vec<(Goal, Certificate)>> {
    let (system, candidates) = (problem.system, Candidates::get(problem));
    if candidates.tracks.is_empty() {
        return Ok(Vec::new());
    }
    let (samples, mut proved) = (Samples::collect(problem, CYCLES)?, Vec::new());
    for track in &candidates.tracks {
        let mut guesses = track.guesses(system, &samples);
        for _ in 0..MOST_TRIES {
            if guesses.is_empty() {
                break;
            }
            let holds = system.every(guesses.iter().copied());
            let goal = problem.goal("addresses_keep_pace", holds);
            let likely = [&candidates.of_bursts[..], &track.equalities, &track.helpers].concat();
            match settle(problem, &goal, &likely, &candidates.shapes)? {
                Reach::Never(certificate) => {
                    proved.push((goal, certificate));
                    break;
                }
                Reach::Perhaps(witness) => {
                    let Some(mut run) = witness.any_run(&goal)? else { break };
                    guesses.retain(|it| run.holds(*it, run.last));
                }
                Reach::Unknown => break,
            }
        }
    }
    Ok(proved)
}
