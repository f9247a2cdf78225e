//! Runs a specification in Rust on the words of a frame.

use std::sync::Arc;

use num_bigint::BigUint;
use skipref_check::Statement;
use skipref_refinement::lockstep::Step;

use super::memory::Memory;
use super::specification::{Ports, Specification};
use super::values::{Mistake, Values};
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
    nowhere: Memory,
}

impl<Spec: Specification> RustSpec<Spec> {
    pub fn new(
        factory: SpecFactory<Spec>,
        statement: &Statement,
        wiring: &Wiring,
        mistake: &Mistake,
    ) -> Self {
        Self {
            factory,
            state: None,
            inputs: Values::named(statement.step_inputs.iter().map(|input| &input.name), mistake),
            label: Values::named(statement.fields.iter().map(|field| &field.name), mistake),
            outputs: vec![Values::named(wiring.output_names.iter(), mistake); statement.bound],
            nowhere: Memory::default(),
        }
    }

    /// Goes to the initial state with the label of `frame`, and says whether there is one.
    pub fn reset(&mut self, wiring: &Wiring, frame: &[u64]) -> bool {
        self.label.load(&wiring.fields, frame);
        self.state = (self.factory.initial)(&self.label);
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
        let Self { inputs, outputs, state: Some(state), nowhere, .. } = self else {
            return Step::Unavailable;
        };
        inputs.load(&wiring.step_inputs[position], before);
        let outputs = &mut outputs[position];
        outputs.unset();
        state.step_with(&mut Ports { inputs, outputs, position, memories, nowhere, covers })
    }

    #[inline(always)]
    pub fn has_label_of(&mut self, wiring: &Wiring, frame: &[u64]) -> bool {
        let Some(state) = &self.state else { return false };
        self.label.unset();
        state.label(&mut self.label);
        let mut is_same = true;
        for (at, slot) in wiring.fields.iter().enumerate() {
            is_same &= self.label.gives(at, slot.of(frame));
        }
        is_same
    }

    /// Whether the design's ports show what the steps so far have given.
    #[inline(always)]
    pub fn outputs_fit(
        &mut self,
        wiring: &Wiring,
        before: &[u64],
        after: &[u64],
        steps: usize,
    ) -> bool {
        let mut fit = true;
        for check in &wiring.rust_checks {
            let actual = check.actual.of(if check.after_edge { after } else { before });
            fit &= match check.step.or(steps.checked_sub(1)) {
                _ if check.when.is_some_and(|when| !bit(before, when, steps)) => true,
                Some(step) if step < steps => self.outputs[step].gives(check.output, actual),
                // The view has checked that.
                None => true,
                Some(_) => false,
            };
        }
        fit
    }

    /// The value of each of its `count` fields, unless it has no state.
    pub fn fields(&mut self, count: usize) -> Option<Vec<BigUint>> {
        self.state.as_ref()?.label(&mut self.label);
        Some((0..count).map(|field| self.label.number(field)).collect())
    }

    pub fn output(&self, step: usize, output: usize) -> BigUint {
        self.outputs[step].number(output)
    }
}
