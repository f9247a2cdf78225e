//! Decides what becomes of one mutant.

use std::sync::OnceLock;

use skipref_check::Statement;
use skipref_check::mutation::Mutants;
use skipref_frontend::{Signals, Trace};
use skipref_prove::mutation::{Comparison, Difference, Family, Judgement};
use skipref_report::{DifferenceReport, Fate, Finding, MostHeld, MutantOutcome};
use skipref_sim::ports::PortDriver;
use skipref_sim::{Campaign, Ending, Purpose, Run, Simulator, show};
use skipref_toolchain::{Error, Limit, Result, Toolchain};

use super::Settings;

/// Most mutants die early, and most of the others are proved sooner than a long run ends.
const FIRST_CYCLES: u64 = 20_000;
const DISPUTED: &str =
    "cosimulation finds a violation, but the proof closes. That is a fault in skipref";
const MORE_THAN_TIMING: &str =
    "its transfers or an ignored output may differ in more than their timing";
const UNCONFIRMED: &str =
    "the solver finds a violation that Verilator does not confirm, as when a mutant relies on an x";

pub(super) struct Trial<'a> {
    pub toolchain: &'a Toolchain,
    pub mutants: &'a Mutants,
    pub family: &'a Family<'a>,
    pub settings: Settings,
    /// Whether the proof of the original closes.
    pub is_provable: bool,
    /// The most that the original holds, once a retimed mutant is compared with that.
    most_held: OnceLock<u64>,
}

impl<'a> Trial<'a> {
    pub fn new(
        toolchain: &'a Toolchain,
        mutants: &'a Mutants,
        family: &'a Family<'a>,
        settings: Settings,
        is_provable: bool,
    ) -> Self {
        Self { toolchain, mutants, family, settings, is_provable, most_held: OnceLock::new() }
    }

    /// A fault in how the mutants are built in would kill them all.
    pub fn check_original(&self) -> Result<()> {
        let statement = self.mutants.with_only(0);
        let judge = || self.family.judge(&statement, 0, false);
        let checker = if self.cosimulate(&self.simulator(&statement)?, FIRST_CYCLES)?.is_some() {
            "cosimulation"
        } else if self.is_provable
            && matches!(
                Limit::attempt(self.settings.timeout() / 10, judge)?,
                Some(Judgement::Refuted(_))
            )
        {
            "the proof"
        } else {
            return Ok(());
        };
        Err(Error::Tool(format!(
            "{checker} fails with every mutant switched off. That is a fault in skipref"
        )))
    }

    pub fn run(&self, number: usize) -> Result<MutantOutcome> {
        let statement = &self.mutants.with_only(number);
        let simulator = &self.simulator(statement)?;
        let (timeout, both) = (self.settings.timeout(), self.settings.both);
        let mut simulated = self.cosimulate(simulator, FIRST_CYCLES)?;
        if let (Some(Ending::Violated(_)), false) = (&simulated, both) {
            return Ok(by_cosimulation(simulated));
        }
        let judge = || self.family.judge(statement, number, self.is_provable);
        let judgement =
            Limit::attempt(if self.is_provable { timeout } else { timeout / 10 }, judge)?;
        let (mut kept, mut confirmed) = (None, None);
        let proof = match judgement.unwrap_or(Judgement::Open) {
            Judgement::Proved(invariants) => {
                kept = Some(invariants);
                Finding::Proved
            }
            Judgement::Refuted(trace) => {
                confirmed = simulator.replay(trace, None)?.ending.as_ref().and_then(broken);
                Finding::Violated
            }
            Judgement::Open => Finding::Open,
        };
        if simulated.is_none() && confirmed.is_none() && (proof != Finding::Proved || both) {
            simulated = self.cosimulate(simulator, u64::MAX)?;
        }
        let outcome = MutantOutcome { proof: Some(proof), ..by_cosimulation(simulated) };
        Ok(match (outcome.result, proof) {
            (Fate::Killed, Finding::Proved) => outcome.undecided(DISPUTED),
            (Fate::Killed, _) => outcome,
            _ if confirmed.is_some() => MutantOutcome {
                result: Fate::Killed,
                obligation: confirmed,
                reason: None,
                ..outcome
            },
            (_, Finding::Violated) => outcome.undecided(UNCONFIRMED),
            _ if outcome.reason.is_some() => outcome,
            _ => self.compare(statement, number, kept.as_deref(), outcome)?,
        })
    }

