//! Edited Verilog, and what a failure leaves behind.

use crate::support::Sandbox;

/// Generates `machine`, makes one edit, and expects both checkers to object. Returns the reproducer.
fn edit_is_caught(sandbox: &Sandbox, machine: &str, old: &str, new: &str) -> String {
    sandbox.run(&format!("generate {machine} --out .")).expect(0);
    sandbox.write("edited.v", sandbox.read(&format!("{machine}.v")));
    sandbox.edit("edited.v", old, new);
    sandbox
        .run(&format!("cosim {machine} --rtl edited.v"))
        .expect(1)
        .says("`match` is violated in cycle ");
    let report = sandbox.json(&format!("prove {machine} --rtl edited.v --timeout 600"), 1);
    report["violation"]["reproducer"].as_str().unwrap().to_owned()
}

#[test]
fn a_drain_that_drops_its_last_entry_is_caught_and_its_reproducer_stands_alone() {
    let sandbox = Sandbox::new();
    let reproducer = edit_is_caught(&sandbox, "bstk", "live_3 = count > 3'd3", "live_3 = 1'b0");
    let elsewhere = Sandbox::new();
    elsewhere.write("bug.json", sandbox.read(&reproducer));
    elsewhere.run("replay bug.json").expect(1);
    elsewhere.write("fixed.v", sandbox.read("bstk.v"));
    elsewhere.run("replay bug.json --rtl fixed.v").expect(0);
}

#[test]
fn a_read_that_ignores_the_buffer_is_caught() {
    edit_is_caught(&Sandbox::new(), "optmemc", "observe ? forwarded_4", "observe ? mem_read_data");
}

#[test]
fn the_waveform_has_the_monitor_beside_the_design() {
    let sandbox = Sandbox::new();
    let report = sandbox.json("cosim bstk --fault drain-drops-last --out o", 1);
    let waveform = sandbox.read(report["violation"]["waveform"].as_str().unwrap());
    for signal in
        ["monitor_case", "monitor_steps", "monitor_rank", "monitor_violation", "ibuf_0", "pc"]
    {
        assert!(waveform.contains(&format!(" {signal} ")), "{signal}");
    }
    let as_bits = |word: &str| word.bytes().map(|byte| format!("{byte:08b}")).collect::<String>();
    assert!(waveform.contains(&as_bits("stutter")) && waveform.contains(&as_bits("FAIL")));
}

#[test]
fn every_register_powers_up_at_random() {
    for register in ["count", "sp", "out"] {
        let report =
            Sandbox::new().json(&format!("cosim bstk --fault reset-misses-{register} --seed 2"), 1);
        assert_eq!(report["violation"]["cycle"], 0, "{register}");
    }
}

#[test]
fn a_failure_is_the_same_whatever_the_jobs() {
    let violation = |jobs| {
        Sandbox::new().json(&format!("cosim bstk --fault full-off-by-one --jobs {jobs}"), 1)["violation"].clone()
    };
    assert_eq!(violation(1), violation(4));
}

#[test]
fn a_stray_write_to_a_deep_memory_is_pinned_to_its_cycle() {
    let sandbox = Sandbox::new();
    sandbox.run("generate optmemc --depth 65536 --out .").expect(0);
    let stray = "    if (run && !reset && pt == 10'd6) mem[16'd54321] <= 16'd1;\n    if (mem_write_enable_0)";
    sandbox.edit("optmemc.v", "    if (mem_write_enable_0)", stray);
    sandbox.write("idle.txt", "refresh\n".repeat(20));
    let violation =
        &sandbox.json("cosim optmemc --rtl optmemc.v --program idle.txt", 1)["violation"];
    assert_eq!(violation["cycle"], 7);
    assert!(violation["explanation"]["fields"].as_array().unwrap().contains(&"mem[54321]".into()));
}

#[test]
fn a_bug_too_deep_to_reach_is_inconclusive_with_its_start_state() {
    let report = Sandbox::new().timed_out(
        "prove bstk --fault full-off-by-one --buffer 1 --program-size 4 --width 8 --depth 65536",
        "/proof/induction",
    );
    let stack_pointer = report["proof"]["induction"]["start_state"]["core.sp"].as_str().unwrap();
    assert!(["0xfffe", "0xffff", "0x10000"].contains(&stack_pointer), "{stack_pointer}");
}

#[test]
fn reproducers_of_format_1_still_replay() {
    let sandbox = Sandbox::with("testbench/tests/fixtures/stored");
    for name in ["machine.json", "manifest.json"] {
        assert_eq!(sandbox.json(&format!("replay {name}"), 1)["violation"]["obligation"], "match");
    }
}

#[test]
fn a_damaged_reproducer_is_refused() {
    for (old, new, cause) in [
        ("\"format\": 1", "\"format\": 2", "has format 2"),
        ("\"push 1\"", "\"push 65536\"", "not a number of 16 bits"),
        ("\"schedule\"", "\"shedule\"", "shedule"),
        ("\"buffer\": 4", "\"buffer\": 0", "--buffer 0"),
        ("\"schedule\"", "\"memory\": { \"256\": \"1\" }, \"schedule\"", "no room"),
    ] {
        let sandbox = Sandbox::with("testbench/tests/fixtures/stored");
        sandbox.edit("machine.json", old, new);
        sandbox.run("replay machine.json").expect(2).says("machine.json").says(cause);
    }
}

#[test]
fn a_reproducer_that_never_resets_checks_nothing() {
    let sandbox = Sandbox::with("testbench/tests/fixtures/stored");
    sandbox.edit("machine.json", "\"reset\": true", "\"reset\": false");
    sandbox.run("replay machine.json").expect(3);
}
