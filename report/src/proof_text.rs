//! A proof as the terminal shows it.

use std::fmt::{self, Formatter};

use skipref_toolchain::grouped;

use crate::{InductionReport, Inferred, ObligationStatus, ProofReport, Report, Verdict, table};

/// The most lines of one list.
const SHOWN: usize = 40;

pub(crate) fn write(page: &mut Formatter, report: &Report, proof: &ProofReport) -> fmt::Result {
    let (cross_check, verdict) = (report.cross_check.as_ref(), report.verdict());
    writeln!(page, "\nProof by induction, for runs of any length: {:.1} s", proof.seconds)?;
    let shown = proof.obligations.iter().filter(|it| {
        let has_failed =
            matches!(it.status, ObligationStatus::Failed | ObligationStatus::NotInductive);
        has_failed || report.has_obligation(&it.name)
    });
    let rows = shown.map(|obligation| {
        let status = match obligation.status {
            ObligationStatus::Proved => "proved",
            ObligationStatus::Failed => "FAILED",
            ObligationStatus::NotInductive => "not inductive",
            ObligationStatus::Open => "not proved",
        };
        [&obligation.name, status, report.demand(&obligation.name)].map(str::to_owned).into()
    });
    page.write_str(&table(&rows.collect::<Vec<_>>()))?;
    if let Some(Inferred { wait_bound: Some(rounds), timers, .. }) = &proof.inferred {
        let rounds = grouped(*rounds);
        write!(
            page,
            "  longest wait: under {rounds} rounds, in each of which the environment does its part once"
        )?;
        if !timers.is_empty() {
            write!(page, " and of the timers {}", timers.join(", "))?;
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
    if let Some(recheck) = proof.recheck.as_ref().filter(|recheck| recheck.agrees) {
        writeln!(page, "  a second solver agrees: {:.1} s", recheck.seconds)?;
    }
    cross_check.iter().try_for_each(|it| write!(page, "{it}"))?;
    proof.inferred.iter().try_for_each(|inferred| write_invariants(page, inferred))?;
    proof
        .unconfirmed
        .iter()
        .flat_map(|it| &it.waveform)
        .try_for_each(|path| writeln!(page, "\nThe solver's waveform: {path}"))?;
    proof.induction.iter().try_for_each(|induction| write_induction(page, induction))?;
    if let Some(searched) = proof.cycles_searched.filter(|_| proof.induction.is_none()) {
        writeln!(page, "\nNo run of up to {searched} cycles from power-up fails.")?;
    }
    proof.unfinished.iter().try_for_each(|part| writeln!(page, "\nUnfinished: {part}."))?;
    proof.advice.iter().try_for_each(|advice| writeln!(page, "{advice}."))
}

fn write_rest(page: &mut Formatter, count: usize) -> fmt::Result {
    if count > SHOWN { writeln!(page, "  ... ({count} in all; --json lists them)") } else { Ok(()) }
}

fn write_invariants(page: &mut Formatter, inferred: &Inferred) -> fmt::Result {
    if let Some(depth) = inferred.induction {
        writeln!(page, "  depth found: to keep it, add `induction = {depth}` to [proof]")?;
    }
    if inferred.invariants.is_empty() {
        return Ok(());
    }
    let origin = if inferred.remembered { "remembered from an earlier run" } else { "found" };
    writeln!(
        page,
        "\nInvariants {origin}, and proved. You need not keep them, but may add them to [invariants]:"
    )?;
    inferred.toml.lines().take(SHOWN).try_for_each(|line| writeln!(page, "  {line}"))?;
    write_rest(page, inferred.invariants.len())
}

/// The failed step alone.
impl fmt::Display for InductionReport {
    fn fmt(&self, page: &mut Formatter) -> fmt::Result {
        writeln!(page, "The induction step fails for: {}", self.properties.join(", "))?;
        if !self.causes.is_empty() {
            writeln!(
                page,
                "It starts from a state that meets every invariant. These values decide it:"
            )?;
            let rows =
                self.causes.iter().take(SHOWN).map(|it| vec![it.name.clone(), it.value.clone()]);
            page.write_str(&table(&rows.collect::<Vec<_>>()))?;
            write_rest(page, self.causes.len())?;
        }
        if !self.differences.is_empty() {
            writeln!(page, "In that cycle:")?;
            self.differences.iter().take(SHOWN).try_for_each(|it| writeln!(page, "  {it}"))?;
            write_rest(page, self.differences.len())?;
        }
        Ok(())
    }
}

fn write_induction(page: &mut Formatter, induction: &InductionReport) -> fmt::Result {
    let searched = induction.cycles_searched;
    writeln!(
        page,
        "\n{induction}No run of up to {searched} cycles from power-up fails. So either\n  \
         - the design never gets into this state: add an invariant that rules it out; or\n  \
         - it does, later, and this is a bug: try cosim, smaller sizes or a longer --timeout."
    )?;
    induction.waveform.iter().try_for_each(|waveform| writeln!(page, "Waveform: {waveform}"))
}
