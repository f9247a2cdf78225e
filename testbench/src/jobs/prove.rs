//! Proves a design, and confirms a counterexample under Verilator before calling it one.

use std::time::Instant;

use skipref_check::Statement;
use skipref_check::bus::ledger;
use skipref_check::obligations::WAITS_END;
use skipref_check::tokens::Claim;
use skipref_prove::{
    Conclusion, Counterexample, Export, FailedInduction, Options, Proof, Sizing, Status,
};
use skipref_sim::{Driver, Ending, Purpose, Simulator, show};
use skipref_toolchain::{Error, Result, Worker};

use super::Job;
use super::advice;
use super::cross_check::cross_check;
use super::proof_progress::ProofProgress;
use crate::case::DriverCase;
use crate::design::AnyDriver;
use crate::options::Clock;
use crate::terminal;
use skipref_report::{
    Cause, CoverReport, CrossCheckReport, InductionReport, Inferred, ObligationReport,
    ObligationStatus, ProofReport, RecheckReport, Report, Unconfirmed,
};

const UNDEFINED: &str = "the design may rely on an x, an undriven wire, an index out of range, a division by zero \
    or a race. The proof lets those be anything, and Verilator gives them one value";
const LARGE_ARRAYS: &str = "a wait depends on an array of more than 64 words, which the proof of a \
    wait does not follow in full; try a smaller size";

