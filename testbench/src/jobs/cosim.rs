//! Runs a design in lockstep with its specification.

use std::path::Path;

use skipref_check::statement::Check;
use skipref_check::stock::Stock;
use skipref_frontend::gap::{self, Gap};
use skipref_hdl::Machine;
use skipref_machines::{Entry, ProgramCase};
use skipref_sim::{Bin, Campaign, Driver, Ending, Purpose, Row, Run, Simulator};
use skipref_toolchain::Result;

use super::Job;
use super::trace_csv::TraceCsv;
use crate::case::{Case, DriverCase};
use crate::design::{AnyDriver, Origin};
use crate::progress::Progress;
use skipref_report::{CosimReport, Coverage, Report, Verdict, Writes};

const NOTHING_COMPARED: &str = "no read was of a word that had been written; allow both, and narrow the addresses in [stimulus]";

/// What drives the design.
pub(crate) enum Stimulus<'a> {
    Random {
        seed: u64,
        cycles: u64,
    },
    Program(Vec<Entry>),
    /// The run in the reproducer at a path.
    Replay(Case, &'a Path),
}

impl Job<'_> {
    /// `trace` is where to write a CSV row for each cycle.
    pub fn cosim(self, stimulus: Stimulus, trace: Option<&Path>) -> Result<Report> {
        match self.design.driver()? {
            AnyDriver::Ports(driver) => self.cosim_with(driver, stimulus, trace),
            AnyDriver::Programs(driver) => self.cosim_with(driver, stimulus, trace),
        }
    }

    fn cosim_with(
        self,
        driver: impl Driver<Case: DriverCase>,
        stimulus: Stimulus,
        trace: Option<&Path>,
    ) -> Result<Report> {
        let mut csv = trace.map(TraceCsv::create).transpose()?;
        let purpose =
            if let Stimulus::Replay(..) = stimulus { Purpose::Inspection } else { Purpose::Speed };
        let simulator = Simulator::new(self.toolchain, driver, purpose)?;
        let mut write_row = csv.as_mut().map(|csv| |row: Row| csv.write(&row));
        let recorder = write_row.as_mut().map(|write_row| write_row as &mut dyn FnMut(Row));
        let (run, seed, reproducer) = match stimulus {
            Stimulus::Random { seed, cycles } => {
                let (campaign, progress) = (
                    Campaign { seed, cycles, jobs: self.threads },
                    Progress::new(cycles, "cycles"),
                );
                let run = simulator.run_random(campaign, recorder, &|done| progress.show(done))?;
                // A trace is of the run itself.
                (
                    if trace.is_some() { run } else { simulator.soonest(run, seed)? },
                    Some(seed),
                    None,
                )
            }
            Stimulus::Program(entries) => {
                let case = Case::Program(ProgramCase::whole_program(entries));
                (simulator.replay(DriverCase::of(case)?, recorder)?, None, None)
            }
            Stimulus::Replay(case, path) => {
                (simulator.replay(DriverCase::of(case)?, recorder)?, None, Some(path))
            }
        };
        let written = csv.map_or(Ok(()), TraceCsv::commit);
        let mut report = self.judge(&simulator, run, seed, reproducer)?;
        match written {
            // A violation matters more than the loss of the trace.
            Err(error) if report.verdict() == Verdict::Fail => {
                report.warnings.push(error.to_string())
            }
            written => written?,
        }
        Ok(report)
    }

    fn judge<D: Driver<Case: DriverCase>>(
        self,
        simulator: &Simulator<D>,
        run: Run<D::Case>,
        seed: Option<u64>,
        reproducer: Option<&Path>,
    ) -> Result<Report> {
        let Run { mut tally, ending, case, seconds } = run;
        let (statement, origin) = (&self.design.statement, &self.design.origin);
        let merges_writes = matches!(origin, Origin::Machine { machine: Machine::OptMemc, .. });
        let cosim = CosimReport {
            seed,
            cycles: tally.cycles,
            idle_cycles: tally.idle_cycles,
            steps_histogram: tally.histogram.clone(),
            seconds,
            coverage: Coverage::of(tally.bins(statement)),
            most_held: statement.stock.as_ref().map(|_| tally.most_held),
            never_varied: simulator.untoggled(&tally),
            writes: merges_writes.then(|| Writes {
                requested: tally.spec_writes,
                performed: tally.rtl_writes.iter().sum(),
            }),
            outputs: tally.outputs.take(),
        };
        let fairness = statement.fairness.iter().filter(|it| it.is_stated());
        let fairness = fairness.map(|it| format!("fairness {}", it.name));
        let transfers = statement.channels.iter().map(|it| format!("cover {}_transfers", it.name));
        let holes = if seed.is_some() { &cosim.coverage.holes[..] } else { &[] };
        let advice =
            if statement.tokens().is_some() { "check `route` and `drop`, or " } else { "" };
        let unmet = fairness.chain(transfers).find(|bin| holes.contains(bin)).map(|bin| {
            format!("no cycle hit `{bin}`, so the channels went unchecked; {advice}shape the inputs in [stimulus]")
        });
        let lack = |hole: &String| match hole.strip_prefix("cover ")? {
            Stock::COMPARES => Some(NOTHING_COMPARED.to_owned()),
            cover => statement.stock.as_ref()?.lack(cover),
        };
        let unmet = unmet.or(holes.iter().find_map(lack));
        let unchecked =
            statement.checks.iter().filter(|it| holes.contains(&Bin::of_check(&it.name)));
        let stock = statement
            .stock
            .iter()
            .filter(|it| it.is_throttled() && tally.most_held > it.capacity as u64);
        let gaps = unchecked
            .map(never_checked)
            .chain(stock.map(|it| Gap::new(gap::CAPACITY, it.over_the_limit())));
        let buses = statement.buses.all.iter().zip(&tally.most_loads);
        let full = buses.flat_map(|(bus, loads)| {
            bus.limits
                .iter()
                .zip(loads)
                .filter(|it| it.0.size as u64 <= *it.1)
                .map(move |it| (bus, it.0.size))
        });
        let gaps = gaps.chain(full.filter_map(|(bus, size)| statement.gap_of_limit(bus, size)));
        let gaps = gaps.chain(tally.gaps_of_crossings(statement));
        let gaps = Vec::from_iter(gaps.filter(|_| ending.is_none()));
        let mut report = Report { cosim: Some(cosim), ..self.design.report() };
        report.add_gaps(statement, gaps);
        // A reproducer may be about one reset or one idle cycle.
        let checked = tally.cycles
            + if reproducer.is_some() { tally.idle_cycles + tally.reset_cycles } else { 0 };
        Ok(match ending {
            Some(Ending::Violated(violation)) => self.fail(report, simulator, case, violation, reproducer),
            Some(Ending::Halted(reason)) => report.inconclusive(reason),
            Some(Ending::NoLegalInput(index)) => {
                let assumption = &statement.assumptions[index].condition;
                return Err(statement.error_at(&assumption.holds, &format!(
                    "no random input meets the assumption `{}` together with the others. Either they cannot \
                     hold in some state, or legal inputs are rare: shape those in [stimulus]",
                    assumption.name
                )));
            }
            None if checked == 0 => report.inconclusive("no cycle was checked"),
            None if seed.is_some() && origin.format().is_none() && statement.must_change() && !tally.has_changed => {
                report.inconclusive("the abstract state never changed, so nothing was compared; check [map] and [stimulus]")
            }
            None => match unmet {
                Some(reason) => report.inconclusive(reason),
                None => report.shown(),
            },
        })
    }
}

fn never_checked(Check { name, .. }: &Check) -> Gap {
    let text = format!(
        "no cycle met the `when` of `{name}`, so that output was never compared. Shape the inputs in \
         [stimulus], run more cycles, or prove the design"
    );
    Gap { is_closed_by_proof: true, ..Gap::new(gap::of_unchecked(name), text) }
}
