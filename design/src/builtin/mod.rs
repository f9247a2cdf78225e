//! The statements of BSTK and OptMEMC.
//!
//! Both fetch a program into a buffer, so they share one argument: roll the counter back by the
//! number n of buffered entries, and let K - n be the rank.

mod lemmas;

use skipref_hdl::{Machine, Sizes};
use skipref_toolchain::{Error, Result, Toolchain};

use crate::elaborate::{self, Interface};
use crate::statement::{
    Check, Expr, Field, Memory, Module, Named, Port, ProofPlan, Register, Reset, Source, Spec,
    Statement, StepCount, Write,
};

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

/// The statement about `verilog`, which is the export of `machine` at `sizes` or a copy of it.
pub fn statement(machine: Machine, sizes: Sizes, verilog: String) -> Statement {
    let names = names(machine);
    let capacity = sizes.buffer();
    let counter_bits = sizes.counter_bits() as usize;
    let counter = format!("dut.core.{}", names.counter);
    let past = |name: &str, width: usize| Register {
        name: format!("past_{name}"),
        width,
        next: format!("dut.core.{name}").into(),
        reset: None,
    };
    // Read off the two states, and in whole numbers: K + 1 steps can take the counter full circle.
    let steps = format!(
        "32'({counter_bits}'({counter} - past_{})) + 32'(past_count) - 32'(dut.core.count)",
        names.counter
    );
    Statement {
        name: machine.name().to_owned(),
        manifest: None,
        is_generated: true,
        rtl: Module {
            source: Source { name: format!("{}.v", machine.name()), text: verilog },
            top: machine.name().to_owned(),
            parameters: Vec::new(),
        },
        clock: "clk".to_owned(),
        reset: Reset {
            port: "reset".to_owned(),
            active_high: true,
            asynchronous: false,
            cycles: 1,
        },
        inputs: vec![
            Port::new("reset", 1),
            Port::new("run", 1),
            Port::new("load_enable", 1),
            Port::new("load_address", counter_bits),
            Port::new("load_entry", machine.entry_bits(sizes) as usize),
        ],
        constants: Vec::new(),
        history: vec![
            past(names.counter, counter_bits),
            past("count", sizes.count_bits() as usize),
        ],
        fields: fields(names, sizes),
        memories: memories(machine, sizes),
        spec: Some(spec(names, sizes)),
        step_inputs: Vec::new(),
        bound: capacity + 1,
        steps: Some(StepCount { count: steps.into(), after_edge: true }),
        rank: vec![format!("{capacity} - dut.core.count").into()],
        idle: "!in_run".into(),
        invariants: invariants(machine, sizes),
        assumptions: Vec::new(),
        checks: vec![strobe(capacity + 1)],
        covers: vec![Named::new("stutter", "steps == 0"), Named::new("single_step", "steps == 1")],
        shapes: Vec::new(),
        formulas: Vec::new(),
        proof: ProofPlan {
            induction: 1,
            depth: (2 * capacity + 6).max(16),
            lemmas: lemmas::lemmas(machine, sizes),
        },
        warnings: Vec::new(),
    }
}

