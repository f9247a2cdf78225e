//! The statements of BSTK and OptMEMC.
//!
//! Both fetch a program into a buffer, so they share one argument: roll the counter back by the
//! number n of buffered entries, and let K - n be the rank.

mod edited;
mod lemmas;

use skipref_hdl::{Machine, Sizes};

use crate::elaborate::{self, Meaning};
use crate::expr::{Expr, Place, Scope, Sight, Term, Wire};
use crate::statement::{
    Check, Field, Memory, Module, Named, Port, Premise, ProofPlan, Reset, Source, Spec, Statement,
    StepCount, Write,
};
use crate::types::{Range, Type};
pub use edited::edited_statement;

/// The error is why an expression does not fit the RTL.
type Fit<T> = Result<T, String>;

/// What a machine calls the parts of its state, in the instance `core` and in its specification.
#[derive(Clone, Copy, Debug)]
pub struct Names {
    /// The program memory.
    pub program: &'static str,
    /// The program counter.
    pub counter: &'static str,
    /// The buffer, whose slots are this name and `_0`, `_1` and so on.
    pub buffer: &'static str,
    /// The data memory.
    pub data: &'static str,
    /// The count of live data words, if not all are.
    pub live: Option<&'static str>,
    /// The code of the observing operation, in an entry's top two bits.
    observer: u8,
    spec_top: &'static str,
    spec_text: &'static str,
}

/// The names that `machine` uses.
pub fn names(machine: Machine) -> Names {
    if machine == Machine::Bstk {
        Names {
            program: "imem",
            counter: "pc",
            buffer: "ibuf",
            data: "stk",
            live: Some("sp"),
            observer: 3,
            spec_top: "stk_spec",
            spec_text: include_str!("stk_spec.sv"),
        }
    } else {
        Names {
            program: "reqs",
            counter: "pt",
            buffer: "rbuf",
            data: "mem",
            live: None,
            observer: 2,
            spec_top: "memc_spec",
            spec_text: include_str!("memc_spec.sv"),
        }
    }
}

/// The statement about `verilog`, which is the export of `machine` at `sizes`. It needs no tool.
pub fn statement(machine: Machine, sizes: Sizes, verilog: String) -> Statement {
    let rtl = Module {
        source: Source { name: format!("{}.v", machine.name()), text: verilog },
        top: machine.name().to_owned(),
        parameters: Vec::new(),
        escaped_ports: Vec::new(),
    };
    let signals = signals(machine, sizes);
    statement_over(machine, sizes, rtl, Scope::new(&signals, &[]))
        .expect("the export has these signals")
}

fn inputs(machine: Machine, sizes: Sizes) -> Vec<Port> {
    vec![
        Port::new("reset", 1),
        Port::new("run", 1),
        Port::new("load_enable", 1),
        Port::new("load_address", sizes.counter_bits() as usize),
        Port::new("load_entry", machine.entry_bits(sizes) as usize),
    ]
}

fn outputs(sizes: Sizes) -> [Port; 2] {
    [Port::new("out", sizes.width() as usize), Port::new("out_valid", 1)]
}

/// The signals of the export that the statement reads.
fn signals(machine: Machine, sizes: Sizes) -> elaborate::Names {
    let Names { program, counter, buffer, live, .. } = names(machine);
    let inner = |name: &str, bits: u32| Port::new(&format!("core.{name}"), bits as usize);
    let entry = Type::vector(machine.entry_bits(sizes) as usize, false);
    let program_type = Type::array(Range::down(sizes.program_size()), entry, false);
    let ports = (inputs(machine, sizes).into_iter().chain(outputs(sizes)))
        .chain([inner(counter, sizes.counter_bits()), inner("count", sizes.count_bits())])
        .chain(live.map(|sp| inner(sp, sizes.address_bits() + 1)))
        .chain(
            (0..sizes.buffer())
                .map(|slot| inner(&format!("{buffer}_{slot}"), machine.entry_bits(sizes))),
        )
        .chain(lemmas::wires(machine, sizes));
    let typed =
        ports.map(|port| (port.name, port.ty)).chain([(format!("core.{program}"), program_type)]);
    elaborate::Names(
        typed.map(|(name, ty)| (name.clone(), Meaning::Signal { verilog: name, ty })).collect(),
    )
}

