//! A specification of the user's own, with no `[map]`.

use crate::support::Sandbox;

const COSIM: &str = "cosim crc.toml --cycles 20000";

fn crc() -> Sandbox {
    let sandbox = Sandbox::with("examples/crc");
    sandbox.edit("crc.toml", "[map]\nsum = \"sum\"\nword = \"word\"\nleft = \"left\"\n", "");
    sandbox.edit("crc.toml", "[outputs]", "[outputs]\nsum = \"$spec.sum\"");
    sandbox
}

#[test]
fn only_the_ports_are_compared() {
    let sandbox = crc();
    sandbox.run(COSIM).expect(0).says("none, so only the ports are compared");
    let report = sandbox.json(&format!("{COSIM} --rtl crc_buggy.sv"), 1);
    assert_eq!(report["violation"]["obligation"], "match");
}

#[test]
fn a_stated_initial_state_must_be_one() {
    let sandbox = crc();
    sandbox.edit("crc.toml", "[spec]", "[spec]\ninitial = { sum = \"16'h1\" }");
    assert_eq!(sandbox.json(COSIM, 1)["violation"]["obligation"], "reset");
}

#[test]
fn the_steps_must_be_known() {
    let sandbox = crc();
    sandbox.edit("crc.toml", "busy ? bite : $fire(put)", "any");
    sandbox.run(COSIM).expect(2).says("with no [map], nothing shows how many steps");
}

#[test]
fn a_requirement_is_a_part_of_match() {
    let sandbox = crc();
    sandbox.edit("crc.toml", "[outputs]", "[requires]\nshort = \"$spec.left <= 16\"\n[outputs]");
    sandbox.run(COSIM).expect(0);
    sandbox.edit("crc.toml", "<= 16", "<= 15");
    sandbox.run(COSIM).expect(1).says("`match` is violated").says("requires short");
}
