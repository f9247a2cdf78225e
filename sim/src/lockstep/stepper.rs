//! The specification as the monitor sees it: in the view, or in Rust.

use skipref_refinement::lockstep::{Reference, Step};

use super::memory::{Memory, same};
use super::rust_spec::RustSpec;
use super::specification::Specification;
use super::wiring::{Wiring, bit};
use crate::bridge::Model;

/// The specification, `steps` steps into the cycle whose frame is `before`.
pub(super) struct Stepper<'a, Spec> {
    pub wiring: &'a Wiring,
    pub model: &'a Model,
    pub before: &'a [u64],
    pub memories: &'a mut [Memory],
    pub rust_spec: Option<&'a mut RustSpec<Spec>>,
    pub covers: &'a mut [u64],
    pub steps: usize,
    pub has_worked: bool,
}

impl<Spec: Specification> Reference for Stepper<'_, Spec> {
    #[inline(always)]
    fn step(&mut self) -> Step {
        let Self { wiring, before, steps, .. } = *self;
        if steps == wiring.bound {
            return Step::Unavailable;
        }
        let step = match &mut self.rust_spec {
            Some(spec) => spec.step(wiring, before, steps, self.memories, self.covers),
            None => {
                for (memory, slots) in self.memories.iter_mut().zip(&wiring.memories) {
                    memory.write_all(&slots.steps[steps], before);
                }
                if bit(before, wiring.progress, steps + 1) { Step::Progress } else { Step::Nothing }
            }
        };
        self.steps += 1;
        self.has_worked |= step == Step::Progress;
        step
    }

    #[inline(always)]
    fn matches(&mut self) -> bool {
        let Self { wiring, before, steps, model, .. } = *self;
        let after = model.probe();
        let is_at =
            |steps: usize| same(wiring.states[steps].of(before), wiring.states[0].of(after));
        let fits = match &mut self.rust_spec {
            None => is_at(steps),
            // With no step it is where the last cycle left it, and the frame has that label.
            Some(spec) => {
                (if steps == 0 { is_at(0) } else { spec.has_label_of(wiring, after) })
                    && spec.outputs_fit(wiring, before, after, steps)
            }
        };
        fits && bit(after, wiring.outputs_fit, steps)
            && self.memories.iter_mut().all(|memory| memory.matches(before, model))
    }
}

/// Whether the state after a reset is an initial one.
pub(super) struct Initial(pub bool);

impl Reference for Initial {
    fn step(&mut self) -> Step {
        Step::Unavailable
    }

    fn matches(&mut self) -> bool {
        self.0
    }
}