fn read(scope: &mut Scope, text: &str) -> Fit<Expr> {
    scope.read(text, Place::seeing(Sight::Steps), None).map(Expr::from)
}

fn read_bits(scope: &mut Scope, text: &str, width: usize) -> Fit<Expr> {
    read(scope, text)?.term.fitting(width).map(Expr::from)
}

fn statement_over(machine: Machine, sizes: Sizes, rtl: Module, mut scope: Scope) -> Fit<Statement> {
    let (names, capacity, scope) = (names(machine), sizes.buffer(), &mut scope);
    let (fields, memories) = (fields(scope, names, sizes)?, memories(scope, machine, sizes)?);
    let spec = spec(names, sizes);
    scope.fields = fields.iter().map(|field| Port::new(&field.name, field.width)).collect();
    scope.step_ports = spec.outputs.clone();
    for memory in &memories {
        let port = |(role, _, width)| Port::new(&format!("{}_{role}", memory.name), width);
        scope.step_ports.extend(memory.ports().map(port));
    }
    scope.unrolled = capacity + 1;
    // Read off the two states, and in whole numbers: K + 1 steps can take the counter full circle.
    let steps = format!(
        "32'({}'(core.{1} - $past(core.{1}))) + 32'($past(core.count)) - 32'(core.count)",
        sizes.counter_bits(),
        names.counter
    );
    let takes = |name: &str, steps| Named {
        name: name.to_owned(),
        holds: Term::wire(Wire::Steps, 32).equals(steps).into(),
    };
    Ok(Statement {
        name: machine.name().to_owned(),
        manifest: None,
        is_generated: true,
        state: None,
        can_stop: false,
        has_initial_values: true,
        rtl,
        clock: "clk".to_owned(),
        reset: Reset {
            port: "reset".to_owned(),
            active_high: true,
            asynchronous: false,
            cycles: 1,
        },
        inputs: inputs(machine, sizes),
        fields,
        memories,
        spec: Some(spec),
        step_inputs: Vec::new(),
        bound: capacity + 1,
        must_reach_bound: true,
        discounts_laps: false,
        steps: Some(StepCount { count: read(scope, &steps)?, after_edge: true }),
        rank: vec![read(scope, &format!("{capacity} - core.count"))?],
        idle: read(scope, "!run")?,
        excused: Term::bit(false).into(),
        channels: Vec::new(),
        transfer: Term::bit(false).into(),
        transfers_show: Term::bit(true).into(),
        rules: Vec::new(),
        waits: Vec::new(),
        fairness: Vec::new(),
        blind: Vec::new(),
        heeded: Vec::new(),
        steps_needed: Vec::new(),
        invariants: invariants(scope, machine, sizes)?,
        assumptions: Vec::new(),
        checks: vec![strobe(scope, capacity + 1)?],
        covers: vec![takes("stutter", 0), takes("single_step", 1)],
        shapes: Vec::new(),
        formulas: Vec::new(),
        proof: ProofPlan {
            lemmas_suffice: true,
            induction: 1,
            depth: (2 * capacity + 6).max(16),
            lemmas: lemmas::lemmas(scope, machine, sizes),
        },
        history: std::mem::take(&mut scope.pasts),
        premises: vec![
            Premise::new("idle", "!run".to_owned()),
            Premise::new("parameters", "the sizes above".to_owned()),
        ],
        warnings: Vec::new(),
    })
}

