//! States I/O equivalence of a machine and its specification.
//!
//! The two sides share one program memory, and the specification holds one data word, at an address
//! that the solver picks. At the end the counter, `out` and the live data are compared, and the
//! buffer must be empty. A pass also needs some program that finishes.

use std::sync::Arc;

use skipref_check::Statement;
use skipref_check::expr::Expr;
use skipref_check::harness::{CLOCK, DUT, Harness, Instance, flag, named};
use skipref_check::obligations::{holds, seen};
use skipref_check::statement::{Field, Memory};
use skipref_frontend::{Signals, Trace};
use skipref_prove::{Claim, Export};
use skipref_toolchain::{Error, Result, Toolchain};

const ASSERTION: &str = "final_states_equal";
const COVER: &str = "both_finish";

/// I/O equivalence for a machine. An edited one is not trusted to keep its program.
pub fn io_equivalence(toolchain: &Toolchain, statement: &Statement) -> Result<Export> {
    let [program, data] = &statement.memories[..] else {
        unreachable!("a machine has two memories")
    };
    let mut both = Both { statement, program, data, harness: Harness::default() };
    both.design()?;
    both.specification()?;
    both.comparison()?;
    let claim = Claim {
        stem: format!("{}_io", statement.file_stem()),
        says: "I/O equivalence, which does not rule out a hang,",
        remarks: "I/O equivalence of a machine and its specification.\n\n\
            Both start from reset with the same program and the same data, and run the program once. If it\n\
            ends with an observing operation, which drains the buffer, and both finish, their states must be\n\
            equal. A machine that never finishes passes.",
        harness: both.harness,
        assertion: ASSERTION,
        cover: COVER,
        // Reset, a cycle for each entry, and the comparison.
        depth: program.words + 2,
    };
    Export::of_claim(toolchain, statement, claim)
}

/// A trace of that harness, with the inputs that it drives itself.
pub fn with_io_inputs(mut trace: Trace) -> Trace {
    for (cycle, inputs) in trace.inputs.iter_mut().enumerate() {
        let ports = [("reset", cycle == 0), ("run", true)];
        *inputs = Signals::from(ports.map(|(port, level)| (port.to_owned(), level.into())));
    }
    trace
}

struct Both<'a> {
    statement: &'a Statement,
    program: &'a Memory,
    data: &'a Memory,
    harness: Harness,
}

fn kept(field: &Field) -> Expr {
    named(format!("spec_{}", field.name), field.width)
}

