//! Judges the jobs together: one verdict, failures by cause, and merged coverage.

use indexmap::IndexMap;
use serde_json::{Value, json};

use super::request::{Subject, Work};
use super::result::{Entry, JobResult};
use crate::shard::Shard;
use skipref_report::{
    Collection, Coverage, FailureGroup, MutantReport, Score, Verdict, ViolationReport,
};

pub(crate) struct Summary {
    pub(super) title: String,
    pub(super) shard: Option<Shard>,
    pub(super) entries: Vec<Entry>,
    pub(super) groups: Vec<FailureGroup>,
    /// By design and size, since those decide which bins there are.
    pub(super) coverage: Vec<(String, Coverage)>,
}

impl Summary {
    pub fn new(plan: &std::path::Path, shard: Option<Shard>, entries: Vec<Entry>) -> Self {
        let part = shard.map(|shard| format!(", shard {shard}")).unwrap_or_default();
        Self {
            title: format!("Regression {}{part}", plan.display()),
            shard,
            groups: groups(
                entries.iter().map(|entry| (&entry.job.request.subject, violation(entry))),
            ),
            coverage: coverage(&entries),
            entries,
        }
    }

    pub(super) fn count(&self, verdict: Verdict) -> usize {
        self.entries.iter().filter(|entry| entry.outcome.verdict() == verdict).count()
    }

    pub fn verdict(&self) -> Verdict {
        match (self.count(Verdict::Fail), self.count(Verdict::Pass)) {
            (1.., _) => Verdict::Fail,
            (_, passed @ 1..) if passed == self.entries.len() => Verdict::Pass,
            _ => Verdict::Inconclusive,
        }
    }

    /// A violation comes first, then an error, then a doubt.
    pub fn status(&self) -> u8 {
        let errors = self.entries.iter().filter_map(|entry| match entry.outcome {
            JobResult::Broken { status, .. } => Some(status),
            _ => None,
        });
        match self.verdict() {
            Verdict::Inconclusive => errors.max().unwrap_or(Verdict::Inconclusive.status()),
            verdict => verdict.status(),
        }
    }

    pub(super) fn smallest(&self, group: &FailureGroup) -> Option<&ViolationReport> {
        violation(&self.entries[group.smallest])
    }

    /// The mutants of each run, from all of its shards that have ended.
    pub(super) fn mutants(&self) -> IndexMap<String, Vec<&MutantReport>> {
        let mut runs: IndexMap<String, Vec<&MutantReport>> = IndexMap::new();
        for Entry { job, outcome, .. } in &self.entries {
            let Some(mutation) = outcome.report().and_then(|it| it.mutation.as_ref()) else {
                continue;
            };
            let mut whole = job.request.clone();
            if let Work::Mutation { shard, .. } = &mut whole.work {
                *shard = None;
            }
            runs.entry(whole.name()).or_default().extend(&mutation.mutants);
        }
        runs
    }

    /// What the HTML page and the JUnit document are drawn from.
    pub fn into_collection(self) -> Collection {
        let run = |Entry { job, outcome, .. }| match outcome {
            JobResult::Finished(report) => (job.name, Ok(*report)),
            JobResult::Broken { message, .. } | JobResult::Missing(message) => {
                (job.name, Err(message))
            }
        };
        let Self { title, entries, groups, coverage, .. } = self;
        Collection { title, runs: entries.into_iter().map(run).collect(), groups, coverage }
    }

