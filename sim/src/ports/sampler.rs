//! Shows every register and every signal of the statement, cycle by cycle, to the prover and its cross-check.

use std::ops::ControlFlow;

use num_bigint::BigUint;
use rand::{Rng, SeedableRng};
use skipref_check::Statement;
use skipref_frontend::{Signals, StateVariable};
use skipref_toolchain::{Result, Toolchain, interrupt};

use super::stimulus::Stimulus;
use crate::bridge::{Library, Model, Plan};
use crate::driver::Random;
use crate::ending::{Ending, RunResult};
use crate::lockstep::Harness;
use crate::lockstep::wiring::Flag;

/// Random runs of the model that cosimulation uses, with no monitor.
pub struct Sampler {
    harness: Harness,
    library: Library,
}

/// One cycle of a run.
pub struct Sample<'a> {
    /// Counted from 0 at the last power-up.
    pub cycle: u64,
    /// Whether large arrays are shown too, as they are in the first and the last cycle of a run.
    pub is_whole: bool,
    /// Whether it is no cycle of a reset, and all inputs so far have met the assumptions.
    pub is_running: bool,
    harness: &'a Harness,
    drive: &'a [u64],
    model: &'a Model,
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
    /// Whether to show large arrays in every cycle.
    pub is_whole: bool,
}

impl Sample<'_> {
    /// The input ports.
    pub fn inputs(&self) -> Signals {
        self.harness.inputs(self.drive)
    }

    /// The 64-bit limbs of one word of a state variable. It must be shown, or be a mapped array.
    pub fn word(&self, variable: usize, word: usize) -> impl Iterator<Item = u64> {
        self.model.sampled_word(variable, word)
    }

    /// The 64-bit limbs of each word of the state variable with this index, if it is shown.
    pub fn state(&self, variable: usize) -> Option<Vec<u64>> {
        let mut limbs = Vec::new();
        self.model.sampled_state(variable, self.is_whole, &mut limbs).then_some(limbs)
    }

    /// The limbs of the statement's signal with this index.
    pub fn signal(&self, signal: usize) -> &[u64] {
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
        let mut runner =
            Runner { harness: &self.harness, stimulus, random, survey, keeps_assumptions: true };
        let mut halt = None;
        for run in 0..survey.runs {
            interrupt::check()?;
            match runner.run(&mut model, 16 << (run % survey.lengths), observer) {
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
    stimulus: Stimulus<'a>,
    random: Random,
    survey: Survey<'a>,
    /// Two readings must agree on any input, so where legal ones are too rare, others serve.
    keeps_assumptions: bool,
}

impl Runner<'_> {
    fn run(
        &mut self,
        model: &mut Model,
        length: u64,
        observer: Observer,
    ) -> RunResult<ControlFlow<()>> {
        let reset_cycles = self.harness.statement.reset.cycles as u64;
        let (length, second_reset) = (length + reset_cycles, self.stimulus.cycles_to_reset(length));
        [false, true].into_iter().for_each(|is_mapped| model.scramble(&mut self.random, is_mapped));
        let (mut plans, mut frame) = (Vec::new(), vec![0; model.frame_words()]);
        let mut is_legal = true;
        for cycle in 0..length {
            let in_reset = [0, second_reset]
                .iter()
                .any(|start| (*start..start + reset_cycles).contains(&cycle));
            self.stimulus.plan(1, in_reset, &mut plans);
            self.plant_number(&mut plans);
            match cycle {
                0 => model.steer(&plans).and_then(|()| model.power_up()),
                _ => model.run(&plans, &mut frame).1,
            }?;
            model.forget_changes();
            match if self.keeps_assumptions {
                self.stimulus.make_legal(model, plans[0])
            } else {
                Ok(())
            } {
                Err(Ending::NoLegalInput(_)) => self.keeps_assumptions = false,
                other => other?,
            }
            let is_whole = self.survey.is_whole || cycle == 0 || cycle + 1 == length;
            model.sample(is_whole)?;
            is_legal &= self.harness.wiring.flag(model.probe(), Flag::Legal);
            let (is_running, harness) = (is_legal && !in_reset, self.harness);
            let drive = &model.drive().to_vec();
            if observer(&Sample { cycle, is_whole, is_running, harness, drive, model }).is_break() {
                return Ok(ControlFlow::Break(()));
            }
        }
        Ok(ControlFlow::Continue(()))
    }

    /// Chance alone would never meet a wide constant that the design compares with.
    fn plant_number(&mut self, plans: &mut [Plan]) {
        let (pieces, random) = (&self.harness.wiring.inputs, &mut self.random);
        let Survey { numbers, rarity, .. } = self.survey;
        let piece = &pieces[random.random_range(0..pieces.len())];
        if piece.input.width > 4 && !numbers.is_empty() && random.random_ratio(1, rarity) {
            let number = &numbers[random.random_range(0..numbers.len())];
            let mut planted = [vec![0; plans.len()], vec![u64::MAX; plans.len()]];
            let number = number + random.random_range(0..=2_u8) / 2;
            piece.set(&number, &mut planted[0]);
            piece.set(&BigUint::ZERO, &mut planted[1]);
            for ((plan, ones), others) in plans.iter_mut().zip(&planted[0]).zip(&planted[1]) {
                (plan.ones, plan.kept) = (plan.ones & others | ones, plan.kept & others);
            }
        }
    }
}
