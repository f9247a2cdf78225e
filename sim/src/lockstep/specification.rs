//! What a specification in Rust is written against.

use skipref_refinement::lockstep::Step;

use super::memory::Memory;
use super::values::Values;

/// A specification in Rust. It takes the place of a manifest's `[spec]`.
///
/// It may keep any state, such as a queue or a hash map. After each cycle its [label](Self::label)
/// is compared with the manifest's `[map]`. Give it either [`step`](Self::step) or
/// [`step_with`](Self::step_with).
pub trait Specification: Clone + 'static {
    /// The names of the coverage bins that [`Ports::cover`] counts.
    const COVERS: &'static [&'static str] = &[];

    /// The initial state that has this label, or `None` if no initial state does.
    ///
    /// `label` is the manifest's `[map]` after a reset, without its memories.
    fn initial(label: &Values) -> Option<Self>;

    /// Takes one step, with the inputs that the manifest's `[step]` gives.
    fn step(&mut self, inputs: &Values) -> Step {
        inputs.mistake.note("", "the specification has neither `step` nor `step_with`");
        Step::Unavailable
    }

    /// Takes one step that may also use memories, give outputs and count coverage.
    #[inline(always)]
    fn step_with(&mut self, ports: &mut Ports) -> Step {
        self.step(ports.inputs)
    }

    /// Sets every entry of the manifest's `[map]`, but for its memories, to its value in this state.
    fn label(&self, label: &mut Values);
}

/// All that one step of a [`Specification`] can reach.
#[non_exhaustive]
pub struct Ports<'a> {
    /// The manifest's `[step]`.
    pub inputs: &'a Values,
    /// What the manifest's `[outputs]` name as `$last.NAME` or `$spec[N].NAME`.
    pub outputs: &'a mut Values,
    /// The steps before this one in the same cycle.
    pub position: usize,
    pub(super) memories: &'a mut [Memory],
    /// Has no words.
    pub(super) nowhere: &'a mut Memory,
    pub(super) covers: &'a mut [u64],
}

impl Ports<'_> {
    /// A memory of the manifest's `[map]`. Any other name ends the run as inconclusive.
    #[inline(always)]
    pub fn memory(&mut self, name: &str) -> &mut Memory {
        for memory in &mut *self.memories {
            if memory.name == name {
                return memory;
            }
        }
        self.inputs.mistake.note(name, "the manifest's [map] has no memory `{}`");
        self.nowhere
    }

    /// Counts a hit, if it is one, of the bin at this index of [`Specification::COVERS`].
    #[inline(always)]
    pub fn cover(&mut self, bin: usize, is_hit: bool) {
        match self.covers.get_mut(bin) {
            Some(hits) => *hits += u64::from(is_hit),
            None => {
                self.inputs.mistake.note("", "the specification counts a bin beyond its `COVERS`")
            }
        }
    }
}
