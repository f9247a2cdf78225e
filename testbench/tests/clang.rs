//! Builds a model, and its twin for the waveform, with Clang in place of the system's compiler.

#[path = "cli/support.rs"]
#[allow(dead_code, reason = "the other tests use the rest")]
mod support;

use support::{Ran, Sandbox};

#[test]
fn clang_builds_models_that_pass_and_fail() {
    let sandbox = Sandbox::with("examples/stream");
    let cosim = || {
        let mut command = sandbox.command("cosim ram_fifo.toml --json");
        Ran::from(command.env("CXX", "clang++").output().unwrap())
    };
    cosim().expect(0);
    sandbox.write("ram_fifo.sv", sandbox.read("ram_fifo_buggy.sv"));
    let violation = &cosim().expect(1).json()["violation"];
    assert_eq!(violation["obligation"], "live");
    assert!(sandbox.read(violation["waveform"].as_str().unwrap()).contains("out_valid"));
}
