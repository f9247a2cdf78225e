//! The statement of a design: its RTL, its specification and the argument that ties them together.
//!
//! Its expressions are typed, and read the RTL and the wires of the view.

mod check;
mod map;
mod stimulus;

use std::collections::BTreeMap;
use std::sync::Arc;

use skipref_refinement::lockstep::Obligation;
use skipref_toolchain::{Diagnostic, Error, Result, Toolchain};

use crate::bus::Buses;
use crate::channel::{Channel, Condition, Duty, Fairness, Rule, Wait};
use crate::clocks::Clocks;
use crate::expr::{Expr, Hint, Located, Read, Register, Wire};
use crate::harness::Harness;
use crate::premise::Premise;
use crate::stock::Stock;
pub use check::{Check, StepOutput};
pub use map::{Field, Memory, Write};
use skipref_frontend::StateVariable;
use skipref_frontend::elaborate::{Elaborated, Pins, Request};
use skipref_frontend::gap::{Accepted, Gap};
use skipref_frontend::names::Names;
use skipref_frontend::source::{Module, Port, PowerUp, Reset, Source, file_stem};
use skipref_netlist::System;
pub use stimulus::{Choice, Distribution, Formula};

/// Everything that cosimulation and proof know of a design.
#[derive(Clone, Debug)]
pub struct Statement {
    /// Names the design in reports and files.
    pub name: String,
    /// The manifest that the lines of expressions refer to.
    pub manifest: Source,
    /// The implementation.
    pub rtl: Module,
    /// What the names in further expressions would mean.
    pub lexicon: Arc<Lexicon>,
    /// Whether its generator has declared its signals, and vouches that every tool reads it alike.
    pub is_generated: bool,
    /// Its registers and memories, unless it is generated and no tool has read it yet.
    pub state: Option<Vec<StateVariable>>,
    /// Whether it or the specification has a call that would end a simulation.
    pub can_stop: bool,
    /// What its registers start with.
    pub power_up: PowerUp,
    /// The name of its clock port.
    pub clock: String,
    /// If it has several, they are made from that one.
    pub clocks: Clocks,
    /// How it is reset.
    pub reset: Reset,
    /// Its input ports, with reset and without the clock.
    pub inputs: Vec<Port>,
    /// Its output ports, without those that carry the clock.
    pub outputs: Vec<Port>,
    /// The checker's own registers.
    pub history: Vec<Register>,
    /// The refinement map, but for its memories.
    pub fields: Vec<Field>,
    /// The memories of the refinement map.
    pub memories: Vec<Memory>,
    /// With no map: the steps that the specification's state takes in this cycle, beside the design.
    pub steps_beside: Option<Located>,
    /// The memories of that state.
    pub memories_beside: Vec<Memory>,
    /// Whether the design gates its clock.
    pub has_gates: bool,
    /// If the specification is a stock one.
    pub stock: Option<Stock>,
    /// The specification, unless it is given in Rust.
    pub spec: Option<Spec>,
    /// The inputs of the specification.
    pub step_inputs: Vec<StepInput>,
    /// The most steps of the specification in one cycle.
    pub bound: usize,
    /// Whether some cycle must take that many.
    pub must_reach_bound: bool,
    /// Whether steps that lead back to where they began are no work. Where any count fits, a design
    /// that stands still would match them.
    pub discounts_laps: bool,
    /// The step count of a cycle. Without it, any count up to the bound may fit.
    pub steps: Option<StepCount>,
    /// The rank, most significant part first.
    pub rank: Vec<Located>,
    /// When the design rightly waits on its environment.
    pub idle: Located,
    /// When a running cycle that does no work need not lower the rank, since a wait covers it.
    pub excused: Located,
    /// The handshakes at its ports.
    pub channels: Vec<Channel>,
    /// The buses that some of them make up.
    pub buses: Buses,
    /// Whether any channel makes a transfer. That is work, and needs a step.
    pub transfer: Located,
    /// What they must keep to.
    pub rules: Vec<Rule>,
    /// The wires that say whether a `valid` follows its `ready`.
    pub cofactors: Vec<(String, Expr)>,
    /// What must come to an end.
    pub waits: Vec<Wait>,
    /// The environment in which it must.
    pub fairness: Vec<Fairness>,
    /// Together, what makes a state good.
    pub invariants: Vec<Named>,
    /// What the environment promises.
    pub assumptions: Vec<Assumption>,
    /// What the output ports must show.
    pub checks: Vec<Check>,
    /// Conditions on a running cycle that must be reachable. They are read after the cycle's edge.
    pub covers: Vec<Named>,
    /// How random inputs are drawn.
    pub distributions: Vec<Distribution>,
    /// The one of the design's [mutants](crate::mutation) that random stimulus keeps on.
    pub mutant: Option<usize>,
    /// Values for inputs that random stimulus has the view compute.
    pub formulas: Vec<Formula>,
    /// How the proof is run.
    pub proof: ProofPlan,
    /// What a pass takes on trust.
    pub premises: Vec<Premise>,
    /// What could hide a bug, as far as that is known before a run.
    pub gaps: Vec<Gap>,
    /// The gaps that its user accepts.
    pub accepted: Accepted,
    /// How many transfers or items the design holds, where that is measured.
    pub occupancy: Option<Located>,
    /// What else the user should know about the statement.
    pub warnings: Vec<String>,
}

