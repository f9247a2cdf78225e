//! Shows that a mutant makes the original's transfers, although at other times.
//!
//! Both refine one specification. It remains to show that this leaves them no freedom but timing:
//! all that either may transfer is owed, the same transfers lead to the same abstract state, and in
//! the same abstract state both offer the same data. A user's specification may itself lose work, as
//! by overwriting when it is full, so the mutant must not take an input where the original never does.

use skipref_design::Statement;
use skipref_design::channel::Channel;
use skipref_toolchain::{Result, Tool};

use super::Family;
use super::pair::{Pair, wire};
use super::watch::{Role, says_yes};
use crate::gates::pdr::{self, Reach};
use crate::problem::Problem;
use crate::smt::{Query, Solver};
use crate::system::{Image, Sharing, Start, System, Term, Unrolling};

/// The narrowest fields of the abstract state, up to so many bits, say how full it is.
const LEVEL_BITS: usize = 6;

impl Family<'_> {
    /// The original and the mutant `number` are proved, and that with the inferred invariants `kept`.
    pub fn is_only_retimed(
        &self,
        statement: &Statement,
        number: usize,
        kept: &[usize],
    ) -> Result<bool> {
        if statement.stock.is_none() && statement.channels.iter().any(|it| it.has_leeway) {
            return Ok(false);
        }
        let pair = &Pair::new(self, statement, number, Sharing::Nothing)?;
        let (system, mut unrolling) = (&pair.system, Unrolling::new(&pair.system, Start::Anywhere));
        let (mut now, mut next) = (same_state(pair, statement)?, Vec::new());
        let mut is_sound = Vec::new();
        for (side, image) in pair.images.iter().enumerate() {
            let inferred =
                self.inferred.iter().enumerate().filter(|(at, _)| side == 0 || kept.contains(at));
            let names = inferred.map(|(_, it)| it.0.as_str()).chain(["active", "legal", "good"]);
            is_sound
                .push(system.every(names.map(|it| wire(image, it)).collect::<Result<Vec<_>>>()?));
            for name in ["active", "match_holds", "idle_holds"] {
                next.push(wire(image, name)?);
            }
        }
        if statement.stock.is_none() && self.is_greedier(pair, statement, number, is_sound[0])? {
            return Ok(false);
        }
        now.extend(is_sound);
        let facts =
            [(system.every(now), 0), (system.every(next), 1), (strays(pair, statement)?, 0)];
        let facts = facts.map(|(fact, cycle)| unrolling.at(fact, cycle)).into();
        let query = Query { facts, optional: Vec::new() };
        Ok(Solver::once(self.toolchain, system, Tool::Yices, &query)?.example().is_none())
    }

    /// Whether the mutant may take an input at some fill level at which the original, while it
    /// `is_sound`, cannot.
    fn is_greedier(
        &self,
        pair: &Pair,
        statement: &Statement,
        number: usize,
        is_sound: Term,
    ) -> Result<bool> {
        let mut unrolling = Unrolling::new(&pair.system, Start::Anywhere);
        let mut solver = Solver::start(self.toolchain, &pair.system, Tool::Yices, true)?;
        let (alone, mutant) = self.alone(number);
        let (own, other) = (
            intakes(&pair.system, &pair.images[0], statement)?,
            intakes(&alone, &mutant, statement)?,
        );
        let mut barred = Vec::new();
        for (own, other) in own.into_iter().zip(other) {
            let facts = vec![unrolling.at(pair.system.and(is_sound, own), 0)];
            barred.extend(
                solver
                    .ask(&Query { facts, optional: Vec::new() })?
                    .example()
                    .is_none()
                    .then_some(other),
            );
        }
        let problem = &Problem::new(self.toolchain, statement, &self.export.plan, &alone)?;
        let is_running = alone.and(alone.wire("active")?, problem.legal);
        let goal = problem.goal("modest", alone.implies(is_running, alone.not(alone.some(barred))));
        Ok(!matches!(pdr::reach_of_mutant(problem, &goal)?, Reach::Never(())))
    }
}

/// For each input channel and each fill level, that there is a transfer at that level.
fn intakes(system: &System, image: &Image, statement: &Statement) -> Result<Vec<Term>> {
    let channels = statement.channels.iter().filter(|it| it.is_input);
    let mut intakes = channels.map(|it| fires(system, image, it)).collect::<Result<Vec<_>>>()?;
    let (mut fields, mut bits) = (Vec::from_iter(&statement.fields), 0);
    fields.sort_by_key(|it| it.width);
    for field in fields {
        bits += field.width;
        if bits <= LEVEL_BITS {
            let state = wire(image, &format!("state0_{}", field.name))?;
            let levels = (0..1_usize << field.width)
                .map(|it| system.equal(state, system.number(field.width, it)));
            intakes = levels
                .flat_map(|level| intakes.iter().map(move |it| system.and(*it, level)))
                .collect();
        }
    }
    Ok(intakes)
}

fn fires(system: &System, image: &Image, channel: &Channel) -> Result<Term> {
    let pins = [&channel.valid].into_iter().chain(&channel.ready);
    Ok(system.every(pins.map(|pin| says_yes(system, image, pin)).collect::<Result<Vec<_>>>()?))
}

/// Of a memory, the words that the specification reads.
fn same_state(pair: &Pair, statement: &Statement) -> Result<Vec<Term>> {
    let fields = statement.fields.iter().map(|it| pair.agree(&format!("state0_{}", it.name)));
    let mut same = fields.collect::<Result<Vec<_>>>()?;
    for memory in statement.memories.iter().chain(&statement.memories_beside) {
        for port in &memory.read_ports {
            let agree = |role| pair.agree(&format!("step0_{}_{role}{port}", memory.name));
            same.push(pair.system.implies(agree("raddr")?, agree("rdata")?));
        }
    }
    Ok(same)
}

/// That both offer different data or differ in an ignored output, or that the same transfers give the specification other inputs.
fn strays(pair: &Pair, statement: &Statement) -> Result<Term> {
    let (system, [original, mutant]) = (&pair.system, &pair.images);
    let (mut strays, mut same_transfers) = (Vec::new(), system.truth(true));
    for (at, channel) in statement.channels.iter().enumerate() {
        let data = pair.watches.iter().filter(|it| it.role == Role::Data(at)).map(|it| it.differs);
        strays.push(system.and(says_yes(system, mutant, &channel.valid)?, system.some(data)));
        let [own, other] = [fires(system, original, channel)?, fires(system, mutant, channel)?];
        same_transfers = system.and(same_transfers, system.equal(own, other));
    }
    strays.extend(pair.watches.iter().filter(|it| it.role == Role::Other).map(|it| it.differs));
    // A stock specification also sees what is on offer, but only transfers change its state.
    for input in statement.step_inputs.iter().filter(|_| statement.stock.is_none()) {
        for step in 0..statement.bound {
            let differs = system.not(pair.agree(&format!("step{step}_{}", input.name))?);
            strays.push(system.and(same_transfers, differs));
        }
    }
    Ok(system.some(strays))
}
