//! A random run, shared among threads so that its result does not depend on how many there are.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc;
use std::time::Instant;

use skipref_toolchain::{Limit, Result, interrupt};

use crate::coverage::Tally;
use crate::driver::{Driver, Share};
use crate::ending::Ending;
use crate::explanation::Row;
use crate::session::Session;
use crate::simulator::{Run, Simulator};

/// The most runs, and the most cycles for one bus, that are spent on finding a shorter failure.
const RETRIES: u64 = 1000;
const RETRIED_CYCLES: u64 = 200_000;

/// What a random run is to do.
#[derive(Clone, Copy, Debug)]
pub struct Campaign {
    /// Decides all the stimulus.
    pub seed: u64,
    /// The running cycles to check.
    pub cycles: u64,
    /// The threads to use.
    pub jobs: usize,
}

/// What one share did.
struct Finished {
    share: Share,
    tally: Tally,
    ending: Option<Ending>,
    last_episode: u64,
}

impl<D: Driver> Simulator<D> {
    /// Runs random stimulus. `progress` hears of the cycles checked so far. With a `recorder`, which
    /// gets every checked cycle in order, there is one job.
    pub fn run_random(
        &self,
        campaign: Campaign,
        recorder: Option<&mut dyn FnMut(Row)>,
        progress: &dyn Fn(u64),
    ) -> Result<Run<D::Case>> {
        let start = Instant::now();
        let size = self.driver.share_cycles();
        let count = campaign.cycles.div_ceil(size);
        let share = |index: u64| {
            let cycles = size.min(campaign.cycles - index * size);
            Share { seed: campaign.seed, index, cycles, capture: None }
        };
        let mut total = Total { tally: self.tally(self.session()), ..Total::default() };
        match recorder {
            Some(recorder) => {
                for index in 0..count {
                    let (cycles, episodes) = (total.tally.cycles, total.episodes);
                    let mut renumbered = |row: Row| {
                        let cycle = row.cycle.map(|cycle| cycle + cycles);
                        recorder(Row { cycle, episode: row.episode + episodes, ..row });
                    };
                    total.add(self.run_one(share(index), Some(&mut renumbered))?);
                    progress(total.tally.cycles);
                    if total.ended.is_some() {
                        break;
                    }
                }
            }
            None => self.run_shares(count, campaign.jobs, &share, &mut total, progress)?,
        }
        let mut run = Run {
            tally: total.tally,
            seconds: start.elapsed().as_secs_f64(),
            ending: None,
            case: None,
        };
        if let Some((ending, share)) = total.ended {
            if matches!(ending, Ending::Violated(_)) {
                // Keeping every episode would slow all runs, so the one that failed is run again.
                let model = &mut self.library.instantiate()?;
                let _ = self.driver.run_share(model, share, &mut self.session(), &mut run.case);
            }
            run.ending = Some(ending);
        }
        Ok(run)
    }

    /// Of `run` and of many short runs with other seeds, the one that breaks the same obligation soonest.
    ///
    /// On a bus, to leave out one cycle makes most later ones illegal, so shrinking alone gets little out.
    pub fn soonest(&self, mut run: Run<D::Case>, seed: u64) -> Result<Run<D::Case>> {
        let (buses, mut spent) = (self.driver.harness().statement.buses.all.len() as u64, 0);
        for other in (1..=RETRIES).filter(|_| buses > 0).map(|it| seed.wrapping_add(it)) {
            let Some(Ending::Violated(best)) = run.ending else { break };
            if spent > RETRIED_CYCLES / buses || interrupt::requested() {
                break;
            }
            let retry = self.run_random(
                Campaign { seed: other, cycles: best.clock.max(1), jobs: 1 },
                None,
                &|_| {},
            )?;
            spent += retry.tally.cycles;
            if matches!(retry.ending, Some(Ending::Violated(it)) if it.obligation == best.obligation && it.clock < best.clock)
            {
                (run.ending, run.case) = (retry.ending, retry.case);
            }
        }
        Ok(run)
    }

    fn run_shares(
        &self,
        count: u64,
        jobs: usize,
        share: &(dyn Fn(u64) -> Share + Sync),
        total: &mut Total,
        progress: &dyn Fn(u64),
    ) -> Result<()> {
        let (next, limit) = (&AtomicU64::new(0), &AtomicU64::new(count));
        let (sender, results) = mpsc::channel();
        std::thread::scope(|scope| {
            for _ in 0..count.min(jobs.max(1) as u64) {
                let (sender, time) = (sender.clone(), Limit::in_force());
                scope.spawn(move || {
                    let indices = std::iter::repeat_with(|| next.fetch_add(1, Relaxed));
                    for index in indices.take_while(|index| *index < limit.load(Relaxed)) {
                        let finished = time
                            .enforce(Limit::check)
                            .and_then(|()| self.run_one(share(index), None));
                        if !matches!(finished, Ok(Finished { ending: None, .. })) {
                            limit.fetch_min(index, Relaxed);
                        }
                        let _ = sender.send((index, finished));
                    }
                });
            }
            drop(sender);
            // Shares count in order, so the first failure is the same however they were dealt.
            let mut waiting = BTreeMap::new();
            for (index, finished) in results {
                waiting.insert(index, finished);
                while let Some(finished) =
                    waiting.remove(&total.shares).filter(|_| total.ended.is_none())
                {
                    total.add(finished?);
                }
                progress(total.tally.cycles);
            }
            Ok(())
        })
    }

    fn run_one(&self, share: Share, recorder: Option<&mut dyn FnMut(Row)>) -> Result<Finished> {
        let mut session = Session { recorder, ..self.session() };
        let ending = self
            .driver
            .run_share(&mut self.library.instantiate()?, share, &mut session, &mut None)
            .err();
        Ok(Finished { share, ending, last_episode: session.episode, tally: self.tally(session) })
    }
}

#[derive(Default)]
struct Total {
    tally: Tally,
    shares: u64,
    episodes: u64,
    /// The first ending, and the share that captures its episode.
    ended: Option<(Ending, Share)>,
}

impl Total {
    fn add(&mut self, finished: Finished) {
        if let Some(mut ending) = finished.ending {
            if let Ending::Violated(violation) = &mut ending {
                violation.cycle += self.tally.cycles;
            }
            self.ended =
                Some((ending, Share { capture: Some(finished.last_episode), ..finished.share }));
        }
        // The first share replaces the empty tally, which knows only the names of the bins.
        match self.shares {
            0 => self.tally = finished.tally,
            _ => self.tally.add(finished.tally),
        }
        self.shares += 1;
        self.episodes += finished.last_episode + 1;
    }
}
