//! Shows every register and every signal of the statement, cycle by cycle, to the prover and its cross-check.

use std::ops::ControlFlow;

use num_bigint::BigUint;
use rand::{Rng, SeedableRng};
use skipref_check::Statement;
use skipref_check::clocks::FLIPS;
use skipref_frontend::{Signals, StateVariable};
use skipref_toolchain::{Result, Toolchain, interrupt};

use super::episode::capacity;
use super::stimulus::Stimulus;
use super::traffic::Goal;
use crate::bridge::{Library, Model, Steering};
use crate::driver::Random;
use crate::ending::{Ending, RunResult};
use crate::lockstep::Harness;
use crate::lockstep::wiring::Flag;
use crate::scoreboard::Scoreboard;

/// A queue that is no deeper fills up by chance.
const SHALLOW: u64 = 32;
/// While one is filled, one of this many cycles is shown. It is full if it has not grown since the last.
const FILLING_STRIDE: u64 = 64;
/// A design that drops packets may not grow for this many, and still not be full.
const DROPPING_STRIDES: u64 = 8;

/// Random runs of the model that cosimulation uses, with no monitor.
pub struct Sampler {
    harness: Harness,
    library: Library,
}

/// One cycle of a run.
pub struct Sample<'a> {
    /// Counted from 0 at the last power-up.
    pub cycle: u64,
    /// Whether it is the last of its run.
    pub is_last: bool,
    /// Whether it is no cycle of a reset, and all inputs so far have met the assumptions.
    pub is_running: bool,
    harness: &'a Harness,
    drive: &'a [u64],
    model: &'a Model,
    /// What is inside, if a scoreboard keeps that.
    pub scoreboard: Option<&'a Scoreboard<'a>>,
}

/// Looks at a sample, and says whether it wants more.
pub type Observer<'a> = &'a mut dyn FnMut(&Sample) -> ControlFlow<()>;

/// The runs to make.
#[derive(Clone, Copy)]
pub struct Survey<'a> {
    /// How many, at most.
    pub runs: u64,
    /// They take turns at this many lengths, which double from 16 cycles.
    pub lengths: u64,
    /// In one of this many cycles, an input gets one of `numbers`.
    pub rarity: u32,
    /// Values that chance would hardly meet.
    pub numbers: &'a [BigUint],
    /// Whether some runs are to start by filling a deep queue.
    pub fills: bool,
}

impl Sample<'_> {
    /// The input ports.
    pub fn inputs(&self) -> Signals {
        self.harness.inputs(self.drive)
    }

    /// The 64-bit limbs of one word of a state variable.
    pub fn word(&self, variable: usize, word: usize) -> impl Iterator<Item = u64> {
        self.model.sampled_word(variable, word)
    }

    /// The 64-bit limbs of each word of the state variable with this index.
    pub fn state(&self, variable: usize) -> Vec<u64> {
        self.model.sampled_state(variable).collect()
    }

    /// The limbs of the statement's signal with this index.
    pub fn signal(&self, signal: usize) -> impl Iterator<Item = u64> {
        self.model.sampled_signal(signal)
    }
}

impl Sampler {
    /// Builds the model, unless cosimulation has.
    pub fn new(toolchain: &Toolchain, statement: &Statement) -> Result<Self> {
        let harness = Harness::new(statement.clone(), true);
        let library = Library::build(toolchain, statement, &harness.layouts[0])?;
        Ok(Self { harness, library })
    }

    /// The registers and memories, in the order in which samples have them.
    pub fn state(&self) -> &[StateVariable] {
        self.library.state()
    }

    /// Runs from one random power-up after another, until `observer` has seen enough or `survey` is
    /// over. Returns why the RTL last halted, if it did.
    pub fn run(&self, survey: Survey, observer: Observer) -> Result<Option<String>> {
        let mut model = self.library.instantiate()?;
        let stimulus = Stimulus::new(&self.harness.statement, &self.harness.wiring, 1);
        let random = Random::seed_from_u64(1);
        let harness = &self.harness;
        let scoreboard = harness.statement.follower().and_then(|_| harness.scoreboard());
        let mut runner =
            Runner { harness, scoreboard, stimulus, random, survey, keeps_assumptions: true };
        let is_deep = survey.fills && capacity(&harness.statement) > SHALLOW;
        let mut halt = None;
        for run in 0..survey.runs {
            interrupt::check()?;
            let length = 16 << (run % survey.lengths);
            match runner.run(&mut model, length, is_deep && length > 256 && run % 3 == 0, observer)
            {
                Ok(ControlFlow::Break(())) => break,
                Err(Ending::Halted(reason)) => halt = Some(reason),
                _ => {}
            }
        }
        Ok(halt)
    }
}

