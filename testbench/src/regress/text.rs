//! A regression as the terminal shows it.

use std::collections::HashSet;
use std::fmt::{self, Formatter};

use indexmap::IndexSet;
use skipref_frontend::gap::Gap;

use super::result::Entry;
use super::summary::Summary;
use skipref_report::{Fate, Report, Score, Verdict, table, write_gaps};

/// Above this many jobs, those that pass are only counted.
const JOBS_SHOWN: usize = 40;

pub(super) fn count(number: usize, noun: &str) -> String {
    format!(
        "{} {noun}{}",
        crate::terminal::grouped(number as u64),
        if number == 1 { "" } else { "s" }
    )
}

impl fmt::Display for Summary {
    fn fmt(&self, page: &mut Formatter) -> fmt::Result {
        writeln!(page, "{}: {}", self.title, count(self.entries.len(), "job"))?;
        self.write_jobs(page)?;
        self.write_mutants(page)?;
        self.write_coverage(page)?;
        for group in &self.groups {
            writeln!(page, "\n{}: {}", group.cause, count(group.runs.len(), "job"))?;
            let Some(found) = self.smallest(group) else { continue };
            let name = &self.entries[group.smallest].job.name;
            writeln!(page, "  Smallest:   length {}, from {name}", found.length)?;
            found.reproducer.iter().try_for_each(|path| writeln!(page, "  Reproducer: {path}"))?;
            found.waveform.iter().try_for_each(|path| writeln!(page, "  Waveform:   {path}"))?;
        }
        write_gaps(page, &self.gaps())?;
        writeln!(page)?;
        self.warnings().iter().try_for_each(|warning| writeln!(page, "warning: {warning}"))?;
        let verdict = self.verdict().to_string().to_uppercase();
        if self.entries.is_empty() {
            return writeln!(page, "{verdict}: this shard has no job, so nothing was checked");
        }
        let [passed, failed, open] = [Verdict::Pass, Verdict::Fail, Verdict::Inconclusive]
            .map(|verdict| self.count(verdict));
        let part = self.shard.map(|shard| format!(", in shard {shard} only")).unwrap_or_default();
        writeln!(page, "{verdict}: {passed} passed, {failed} failed, {open} inconclusive{part}")
    }
}

impl Summary {
    fn write_jobs(&self, page: &mut Formatter) -> fmt::Result {
        let is_shown = |entry: &&Entry| {
            self.entries.len() <= JOBS_SHOWN || entry.outcome.verdict() != Verdict::Pass
        };
        let mut rows = Vec::new();
        for Entry { job, outcome, .. } in self.entries.iter().filter(is_shown) {
            rows.push(vec![outcome.word(), job.name.clone()]);
            let reason = outcome.reason().unwrap_or_default();
            rows.extend(reason.lines().map(|line| vec![String::new(), format!("  {line}")]));
        }
        if rows.is_empty() { Ok(()) } else { write!(page, "\n{}", table(&rows)) }
    }

    fn write_mutants(&self, page: &mut Formatter) -> fmt::Result {
        for (name, mutants) in self.mutants() {
            writeln!(
                page,
                "\n{name}: of {} mutants, {}",
                mutants.len(),
                Score::of(mutants.iter().copied())
            )?;
            for mutant in mutants.iter().filter(|it| it.outcome.result == Fate::Survived) {
                writeln!(page, "  {mutant}\n    {}", mutant.outcome.evidence())?;
            }
        }
        Ok(())
    }

    fn write_coverage(&self, page: &mut Formatter) -> fmt::Result {
        // Runs that fail stop early, and their holes would only bury the failure.
        let failing = self.groups.iter().flat_map(|group| &group.runs);
        let failing: HashSet<String> =
            failing.map(|run| self.entries[*run].job.request.subject.to_string()).collect();
        let shown = self.coverage.iter().filter(|(design, _)| !failing.contains(design));
        for (index, (design, coverage)) in shown.enumerate() {
            if index == 0 {
                writeln!(page, "\nMerged coverage:")?;
            }
            let (bins, holes) = (coverage.bins.len(), &coverage.holes);
            writeln!(page, "  {design}: {} of {bins} bins", bins - holes.len())?;
            holes.iter().try_for_each(|hole| writeln!(page, "    never seen: {hole}"))?;
        }
        Ok(())
    }

    /// Those of the jobs that have not failed, each once.
    fn gaps(&self) -> Vec<Gap> {
        let reports = self.entries.iter().filter_map(|entry| entry.outcome.report());
        let all = reports.filter(|it| it.verdict() != Verdict::Fail).flat_map(Report::gaps);
        let mut seen = HashSet::new();
        all.filter(|gap| seen.insert((&gap.name, &gap.text, gap.accepted))).cloned().collect()
    }

    fn warnings(&self) -> IndexSet<String> {
        let mut warnings = IndexSet::new();
        for Entry { job, outcome, .. } in &self.entries {
            let own = outcome.report().into_iter().flat_map(|report| &report.warnings);
            warnings.extend(own.map(|text| format!("{}: {text}", job.request.subject.family())));
        }
        warnings
    }
}