    /// Of a mutant that breaks nothing. If it is proved, the inferred invariants `kept` hold of it.
    fn compare(
        &self,
        statement: &Statement,
        number: usize,
        kept: Option<&[usize]>,
        outcome: MutantOutcome,
    ) -> Result<MutantOutcome> {
        let timeout = self.settings.timeout();
        let late = |work: &str| format!("{work} took more than {} s", timeout.as_secs_f64());
        let difference = match Limit::attempt(timeout, || self.family.compare(statement, number))? {
            Some(Comparison::Same) => {
                return Ok(MutantOutcome { result: Fate::Equivalent, ..outcome });
            }
            Some(Comparison::Differs(difference)) => difference,
            Some(Comparison::Unknown) => {
                return Ok(outcome.undecided(
                    "no engine proves it the same as the original, or finds a difference",
                ));
            }
            None => return Ok(outcome.undecided(late("the comparison with the original"))),
        };
        let outcome = MutantOutcome {
            result: Fate::Survived,
            difference: Some(reported(&difference)),
            ..outcome
        };
        Ok(match kept {
            None if self.is_provable => {
                outcome.undecided("its proof does not close, though the original's does")
            }
            _ if !difference.is_handshake => outcome,
            None => outcome.undecided("only a proof could show whether it is just retimed"),
            Some(kept) => match Limit::attempt(timeout, || {
                self.family.is_only_retimed(statement, number, kept)
            })? {
                Some(true) => {
                    let most_held = self.change_of_size(statement)?;
                    MutantOutcome { result: Fate::Retimed, most_held, ..outcome }
                }
                Some(false) => {
                    MutantOutcome { reason: Some(MORE_THAN_TIMING.to_owned()), ..outcome }
                }
                None => outcome.undecided(late("the proof that it is just retimed")),
            },
        })
    }

    /// A FIFO that has lost an entry makes the same transfers, so nothing else would tell of that.
    fn change_of_size(&self, mutant: &Statement) -> Result<Option<MostHeld>> {
        let measure = |statement: &Statement| {
            Result::<_>::Ok(self.simulate(&self.simulator(statement)?, u64::MAX)?.tally.most_held)
        };
        let original = match self.most_held.get() {
            Some(known) => *known,
            None => measure(&self.mutants.with_only(0))?,
        };
        self.most_held.get_or_init(|| original);
        let mutant = measure(mutant)?;
        Ok((mutant != original).then_some(MostHeld { original, mutant }))
    }

    fn simulator(&self, statement: &Statement) -> Result<Simulator<PortDriver>> {
        Simulator::new(self.toolchain, PortDriver::new(statement, None)?, Purpose::Speed)
    }

    fn cosimulate(&self, simulator: &Simulator<PortDriver>, most: u64) -> Result<Option<Ending>> {
        Ok(self.simulate(simulator, most)?.ending)
    }

    fn simulate(&self, simulator: &Simulator<PortDriver>, most: u64) -> Result<Run<Trace>> {
        let campaign = Campaign {
            seed: self.settings.seed,
            cycles: self.settings.cycles().min(most),
            jobs: 1,
        };
        let run = simulator.run_random(campaign, None, &|_| {})?;
        if skipref_toolchain::interrupt::requested() { Err(Error::Interrupted) } else { Ok(run) }
    }
}

fn broken(ending: &Ending) -> Option<String> {
    let Ending::Violated(violation) = ending else { return None };
    Some(violation.obligation.name().to_owned())
}

fn by_cosimulation(ending: Option<Ending>) -> MutantOutcome {
    let outcome = |finding| MutantOutcome { cosim: Some(finding), ..MutantOutcome::default() };
    match ending {
        None => outcome(Finding::Held),
        Some(Ending::Halted(reason)) => outcome(Finding::Open).undecided(reason),
        Some(Ending::NoLegalInput(_)) => outcome(Finding::Open)
            .undecided("it reaches a state in which no input meets the assumptions"),
        Some(ending) => MutantOutcome {
            result: Fate::Killed,
            obligation: broken(&ending),
            ..outcome(Finding::Violated)
        },
    }
}

fn reported(difference: &Difference) -> DifferenceReport {
    let [original, mutant] = difference.values.each_ref().map(show);
    let row = |inputs: &Signals| inputs.values().map(show).collect();
    DifferenceReport {
        output: difference.output.clone(),
        original,
        mutant,
        inputs: difference.inputs.iter().take(1).flat_map(Signals::keys).cloned().collect(),
        trace: difference.inputs.iter().map(row).collect(),
    }
}

#[cfg(test)]
mod tests;
