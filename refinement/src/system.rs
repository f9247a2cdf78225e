//! Labelled transition systems (Definition 1).

use std::hash::Hash;
use std::marker::PhantomData;

/// States and the steps between them.
pub trait TransitionSystem {
    /// Everything that the system's future depends on.
    type State: Clone + Eq + Hash;

    /// The states one step away: several if the system has a choice.
    ///
    /// The theory needs every state to have a successor, so a state with none is taken to step to
    /// itself. An implementation that deadlocks therefore stutters for ever.
    fn successors(&self, state: &Self::State) -> impl IntoIterator<Item = Self::State>;

    /// The same steps, with `label` as what is observable.
    fn with_label<Label, F>(self, label: F) -> WithLabel<Self, F>
    where
        Self: Sized,
        F: Fn(&Self::State) -> Label,
    {
        WithLabel { system: self, label }
    }
}

/// A system with a notion of what is observable.
///
/// Only a specification needs one. An implementation's state is observed through the refinement
/// map (Definition 4).
pub trait Labelled: TransitionSystem {
    /// What an observer sees.
    type Label: Eq + Hash;

    /// What an observer sees of `state`.
    fn label(&self, state: &Self::State) -> Self::Label;
}

/// The successors of `state`, or `state` itself when it has none.
pub(crate) fn total_successors<T: TransitionSystem>(
    system: &T,
    state: &T::State,
) -> impl Iterator<Item = T::State> {
    let mut successors = system.successors(state).into_iter();
    let mut first = true;
    std::iter::from_fn(move || {
        let was_first = std::mem::take(&mut first);
        successors.next().or_else(|| was_first.then(|| state.clone()))
    })
}

/// The system with these successors, whose whole state is observable.
///
/// ```
/// use skipref_refinement::{Labelled, TransitionSystem, from_fn};
///
/// let clock = from_fn(|&minute: &u32| [(minute + 1) % 1440]).with_label(|minute| minute / 60);
/// assert_eq!(clock.label(&150), 2);
/// ```
pub fn from_fn<State, Successors, F>(successors: F) -> FromFn<State, F>
where
    F: Fn(&State) -> Successors,
    Successors: IntoIterator<Item = State>,
{
    FromFn { successors, state: PhantomData }
}

/// The result of [`from_fn`].
#[derive(Clone, Copy, Debug)]
pub struct FromFn<State, F> {
    successors: F,
    state: PhantomData<fn(&State)>,
}

impl<State, Successors, F> TransitionSystem for FromFn<State, F>
where
    State: Clone + Eq + Hash,
    F: Fn(&State) -> Successors,
    Successors: IntoIterator<Item = State>,
{
    type State = State;

    fn successors(&self, state: &State) -> impl IntoIterator<Item = State> {
        (self.successors)(state)
    }
}

impl<State, F> Labelled for FromFn<State, F>
where
    State: Clone + Eq + Hash,
    Self: TransitionSystem<State = State>,
{
    type Label = State;

    fn label(&self, state: &State) -> State {
        state.clone()
    }
}

/// The result of [`TransitionSystem::with_label`].
#[derive(Clone, Copy, Debug)]
pub struct WithLabel<T, F> {
    system: T,
    label: F,
}

impl<T: TransitionSystem, F> TransitionSystem for WithLabel<T, F> {
    type State = T::State;

    fn successors(&self, state: &T::State) -> impl IntoIterator<Item = T::State> {
        self.system.successors(state)
    }
}

impl<T: TransitionSystem, Label: Eq + Hash, F: Fn(&T::State) -> Label> Labelled
    for WithLabel<T, F>
{
    type Label = Label;

    fn label(&self, state: &T::State) -> Label {
        (self.label)(state)
    }
}
