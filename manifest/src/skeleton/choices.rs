//! What the names of ports leave open, for a short simulation to decide.

/// Each costs a build of the model.
pub(super) const MOST_TRIALS: usize = 8;

/// A way to depart from the strictest reading of some ports. It changes nothing where it does not fit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Choice {
    /// A FIFO's word comes in the cycle after its pop.
    Late,
    /// The environment pushes only when there is room, and pops only when there is a word.
    Patient,
    /// The sender holds its offer.
    Held,
    /// The output may wait for a stall to end.
    Lazy,
    /// A transfer counts only under the clock enable.
    Enabled,
    /// So does one on the input, but the output is a plain pulse.
    EnabledInput,
    /// The design regroups lanes, although its two sides are equally wide.
    Regrouped,
    /// A sideband need not stay with its items, unless it is an id.
    LooseSidebands,
    /// The input keeps its lanes from lane 0 on.
    LowLanes,
    /// An output beat may be partial before the last.
    Unpacked,
    /// An input with a vague name for it drops all that is inside.
    Flushed,
    /// The inputs that are not placed stay inactive.
    Quiet,
    /// An input may wait for those before it.
    Priority,
    /// The design picks the output.
    AnyOutput,
    /// The high bits of a port number the output.
    HighRoute,
    /// A packet leaves only once it is all in.
    Released,
    /// So it does, unless `user` marks its last beat as bad.
    DropsMarked,
    /// So it does, unless it has found the design full.
    Overflows,
    /// In spite of `Patient`, the sender does not wait.
    EagerInput,
    /// Likewise the reader.
    EagerOutput,
}

/// Each takes back a part of another choice, and is tried once that has survived.
pub(super) const NARROWINGS: [Choice; 2] = [Choice::EagerInput, Choice::EagerOutput];

/// How many come before those.
const WIDENINGS: u32 = Choice::EagerInput as u32;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Choices(u32);

impl Choices {
    pub fn has(self, choice: Choice) -> bool {
        self.0 >> choice as u32 & 1 == 1
    }

    pub fn with(self, choice: Choice) -> Self {
        Self(self.0 | 1 << choice as u32)
    }
}

/// None, then each alone, then pairs and triples.
pub(super) fn in_order() -> impl Iterator<Item = Choices> {
    let of_size = |size| (0..1 << WIDENINGS).filter(move |it: &u32| it.count_ones() == size);
    (0..=3).flat_map(of_size).map(Choices)
}
