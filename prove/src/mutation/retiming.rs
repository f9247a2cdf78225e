//! Shows that a mutant makes the original's transfers, although at other times.
//!
//! Both refine one specification. It remains to show that this leaves them no freedom but timing:
//! all that either may transfer is owed, the same transfers lead to the same abstract state, and in
//! the same abstract state both offer the same data.
//!
//! The specification may leave more freedom than that, and the mutant then survives, if there is:
//!
//! - an ignored output, or data that no check applies to when the mutant delivers it;
//! - a check or a step input that reads a port in no channel, a signal of the design or the past;
//! - a `flush` or a `cancel`, which may find other items inside;
//! - more than one input or output channel, which may be served in another order;
//! - a stream that may put the same items into other partial beats;
//! - a user's specification with `owed` on the input or `allowed` on the output, or whose mutant
//!   takes an input where the original is full.

use skipref_check::Statement;
use skipref_check::channel::{Channel, reads_only_traffic};
use skipref_check::expr::BitSlice;
use skipref_check::statement::Check;
use skipref_check::stock::Kind;
use skipref_toolchain::{Result, Tool};

use super::Family;
use super::miter::{Miter, wire};
use super::watch::{Role, fires, keep_of, says_yes};
use crate::smt::{Query, Solver};
use skipref_netlist::{Image, Sharing, Start, System, Term, Unrolling};

impl Family<'_> {
    /// The original and the mutant `number` are proved, and that with the inferred invariants `kept`.
    pub fn is_only_retimed(
        &self,
        statement: &Statement,
        number: usize,
        kept: &[usize],
    ) -> Result<bool> {
        if has_leeway(statement) || depends_on_the_moment(statement) {
            return Ok(false);
        }
        let pair = &Miter::new(self, statement, number, Sharing::Nothing)?;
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
        for channel in
            statement.channels.iter().filter(|it| it.is_input && statement.stock.is_none())
        {
            if !self.is_modest((pair, is_sound[0]), statement, number, channel)? {
                return Ok(false);
            }
        }
        let is_impossible = |facts| {
            let query = Query { facts, optional: Vec::new() };
            Ok(Solver::once(self.toolchain, system, Tool::Yices, &query)?.example().is_none())
        };
        for (image, is_sound) in pair.images.iter().zip(&is_sound) {
            let splits = system.and(*is_sound, splits_freely(system, image, statement)?);
            if !is_impossible(vec![unrolling.at(splits, 0)])? {
                return Ok(false);
            }
        }
        now.extend(is_sound);
        let differs = [
            unrolling.at(strays(pair, statement)?, 0),
            delivers_unchecked(pair, statement, &mut unrolling)?,
        ];
        let (now, next) = (system.every(now), system.every(next));
        is_impossible(vec![unrolling.at(now, 0), unrolling.at(next, 1), system.some(differs)])
    }
}

/// Whether the manifest leaves open which transfers happen, or the order in which channels are served.
fn has_leeway(statement: &Statement) -> bool {
    let inputs = statement.channels.iter().filter(|it| it.is_input).count();
    inputs.max(statement.channels.len() - inputs) > 1
        || statement.tokens().is_some()
|| !statement.buses.is_empty()
// Timing decides what is inside when a flush comes, and which packets find the design full.
        || statement.stock.iter().flat_map(|it| &it.routes).any(|it| !it.overflow_ports.is_empty())
        || statement.channels.iter().any(|it| it.cancel.is_some())
        || statement.stock.is_none() && statement.channels.iter().any(|it| it.has_leeway)
}

/// Whether the right data depends on more than the transfers so far, such as on a side input.
fn depends_on_the_moment(statement: &Statement) -> bool {
    let is_handshake = |check: &Check| {
        statement.channels.iter().flat_map(Channel::pins).any(|pin| pin.bit.holds(&check.slice))
    };
    let checks = statement.checks.iter().filter(|it| !it.is_requirement() && !is_handshake(it));
    let steps = statement.step_inputs.iter().filter(|_| statement.stock.is_none());
    let mut all = checks
        .flat_map(|it| it.when.iter().chain(&it.expected))
        .chain(steps.flat_map(|it| &it.values));
    all.any(|it| !reads_only_traffic(&statement.channels, it))
}

/// That the mutant delivers, where the original offers nothing to compare with, data that no check
/// applies to. It is known one cycle later.
fn delivers_unchecked(
    pair: &Miter,
    statement: &Statement,
    unrolling: &mut Unrolling,
) -> Result<Term> {
    let (system, [original, mutant]) = (&pair.system, &pair.images);
    let mut cases = Vec::new();
    for channel in statement.channels.iter().filter(|it| !it.is_input && statement.stock.is_none())
    {
        let is_early = system.and(
            fires(system, mutant, channel)?,
            system.not(says_yes(system, original, &channel.valid)?),
        );
        let is_early = unrolling.at(is_early, 0);
        for (data, bit) in
            channel.data.iter().flat_map(|it| it.bits.clone().map(move |bit| (it, bit)))
        {
            let mut applying = Vec::new();
            for (at, check) in statement.checks.iter().enumerate() {
                let BitSlice { signal, bits } = &check.slice;
                if *signal == data.signal && bits.contains(&bit) {
                    applying.push(match check.is_conditional() {
                        true => unrolling.at(
                            wire(mutant, &format!("output_{at}_seen"))?,
                            usize::from(!check.after_edge),
                        ),
                        false => system.truth(true),
                    });
                }
            }
            cases.push(system.and(is_early, system.not(system.some(applying))));
        }
    }
    Ok(system.some(cases))
}

/// That a stream offers a partial beat before its last item. Timing then decides what each beat holds.
fn splits_freely(system: &System, image: &Image, statement: &Statement) -> Result<Term> {
    let stream =
        statement.stock.as_ref().filter(|it| it.kind == Kind::Stream && it.routes.is_none());
    let to = stream.and_then(|stream| statement.channels.iter().find(|it| it.name == stream.to));
    let Some((stream, to)) = stream.zip(to) else { return Ok(system.truth(false)) };
    Ok(system.every([
        says_yes(system, image, &to.valid)?,
        wire(image, "step0_allowed")?,
        system.not(system.is_all_ones(wire(image, keep_of(stream))?)),
        system.not(wire(image, if stream.is_listed { "step0_last" } else { "step0_out_last" })?),
    ]))
}

/// Of a memory, the words that the specification reads.
fn same_state(pair: &Miter, statement: &Statement) -> Result<Vec<Term>> {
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
fn strays(pair: &Miter, statement: &Statement) -> Result<Term> {
    let (system, [original, mutant]) = (&pair.system, &pair.images);
    let (mut strays, mut same_transfers) = (Vec::new(), system.truth(true));
    for (at, channel) in statement.channels.iter().enumerate() {
        let data = pair.watches.iter().filter(|it| it.role == Role::Data(at)).map(|it| it.differs);
        // A proof that follows one item has shown every beat to be the only right one, but for unwritten words.
        let data = data.filter(|_| statement.follower().is_none_or(|it| it.access().is_some()));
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
