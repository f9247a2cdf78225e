//! Bad usage, missing tools, and runs that check nothing.

use crate::support::{Ran, Sandbox};

#[test]
fn bad_usage_is_status_2_with_its_cause() {
    let sandbox = Sandbox::with("testbench/tests/fixtures/counter");
    sandbox.write("bad.txt", "push 1\n\njump 3\n");
    sandbox.run("generate bstk --buffer 2 --out small").expect(0);
    for (line, cause) in [
        ("cosim bstk --buffer 33", "--buffer 33 is not allowed"),
        ("prove bstk --depth 3", "--depth 3 is not allowed"),
        ("generate optmemc --width 12", "--width 12 is not allowed"),
        ("check bstk --program-size 4", "below the program size"),
        ("cosim bstk --program bad.txt", "bad.txt:3"),
        ("cosim bstk --program absent.txt", "absent.txt"),
        ("cosim bstk --program bad.txt --trace ./bad.txt", "would replace the input"),
        ("cosim bstk --fault nonsense", "nonsense"),
        ("cosim bstk --rtl small/bstk.v --buffer 4", "was generated at other sizes"),
        ("cosim bstk --rtl counter.sv", "bstk"),
        ("cosim bstk --out bad.txt/x", "is not a folder"),
        ("cosim bstk --jobs 0", "--jobs"),
        ("prove bstk --timeout soon", "number of seconds"),
        ("cosim stack", "is not bstk, optmemc or a manifest"),
        ("cosim counter.toml --depth 4", "sizes are for bstk and optmemc"),
        ("faults counter.toml", "has no faults"),
        ("replay bad.txt", "bad.txt:1"),
    ] {
        let ran = sandbox.run(&format!("{line} --json")).expect(2);
        assert!(ran.json()["error"].as_str().unwrap().contains(cause), "{line}: {}", ran.stdout);
        assert!(ran.stderr.contains(cause));
    }
}

#[test]
fn a_missing_tool_is_status_4() {
    let sandbox = Sandbox::new();
    let without_tools = |line: &str, variable: &str| -> Ran {
        let mut command = sandbox.command(line);
        command
            .env("SKIPREF_HOME", sandbox.path("home"))
            .env("SKIPREF_NO_INSTALL", variable)
            .output()
            .unwrap()
            .into()
    };
    without_tools("cosim bstk --no-install", "").expect(4).says("not installed");
    without_tools("prove bstk", "1").expect(4).says("not installed");
    let doctor = without_tools("doctor", "").expect(4).says("not installed yet");
    assert!(!doctor.stdout.contains("DOES NOT WORK"));
    let broken = sandbox.command("doctor").env("CXX", "false").output().unwrap();
    Ran::from(broken).expect(4).says("DOES NOT WORK");
}

#[test]
fn doctor_finds_every_tool_working() {
    let report = Sandbox::new().json("doctor --install", 0);
    assert_eq!(
        report["tools"].as_array().unwrap().iter().filter(|tool| tool["works"] == true).count(),
        8
    );
}

#[test]
fn a_run_that_checks_nothing_is_status_3() {
    let sandbox = Sandbox::new();
    sandbox.write("empty.txt", "# Nothing.\n");
    for line in [
        "cosim bstk --cycles 0",
        "cosim bstk --program empty.txt",
        "prove bstk --timeout 0",
        "check bstk --cycles 0",
    ] {
        assert_eq!(sandbox.json(line, 3)["verdict"], "inconclusive", "{line}");
    }
}

#[test]
fn every_command_has_an_example_and_completes() {
    let sandbox = Sandbox::new();
    let (help, script) =
        (sandbox.run("--help").expect(0).stdout, sandbox.run("completions bash").expect(0).stdout);
    let listed = help
        .lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1)
        .take_while(|line| !line.is_empty());
    let commands: Vec<&str> = listed
        .filter_map(|line| line.split_whitespace().next())
        .filter(|name| *name != "help")
        .collect();
    assert!(commands.len() >= 9);
    for command in commands {
        sandbox.run(&format!("{command} --help")).expect(0).says(&format!("  skipref {command} "));
        assert!(script.contains(&format!("skipref,{command})")), "{command}");
    }
}
