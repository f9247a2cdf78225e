//! The specification as the monitor sees it: in the view, or in Rust.

use skipref_refinement::lockstep::{Reference, Step};

use super::memory::Memory;
use super::rust_spec::RustSpec;
use super::specification::Specification;
use super::wiring::{Wiring, bit, same};

/// The specification, `steps` steps into the cycle whose frame is `before`.
pub(super) struct Stepper<'a, Spec> {
    pub wiring: &'a Wiring,
    pub before: &'a [u64],
    pub after: &'a [u64],
    pub memories: &'a mut [Memory],
    pub rust_spec: Option<&'a mut RustSpec<Spec>>,
    pub covers: &'a mut [u64],
    pub steps: usize,
    pub has_worked: bool,
    /// Whether a memory may have changed on either side.
    pub is_stirred: bool,
}

impl<'a, Spec: Specification> Stepper<'a, Spec> {
    #[inline(always)]
    pub fn new(
        wiring: &'a Wiring,
        [before, after]: [&'a [u64]; 2],
        memories: &'a mut [Memory],
        rust_spec: Option<&'a mut RustSpec<Spec>>,
        covers: &'a mut [u64],
    ) -> Self {
        let is_stirred = !memories.is_empty()
            && (before.last() != after.last()
                || wiring.pending.words > 0
                    && !same(wiring.pending.of(before), wiring.pending.of(after)));
        Self {
            wiring,
            before,
            after,
            memories,
            rust_spec,
            covers,
            steps: 0,
            has_worked: false,
            is_stirred,
        }
    }

    /// The monitor has taken the fewest steps that fit. More may fit too, and do work.
    #[inline(always)]
    pub fn fits_further_work(&self) -> bool {
        let Self { wiring, before, after, .. } = *self;
        let most =
            if self.rust_spec.is_none() && wiring.waits.words > 0 { wiring.bound } else { 0 };
        let keeps_memories = |steps: &usize| {
            self.memories.iter().all(|it| it.has_all(&it.slots.steps[steps - 1], before))
        };
        (self.steps + 1..most + 1).take_while(keeps_memories).any(|steps| {
            bit(before, wiring.progress, steps)
                && bit(after, wiring.outputs_fit, steps)
                && wiring.is_at(before, steps, after)
        })
    }
}

impl<Spec: Specification> Reference for Stepper<'_, Spec> {
    #[inline(always)]
    fn step(&mut self) -> Step {
        self.steps(1)
    }

    #[inline(always)]
    fn steps(&mut self, count: usize) -> Step {
        let (wiring, before, steps) = (self.wiring, self.before, self.steps..self.steps + count);
        if steps.end > wiring.bound {
            return Step::Unavailable;
        }
        let mut has_worked = false;
        match &mut self.rust_spec {
            Some(spec) => {
                for position in steps.clone() {
                    match spec.step(wiring, before, position, self.memories, self.covers) {
                        Step::Unavailable => return Step::Unavailable,
                        step => has_worked |= step == Step::Progress,
                    }
                }
            }
            None => {
                for (memory, slots) in self.memories.iter_mut().zip(&wiring.memories) {
                    for writes in &slots.steps[steps.clone()] {
                        memory.write_all(writes, before);
                    }
                }
                has_worked = bit(before, wiring.progress, steps.end);
            }
        }
        self.is_stirred |= (count > 0) & !self.memories.is_empty();
        (self.steps, self.has_worked) = (steps.end, self.has_worked | has_worked);
        if has_worked { Step::Progress } else { Step::Nothing }
    }

    #[inline(always)]
    fn matches(&mut self) -> bool {
        let Self { wiring, before, steps, after, .. } = *self;
        let fits = match &mut self.rust_spec {
            None => wiring.is_at(before, steps, after),
            // With no step it is where the last cycle left it, and the frame has that label.
            Some(_) if steps == 0 && !wiring.needs_a_step => wiring.is_at(before, 0, after),
            Some(spec) => {
                spec.has_label_of(wiring, after) && spec.outputs_fit(wiring, before, after, steps)
            }
        };
        if !(fits & bit(after, wiring.outputs_fit, steps)) {
            return false;
        }
        if self.is_stirred {
            for memory in &mut *self.memories {
                if !memory.matches(before, after) {
                    return false;
                }
            }
        }
        true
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
