//! The cycle-by-cycle monitor for a deterministic specification that is stepped in place.
//!
//! For each cycle s -> u of an implementation, the caller's [`Reference`] stands at w = r(s). The
//! monitor steps it until it equals r(u), so that it is ready for the next cycle. It is never
//! loaded from the implementation. After a violation it stands wherever the search stopped, and
//! must not be used again.

use std::fmt;
use std::str::FromStr;

/// A rule that every cycle must obey.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Obligation {
    /// The state after reset is good and maps to an initial state of the specification.
    Reset,
    /// The state after the cycle is good.
    Invariant,
    /// r(u) is what the specification reaches from w in m steps (WFSK1, WFSK2a, b and d).
    Match,
    /// m is at most the skip bound.
    Bound,
    /// The rank strictly decreases in a cycle that makes no progress (WFSK2b).
    Rank,
    /// r(u) = w in a cycle spent waiting on the environment.
    Idle,
    /// An output channel holds its offers, and makes them only when it may.
    Protocol,
    /// What a channel or the specification is owed comes in the end, if the environment is fair.
    Live,
    /// The design's own assertions hold.
    Assertion,
}

impl Obligation {
    /// Every obligation, in the order reports list them.
    pub const ALL: &[Self] = &[
        Self::Reset,
        Self::Invariant,
        Self::Match,
        Self::Bound,
        Self::Rank,
        Self::Idle,
        Self::Protocol,
        Self::Live,
        Self::Assertion,
    ];

    /// The name used in reports, files and proofs.
    pub fn name(self) -> &'static str {
        match self {
            Self::Reset => "reset",
            Self::Invariant => "invariant",
            Self::Match => "match",
            Self::Bound => "bound",
            Self::Rank => "rank",
            Self::Idle => "idle",
            Self::Protocol => "protocol",
            Self::Live => "live",
            Self::Assertion => "assertion",
        }
    }
}

impl fmt::Display for Obligation {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name())
    }
}

impl FromStr for Obligation {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let found = Self::ALL.iter().find(|obligation| obligation.name() == name);
        found.copied().ok_or_else(|| format!("`{name}` is not an obligation"))
    }
}

/// What one step of the specification did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    /// It did work.
    Progress,
    /// It did nothing. Such a step never excuses the rank, or it would hide every hang.
    Nothing,
    /// There is no further step in this cycle, and the specification has not moved.
    Unavailable,
}

/// The monitor's own copy of the specification, with a view of r(u) to compare against.
pub trait Reference {
    /// Takes one step.
    fn step(&mut self) -> Step;

    /// Takes `count` steps, for a specification that can do so at once. They did work if any did.
    #[inline(always)]
    fn steps(&mut self, count: usize) -> Step {
        let mut all = Step::Nothing;
        for _ in 0..count {
            match self.step() {
                Step::Progress => all = Step::Progress,
                Step::Nothing => {}
                Step::Unavailable => return Step::Unavailable,
            }
        }
        all
    }

    /// Whether the specification's state and r(u) have the same label (WFSK1).
    fn matches(&mut self) -> bool;
}

/// What the implementation shows of a running cycle s -> u, apart from r(u).
#[derive(Clone, Copy, Debug)]
pub struct Cycle<Rank> {
    /// Whether u satisfies the invariant.
    pub good: bool,
    /// The rank of s. The order on ranks must be well founded.
    pub rank_before: Rank,
    /// The rank of u.
    pub rank_after: Rank,
    /// The implementation's own step count. It saves a search, and is checked against the states.
    pub claimed_steps: Option<usize>,
}

/// Checks the obligations, one cycle at a time, and counts the steps that cycles matched.
#[derive(Clone, Debug)]
pub struct Monitor {
    histogram: Vec<u64>,
}

impl Monitor {
    /// A monitor that allows at most `bound` steps of the specification in a cycle.
    pub fn new(bound: usize) -> Self {
        Self { histogram: vec![0; bound + 1] }
    }

    /// Entry m counts the running cycles that matched m steps.
    pub fn histogram(&self) -> &[u64] {
        &self.histogram
    }

    /// Checks the state after a reset. `reference` must stand at an initial state.
    #[inline]
    pub fn reset(&self, reference: &mut impl Reference, good: bool) -> Result<(), Obligation> {
        require(good && reference.matches(), Obligation::Reset)
    }

    /// Checks a cycle spent waiting on the environment.
    #[inline(always)]
    pub fn idle(&self, reference: &mut impl Reference, good: bool) -> Result<(), Obligation> {
        require(reference.matches(), Obligation::Idle)?;
        require(good, Obligation::Invariant)
    }