impl Job<'_> {
    pub fn prove(self, clock: &Clock) -> Result<Report> {
        match self.prove_at_some_size(clock) {
            Err(Error::TimedOut) => Ok(self.design.report().inconclusive(clock.timed_out())),
            report => report,
        }
    }

    /// The monitors of buses grow until the design cannot fill them.
    fn prove_at_some_size(self, clock: &Clock) -> Result<Report> {
        let mut sizing = clock
            .limit
            .enforce(|| Sizing::of(self.toolchain, &self.design.statement, self.threads))?;
        loop {
            let export = &clock.limit.enforce(|| Export::of(self.toolchain, &sizing.statement))?;
            if let Some(trace) = sizing.failure.take() {
                return self.confirm(
                    self.design.report(),
                    &Counterexample { trace, ..Counterexample::default() },
                    (&sizing.statement, export),
                );
            }
            let mut report = self.prove_sized(&sizing.statement, export, clock)?;
            let unconfirmed = report.proof.as_ref().and_then(|it| it.unconfirmed.as_ref());
            if unconfirmed.is_none_or(|it| it.properties != [ledger::Claim::WithinLimits.name()]) {
                report.add_gaps(&sizing.statement, sizing.gaps);
                return Ok(report);
            }
            sizing.grow()?;
        }
    }

    pub fn prove_export(self, export: &Export, clock: &Clock) -> Result<Report> {
        self.prove_sized(&self.design.statement, export, clock)
    }

    /// `export` is of `statement`, which is the design's but for the limits of its buses.
    fn prove_sized(self, statement: &Statement, export: &Export, clock: &Clock) -> Result<Report> {
        terminal::tell(&format!("Proving {} with SymbiYosys", statement.name));
        let show = &|failure: &FailedInduction| {
            let advice = "Still looking for a proof or a bug. Ctrl-C ends that with a report.";
            terminal::tell(&format!("{}{advice}", induction_report(failure, None)));
        };
        let (start, progress) = (Instant::now(), ProofProgress::start(statement));
        let enter = &|phase| progress.enter(phase);
        let options = Options { search: clock.options.search(), jobs: self.threads, show, enter };
        let (proof, seconds, checked) = clock.limit.enforce(|| {
            std::thread::scope(|scope| -> Result<_> {
                let checker =
                    Worker::start(scope, || cross_check(self.toolchain, statement, export))?;
                let proof = skipref_prove::prove(self.toolchain, statement, export, options)?;
                let (seconds, is_proved) =
                    (start.elapsed().as_secs_f64(), matches!(proof.conclusion, Conclusion::Proved));
                Ok((proof, seconds, is_proved.then(|| checker.finish())))
            })
        })?;
        drop(progress);
        let mut summary = summary(&proof, seconds);
        let mut report = self.design.report();
        report.warnings.extend(proof.warnings.iter().cloned());
        report.add_gaps(statement, proof.gaps.iter().cloned());
        if self.out.is_chosen || !matches!(proof.conclusion, Conclusion::Proved) {
            report.warnings.extend(
                self.write_logs(proof.export.as_ref().unwrap_or(export), &proof)
                    .err()
                    .map(|error| error.to_string()),
            );
        }

        let save = |report: &mut Report, kind: &str, waveform: &str| {
            let saved =
                self.save_waveform(&format!("{}-{kind}", statement.file_stem()), waveform, None);
            let saved = saved.map_err(|error| report.warnings.push(error.to_string()));
            saved.ok().map(|[waveform, ..]| waveform)
        };
        advice::add(&mut summary, &proof, statement);
        let report = match proof.conclusion {
            Conclusion::Proved => pass_if_read_alike(report, checked.expect("a proof that closes is cross-checked"), clock)?,
            Conclusion::Counterexample(found) => {
                let mut report = self.confirm(report, &found, (statement, export))?;
                if report.violation.is_none() && !found.properties.is_empty() {
                    let waveform = save(&mut report, "unconfirmed", &found.waveform);
                    summary.unconfirmed = Some(Unconfirmed { properties: found.properties, cycle: found.cycle, waveform });
                }
                report
            }
            Conclusion::NotInductive(failure) => {
                summary.induction = Some(induction_report(&failure, save(&mut report, "induction", &failure.waveform)));
                report.inconclusive("induction failed, and no counterexample from reset was found")
            }
            Conclusion::Unmet(name) => report.inconclusive(format!(
                "the assumption `{name}` is too intricate to show that some input always meets it, and the \
                 invariants that the proof needs may hold only because none does. Simplify it"
            )),
            Conclusion::Unbounded => report.inconclusive(format!(
                "no engine found a bound on the waits, or a loop{}",
                if self.waits_on_large_array()? { format!(": {LARGE_ARRAYS}") } else { String::new() }
            )),
            Conclusion::Unfollowed if !statement.buses.is_empty() => report.inconclusive("no engine could prove what is claimed of the buses, and none found a bug"),
            Conclusion::Unfollowed => report.inconclusive("no engine could follow the items through the design, and none found a bug"),
            Conclusion::Disputed(properties) => report.inconclusive(format!(
                "two solvers disagree about {}. That is a fault in skipref or in one of them",
                properties.join(", ")
            )),
            Conclusion::Vacuous => report.inconclusive(format!(
                "a cover is not reached within {} cycles, so the proof may be about nothing. Check the \
                 assumptions, {}, or raise `depth` in [proof]",
                statement.proof.depth,
                if statement.tokens().is_some() { "`route` and `drop`" } else { "`idle` and `bound`" }
            )),
            Conclusion::TimedOut => report.inconclusive(clock.timed_out()),
            Conclusion::Interrupted => report.inconclusive("interrupted"),
        };
        // The monitor has the last word on which obligation a counterexample breaks.
        let broken = report.violation.as_ref().map(|violation| &violation.obligation);
        for obligation in
            summary.obligations.iter_mut().filter(|obligation| Some(&obligation.name) == broken)
        {
            obligation.status = ObligationStatus::Failed;
        }
        Ok(Report { proof: Some(summary), ..report })
    }

    fn waits_on_large_array(self) -> Result<bool> {
        let (statement, state) =
            (&self.design.statement, self.design.statement.state(self.toolchain)?);
        Ok(statement.waits.iter().flat_map(|wait| &wait.cone.state).any(|it| state[*it].is_large()))
    }

    fn is_about_the_followed_item(self, found: &Counterexample) -> bool {
        let statement = &self.design.statement;
        let own = statement.invariants.iter().filter(|it| statement.reads_follower(&it.holds));
        let own = Vec::from_iter(own.map(|it| format!("invariant {}", it.name)));
        !found.properties.is_empty() && found.properties.iter().all(|it| own.contains(it))
    }

    fn is_about_tokens(found: &Counterexample) -> bool {
        let is_claim = |name: &String| Claim::ALL.iter().any(|it| it.name() == name);
        found.properties.iter().any(is_claim)
    }

    fn write_logs(self, export: &Export, proof: &Proof) -> Result<()> {
        self.write_export(export)?;
        let stem = self.design.statement.file_stem();
        proof.tasks.iter().try_for_each(|task| {
            self.out.write(&format!("formal/{stem}_{}.log", task.name), &task.log).map(drop)
        })
    }

    pub(super) fn confirm(
        self,
        report: Report,
        found: &Counterexample,
        export: (&Statement, &Export),
    ) -> Result<Report> {
        match self.design.driver()? {
            AnyDriver::Ports(driver) => self.confirm_with(driver, report, found, export),
            AnyDriver::Programs(driver) => self.confirm_with(driver, report, found, export),
        }
    }

    fn confirm_with(
        self,
        driver: impl Driver<Case: DriverCase>,
        report: Report,
        found: &Counterexample,
        (statement, export): (&Statement, &Export),
    ) -> Result<Report> {
        let simulator = Simulator::new(self.toolchain, driver, Purpose::Inspection)?;
        let run = simulator.replay(simulator.driver.case_of(found.to_replay()), None)?;
        let (properties, cycle) = (found.properties.join(", "), found.cycle);
        let claim = format!(
            "It breaks {} in cycle {cycle}",
            properties
                .replace("no call of", "the ban on calls of")
                .replace(WAITS_END, &format!("the claim that {WAITS_END}"))
        );
        Ok(match run.ending {
            Some(Ending::Violated(violation)) => {
                let mut report = self.fail(report, &simulator, run.case, violation, None);
                // Only the reproducer's cycles can be looked at.
                if let Some(violation) = &mut report.violation {
                    violation.cycle = violation
                        .last_cycles
                        .iter()
                        .rev()
                        .find_map(|row| row.cycle)
                        .unwrap_or(violation.cycle);
                }
                report
            }
            Some(Ending::Halted(reason)) => report.inconclusive(format!(
                "the solver found a counterexample, but under Verilator {reason}. {claim}"
            )),
            _ if self.is_about_the_followed_item(found) => report.inconclusive(format!(
                "the solver found a run that breaks {properties} in cycle {cycle}. No simulation can show \
                 that, since it is about the item that the proof follows. Mend the invariant, or delete it"
            )),
            _ if Self::is_about_tokens(found) => report.inconclusive(format!(
                "skipref could not tell from the design's logic which item each beat is. Its best guess \
                 fails in cycle {cycle}, but under Verilator another assignment explains that run. Or else {UNDEFINED}"
            )),
            _ => {
                let arrays =
                    self.waits_on_large_array()?.then(|| format!("{LARGE_ARRAYS}. Or else "));
                let checked = cross_check(self.toolchain, statement, export).ok();
                let misread =
                    checked.filter(|it| it.disagreement.is_some()).and_then(|it| it.objection());
                report.inconclusive(format!(
                    "the solver found a counterexample that Verilator does not confirm: {}. {claim}",
                    misread.unwrap_or(arrays.unwrap_or_default() + UNDEFINED)
                ))
            }
        })
    }
}

