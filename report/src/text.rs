//! A report as the terminal shows it.

use std::fmt::{self, Formatter};

use crate::{
    CosimReport, InductionReport, ObligationStatus, ProofReport, Report, Verdict, failure_text,
    table, wording,
};
use skipref_toolchain::grouped;

const BAR: u64 = 30;
const OUTPUTS_SHOWN: usize = 20;
const STATE_SHOWN: usize = 40;

impl fmt::Display for Report {
    fn fmt(&self, page: &mut Formatter) -> fmt::Result {
        writeln!(page, "{}", self.title())?;
        if let Some(cosim) = &self.cosim {
            write_cosim(page, cosim, self.verdict != Verdict::Fail || self.proof.is_some())?;
        }
        if let Some(proof) = &self.proof {
            write_proof(page, proof, self.verdict)?;
        }
        if let Some(io) = &self.io_equivalence {
            write!(page, "{io}")?;
        }
        if let Some(cross_check) = &self.cross_check {
            write!(page, "{cross_check}")?;
        }
        if let Some(violation) = &self.violation {
            failure_text::write(page, violation, self.sizes.is_some())?;
        }
        let premises: Vec<_> =
            self.premises().into_iter().map(|it| vec![it.kind, it.text]).collect();
        if !premises.is_empty() {
            let subject =
                if self.verdict == Verdict::Pass { "This pass rests" } else { "A pass would rest" };
            write!(page, "\n{subject} on:\n{}", table(&premises))?;
        }
        writeln!(page)?;
        self.warnings.iter().try_for_each(|warning| writeln!(page, "warning: {warning}"))?;
        match (&self.violation, &self.reason) {
            (Some(violation), _) => writeln!(page, "FAIL: {}", violation.headline()),
            (_, Some(reason)) => writeln!(page, "INCONCLUSIVE: {reason}"),
            _ if self.io_equivalence.is_some() && self.verdict == Verdict::Pass => {
                writeln!(page, "PASS: {}", crate::run::IO_PASSED)
            }
            _ => writeln!(page, "{}", self.verdict.to_string().to_uppercase()),
        }
    }
}

fn write_cosim(page: &mut Formatter, cosim: &CosimReport, in_full: bool) -> fmt::Result {
    let seed = cosim.seed.map(|seed| format!(", seed {seed}")).unwrap_or_default();
    // The counts of a run that failed early would only bury the failure.
    if !in_full {
        return writeln!(page, "\nCosimulation: failed after {:.2} s{seed}", cosim.seconds);
    }
    let cycles = grouped(cosim.cycles);
    writeln!(page, "\nCosimulation: {cycles} cycles checked in {:.2} s{seed}", cosim.seconds)?;
    let longest = cosim.steps_histogram.iter().rposition(|cycles| *cycles > 0).unwrap_or(0);
    let most = cosim.steps_histogram.iter().copied().max().unwrap_or(0).max(1);
    let digits = grouped(most).len().max("cycles".len());
    writeln!(page, "  steps  {:>digits$}", "cycles")?;
    for (steps, &cycles) in cosim.steps_histogram.iter().enumerate().take(longest + 1) {
        let bar = "#".repeat((u128::from(cycles) * u128::from(BAR)).div_ceil(most.into()) as usize);
        writeln!(
            page,
            "{}",
            format!("  {steps:5}  {:>digits$}  {bar}", grouped(cycles)).trim_end()
        )?;
    }
    if let Some(bound) = cosim.steps_histogram.len().checked_sub(1).filter(|bound| longest < *bound)
    {
        writeln!(page, "  longest skip: {longest} steps, where the bound is {bound}")?;
    }
    let (bins, holes) = (cosim.coverage.bins.len(), &cosim.coverage.holes);
    writeln!(page, "  coverage: {} of {bins} bins", bins - holes.len())?;
    holes.iter().try_for_each(|hole| writeln!(page, "    never seen: {hole}"))?;
    if let Some(writes) = cosim.writes.filter(|writes| writes.requested > 0) {
        let saved = 100.0 * writes.requested.saturating_sub(writes.performed) as f64
            / writes.requested as f64;
        writeln!(
            page,
            "  writes: {} requested, {} performed, {saved:.1}% saved",
            grouped(writes.requested),
            grouped(writes.performed)
        )?;
    }
    if let Some(outputs) = cosim.outputs.as_ref().filter(|outputs| !outputs.is_empty()) {
        let shown: String =
            outputs.iter().take(OUTPUTS_SHOWN).map(|output| format!(" {output}")).collect();
        let rest = if outputs.len() > OUTPUTS_SHOWN {
            format!(" ... ({} in all; --json lists them)", grouped(outputs.len() as u64))
        } else {
            String::new()
        };
        writeln!(page, "  outputs:{shown}{rest}")?;
    }
    Ok(())
}

fn write_proof(page: &mut Formatter, proof: &ProofReport, verdict: Verdict) -> fmt::Result {
    writeln!(page, "\nProof by induction, for runs of any length: {:.1} s", proof.seconds)?;
    let rows = proof.obligations.iter().map(|obligation| {
        let status = match obligation.status {
            ObligationStatus::Proved => "proved",
            ObligationStatus::Failed => "FAILED",
            ObligationStatus::NotInductive => "not inductive",
            ObligationStatus::Open => "not proved",
        };
        [&obligation.name, status, wording::demand(&obligation.name)].map(str::to_owned).into()
    });
    page.write_str(&table(&rows.collect::<Vec<_>>()))?;
    if let Some(inferred) = &proof.inferred {
        let rounds = grouped(inferred.wait_bound);
        write!(page, "  bound found: no wait lasts {rounds} rounds of a fair environment")?;
        if !inferred.timers.is_empty() {
            write!(page, " and of the timers {}", inferred.timers.join(", "))?;
        }
        writeln!(page)?;
    }
    for (heading, reached) in [("covers reached", true), ("covers not reached", false)] {
        let names: Vec<&str> = proof
            .covers
            .iter()
            .filter(|cover| cover.reached == reached)
            .map(|cover| cover.name.as_str())
            .collect();
        // A failed proof stops looking for its covers.
        if !names.is_empty() && verdict != Verdict::Fail && proof.induction.is_none() {
            writeln!(page, "  {heading}: {}", names.join(", "))?;
        }
    }
    proof.induction.as_ref().map_or(Ok(()), |induction| write_induction(page, induction))
}

fn write_induction(page: &mut Formatter, induction: &InductionReport) -> fmt::Result {
    writeln!(page, "\nThe induction step fails for: {}", induction.properties.join(", "))?;
    writeln!(page, "It starts from this state and these inputs, which meet every invariant:")?;
    let rows = induction
        .start_state
        .iter()
        .take(STATE_SHOWN)
        .map(|(name, value)| vec![name.clone(), value.clone()]);
    page.write_str(&table(&rows.collect::<Vec<_>>()))?;
    if induction.start_state.len() > STATE_SHOWN {
        writeln!(page, "  ... ({} in all; --json lists them)", induction.start_state.len())?;
    }
    writeln!(
        page,
        "No run of up to {} cycles from power-up fails. So either",
        induction.cycles_searched
    )?;
    writeln!(
        page,
        "  - the design never gets into this state: add an invariant that rules it out; or"
    )?;
    writeln!(
        page,
        "  - it does, later, and this is a bug: try cosim, smaller sizes or a longer --timeout."
    )?;
    induction.waveform.iter().try_for_each(|waveform| writeln!(page, "Waveform: {waveform}"))
}