    /// Checks a running cycle, and returns the number of steps that it matched.
    #[inline(always)]
    pub fn running<Rank: Ord>(
        &mut self,
        reference: &mut impl Reference,
        cycle: Cycle<Rank>,
    ) -> Result<usize, Obligation> {
        require(cycle.good, Obligation::Invariant)?;
        let bound = self.histogram.len() - 1;
        let rank_fell = cycle.rank_after < cycle.rank_before;
        let steps = match cycle.claimed_steps {
            Some(steps) => {
                require(steps <= bound, Obligation::Bound)?;
                confirm(reference, steps, rank_fell)?
            }
            None => search(reference, bound, rank_fell)?,
        };
        self.histogram[steps] += 1;
        Ok(steps)
    }
}

#[inline]
fn require(holds: bool, obligation: Obligation) -> Result<(), Obligation> {
    if holds { Ok(()) } else { Err(obligation) }
}

#[inline(always)]
fn confirm(
    reference: &mut impl Reference,
    steps: usize,
    rank_fell: bool,
) -> Result<usize, Obligation> {
    let taken = reference.steps(steps);
    require(taken != Step::Unavailable && reference.matches(), Obligation::Match)?;
    require(rank_fell | (taken == Step::Progress), Obligation::Rank)?;
    Ok(steps)
}

/// Finds the fewest steps that fit. It looks past the bound only to name the failure better.
#[inline(always)]
fn search(
    reference: &mut impl Reference,
    bound: usize,
    rank_fell: bool,
) -> Result<usize, Obligation> {
    let mut live = rank_fell;
    let mut failure = Obligation::Match;
    for steps in 0..=2 * bound + 1 {
        if reference.matches() {
            if steps > bound {
                return Err(if failure == Obligation::Rank { failure } else { Obligation::Bound });
            }
            if live {
                return Ok(steps);
            }
            failure = Obligation::Rank;
        }
        match reference.step() {
            Step::Progress => live = true,
            Step::Nothing => {}
            Step::Unavailable => break,
        }
    }
    Err(failure)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Counts modulo 8, by `stride` a step.
    struct Counter {
        value: u8,
        stride: u8,
        observed: u8,
    }

    impl Reference for Counter {
        fn step(&mut self) -> Step {
            self.value = (self.value + self.stride) % 8;
            if self.stride == 0 { Step::Nothing } else { Step::Progress }
        }

        fn matches(&mut self) -> bool {
            self.value == self.observed
        }
    }

    fn counter(observed: u8) -> Counter {
        Counter { value: 0, stride: 1, observed }
    }

    fn cycle(rank_after: u8, claimed_steps: Option<usize>) -> Cycle<u8> {
        Cycle { good: true, rank_before: 1, rank_after, claimed_steps }
    }

    #[test]
    fn stutters_steps_and_skips_are_counted() {
        let mut monitor = Monitor::new(2);
        assert_eq!(monitor.running(&mut counter(0), cycle(0, None)), Ok(0));
        assert_eq!(monitor.running(&mut counter(1), cycle(1, None)), Ok(1));
        assert_eq!(monitor.running(&mut counter(2), cycle(9, None)), Ok(2));
        assert_eq!(monitor.running(&mut counter(2), cycle(9, Some(2))), Ok(2));
        assert_eq!(monitor.histogram(), [1, 1, 2]);
    }

    #[test]
    fn each_obligation_fires() {
        use Obligation::*;
        let mut monitor = Monitor::new(2);
        assert_eq!(monitor.reset(&mut counter(1), true), Err(Reset));
        assert_eq!(monitor.reset(&mut counter(0), false), Err(Reset));
        assert_eq!(monitor.idle(&mut counter(1), true), Err(Idle));
        assert_eq!(monitor.idle(&mut counter(0), false), Err(Invariant));
        let bad = Cycle { good: false, ..cycle(0, None) };
        assert_eq!(monitor.running(&mut counter(1), bad), Err(Invariant));
        assert_eq!(monitor.running(&mut counter(7), cycle(0, None)), Err(Match));
        assert_eq!(monitor.running(&mut counter(3), cycle(0, None)), Err(Bound));
        assert_eq!(monitor.running(&mut counter(3), cycle(0, Some(3))), Err(Bound));
        assert_eq!(monitor.running(&mut counter(0), cycle(1, None)), Err(Rank));
        assert_eq!(monitor.running(&mut counter(0), cycle(1, Some(0))), Err(Rank));
        assert_eq!(monitor.histogram(), [0, 0, 0]);
    }

    #[test]
    fn a_claimed_count_is_not_believed() {
        let verdict = Monitor::new(2).running(&mut counter(1), cycle(0, Some(2)));
        assert_eq!(verdict, Err(Obligation::Match));
    }

    #[test]
    fn a_skip_that_returns_to_the_same_state_is_progress() {
        assert_eq!(Monitor::new(8).running(&mut counter(0), cycle(1, None)), Ok(8));
    }

    #[test]
    fn steps_that_do_nothing_do_not_hide_a_hang() {
        for claim in [None, Some(1)] {
            let mut stuck = Counter { stride: 0, ..counter(0) };
            assert_eq!(Monitor::new(2).running(&mut stuck, cycle(1, claim)), Err(Obligation::Rank));
        }
    }
}
