//! A specification in Rust.

#[path = "../../examples/rust_spec.rs"]
mod example;

use example::Queue;
use skipref::{Cosim, Ports, Specification, Step, Values, Verdict};

use crate::support::Sandbox;

#[test]
fn the_example_passes() {
    assert!(example::main().is_ok());
}

#[test]
fn the_twin_fails_and_its_reproducer_passes_once_fixed() {
    let (buggy, fixed) = (Sandbox::with("examples/fifo"), Sandbox::with("examples/fifo"));
    buggy.edit("fifo_rust.toml", "[\"fifo.sv\"]", "[\"fifo_buggy.sv\"]");
    let cosim = Cosim::<Queue>::new().out(buggy.path("out"));
    let outcome = cosim.run(buggy.path("fifo_rust.toml")).unwrap();
    assert_eq!(outcome.verdict(), Verdict::Fail, "{outcome}");
    let reproducer = outcome.reproducer().unwrap();
    assert_eq!(cosim.replay(reproducer, None).unwrap().verdict(), Verdict::Fail);
    assert_eq!(
        cosim.replay(reproducer, Some(&fixed.path("fifo_rust.toml"))).unwrap().verdict(),
        Verdict::Pass
    );
    fixed.run("cosim fifo_rust.toml").expect(2).says("there is no [spec]");
    fixed.run("prove fifo_rust.toml").expect(2).says("needs a specification in Verilog");
}

#[test]
fn a_label_that_leaves_out_a_field_does_not_pass() {
    #[derive(Clone)]
    struct Forgetful;

    impl Specification for Forgetful {
        fn initial(_: &Values) -> Option<Self> {
            Some(Self)
        }

        fn step(&mut self, _: &Values) -> Step {
            Step::Progress
        }

        fn label(&self, _: &mut Values) {}
    }

    let outcome = Cosim::<Forgetful>::new()
        .run(Sandbox::with("examples/fifo").path("fifo_rust.toml"))
        .unwrap();
    assert_eq!(outcome.verdict(), Verdict::Inconclusive);
    assert!(outcome.to_json().contains("does not set `length`"));
}

/// MEMC at the default sizes. It has mistakes in it if `MISTAKE` is not 0.
#[derive(Clone, Default)]
struct Controller<const MISTAKE: u8> {
    next: usize,
    out: u128,
}

impl<const MISTAKE: u8> Specification for Controller<MISTAKE> {
    const COVERS: &[&str] = &["a read"];

    fn initial(_: &Values) -> Option<Self> {
        Some(Self::default())
    }

    fn step_with(&mut self, ports: &mut Ports) -> Step {
        let request = ports.memory("reqs").read(self.next);
        let (operation, address) = (request >> 24, (request >> 16) as u8 as usize);
        let memory = ports.memory(if MISTAKE == 1 { "memory" } else { "mem" });
        match operation {
            1 => memory.write(address, request),
            2 => self.out = memory.read(address),
            _ => {}
        }
        if MISTAKE != 2 {
            ports.outputs.set("observed", operation == 2 && MISTAKE != 3);
        }
        ports.cover(0, operation == 2);
        self.next = (self.next + 1) % 1024;
        Step::Progress
    }

    fn label(&self, label: &mut Values) {
        label.set("pt", self.next as u64);
        label.set("out", self.out);
    }
}

#[track_caller]
fn expect<Spec: Specification>(sandbox: &Sandbox, manifest: &str, verdict: Verdict, words: &str) {
    let cosim = Cosim::<Spec>::new().seed(2).jobs(1).cycles(50_000).out(sandbox.path("out"));
    let outcome = cosim.run(sandbox.path(manifest)).unwrap();
    assert!(outcome.verdict() == verdict && outcome.to_json().contains(words), "{outcome}");
}

#[test]
fn memories_and_outputs_are_compared() {
    let sandbox = Sandbox::new();
    sandbox.run("generate optmemc --out .").expect(0);
    expect::<Controller<0>>(&sandbox, "optmemc.toml", Verdict::Pass, "a read");
    expect::<Controller<1>>(&sandbox, "optmemc.toml", Verdict::Inconclusive, "no memory `memory`");
    expect::<Controller<2>>(&sandbox, "optmemc.toml", Verdict::Inconclusive, "set `observed`");
    expect::<Controller<3>>(&sandbox, "optmemc.toml", Verdict::Fail, "port out_valid");
    sandbox.run("generate optmemc --fault stray-write --out .").expect(0);
    expect::<Controller<0>>(&sandbox, "optmemc.toml", Verdict::Fail, "mem[");
}

/// Keeps each word in a register and in a memory, and shows the one that it replaces.
#[derive(Clone, Default)]
struct Wide<const IS_NARROW: bool>(Vec<u64>);

impl<const IS_NARROW: bool> Specification for Wide<IS_NARROW> {
    fn initial(_: &Values) -> Option<Self> {
        Some(Self::default())
    }

    fn step_with(&mut self, ports: &mut Ports) -> Step {
        let address = ports.inputs.get(if IS_NARROW { "word" } else { "address" }) as usize;
        let old = ports.memory("words").read_wide(address).to_vec();
        ports.outputs.set_wide("old", &old);
        self.0 = ports.inputs.get_wide("word");
        ports.memory("words").write_wide(address, &self.0);
        Step::Progress
    }

    fn label(&self, label: &mut Values) {
        label.set_wide("last", &self.0);
    }
}

#[test]
fn values_may_have_more_than_128_bits() {
    let wide = || Sandbox::with("testbench/tests/fixtures/wide");
    expect::<Wide<false>>(&wide(), "wide.toml", Verdict::Pass, "");
    expect::<Wide<true>>(&wide(), "wide.toml", Verdict::Inconclusive, "use `get_wide`");
    for value in ["last <= word", "words[address] <= word", "old = words[address]"] {
        let sandbox = wide();
        sandbox.edit("wide.sv", value, &format!("{value} | 200'd1 << 199"));
        expect::<Wide<false>>(&sandbox, "wide.toml", Verdict::Fail, "\"match\"");
    }
}