/// The names of the RTL and of the specification's state.
#[derive(Debug)]
pub struct Lexicon {
    pub names: Names,
    pub clocks: Vec<String>,
    pub fields: Vec<Port>,
}

/// A condition with a name for reports.
#[derive(Clone, Debug)]
pub struct Named {
    /// An identifier, perhaps followed by an index.
    pub name: String,
    /// One bit.
    pub holds: Located,
}

/// A combinational module that gives one abstract step.
#[derive(Clone, Debug)]
pub struct Spec {
    /// The module.
    pub module: Module,
    /// Its outputs, apart from next state, memory ports, `is_initial` and `progress`.
    pub outputs: Vec<Port>,
    /// Whether it says which steps do work. If not, those that change its state do.
    pub has_progress: bool,
}

/// An input of the specification.
#[derive(Clone, Debug)]
pub struct StepInput {
    /// The port.
    pub name: String,
    /// Its bits.
    pub width: usize,
    /// Those of them that can be 1.
    pub own_width: usize,
    /// Its value in each step of a cycle.
    pub values: Vec<Located>,
}

/// The number of steps that a cycle claims.
#[derive(Clone, Debug)]
pub struct StepCount {
    /// The count.
    pub count: Located,
    /// Whether it is read after the cycle's edge, instead of before.
    pub after_edge: bool,
}

/// A promise about inputs.
#[derive(Clone, Debug)]
pub struct Assumption {
    /// The promise.
    pub condition: Named,
    /// Whether it also binds before and during reset.
    pub covers_reset: bool,
    /// The input ports that it names, other than reset.
    pub ports: Vec<String>,
    /// Values for inputs with which random stimulus may meet it.
    pub hints: Vec<Hint>,
    /// What has made it.
    pub origin: Origin,
}

/// Where an assumption comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// An expression of the manifest.
    User,
    /// An input channel holds its offer, which the last inputs always meet.
    Hold,
    /// A rule of a handshake, which an input that says no always meets.
    Protocol,
    /// Any other rule of a bus. None of those keeps a party from waiting, or from going on.
    Bus,
}

/// How deep the proof looks, and what helps it.
#[derive(Clone, Debug)]
pub struct ProofPlan {
    /// The most earlier cycles that the induction step may rely on.
    pub induction: usize,
    /// The most cycles from power-up in which to look for covers and counterexamples.
    pub depth: usize,
    /// The places of the invariants that hold before the first reset too.
    pub from_power_up: Vec<usize>,
    /// Steps on the way from the invariant to the other obligations. Each may rely on those before.
    pub lemmas: Vec<Lemma>,
    /// Whether they repeat all that is needed of the invariant, and of the memories' reads.
    pub lemmas_suffice: bool,
    /// For some memories, an address at which steps are likely to read.
    pub shared_reads: BTreeMap<String, Located>,
}

