//! Runs a specification in Rust on the words of a frame.

use std::sync::Arc;

use num_bigint::BigUint;
use skipref_design::Statement;
use skipref_refinement::lockstep::Step;

use super::memory::Memory;
use super::specification::{Ports, Specification};
use super::values::Values;
use super::wiring::{Wiring, bit};

/// Makes the initial states of a specification.
#[derive(Clone)]
pub struct SpecFactory<Spec> {
    initial: Arc<Initial<Spec>>,
    /// Its [`Specification::COVERS`].
    pub covers: &'static [&'static str],
}

type Initial<Spec> = dyn Fn(&Values) -> Option<Spec> + Send + Sync;

impl<Spec: Specification> SpecFactory<Spec> {
    /// The factory of `Spec` itself.
    pub fn typed() -> Self {
        Self { initial: Arc::new(Spec::initial), covers: Spec::COVERS }
    }

    /// The same, for code that has no type parameter.
    pub fn erased() -> SpecFactory<AnySpec> {
        let initial = |label: &Values| Some(AnySpec(Box::new(Spec::initial(label)?)));
        SpecFactory { initial: Arc::new(initial), covers: Spec::COVERS }
    }
}

/// A specification of any type.
pub struct AnySpec(Box<dyn Erased>);

trait Erased {
    fn step(&mut self, ports: &mut Ports) -> Step;
    fn label(&self, label: &mut Values);
    fn duplicate(&self) -> AnySpec;
}

impl<Spec: Specification> Erased for Spec {
    fn step(&mut self, ports: &mut Ports) -> Step {
        self.step_with(ports)
    }

    fn label(&self, label: &mut Values) {
        Specification::label(self, label);
    }

    fn duplicate(&self) -> AnySpec {
        AnySpec(Box::new(self.clone()))
    }
}

impl Clone for AnySpec {
    fn clone(&self) -> Self {
        self.0.duplicate()
    }
}

impl Specification for AnySpec {
    /// Only its factory knows the type.
    fn initial(_: &Values) -> Option<Self> {
        None
    }

    fn step_with(&mut self, ports: &mut Ports) -> Step {
        self.0.step(ports)
    }

    fn label(&self, label: &mut Values) {
        self.0.label(label);
    }
}

#[derive(Clone)]
pub(super) struct RustSpec<Spec> {
    factory: SpecFactory<Spec>,
    state: Option<Spec>,
    inputs: Values,
    label: Values,
    /// Those of each step of the cycle.
    outputs: Vec<Values>,
    /// Whether one of those values has a mistake to tell of.
    is_mistaken: bool,
}

impl<Spec: Specification> RustSpec<Spec> {
    pub fn new(factory: SpecFactory<Spec>, statement: &Statement, wiring: &Wiring) -> Self {
        Self {
            factory,
            state: None,
            inputs: Values::named(statement.step_inputs.iter().map(|input| &input.name)),
            label: Values::named(statement.fields.iter().map(|field| &field.name)),
            outputs: vec![Values::named(wiring.output_names.iter()); statement.bound],
            is_mistaken: false,
        }
    }

    /// Goes to the initial state with the label of `frame`, and says whether there is one.
    pub fn reset(&mut self, wiring: &Wiring, frame: &[u64]) -> bool {
        self.label.load(&wiring.fields, frame);
        self.state = (self.factory.initial)(&self.label);
        self.is_mistaken |= self.label.mistake().is_some();
        self.has_label_of(wiring, frame)
    }

    /// Takes step number `position` of the cycle whose frame is `before`.
    #[inline(always)]
    pub fn step(
        &mut self,
        wiring: &Wiring,
        before: &[u64],
        position: usize,
        memories: &mut [Memory],
        covers: &mut [u64],
    ) -> Step {
        let Self { inputs, outputs, state, .. } = self;
        inputs.load(&wiring.step_inputs[position], before);
        let outputs = &mut outputs[position];
        outputs.unset();
        let ports = &mut Ports { inputs, outputs, position, memories, covers };
        let step = state.as_mut().map_or(Step::Unavailable, |state| state.step_with(ports));
        self.is_mistaken |= inputs.mistake().is_some() | outputs.mistake().is_some();
        step
    }

    #[inline(always)]
    pub fn has_label_of(&mut self, wiring: &Wiring, frame: &[u64]) -> bool {
        let Some(state) = &self.state else { return false };
        self.label.unset();
        state.label(&mut self.label);
        let slots = wiring.fields.iter().enumerate();
        let is_same =
            slots.fold(true, |all, (at, slot)| all & self.label.gives(at, slot.of(frame)));
        self.is_mistaken |= self.label.mistake().is_some();
        is_same
    }

    /// Whether the design's ports show what the steps so far have given. After no step, `$last` is 0.
    #[inline(always)]
    pub fn outputs_fit(
        &mut self,
        wiring: &Wiring,
        before: &[u64],
        after: &[u64],
        steps: usize,
    ) -> bool {
        wiring.rust_checks.iter().all(|check| {
            let actual = check.actual.of(if check.after_edge { after } else { before });
            match check.step.or(steps.checked_sub(1)) {
                _ if check.when.is_some_and(|when| !bit(before, when, steps)) => true,
                None => actual.iter().all(|limb| *limb == 0),
                Some(step) if step >= steps => false,
                Some(step) => {
                    let fits = self.outputs[step].gives(check.output, actual);
                    self.is_mistaken |= self.outputs[step].mistake().is_some();
                    fits
                }
            }
        })
    }

    /// The value of each of its `count` fields, unless it has no state.
    pub fn fields(&mut self, count: usize) -> Option<Vec<BigUint>> {
        self.state.as_ref()?.label(&mut self.label);
        Some((0..count).map(|field| self.label.number(field)).collect())
    }

    pub fn output(&self, step: usize, output: usize) -> BigUint {
        self.outputs[step].number(output)
    }

    /// What the specification got wrong about the manifest, if anything.
    #[inline(always)]
    pub fn mistake(&self) -> Option<&String> {
        let mut all = [&self.label, &self.inputs].into_iter().chain(&self.outputs);
        if self.is_mistaken { all.find_map(Values::mistake) } else { None }
    }
}