    pub fn json(&self) -> Value {
        let job = |Entry { job, outcome, reused }: &Entry| {
            without_nulls(json!({
                "name": job.name,
                "verdict": outcome.verdict(),
                "reason": outcome.reason(),
                "reused": reused,
                "report": outcome.report().map(crate::answer::public),
            }))
        };
        let name = |index: &usize| &self.entries[*index].job.name;
        let failure = |group: &FailureGroup| {
            let smallest = self.smallest(group);
            json!({
                "cause": group.cause,
                "jobs": group.runs.iter().map(name).collect::<Vec<_>>(),
                "smallest": name(&group.smallest),
                "reproducer": smallest.map(|found| &found.reproducer),
                "length": smallest.map(|found| found.length),
            })
        };
        let coverage = |(design, Coverage { bins, holes }): &(String, Coverage)| json!({ "design": design, "bins": bins, "holes": holes });
        let score = |(name, mutants): (String, Vec<&MutantReport>)| json!({ "name": name, "count": mutants.len(), "score": Score::of(mutants.into_iter()) });
        let scores = Vec::from_iter(self.mutants().into_iter().map(score));
        without_nulls(json!({
            "verdict": self.verdict(),
            "shard": self.shard,
            "jobs": self.entries.iter().map(job).collect::<Vec<_>>(),
            "failures": self.groups.iter().map(failure).collect::<Vec<_>>(),
            "violation": self.groups.first().and_then(|group| self.smallest(group)),
            "coverage": self.coverage.iter().map(coverage).collect::<Vec<_>>(),
            "mutations": (!scores.is_empty()).then_some(scores),
        }))
    }
}

fn without_nulls(mut object: Value) -> Value {
    if let Value::Object(members) = &mut object {
        members.retain(|_, value| !value.is_null());
    }
    object
}

fn violation(entry: &Entry) -> Option<&ViolationReport> {
    entry.outcome.report()?.violation.as_ref()
}

/// A cause is one obligation of one design, whatever the size and whichever way it was found.
fn groups<'a>(
    jobs: impl Iterator<Item = (&'a Subject, Option<&'a ViolationReport>)>,
) -> Vec<FailureGroup> {
    let mut causes: IndexMap<String, Vec<(usize, &ViolationReport)>> = IndexMap::new();
    for (index, (subject, found)) in jobs.enumerate() {
        let Some(found) = found else { continue };
        let cause = format!("`{}` is violated in {}", found.obligation, subject.family());
        causes.entry(cause).or_default().push((index, found));
    }
    let group = |(cause, members): (String, Vec<(usize, &ViolationReport)>)| {
        let smallest =
            members.iter().min_by_key(|(_, found)| (found.reproducer.is_none(), found.length))?.0;
        Some(FailureGroup { cause, runs: members.iter().map(|(run, _)| *run).collect(), smallest })
    };
    causes.into_iter().filter_map(group).collect()
}

fn coverage(entries: &[Entry]) -> Vec<(String, Coverage)> {
    let mut designs: IndexMap<String, IndexMap<&str, u64>> = IndexMap::new();
    for entry in entries {
        let Some(cosim) = entry.outcome.report().and_then(|report| report.cosim.as_ref()) else {
            continue;
        };
        let bins = designs.entry(entry.job.request.subject.to_string()).or_default();
        for bin in &cosim.coverage.bins {
            *bins.entry(&bin.name).or_default() += bin.hits;
        }
    }
    let bin = |(name, hits): (&str, u64)| skipref_sim::Bin { name: name.to_owned(), hits };
    let merged = designs.into_iter();
    merged
        .map(|(design, bins)| (design, Coverage::of(bins.into_iter().map(bin).collect())))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cause_spans_sizes_and_has_the_shortest_reproducer_that_was_saved() {
        let job = |design: &str, buffer, obligation: &str, length: usize| {
            let sizes = [None, Some(buffer), None, None];
            let found = ViolationReport {
                obligation: obligation.to_owned(),
                reproducer: (length > 0).then(String::new),
                length,
                ..ViolationReport::default()
            };
            (Subject { design: design.to_owned(), fault: None, rtl: None, sizes }, found)
        };
        let jobs = [
            job("bstk", 8, "match", 9),
            job("bstk", 8, "rank", 1),
            job("bstk", 2, "match", 3),
            job("optmemc", 2, "match", 2),
            job("bstk", 4, "match", 0),
        ];
        let groups = groups(jobs.iter().map(|(subject, found)| (subject, Some(found))));
        let groups: Vec<_> = groups.into_iter().map(|group| (group.runs, group.smallest)).collect();
        assert_eq!(groups, [(vec![0, 2, 4], 2), (vec![1], 1), (vec![3], 3)]);
    }
}
