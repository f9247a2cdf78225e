//! Shows that a mutant takes an input only where the original can.
//!
//! A user's specification may itself lose work, as by overwriting when it is full. Then a mutant that
//! is always ready refines it too.

use num_bigint::BigUint;
use skipref_check::Statement;
use skipref_check::channel::Channel;
use skipref_toolchain::{Result, Tool};

use super::Family;
use super::miter::{Miter, wire};
use super::watch::{fires, says_yes};
use crate::gates::pdr::{self, Reach};
use crate::problem::Problem;
use crate::smt::{Query, Solver};
use skipref_netlist::Op;
use skipref_netlist::{Image, Start, System, Term, Unrolling};

/// A gauge with more values than so many bits can tell apart is data, and no fill level.
const LEVEL_BITS: usize = 6;

/// Fields of the abstract state that may say how full it is.
struct Gauge<'a>(Vec<&'a str>);

impl<'a> Gauge<'a> {
    /// The narrowest fields together, and each of the others by itself.
    fn all(statement: &'a Statement) -> Vec<Self> {
        let (mut fields, mut bits) = (Vec::from_iter(&statement.fields), 0);
        fields.sort_by_key(|it| it.width);
        let mut gauges = vec![Self(Vec::new())];
        for field in fields {
            bits += field.width;
            match bits <= LEVEL_BITS {
                true => gauges[0].0.push(&field.name),
                false => gauges.push(Self(vec![&field.name])),
            }
        }
        gauges
    }

    fn level(&self, system: &System, image: &Image) -> Result<Term> {
        self.0.iter().try_fold(system.truth(false), |level, name| {
            Ok(system.binary(Op::Concat, level, wire(image, &format!("state0_{name}"))?))
        })
    }
}

fn is_at(system: &System, level: Term, value: &BigUint) -> Term {
    system.equal(level, system.number(system.width(level), value.clone()))
}

impl Family<'_> {
    /// Whether the mutant is shown to take nothing on `channel` at a level at which the original,
    /// while it `is_sound`, is full.
    pub(super) fn is_modest(
        &self,
        (pair, is_sound): (&Miter, Term),
        statement: &Statement,
        number: usize,
        channel: &Channel,
    ) -> Result<bool> {
        let (system, original) = (&pair.system, &pair.images[0]);
        let mut unrolling = Unrolling::new(system, Start::Anywhere);
        let mut solver = Solver::start(self.toolchain, system, Tool::Yices, true)?;
        let mut level_when = |level: Term, condition: Term| {
            let [level, fact] =
                [level, system.and(is_sound, condition)].map(|it| unrolling.at(it, 0));
            let answer = solver.ask(&Query { facts: vec![fact], optional: Vec::new() })?;
            Result::<_>::Ok(answer.example().map(|mut it| it.of(system, level).clone()))
        };
        let takes = fires(system, original, channel)?;
        let refuses = system.and(says_yes(system, original, &channel.valid)?, system.not(takes));
        let (alone, mutant) = self.alone(number);
        let (gauges, mut full, mut has_refused) = (Gauge::all(statement), Vec::new(), false);
        for gauge in &gauges {
            let (level, mut untried) = (gauge.level(system, original)?, refuses);
            for _ in 0..1 << LEVEL_BITS {
                let Some(value) = level_when(level, untried)? else { break };
                let here = is_at(system, level, &value);
                (untried, has_refused) = (system.and(untried, system.not(here)), true);
                if level_when(level, system.and(here, takes))?.is_none() {
                    full.push(is_at(&alone, gauge.level(&alone, &mutant)?, &value));
                }
            }
        }
        if full.is_empty() {
            // It may be full in a way that no one gauge shows, such as by two wide pointers.
            return Ok(!has_refused || gauges.len() == 1 && statement.memories.is_empty());
        }
        let problem = &Problem::new(self.toolchain, statement, &self.export.plan, &alone)?;
        let takes = fires(&alone, &mutant, channel)?;
        let overfills = alone.every([alone.wire("active"), problem.legal, takes, alone.some(full)]);
        let goal = problem.goal("modest", alone.not(overfills));
        Ok(matches!(pdr::reach_of_mutant(problem, &goal)?, Reach::Never(())))
    }
}
