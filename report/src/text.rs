//! A report as the terminal shows it.

use std::fmt::{self, Formatter};

use crate::{CosimReport, Report, Verdict, failure_text, mutation_text, proof_text, table};
use skipref_toolchain::grouped;

const BAR: u64 = 30;
const OUTPUTS_SHOWN: usize = 20;

impl fmt::Display for Report {
    fn fmt(&self, page: &mut Formatter) -> fmt::Result {
        writeln!(page, "{}", self.title())?;
        if let Some(cosim) = &self.cosim {
            write_cosim(page, self, cosim)?;
        }
        if let Some(proof) = &self.proof {
            proof_text::write(page, self, proof)?;
        }
        if let Some(io) = &self.io_equivalence {
            write!(page, "{io}")?;
            self.cross_check.iter().try_for_each(|it| write!(page, "{it}"))?;
        }
        if let Some(violation) = &self.violation {
            failure_text::write(page, self, violation)?;
        }
        if let Some(mutation) = &self.mutation {
            mutation_text::write(page, mutation)?;
        }
        if self.verdict() != Verdict::Fail {
            crate::crossings::write(page, &self.crossings)?;
        }
        let premises: Vec<_> =
            self.premises().into_iter().map(|it| vec![it.kind, it.text]).collect();
        if !premises.is_empty() {
            let subject = if self.verdict() == Verdict::Pass {
                "This pass rests"
            } else {
                "A pass would rest"
            };
            write!(page, "\n{subject} on:\n{}", table(&premises))?;
        }
        if self.verdict() != Verdict::Fail {
            crate::write_gaps(page, self.gaps())?;
        }
        writeln!(page)?;
        self.warnings.iter().try_for_each(|warning| writeln!(page, "warning: {warning}"))?;
        match (&self.violation, self.reason()) {
            (Some(violation), _) => writeln!(page, "FAIL: {}", violation.finding()),
            (_, Some(reason)) => writeln!(page, "INCONCLUSIVE: {reason}"),
            _ if self.mutation.is_some() => {
                writeln!(page, "{}: {}", self.verdict().to_string().to_uppercase(), self.finding())
            }
            _ if self.io_equivalence.is_some() && self.verdict() == Verdict::Pass => {
                writeln!(page, "PASS: {}", crate::run::IO_PASSED)
            }
            _ => writeln!(page, "{}", self.verdict().to_string().to_uppercase()),
        }
    }
}

fn write_steps(page: &mut Formatter, cosim: &CosimReport) -> fmt::Result {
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
    Ok(())
}

fn write_cosim(page: &mut Formatter, report: &Report, cosim: &CosimReport) -> fmt::Result {
    let seed = cosim.seed.map(|seed| format!(", seed {seed}")).unwrap_or_default();
    // The counts of a run that failed early would only bury the failure.
    if report.verdict() == Verdict::Fail && report.proof.is_none() {
        return writeln!(page, "\nCosimulation: failed after {:.2} s{seed}", cosim.seconds);
    }
    let cycles = grouped(cosim.cycles);
    writeln!(page, "\nCosimulation: {cycles} cycles checked in {:.2} s{seed}", cosim.seconds)?;
    match cosim.most_held {
        Some(most) => writeln!(page, "  most inside at once: {}", grouped(most))?,
        // A stock specification takes one step in each cycle.
        None if report.stock.is_some() => {}
        None => write_steps(page, cosim)?,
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
