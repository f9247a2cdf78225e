//! A specification given as a Rust type.

use std::cell::OnceCell;
use std::sync::Arc;

use skipref_design::Statement;
use skipref_refinement::lockstep::Step;

/// A specification in Rust, for a manifest that has no `[spec]`.
///
/// It may keep any state, such as a queue or a hash map. After each cycle its [label](Self::label)
/// is compared with the manifest's `[map]`.
pub trait Specification: Clone + 'static {
    /// The initial state that has this label, or `None` if no initial state does.
    ///
    /// `label` is the manifest's `[map]` after a reset.
    fn initial(label: &Values) -> Option<Self>;

    /// Takes one step, with the inputs that the manifest's `[step]` gives.
    fn step(&mut self, inputs: &Values) -> Step;

    /// Sets every entry of the manifest's `[map]` to its value in this state.
    fn label(&self, label: &mut Values);
}

/// Numbers, by the names that the manifest gives them.
///
/// A name that the manifest does not have ends the run as inconclusive, with a message.
#[derive(Clone, Debug)]
pub struct Values {
    entries: Vec<(String, Option<u128>)>,
    mistake: OnceCell<String>,
}

impl Values {
    /// The value called `name`.
    pub fn get(&self, name: &str) -> u128 {
        self.position(name).and_then(|position| self.entries[position].1).unwrap_or_default()
    }

    /// Sets the value called `name`.
    pub fn set(&mut self, name: &str, value: impl Into<u128>) {
        if let Some(position) = self.position(name) {
            self.entries[position].1 = Some(value.into());
        }
    }

    fn position(&self, name: &str) -> Option<usize> {
        let position = self.entries.iter().position(|(known, _)| known == name);
        if position.is_none() {
            self.mistake.get_or_init(|| {
                format!("the specification uses `{name}`, which the manifest does not give it")
            });
        }
        position
    }

    fn named<'a>(names: impl Iterator<Item = &'a String>) -> Self {
        Self { entries: names.map(|name| (name.clone(), None)).collect(), mistake: OnceCell::new() }
    }

    fn load(&mut self, words: &[u64]) {
        for ((_, value), limbs) in self.entries.iter_mut().zip(words.chunks_exact(2)) {
            *value = Some(u128::from(limbs[1]) << 64 | u128::from(limbs[0]));
        }
    }
}

/// [`Specification`] in a form that needs no type parameter.
pub trait Instance {
    fn step(&mut self, inputs: &Values) -> Step;
    fn label(&self, label: &mut Values);
    fn duplicate(&self) -> Box<dyn Instance>;
}

impl<Spec: Specification> Instance for Spec {
    fn step(&mut self, inputs: &Values) -> Step {
        Specification::step(self, inputs)
    }

    fn label(&self, label: &mut Values) {
        Specification::label(self, label);
    }

    fn duplicate(&self) -> Box<dyn Instance> {
        Box::new(self.clone())
    }
}

/// Makes the initial state of a specification from its label.
pub type SpecFactory = dyn Fn(&Values) -> Option<Box<dyn Instance>> + Send + Sync;

/// The factory of `Spec`.
pub fn factory<Spec: Specification>() -> Arc<SpecFactory> {
    Arc::new(|label| Spec::initial(label).map(|spec| Box::new(spec) as Box<dyn Instance>))
}

/// A specification in Rust as the lockstep uses it, in the bridge's words.
pub(super) struct RustSpec<'a> {
    factory: &'a SpecFactory,
    state: Option<Box<dyn Instance>>,
    inputs: Values,
    label: Values,
    words: Vec<u64>,
}

impl<'a> RustSpec<'a> {
    pub fn new(factory: &'a SpecFactory, statement: &Statement) -> Self {
        Self {
            factory,
            state: None,
            inputs: Values::named(statement.step_inputs.iter().map(|input| &input.name)),
            label: Values::named(statement.fields.iter().map(|field| &field.name)),
            words: Vec::new(),
        }
    }

    pub fn duplicate(&self) -> Self {
        let state = self.state.as_ref().map(|state| state.duplicate());
        Self {
            state,
            inputs: self.inputs.clone(),
            label: self.label.clone(),
            words: Vec::new(),
            ..*self
        }
    }

    /// Goes to the initial state with this label, and says whether there is one.
    pub fn reset(&mut self, label: &[u64]) -> bool {
        self.label.load(label);
        self.state = (self.factory)(&self.label);
        self.state.is_some()
    }

    pub fn step(&mut self, inputs: &[u64]) -> Step {
        self.inputs.load(inputs);
        self.state.as_mut().map_or(Step::Unavailable, |state| state.step(&self.inputs))
    }

    pub fn label(&mut self) -> &[u64] {
        self.words.clear();
        let Some(state) = &self.state else { return &self.words };
        self.label.entries.iter_mut().for_each(|(_, value)| *value = None);
        state.label(&mut self.label);
        for (name, value) in &self.label.entries {
            if value.is_none() {
                self.label
                    .mistake
                    .get_or_init(|| format!("the specification's label does not set `{name}`"));
            }
            self.words.extend([0, 64].map(|shift| (value.unwrap_or_default() >> shift) as u64));
        }
        &self.words
    }

    /// What the specification got wrong about the manifest, if anything.
    pub fn mistake(&self) -> Option<&String> {
        self.label.mistake.get().or(self.inputs.mistake.get())
    }
}
