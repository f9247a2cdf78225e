//! Measures a manifest by the small changes to its design that it catches.
//!
//! The front end writes all mutants into one text, each behind a test of one extra input, so
//! Verilator builds one model and the solvers share one netlist. The changes are made in the
//! source, and not by Yosys's `mutate`, so that both checkers read the same text and each change
//! has a line and a name.

mod record;
mod trial;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc;
use std::time::{Duration, Instant};

use skipref_check::mutation::Mutants;
use skipref_frontend::gap::{self, Gap};
use skipref_frontend::mutants::Mutant;
use skipref_hdl::Edition;
use skipref_manifest::Bundle;
use skipref_prove::mutation::Family;
use skipref_report::{
    INTERRUPTED, Inferred, MutantOutcome, MutantReport, MutationReport, Report, Score, Verdict,
};
use skipref_toolchain::{Error, Result, Worker, interrupt};

use crate::design::{Design, Origin, Variant};
use crate::jobs::Job;
use crate::jobs::cosim::Stimulus;
use crate::options::{DEFAULT_CYCLES, ProofOptions};
use crate::progress::Progress;
use crate::shard::Shard;
use crate::terminal;
use record::Record;
use trial::Trial;

pub(crate) const DEFAULT_COUNT: u64 = 100;
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(30);

/// Which mutants, and how hard each is tried.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Settings {
    pub count: u64,
    pub seed: u64,
    pub cycles: Option<u64>,
    pub timeout: Option<Duration>,
    pub shard: Option<Shard>,
    /// Whether those that cosimulation has killed go to the proof too.
    pub both: bool,
}

impl Settings {
    fn cycles(self) -> u64 {
        self.cycles.unwrap_or(DEFAULT_CYCLES)
    }

    fn timeout(self) -> Duration {
        self.timeout.unwrap_or(DEFAULT_TIMEOUT)
    }
}