/// The statement about a user's edited copy of the export, once it is shown to fit.
pub fn edited_statement(
    toolchain: &Toolchain,
    machine: Machine,
    sizes: Sizes,
    copy: &Source,
) -> Result<Statement> {
    let mut statement = statement(machine, sizes, elaborate::without_repeats(&copy.text, "")?);
    statement.is_generated = false;
    let misfit = |cause: String| Error::Input(format!("{}: {cause}", copy.name));
    let interface = Interface::of(toolchain, &statement.rtl, &[])?;
    let mut inputs = statement.inputs.clone();
    inputs.push(Port::new("clk", 1));
    let outputs = [Port::new("out", sizes.width() as usize), Port::new("out_valid", 1)];
    for (found, wanted) in [(&interface.inputs, &inputs[..]), (&interface.outputs, &outputs[..])] {
        if let Some(port) = wanted.iter().find(|port| !found.contains(port)) {
            return Err(misfit(format!("no port `{}` of {} bit(s)", port.name, port.width)));
        }
    }
    if let Some(port) = interface.inputs.iter().find(|port| !inputs.contains(port)) {
        return Err(misfit(format!("the input `{}` is new; use a manifest for that", port.name)));
    }
    if interface.check_clocking("clk", &statement.reset).map_err(&misfit)? {
        return Err(misfit("the reset must stay synchronous".to_owned()));
    }
    for memory in &statement.memories {
        if interface.array(&memory.array).map_err(&misfit)? != (memory.words, memory.width) {
            return Err(misfit(format!("`{}` does not have the sizes asked for", memory.array)));
        }
    }
    let has = |wire: &Port| {
        let signal = interface.signals.get(&wire.name);
        signal.is_some_and(|signal| signal.width == wire.width && signal.dimensions.is_empty())
    };
    statement.proof.lemmas.retain(|lemma| lemma.needs.iter().all(has));
    elaborate::lint(toolchain, &mut statement).map_err(|error| match error {
        Error::Input(cause) => {
            misfit(format!("the checker cannot read this copy's state\n{cause}"))
        }
        other => other,
    })?;
    Ok(statement)
}

fn fields(names: Names, sizes: Sizes) -> Vec<Field> {
    let field = |name: &str, width: u32, value: String| Field {
        name: name.to_owned(),
        width: width as usize,
        parts: vec![value.into()],
    };
    let bits = sizes.counter_bits();
    let rolled_back = format!("dut.core.{} - {bits}'(dut.core.count)", names.counter);
    let mut fields = vec![field(names.counter, bits, rolled_back)];
    fields
        .extend(names.live.map(|sp| field(sp, sizes.address_bits() + 1, format!("dut.core.{sp}"))));
    fields.push(field("out", sizes.width(), "dut.out".to_owned()));
    fields
}

fn memories(machine: Machine, sizes: Sizes) -> Vec<Memory> {
    let names = names(machine);
    let memory = |name: &str, address_bits: u32, width: u32| Memory {
        name: name.to_owned(),
        array: format!("core.{name}"),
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
        valid: "in_load_enable".into(),
        address: "in_load_address".into(),
        data: "in_load_entry".into(),
    };
    vec![
        Memory {
            reset_writes: Some(vec![load]),
            ..memory(names.program, sizes.counter_bits(), machine.entry_bits(sizes))
        },
        Memory {
            live: names.live.map(str::to_owned),
            write_ports: vec![String::new()],
            ..memory(names.data, sizes.address_bits(), sizes.width())
        },
    ]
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
        },
        outputs: vec![Port::new("observed", 1)],
        has_progress: true,
    }
}

fn invariants(machine: Machine, sizes: Sizes) -> Vec<Named> {
    let Names { program, counter, buffer, live, observer, .. } = names(machine);
    let (capacity, bits) = (sizes.buffer(), sizes.counter_bits());
    let operation = machine.entry_bits(sizes) - 2;
    let mut invariants =
        vec![Named::new("count_in_range", format!("dut.core.count <= {capacity}"))];
    let in_range = |sp| format!("dut.core.{sp} <= {}", sizes.depth());
    invariants.extend(live.map(|sp| Named::new("sp_in_range", in_range(sp))));
    invariants.extend((0..capacity).map(|slot| {
        let entry = format!("dut.core.{buffer}_{slot}");
        let source = format!("dut.core.{program}[{bits}'(state0_{counter} + {bits}'d{slot})]");
        Named::new(
            format!("buffer_holds_program[{slot}]"),
            format!(
                "dut.core.count <= {slot} || {entry} == {source} && {entry}[{operation} +: 2] != 2'd{observer}"
            ),
        )
    }));
    invariants
}

/// `out_valid` follows a cycle that executed an observing operation.
fn strobe(bound: usize) -> Check {
    let observed = (0..bound).map(|step| Expr::from(format!("step{step}_observed")));
    Check {
        name: "out_valid".to_owned(),
        width: 1,
        actual: "dut.out_valid".into(),
        when: vec!["1'b1".into(); bound + 1],
        expected: std::iter::once("1'b0".into()).chain(observed).collect(),
        after_edge: true,
        after_reset: Some("1'b0".into()),
    }
}
