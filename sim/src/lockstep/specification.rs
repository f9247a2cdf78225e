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
        inputs.complain(format_args!("the specification has neither `step` nor `step_with`"));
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
///
/// A memory starts with the words that the design has after a reset. Beyond its end, a read gives 0
/// and a write is dropped. A name that the manifest does not have ends the run as inconclusive.
#[non_exhaustive]
pub struct Ports<'a> {
    /// The manifest's `[step]`.
    pub inputs: &'a Values,
    /// What the manifest's `[outputs]` name as `$last.NAME` or `$spec[N].NAME`.
    pub outputs: &'a mut Values,
    /// The steps before this one in the same cycle.
    pub position: usize,
    pub(super) memories: &'a mut [Memory],
    pub(super) covers: &'a mut [u64],
}

impl Ports<'_> {
    /// The number of words in a memory of the manifest's `[map]`, and the bits of each.
    #[inline(always)]
    pub fn size(&self, memory: &str) -> (usize, usize) {
        self.find(memory).map_or((0, 0), |at| self.memories[at].size())
    }

    /// Reads a word. One of more than 128 bits takes [`Self::read_wide`].
    #[inline(always)]
    pub fn read(&self, memory: &str, address: usize) -> u128 {
        match *self.read_wide(memory, address) {
            [low] => low.into(),
            [low, high] => u128::from(high) << 64 | u128::from(low),
            [] => 0,
            _ => {
                self.inputs
                    .complain(format_args!("`{memory}` has more than 128 bits: use `read_wide`"));
                0
            }
        }
    }

    /// Writes as many bits of `word` as the memory has.
    #[inline(always)]
    pub fn write(&mut self, memory: &str, address: usize, word: impl Into<u128>) {
        let word = word.into();
        self.write_wide(memory, address, &[word as u64, (word >> 64) as u64]);
    }

    /// Reads a word as 64-bit limbs, least significant first. Beyond the end there are none.
    #[inline(always)]
    pub fn read_wide(&self, memory: &str, address: usize) -> &[u64] {
        self.find(memory).map_or(&[], |at| self.memories[at].word(address))
    }

    /// Writes a word from 64-bit limbs, least significant first.
    #[inline(always)]
    pub fn write_wide(&mut self, memory: &str, address: usize, limbs: &[u64]) {
        if let Some(at) = self.find(memory) {
            self.memories[at].write(address, limbs);
        }
    }

    /// Counts a hit, if it is one, of the bin at this index of [`Specification::COVERS`].
    #[inline(always)]
    pub fn cover(&mut self, bin: usize, is_hit: bool) {
        match self.covers.get_mut(bin) {
            Some(hits) => *hits += u64::from(is_hit),
            None => self.inputs.complain(format_args!("`COVERS` has no index {bin}")),
        }
    }

    #[inline(always)]
    fn find(&self, name: &str) -> Option<usize> {
        let position = self.memories.iter().position(|memory| memory.name == name);
        if position.is_none() {
            self.inputs.complain(format_args!("the manifest's [map] has no memory `{name}`"));
        }
        position
    }
}