impl Both<'_> {
    fn signal(&self, path: &str) -> Result<Expr> {
        Expr::signal(&self.statement.lexicon.names, path).map_err(Error::Input)
    }

    fn design(&mut self) -> Result<()> {
        let counter = self.signal(&format!("core.{}", self.statement.fields[0].name))?;
        let (harness, low) = (&mut self.harness, || Expr::bit(false));
        harness.heading(
            "The design: one cycle of reset, then it runs until it has left the last entry",
        );
        harness.comment("The program is whatever its memory holds at power-up.");
        let mut dut = Instance::new(DUT, &Arc::new(self.statement.rtl.clone()));
        dut.input("clk", harness.input(CLOCK, 1));
        let started = harness.register_from("started", low(), Expr::bit(true));
        dut.input("reset", started.negated());
        dut.input("run", flag("design_done").negated());
        ["load_enable", "load_address", "load_entry"]
            .iter()
            .for_each(|it| dut.input(it, Expr::zero()));
        harness.instance(dut);
        let at_last = harness.flag("at_last", counter.is_all_ones());
        let was_at_last = harness.register_from("was_at_last", low(), started.and(&at_last));
        let was_done = harness.register_from("was_done", low(), flag("design_done"));
        harness.flag("design_done", was_done.or(&was_at_last.and(&at_last.negated())));
        Ok(())
    }

    fn specification(&mut self) -> Result<()> {
        let Self { statement: Statement { fields, spec, .. }, program, data, harness } = self;
        let spec = spec.as_ref().ok_or(Error::Input("there is no specification".to_owned()))?;
        harness.heading(
            "The specification: a step in each cycle, until it has executed the last entry",
        );
        harness.comment(
            "It shares the design's program, and keeps only the data word at an address that the solver picks.\n\
             Nothing is lost, since data never steers it: a wrong word, or a wrong `out` read from one, shows\n\
             when that address is picked.",
        );
        let (tracked, word) = (named("tracked", data.address_bits), named("spec_word", data.width));
        let mut step = Instance::new("spec", &Arc::new(spec.module.clone()));
        let fetch =
            step.output(&format!("{}_raddr", program.name), "fetch_address", program.address_bits);
        step.input(&format!("{}_rdata", program.name), program.stored(&fetch));
        step.input(&format!("{}_rdata", data.name), word.clone());
        let [read_address, writes, write_address, write_data] = [
            ("raddr", "read_address", data.address_bits),
            ("we", "writes", 1),
            ("waddr", "write_address", data.address_bits),
            ("wdata", "write_data", data.width),
        ]
        .map(|(role, wire, width)| step.output(&format!("{}_{role}", data.name), wire, width));
        let (observed, started) = (step.output("observed", "observed", 1), flag("started"));
        let steps = harness.flag("steps", started.and(&flag("spec_done").negated()));
        // Each register, with when it is loaded and with what.
        let mut loads = Vec::new();
        for field @ Field { name, width, .. } in fields {
            step.input(name, kept(field));
            let next = step.output(&format!("{name}_next"), format!("next_{name}"), *width);
            loads.push((format!("spec_{name}"), steps.clone(), next));
        }
        harness.instance(step);

        let address = started.chooses(&tracked, &harness.input("pick_data", data.address_bits));
        let address = harness.wire("address", data.address_bits, address);
        let design_word = harness.wire("design_word", data.width, data.stored(&address));
        harness.register_from("tracked", Expr::zeros(data.address_bits), address);
        let is_written = steps.and(&writes).and(&write_address.same_as(&tracked));
        let next_word = started.chooses(&is_written.chooses(&write_data, &word), &design_word);
        harness.register_from("spec_word", Expr::zeros(data.width), next_word);
        loads.extend([
            ("out_is_tracked".to_owned(), steps.and(&observed), read_address.same_as(&tracked)),
            ("ends_observing".to_owned(), steps.clone(), observed),
            ("spec_done".to_owned(), steps, kept(&fields[0]).is_all_ones()),
        ]);
        for (name, enable, next) in loads {
            let width = next.ty.width;
            harness.register_from(
                &name,
                Expr::zeros(width),
                enable.chooses(&next, &named(&name, width)),
            );
        }
        Ok(())
    }

    /// An edited design might write to the program, and so lead the specification astray too.
    fn is_program_intact(&mut self) -> Expr {
        let (harness, program) = (&mut self.harness, self.program);
        let pick = harness.input("pick_program", program.address_bits);
        let was_entry = harness.register("was_entry", program.width, program.stored(&pick));
        let stays = program.stored(&harness.past("pick_program")).same_as(&was_entry);
        let was_intact = harness.register_from("was_intact", Expr::bit(true), flag("intact"));
        harness.flag("intact", was_intact.and(&flag("started").implies(&stays)))
    }

    fn comparison(&mut self) -> Result<()> {
        self.harness
            .heading("The final states, compared in the first cycle in which both have finished");
        let mut equal = vec![self.signal("core.count")?.equals(0)];
        equal.extend((!self.statement.is_generated).then(|| self.is_program_intact()));
        let mut is_live = Expr::bit(true);
        for field @ Field { name, .. } in &self.statement.fields {
            equal.push(match name.as_str() {
                "out" => flag("out_is_tracked").implies(&self.signal(name)?.same_as(&kept(field))),
                _ => self.signal(&format!("core.{name}"))?.same_as(&kept(field)),
            });
            if self.data.live.as_ref() == Some(name) {
                is_live = self.harness.get("tracked").is_less(&kept(field));
            }
        }
        let harness = &mut self.harness;
        equal.push(is_live.implies(&harness.get("design_word").same_as(&harness.get("spec_word"))));
        let are_done = flag("design_done").and(&flag("spec_done"));
        let was_compared = harness.register_from(
            "was_compared",
            Expr::bit(false),
            flag("was_compared").or(&are_done),
        );
        let finished = harness
            .flag("finished", are_done.and(&flag("ends_observing")).and(&was_compared.negated()));
        let equal = harness.flag("equal", Expr::all(equal));
        harness.output(holds(ASSERTION), finished.implies(&equal));
        harness.output(seen(COVER), finished);
        Ok(())
    }
}