/// A claim about every good state that only serves to speed the proof up. It is never trusted.
#[derive(Clone, Debug)]
pub struct Lemma {
    /// An identifier.
    pub name: String,
    /// Conditions that all hold.
    pub parts: Vec<Located>,
    /// The wires of the view of which it says all that later tasks need to know.
    pub describes: Vec<String>,
}

impl Statement {
    /// The registers and memories of the RTL.
    pub fn state(&self, toolchain: &Toolchain) -> Result<Vec<StateVariable>> {
        self.state.clone().map_or_else(|| Ok(self.elaborated(toolchain)?.remove(0).state), Ok)
    }

    /// One of its harnesses as the solvers see it.
    pub fn system(&self, toolchain: &Toolchain, harness: &Harness) -> Result<System> {
        let modules = [&self.rtl].into_iter().chain(self.spec.as_ref().map(|it| &it.module));
        let netlists: Vec<_> = match self.is_generated {
            true => self.elaborated(toolchain)?.into_iter().map(|it| it.module.netlist).collect(),
            false => modules.map(|it| it.netlist.clone()).collect(),
        };
        let [Some(rtl), Some(spec)] = &netlists[..] else {
            let name = &self.manifest.name;
            return Err(Error::Input(format!(
                "{name}: a proof needs a specification in Verilog; add [spec]"
            )));
        };
        harness.system(&self.manifest, [rtl, spec], &self.buses.netlists(toolchain)?)
    }

