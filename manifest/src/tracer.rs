//! Follows an expression back, through history and the specification, to the signals of the design.

use std::collections::BTreeSet;

use skipref_check::Statement;
use skipref_check::expr::{BitSlice, Expr, Located, Read, Wire};
use skipref_frontend::elaborate::Dependence;

#[derive(Clone, Copy)]
pub(super) struct Tracer<'a> {
    pub statement: &'a Statement,
    /// Of the specification, if it is a module.
    pub spec: Option<&'a Dependence>,
    /// Whether to go on from the specification's state to what the map makes it of, and into the monitors of buses.
    pub enters_map: bool,
    /// The parts of expressions that are not to be followed.
    pub passed_over: &'a dyn Fn(&Expr) -> bool,
}

/// What some expressions are worked out from.
#[derive(Default)]
pub(super) struct Sources {
    pub signals: Vec<BitSlice>,
    /// By their names in the view.
    pub wires: BTreeSet<String>,
}

impl<'a> Tracer<'a> {
    pub fn new(statement: &'a Statement, spec: Option<&'a Dependence>) -> Self {
        Self { statement, spec, enters_map: false, passed_over: &|_| false }
    }

    pub fn sources<'t>(self, terms: impl IntoIterator<Item = &'t Expr>) -> Sources {
        let mut open: Vec<Read> =
            terms.into_iter().flat_map(|it| it.reads(self.passed_over)).collect();
        let mut sources = Sources::default();
        while let Some(read) = open.pop() {
            match read {
                Read::Signal(slice) => sources.signals.push(slice),
                Read::Wire(wire) if sources.wires.insert(wire.to_string()) => {
                    open.extend(self.behind(&wire));
                }
                Read::Wire(_) => {}
            }
        }
        sources
    }

    fn reads(self, exprs: impl IntoIterator<Item = &'a Located>) -> Vec<Read> {
        exprs.into_iter().flat_map(|expr| expr.expr.reads(self.passed_over)).collect()
    }

    fn behind(self, wire: &Wire) -> Vec<Read> {
        let statement = self.statement;
        match wire {
            Wire::Register(name) => {
                let registers = statement.history.iter().filter(|it| it.name == *name);
                self.reads(registers.flat_map(|it| [&it.next].into_iter().chain(&it.reset)))
            }
            Wire::State(0, name) => {
                let fields =
                    statement.fields.iter().filter(|it| self.enters_map && it.name == *name);
                self.reads(fields.flat_map(|field| &field.parts))
            }
            Wire::State(steps, name) => self.spec_output(steps - 1, &format!("{name}_next")),
            Wire::Step(step, name) => {
                match statement.step_inputs.iter().find(|it| it.name == *name) {
                    Some(input) => self.reads([&input.values[*step]]),
                    None => self.spec_output(*step, name),
                }
            }
            Wire::Plain(name) => {
                let buses = statement
                    .buses
                    .all
                    .iter()
                    .filter(|it| self.enters_map && name.starts_with(&(it.stem() + "_")));
                buses
                    .flat_map(|it| it.controls())
                    .flat_map(|it| it.reads(self.passed_over))
                    .collect()
            }
            Wire::Idle => self.reads([&statement.idle]),
            Wire::Steps | Wire::WorksAlone => self.whole_step(0),
        }
    }

    fn spec_output(self, step: usize, port: &str) -> Vec<Read> {
        let Statement { fields, step_inputs, memories_beside, .. } = self.statement;
        let input = |name: &str| {
            let wire = match () {
                () if fields.iter().any(|it| it.name == name) => Wire::State(step, name.to_owned()),
                () if step_inputs.iter().any(|it| it.name == name) => {
                    Wire::Step(step, name.to_owned())
                }
                // Before any step, a word of the checker's own memory is state, like any field.
                () => {
                    let (memory, suffix) = name.rsplit_once("_rdata")?;
                    let is_state = step == 0 && !self.enters_map;
                    memories_beside.iter().find(|it| is_state && it.name == memory)?;
                    Wire::Step(0, format!("{memory}_raddr{suffix}"))
                }
            };
            Some(Read::Wire(wire))
        };
        // Any other input is a word of a memory, which any port may have chosen or written.
        let inputs = self.spec.and_then(|spec| spec.behind([port]));
        let inputs = inputs.and_then(|all| all.into_iter().map(input).collect());
        inputs.unwrap_or_else(|| self.whole_step(step))
    }

    /// All that the steps up to this one can read.
    fn whole_step(self, step: usize) -> Vec<Read> {
        let Statement { fields, step_inputs, memories, .. } = self.statement;
        let mut reads = self.reads(step_inputs.iter().flat_map(|input| &input.values[..=step]));
        reads.extend(fields.iter().map(|field| Read::Wire(Wire::State(0, field.name.clone()))));
        for memory in memories.iter().filter(|_| self.enters_map) {
            let pending = memory.pending.iter().flat_map(|it| [&it.valid, &it.address, &it.data]);
            reads.extend(self.reads(pending));
            reads.push(Read::Signal(memory.bit_slice()));
        }
        reads
    }
}