struct Runner<'a> {
    harness: &'a Harness,
    scoreboard: Option<Scoreboard<'a>>,
    stimulus: Stimulus<'a>,
    random: Random,
    survey: Survey<'a>,
    /// Two readings must agree on any input, so where legal ones are too rare, others serve.
    keeps_assumptions: bool,
}

impl Runner<'_> {
    /// If it `fills` the design first, that takes none of its `length`.
    fn run(
        &mut self,
        model: &mut Model,
        length: u64,
        fills: bool,
        observer: Observer,
    ) -> RunResult<ControlFlow<()>> {
        let (wiring, reset_cycles) = (&self.harness.wiring, self.stimulus.start_reset());
        let mut reset_until = reset_cycles;
        let (mut length, mut second_reset) =
            (length + reset_cycles, self.stimulus.cycles_to_reset(length));
        [false, true].into_iter().for_each(|is_mapped| model.scramble(&mut self.random, is_mapped));
        let (mut plans, [mut before, mut frame]) =
            (Vec::new(), [(); 2].map(|()| vec![0; model.frame_words()]));
        let (mut is_legal, mut cycle, mut filled) =
            (true, 0, wiring.length.filter(|_| fills).map(|it| (it, 0)));
        let (mut idle_strides, patience) =
            (0, if wiring.routes.is_some() { DROPPING_STRIDES } else { 1 });
        while cycle < length {
            let is_filling = filled.is_some() && cycle >= reset_cycles;
            if is_filling {
                self.stimulus.pursue(Goal::Fill);
                (length, second_reset) = (length + 1, second_reset.max(cycle) + 1);
            }
            if cycle == second_reset {
                reset_until = cycle + self.stimulus.start_reset();
            }
            let in_reset = cycle < reset_until;
            self.stimulus.plan(1, in_reset, &mut plans);
            std::mem::swap(&mut before, &mut frame);
            match (cycle, Steering { plans: &plans, bulk: &mut self.stimulus.bulk_drawer() }) {
                (0, steering) => model.steer(steering).and_then(|()| model.power_up()),
                (_, steering) => model.run(1, Some(steering), &mut frame).1,
            }?;
            self.plant_number(model, &before)?;
            match if self.keeps_assumptions {
                self.stimulus.make_legal(model, &before, plans[0])
            } else {
                Ok(())
            } {
                Err(Ending::NoLegalInput(_)) => self.keeps_assumptions = false,
                other => other?,
            }
            model.record(&mut frame)?;
            model.forget_changes();
            is_legal &= wiring.flag(model.probe(), Flag::Legal);
            if !is_filling || cycle % FILLING_STRIDE == 0 {
                model.sample()?;
                let (is_running, is_last) = (is_legal && !in_reset, cycle + 1 == length);
                let (harness, scoreboard, drive) =
                    (self.harness, self.scoreboard.as_ref(), &model.drive().to_vec());
                if observer(&Sample {
                    cycle,
                    is_last,
                    is_running,
                    harness,
                    drive,
                    model,
                    scoreboard,
                })
                .is_break()
                {
                    return Ok(ControlFlow::Break(()));
                }
                if let Some((at, most)) = filled.filter(|_| is_filling) {
                    let now = model.probe()[at];
                    idle_strides = if now > most { 0 } else { idle_strides + 1 };
                    filled = (idle_strides < patience).then_some((at, most.max(now)));
                }
            }
            match &mut self.scoreboard {
                Some(it) if wiring.flag(model.probe(), Flag::Active) => {
                    _ = it.first_wrong([[&frame[..]; 2]].into_iter());
                    it.routed().into_iter().for_each(|it| it.waiting.clear());
                }
                scoreboard => scoreboard.iter_mut().for_each(Scoreboard::clear),
            }
            cycle += 1;
        }
        Ok(ControlFlow::Continue(()))
    }

    /// Chance alone would never meet a wide constant that the design compares with.
    fn plant_number(&mut self, model: &mut Model, before: &[u64]) -> RunResult {
        let (pieces, random) = (&self.harness.wiring.inputs, &mut self.random);
        let Survey { numbers, rarity, .. } = self.survey;
        let piece = &pieces[random.random_range(0..pieces.len())];
        if piece.input.width > 4
            && !piece.port.starts_with(FLIPS)
            && !numbers.is_empty()
            && random.random_ratio(1, rarity)
        {
            let number = &numbers[random.random_range(0..numbers.len())];
            piece.set(&(number + random.random_range(0..=2_u8) / 2), model.drive());
            self.stimulus.apply(model, before, true)?;
        }
        Ok(())
    }
}