    /// A generator declares its modules, so they are read only once a checker needs more than that.
    fn elaborated(&self, toolchain: &Toolchain) -> Result<Vec<Elaborated>> {
        fn request(module: &Module) -> Request<'_> {
            let parameters = module.parameters.clone();
            Request { parameters, ..Request::rtl(module.source.clone(), &module.top) }
        }
        let resets = vec![(self.reset.port.as_str(), self.reset.active_high)];
        let pins = Pins { clocks: vec![&self.clock], resets, ..Pins::default() };
        let rtl = Request { pins, power_up: self.power_up, ..request(&self.rtl) };
        let spec = self.spec.as_ref().map(|it| Request { role: "spec", ..request(&it.module) });
        let requests = Vec::from_iter([rtl].into_iter().chain(spec));
        Ok(skipref_frontend::elaborate::elaborate(toolchain, &requests)??)
    }

    /// If not all words of `memory` are state: how many are, after some steps.
    pub(crate) fn live_count(&self, memory: &Memory, steps: usize) -> Option<Expr> {
        let field = self.fields.iter().find(|it| Some(&it.name) == memory.live.as_ref())?;
        Some(field.after(steps))
    }

    /// Whether the specification's state is kept beside the design, for want of a map.
    pub fn is_unmapped(&self) -> bool {
        self.steps_beside.is_some()
    }

    /// Whether the specification is the user's, and no stock one.
    pub fn has_own_spec(&self) -> bool {
        self.stock.is_none() && !self.buses.are_specification
    }

    /// Whether a wait may last for many turns of rivals, or for a round trip between clocks. Each is then
    /// best bounded by itself.
    pub fn has_slow_waits(&self) -> bool {
        self.tokens().is_some() || !self.buses.is_empty() || !self.clocks.is_empty()
    }

    /// Whether a pass needs the abstract state to change. A stock specification's transfers show
    /// enough, and one in Rust with no map has no state to be seen.
    pub fn must_change(&self) -> bool {
        self.has_own_spec() && !(self.fields.is_empty() && self.memories.is_empty())
    }

    /// Whether `idle` is one input bit, or its inverse, that nothing keeps from changing.
    pub fn is_idle_at_will(&self) -> bool {
        let is_input =
            |name: &str| self.inputs.iter().any(|it| it.name == name && name != self.reset.port);
        let [Read::Signal(bit)] = &self.idle.expr.reads(&|_| false)[..] else { return false };
        self.assumptions.is_empty() && is_input(&bit.signal) && self.idle.expr.pins().contains(bit)
    }

    /// The checker's registers that follow the inputs alone, so that the design has no say in them.
    pub fn history_of_inputs(&self) -> Vec<&Register> {
        let mut all = Vec::from_iter(&self.history);
        loop {
            let is_known = |read: &Read| match read {
                Read::Signal(it) => self.inputs.iter().any(|port| port.name == it.signal),
                Read::Wire(Wire::Register(name)) => all.iter().any(|it| it.name == *name),
                Read::Wire(_) => false,
            };
            let follows = |register: &&Register| {
                let mut values = register.reset.iter().chain([&register.next]);
                values.all(|it| it.expr.reads(&|_| false).iter().all(is_known))
            };
            let fewer = Vec::from_iter(all.iter().copied().filter(follows));
            if fewer.len() == all.len() {
                return all;
            }
            all = fewer;
        }
    }

    /// The conditions on inputs, each with its level, under which nothing is cancelled or paused.
    pub fn wishes(&self) -> impl Iterator<Item = (&Condition, bool)> {
        let cancels = self.channels.iter().filter_map(|it| Some((it.cancel.as_ref()?, false)));
        let grants = self.fairness.iter().map(|it| (&it.grants, true));
        cancels.chain(grants).filter(|(wish, _)| !wish.ports.is_empty())
    }

    /// The obligation that is broken if a wait has no end.
    pub fn wait_obligation(&self) -> Obligation {
        if self.channels.is_empty() { Obligation::Rank } else { Obligation::Live }
    }

    /// The obligations that say something of this design.
    pub fn obligations(&self) -> Vec<Obligation> {
        let applies = |obligation: &Obligation| match obligation {
            Obligation::Rank => self.channels.is_empty() || !self.rank.is_empty(),
            Obligation::Protocol => self.has_rules(Duty::Protocol),
            Obligation::Assertion => self.has_rules(Duty::Assertion),
            Obligation::Live => !self.channels.is_empty() && !self.waits.is_empty(),
            _ => true,
        };
        Obligation::ALL.iter().copied().filter(applies).collect()
    }

    /// Whether it has a rule of this kind.
    pub fn has_rules(&self, duty: Duty) -> bool {
        self.rules.iter().any(|rule| rule.duty == duty)
    }

    /// Starts the names of the design's files.
    pub fn file_stem(&self) -> String {
        file_stem(&self.name)
    }

    /// The files that the view needs, in the order in which tools must read them.
    pub fn sources(&self) -> impl Iterator<Item = &Source> {
        let spec = self.spec.iter().map(|spec| &spec.module.source);
        std::iter::once(&self.rtl.source).chain(spec).chain(&self.buses.source)
    }

    /// Points an error on a line of `generated`, which holds the view, at its line of the manifest.
    pub fn traced_back(&self, error: Error, generated: &Source) -> Error {
        let in_manifest = |diagnostic: &Diagnostic| {
            let span = diagnostic.span.as_ref().filter(|span| span.file == generated.name)?;
            let text = generated.text.lines().nth(span.line.checked_sub(1)?)?;
            let line = text.rsplit_once("// manifest line ")?.1.parse().ok()?;
            Some(self.manifest.coded_error_at(diagnostic.code, line, &diagnostic.message))
        };
        match &error {
            Error::Source(diagnostic) => in_manifest(diagnostic).unwrap_or(error),
            _ => error,
        }
    }

    /// An error about `expr` that points at its line of the manifest.
    pub fn error_at(&self, expr: &Located, message: &str) -> Error {
        match expr.line {
            Some(line) => self.manifest.error_at(line, message),
            None => Error::Input(message.to_owned()),
        }
    }
}