impl Job<'_> {
    pub fn mutate(self, settings: Settings) -> Result<Report> {
        let (start, toolchain, bundle) = (Instant::now(), self.toolchain, bundle_of(self.design));
        let mutants = bundle.mutants(toolchain, settings.count as usize, settings.seed)?;
        let numbers = Vec::from_iter(1..=mutants.all.len());
        let numbers = settings.shard.map_or(numbers.clone(), |shard| shard.select(numbers));
        let mut report = self.design.report();
        let statement = &self.design.statement;
        if !mutants.spared.is_empty() {
            let places = mutants.spared.join(", ");
            let text = format!(
                "{places}: skipref has no mutant for this code, so the score says nothing of it"
            );
            report.add_gaps(statement, [Gap::new(gap::SPARED, text)]);
        }
        if !mutants.trusted.is_empty() {
            let text = format!(
                "the score says nothing of `{}`: packages, interfaces and modules that the specification uses are not mutated",
                mutants.trusted.join("`, `")
            );
            report.add_gaps(statement, [Gap::new(gap::SHARED, text)]);
        }
        if numbers.is_empty() {
            return Ok(report.inconclusive(match mutants.possible {
                0 => "the design has nothing that skipref can mutate",
                _ => "this shard has no mutant",
            }));
        }
        let design = match self.design.origin {
            Origin::Manifest(_) => self.design,
            Origin::Machine { .. } => &Origin::Manifest(bundle).build(toolchain)?,
        };
        let proved = Job { design, ..self }.baseline(settings)?;
        let is_provable = proved.is_shown();
        if is_provable {
            report.close_gaps(|gap| gap.is_closed_by_proof);
        } else {
            let text = format!(
                "the design itself is not proved ({}), so only cosimulation and a bounded search kill \
                 mutants, and none can be shown to be retimed. See `skipref prove`, or give a longer --timeout",
                proved.reason().unwrap_or_default()
            );
            report.add_gaps(statement, [Gap::new(gap::UNPROVED, text)]);
        }
        report.add_gaps(statement, proved.gaps().iter().cloned());
        let inferred = proved.proof.and_then(|it| it.inferred).filter(|_| is_provable);
        let Inferred { invariants, induction, .. } = inferred.unwrap_or_default();
        let family = &Family::new(toolchain, &mutants.statement, &invariants, induction)?;
        let trial = Trial::new(toolchain, &mutants, family, settings, is_provable);
        trial.check_original()?;
        let mut record = Record::open(self.out, &trial)?;
        self.try_all(&trial, &numbers, &mut record)?;

        let interrupted = || MutantOutcome::default().undecided(INTERRUPTED);
        if numbers.iter().any(|it| record.get(*it).is_none()) {
            report.warnings.push(
                "interrupted, so the rest count as undecided. The same command goes on from here"
                    .to_owned(),
            );
        }
        let entry = |number: &usize| {
            let Mutant { file, line, change } = mutants.all[number - 1].clone();
            MutantReport {
                file,
                line,
                change,
                outcome: record.get(*number).cloned().unwrap_or_else(interrupted),
            }
        };
        let entries = Vec::from_iter(numbers.iter().map(entry));
        Ok(report.with_mutants(MutationReport {
            score: Score::of(entries.iter()),
            mutants: entries,
            possible_mutants: mutants.possible,
            mutation_seconds: start.elapsed().as_secs_f64(),
            sources: sources(self.design, &mutants),
        }))
    }

    /// The proof of the design as it stands, which may be open.
    fn baseline(self, settings: Settings) -> Result<Report> {
        let refusal = |report: &Report| match (&report.violation, report.reason()) {
            _ if interrupt::requested() => Error::Interrupted,
            (found, reason) => Error::Input(format!(
                "{}: the design does not pass as it stands, so no mutant can show anything: {}. See `skipref check`",
                self.design.statement.manifest.name,
                found
                    .as_ref()
                    .map(|it| format!("`{}` is violated", it.obligation))
                    .or(reason)
                    .unwrap_or_default()
            )),
        };
        let simulated =
            self.cosim(Stimulus::Random { seed: settings.seed, cycles: settings.cycles() }, None)?;
        if !simulated.is_shown() {
            return Err(refusal(&simulated));
        }
        // A mutant's proof starts from what this one infers, so it needs less time.
        let mut proved = self.prove(
            &ProofOptions { timeout: Some(2 * settings.timeout()) }.start(self.toolchain)?,
        )?;
        if proved.verdict() == Verdict::Fail || interrupt::requested() {
            return Err(refusal(&proved));
        }
        if !proved.is_shown() {
            proved.add_gaps(&self.design.statement, simulated.gaps().iter().cloned());
        }
        Ok(proved)
    }

    /// Fills `record`, unless it is interrupted.
    fn try_all(self, trial: &Trial, numbers: &[usize], record: &mut Record) -> Result<()> {
        let open = &Vec::from_iter(numbers.iter().copied().filter(|it| record.get(*it).is_none()));
        let known = numbers.len() - open.len();
        if known > 0 {
            terminal::tell(&format!("{known} of {} mutants are decided already", numbers.len()));
        }
        let (progress, next) =
            (Progress::new(numbers.len() as u64, "mutants"), &AtomicUsize::new(0));
        std::thread::scope(|scope| {
            let (sender, ended) = mpsc::channel();
            let worker = |sender: mpsc::Sender<_>| {
                Worker::start(scope, move || {
                    let mut numbers = std::iter::from_fn(|| open.get(next.fetch_add(1, Relaxed)));
                    numbers.all(|number| sender.send((*number, trial.run(*number))).is_ok());
                    Ok(())
                })
            };
            let workers =
                vec![sender; self.threads].into_iter().map(worker).collect::<Result<Vec<_>>>()?;
            for (done, (number, outcome)) in (known + 1..).zip(ended) {
                // What an interruption has cut short is no result.
                if interrupt::requested() {
                    return Ok(());
                }
                record.add(number, outcome?)?;
                progress.show(done as u64);
            }
            workers.into_iter().try_for_each(Worker::finish)
        })
    }
}

/// A built-in machine is mutated as the ordinary manifest that `generate` writes.
fn bundle_of(design: &Design) -> Bundle {
    let (machine, sizes, variant) = match &design.origin {
        Origin::Manifest(bundle) => return bundle.clone(),
        Origin::Machine { machine, sizes, variant } => (*machine, *sizes, variant),
    };
    let [spec, manifest] = skipref_machines::files(machine, sizes, Edition::Edited);
    let source = &design.statement.rtl.source;
    let (manifest, rtl) = match variant {
        Variant::Edited(copy) => (design.statement.manifest.clone(), copy.text.clone()),
        _ => (manifest, format!("`line 1 \"{}\" 0\n{}", source.name, source.text)),
    };
    Bundle { manifest, rtl, spec: Some(spec.text) }
}

/// The files that have mutants, as their user wrote them.
fn sources(design: &Design, mutants: &Mutants) -> BTreeMap<String, String> {
    let read = |name: &String| {
        let beside = match &design.origin {
            Origin::Manifest(bundle) => &bundle.manifest.name,
            Origin::Machine { variant: Variant::Edited(copy), .. } => &copy.name,
            Origin::Machine { .. } => {
                return Some((name.clone(), design.statement.rtl.source.text.clone()));
            }
        };
        let bytes = std::fs::read(Path::new(beside).parent()?.join(name)).ok()?;
        Some((name.clone(), String::from_utf8_lossy(&bytes).into_owned()))
    };
    BTreeSet::from_iter(mutants.all.iter().map(|it| &it.file))
        .into_iter()
        .filter_map(read)
        .collect()
}