/// The only way from a proof that has closed to a pass.
pub(super) fn pass_if_read_alike(
    report: Report,
    checked: Result<CrossCheckReport>,
    clock: &Clock,
) -> Result<Report> {
    let checked = match checked {
        Err(Error::TimedOut) => {
            return Ok(report.inconclusive(format!("{}, in its cross-check", clock.timed_out())));
        }
        Err(Error::Interrupted) => return Ok(report.inconclusive("interrupted")),
        checked => checked?,
    };
    let objection = checked.objection();
    let mut report = Report { cross_check: Some(checked), ..report };
    if let Some(objection) = objection {
        return Ok(report.inconclusive(objection));
    }
    report.close_gaps(|gap| gap.is_closed_by_proof);
    Ok(report.shown())
}

fn summary(proof: &Proof, seconds: f64) -> ProofReport {
    let obligations = proof.obligations.iter().map(|(obligation, status)| ObligationReport {
        name: obligation.name().to_owned(),
        status: match status {
            Status::Proved => ObligationStatus::Proved,
            Status::Failed => ObligationStatus::Failed,
            Status::NotInductive => ObligationStatus::NotInductive,
            Status::Open => ObligationStatus::Open,
        },
    });
    let covers = proof
        .covers
        .iter()
        .map(|cover| CoverReport { name: cover.name.clone(), reached: cover.is_reached });
    let inferred = Inferred {
        wait_bound: proof.wait_bound.as_ref().map(|bound| bound.rounds),
        timers: proof.wait_bound.iter().flat_map(|bound| bound.timers.clone()).collect(),
        invariants: proof.invariants.clone(),
        toml: proof.invariants.iter().map(|invariant| invariant.toml() + "\n").collect(),
        induction: proof.induction,
        remembered: proof.is_remembered,
    };
    let recheck =
        proof.recheck.as_ref().map(|it| RecheckReport { seconds: it.seconds, agrees: it.agrees });
    let engines = proof.engines.iter().filter(|_| recheck.is_some());
    ProofReport {
        seconds: seconds - recheck.as_ref().map_or(0.0, |recheck| recheck.seconds),
        obligations: obligations.collect(),
        covers: covers.collect(),
        inferred: Some(inferred).filter(|it| {
            it.wait_bound.is_some() || it.induction.is_some() || !it.invariants.is_empty()
        }),
        induction: None,
        engines: engines.map(|engine| engine.name().to_owned()).collect(),
        recheck,
        unconfirmed: None,
        unfinished: None,
        cycles_searched: None,
        advice: None,
    }
}

fn induction_report(failure: &FailedInduction, waveform: Option<String>) -> InductionReport {
    let causes =
        failure.causes.iter().map(|(name, value)| Cause { name: name.clone(), value: show(value) });
    InductionReport {
        properties: failure.properties.clone(),
        start_state: failure
            .start
            .iter()
            .map(|(name, value)| (name.clone(), show(value)))
            .collect(),
        causes: causes.collect(),
        differences: failure.differences.clone(),
        cycles_searched: failure.searched,
        waveform,
    }
}