fn fields(scope: &mut Scope, names: Names, sizes: Sizes) -> Fit<Vec<Field>> {
    let bits = sizes.counter_bits();
    let mut fields =
        vec![(names.counter, bits, format!("core.{} - {bits}'(core.count)", names.counter))];
    fields.extend(names.live.map(|sp| (sp, sizes.address_bits() + 1, format!("core.{sp}"))));
    fields.push(("out", sizes.width(), "out".to_owned()));
    let field = |(name, width, value): (&str, u32, String)| {
        let parts = vec![read_bits(scope, &value, width as usize)?];
        Ok(Field { name: name.to_owned(), width: width as usize, parts })
    };
    fields.into_iter().map(field).collect()
}

fn memories(scope: &mut Scope, machine: Machine, sizes: Sizes) -> Fit<Vec<Memory>> {
    let names = names(machine);
    let memory = |name: &str, address_bits: u32, width: u32| Memory {
        name: name.to_owned(),
        array: format!("core.{name}"),
        verilog: format!("core.{name}"),
        words: 1 << address_bits,
        width: width as usize,
        address_bits: address_bits as usize,
        pending: Vec::new(),
        live: None,
        reset_writes: Some(Vec::new()),
        read_ports: vec![String::new()],
        write_ports: Vec::new(),
    };
    let load = Write {
        valid: read(scope, "load_enable")?,
        address: read(scope, "load_address")?,
        data: read(scope, "load_entry")?,
    };
    Ok(vec![
        Memory {
            reset_writes: Some(vec![load]),
            ..memory(names.program, sizes.counter_bits(), machine.entry_bits(sizes))
        },
        Memory {
            live: names.live.map(str::to_owned),
            write_ports: vec![String::new()],
            ..memory(names.data, sizes.address_bits(), sizes.width())
        },
    ])
}

fn spec(names: Names, sizes: Sizes) -> Spec {
    let parameters = [
        ("COUNTER_BITS", sizes.counter_bits()),
        ("ADDRESS_BITS", sizes.address_bits()),
        ("WIDTH", sizes.width()),
    ];
    Spec {
        module: Module {
            source: Source {
                name: format!("{}.sv", names.spec_top),
                text: names.spec_text.to_owned(),
            },
            top: names.spec_top.to_owned(),
            parameters: parameters.map(|(name, value)| (name.to_owned(), value.to_string())).into(),
            escaped_ports: Vec::new(),
        },
        outputs: vec![Port::new("observed", 1)],
        has_progress: true,
    }
}

fn invariants(scope: &mut Scope, machine: Machine, sizes: Sizes) -> Fit<Vec<Named>> {
    let Names { program, counter, buffer, live, observer, .. } = names(machine);
    let (capacity, bits) = (sizes.buffer(), sizes.counter_bits());
    let operation = machine.entry_bits(sizes) - 2;
    let mut invariants = vec![("count_in_range".to_owned(), format!("core.count <= {capacity}"))];
    invariants.extend(
        live.map(|sp| ("sp_in_range".to_owned(), format!("core.{sp} <= {}", sizes.depth()))),
    );
    invariants.extend((0..capacity).map(|slot| {
        let entry = format!("core.{buffer}_{slot}");
        let source = format!("core.{program}[{bits}'($spec.{counter} + {slot})]");
        (
            format!("buffer_holds_program[{slot}]"),
            format!(
                "core.count <= {slot} || {entry} == {source} && {entry}[{operation} +: 2] != 2'd{observer}"
            ),
        )
    }));
    invariants
        .into_iter()
        .map(|(name, text)| Ok(Named { name, holds: read(scope, &text)? }))
        .collect()
}

/// `out_valid` follows a cycle that executed an observing operation.
fn strobe(scope: &mut Scope, bound: usize) -> Fit<Check> {
    let observed = (0..bound).map(|step| Term::wire(Wire::Step(step, "observed".to_owned()), 1));
    Ok(Check {
        name: "out_valid".to_owned(),
        width: 1,
        stretch: Port::new("out_valid", 1).stretch(),
        actual: read(scope, "out_valid")?,
        when: vec![Term::bit(true).into(); bound + 1],
        expected: [Term::bit(false)].into_iter().chain(observed).map(Expr::from).collect(),
        after_edge: true,
        after_reset: Some(Term::bit(false).into()),
    })
}
