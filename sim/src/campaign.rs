//! A random run, shared among threads so that its result does not depend on how many there are.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc;
use std::time::Instant;

use skipref_toolchain::Result;

use crate::bench::{Chunk, Session};
use crate::{Case, Ending, Row, Simulator, Tally};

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

/// What a run did.
#[derive(Debug, Default)]
pub struct Run {
    /// Its counts, up to where it ended.
    pub tally: Tally,
    /// Why it ended early, if it did.
    pub ending: Option<Ending>,
    /// On a violation, the run from the last power-up.
    pub case: Option<Case>,
    /// In a replay of a built-in machine, `out` after each observing operation.
    pub outputs: Option<Vec<u64>>,
    /// Its wall time.
    pub seconds: f64,
}

/// What one chunk did.
struct Share {
    chunk: Chunk,
    tally: Tally,
    ending: Option<Ending>,
    last_episode: u64,
}

impl Simulator {
    /// Runs random stimulus. `progress` hears of the cycles checked so far. With a `recorder`, which
    /// gets every checked cycle in order, there is one job.
    pub fn run_random(
        &self,
        campaign: Campaign,
        recorder: Option<&mut dyn FnMut(Row)>,
        progress: &dyn Fn(u64),
    ) -> Result<Run> {
        let start = Instant::now();
        let size = self.bench.chunk_cycles();
        let count = campaign.cycles.div_ceil(size);
        let chunk = |index: u64| {
            let cycles = size.min(campaign.cycles - index * size);
            Chunk { seed: campaign.seed, index, cycles, capture: None }
        };
        let mut total = Total {
            tally: Session::new(&*self.bench).into_tally(&*self.bench),
            ..Total::default()
        };
        match recorder {
            Some(recorder) => {
                for index in 0..count {
                    let (cycles, episodes) = (total.tally.cycles, total.episodes);
                    let mut renumbered = |row: Row| {
                        let cycle = row.cycle.map(|cycle| cycle + cycles);
                        recorder(Row { cycle, episode: row.episode + episodes, ..row });
                    };
                    total.add(self.run_share(chunk(index), Some(&mut renumbered))?);
                    progress(total.tally.cycles);
                    if total.ended.is_some() {
                        break;
                    }
                }
            }
            None => self.run_shares(count, campaign.jobs, &chunk, &mut total, progress)?,
        }
        let mut run =
            Run { tally: total.tally, seconds: start.elapsed().as_secs_f64(), ..Run::default() };
        if let Some((ending, chunk)) = total.ended {
            if matches!(ending, Ending::Violated(_)) {
                // Keeping every episode would slow all runs, so the one that failed is run again.
                let mut session = Session::new(&*self.bench);
                let _ = self.bench.run_chunk(&mut self.library.instantiate()?, chunk, &mut session);
                run.case = session.captured;
            }
            run.ending = Some(ending);
        }
        Ok(run)
    }

    fn run_shares(
        &self,
        count: u64,
        jobs: usize,
        chunk: &(dyn Fn(u64) -> Chunk + Sync),
        total: &mut Total,
        progress: &dyn Fn(u64),
    ) -> Result<()> {
        let (next, limit) = (&AtomicU64::new(0), &AtomicU64::new(count));
        let (sender, shares) = mpsc::channel();
        std::thread::scope(|scope| {
            for _ in 0..count.min(jobs.max(1) as u64) {
                let sender = sender.clone();
                scope.spawn(move || {
                    let indices = std::iter::repeat_with(|| next.fetch_add(1, Relaxed));
                    for index in indices.take_while(|index| *index < limit.load(Relaxed)) {
                        let share = self.run_share(chunk(index), None);
                        if !matches!(share, Ok(Share { ending: None, .. })) {
                            limit.fetch_min(index, Relaxed);
                        }
                        let _ = sender.send((index, share));
                    }
                });
            }
            drop(sender);
            // Shares count in order, so the first failure is the same however they were dealt.
            let mut waiting = BTreeMap::new();
            for (index, share) in shares {
                waiting.insert(index, share);
                while let Some(share) =
                    waiting.remove(&total.shares).filter(|_| total.ended.is_none())
                {
                    total.add(share?);
                }
                progress(total.tally.cycles);
            }
            Ok(())
        })
    }

    fn run_share(&self, chunk: Chunk, recorder: Option<&mut dyn FnMut(Row)>) -> Result<Share> {
        let mut session = Session { recorder, ..Session::new(&*self.bench) };
        let ending =
            self.bench.run_chunk(&mut self.library.instantiate()?, chunk, &mut session).err();
        Ok(Share {
            chunk,
            ending,
            last_episode: session.episode,
            tally: session.into_tally(&*self.bench),
        })
    }
}

#[derive(Default)]
struct Total {
    tally: Tally,
    shares: u64,
    episodes: u64,
    /// The first ending, and the chunk that captures its episode.
    ended: Option<(Ending, Chunk)>,
}

impl Total {
    fn add(&mut self, share: Share) {
        if let Some(mut ending) = share.ending {
            if let Ending::Violated(violation) = &mut ending {
                violation.cycle += self.tally.cycles;
            }
            self.ended = Some((ending, Chunk { capture: Some(share.last_episode), ..share.chunk }));
        }
        // The first share replaces the empty tally, which knows only the names of the bins.
        match self.shares {
            0 => self.tally = share.tally,
            _ => self.tally.add(share.tally),
        }
        self.shares += 1;
        self.episodes += share.last_episode + 1;
    }
}
