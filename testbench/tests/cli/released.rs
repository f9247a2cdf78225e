//! Every flag, exit status and JSON key that commit 23cf564 showed is still there.

use serde_json::Value;

use crate::support::{Sandbox, repository};

fn interface() -> Value {
    serde_json::from_str(include_str!("../fixtures/stored/interface.json")).unwrap()
}

#[test]
fn every_command_has_its_flags() {
    let (sandbox, interface) = (Sandbox::new(), interface());
    let commands = interface["flags"].as_object().unwrap();
    assert!(commands.len() > 12);
    for (command, flags) in commands {
        let help = sandbox.run(&format!("{command} --help")).expect(0).stdout;
        for flag in flags.as_str().unwrap().split(' ') {
            assert!(help.split_whitespace().any(|word| word == flag), "{command} {flag}");
        }
    }
}

#[test]
fn every_answer_has_its_status_and_its_keys() {
    let sandbox = Sandbox::with("testbench/tests/fixtures/stored");
    sandbox
        .write("examples/crc.sv", std::fs::read(repository().join("examples/crc/crc.sv")).unwrap());
    // A manifest in format 1 passes once it is upgraded, and its gaps are closed or accepted.
    sandbox.write("examples/crc.toml", sandbox.run("upgrade examples/crc.toml").expect(0).stdout);
    sandbox.accept("examples/crc.toml", &sandbox.gaps("cosim examples/crc.toml --cycles 1000"));
    sandbox.write("program.txt", "write 1 5\nwrite 1 6\nread 1\n");
    for run in interface()["runs"].as_array().unwrap() {
        let line = run["line"].as_str().unwrap();
        let answer = sandbox.json(line, run["status"].as_i64().unwrap() as i32);
        for key in run["keys"].as_str().unwrap().split(' ') {
            assert!(answer.pointer(key).is_some(), "`{line}` has lost {key}");
        }
    }
}
