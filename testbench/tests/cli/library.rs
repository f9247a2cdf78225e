//! A specification in Rust.

#[path = "../../examples/rust_spec.rs"]
mod example;

use example::Queue;
use skipref::{Cosim, Specification, Step, Values, Verdict};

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
