//! Inputs that would take all of a machine, and runs that are killed.

use std::io::Write;
use std::process::{Command, Stdio};
use std::time::Duration;

use crate::support::{Ran, Sandbox};

const COSIM: &str = "cosim ram_fifo.toml --cycles 2000 --jobs 1";
const INIT: &str = "init all.f --top ram_fifo --out new";

fn fifo() -> Sandbox {
    Sandbox::with("examples/stream")
}

/// A run that outgrows its memory or its processor time is killed, and so has another status.
/// The front end sets 1 GiB of that memory aside for its stack.
fn capped(sandbox: &Sandbox, line: &str) -> Ran {
    let mut command = sandbox.program("prlimit");
    command.args(["--data=1600000000", "--cpu=60", env!("CARGO_BIN_EXE_skipref")]);
    command.args(line.split_whitespace()).output().unwrap().into()
}

/// The invariant is on line 19.
fn with_invariant(invariant: &str) -> Ran {
    let sandbox = fifo();
    let manifest = sandbox.read("ram_fifo.toml");
    sandbox.write("ram_fifo.toml", format!("{manifest}[invariants]\nbig = {invariant}\n"));
    capped(&sandbox, COSIM)
}

fn nested(before: &str, inner: &str, after: &str, depth: usize) -> String {
    format!("\"|{}{inner}{} || 1\"", before.repeat(depth), after.repeat(depth))
}

#[test]
fn a_list_needs_a_file_of_verilog() {
    let sandbox = fifo();
    sandbox.edit("ram_fifo.toml", "files = [\"ram_fifo.sv\"]", "lists = [\"all.f\"]");
    sandbox.write("all.f", "// No sources.\n+define+TARGET main.cpp\n");
    for line in [INIT, COSIM] {
        capped(&sandbox, line).expect(2).says("all.f:1: this list names no file of Verilog");
    }
    sandbox.write("empty.sv", "");
    sandbox.write("all.f", "empty.sv");
    capped(&sandbox, INIT).expect(2).says("unknown module `ram_fifo`");
    sandbox.write("all.f", "empty.sv ram_fifo.sv");
    capped(&sandbox, INIT).expect(0);
}

#[test]
fn lists_may_share_lists_but_not_without_end() {
    let sandbox = fifo();
    (0..40).for_each(|at| sandbox.write(&format!("{at}.f"), format!("-f {0}.f -f {0}.f", at + 1)));
    sandbox.write("40.f", "ram_fifo.sv");
    sandbox.write("all.f", "-f 0.f");
    capped(&sandbox, INIT).expect(2).says(".f:1: a list is read each time");
    sandbox.write("all.f", "-f 32.f");
    capped(&sandbox, INIT).expect(0);
}

#[test]
fn reading_lists_heeds_sigterm() {
    let sandbox = fifo();
    sandbox.write("many.f", "ram_fifo.sv\n".repeat(200_000));
    assert!(Command::new("mkfifo").arg(sandbox.path("all.f")).status().unwrap().success());
    let mut run = sandbox.command(INIT);
    let run = run.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    // The pipe opens once skipref has its handlers and reads it.
    let mut list = std::fs::File::create(sandbox.path("all.f")).unwrap();
    let kill = format!("kill -TERM {}", run.id());
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    list.write_all(b"-f many.f missing.sv").unwrap();
    drop(list);
    Ran::from(run.wait_with_output().unwrap()).expect(3).says("interrupted");
}

#[test]
fn the_values_of_a_list_reach_the_design() {
    let sandbox = fifo();
    let more = "DEPTH = 8, parameter string MODE = \"SLOW\", parameter real GAIN = 1.0";
    sandbox.edit("ram_fifo.sv", "DEPTH = 8", more);
    let bug = "= !full || DEPTH == 16 && MODE == \"FAST\" && GAIN == 0.5";
    sandbox.edit("ram_fifo.sv", "= !full", bug);
    for (mode, status) in [("FAST", 1), ("SAFE", 0)] {
        let list = format!("ram_fifo.sv -GDEPTH=4 -GDEPTH=0x10 -GGAIN=.5 -GMODE='\"{mode}\"'");
        sandbox.write("all.f", list);
        sandbox.run(&format!("init all.f --top ram_fifo --out {mode}")).expect(0);
        sandbox.run(&format!("cosim {mode}/ram_fifo.toml --cycles 20000")).expect(status);
    }
}

#[test]
fn replications_nest_only_so_deep() {
    let deep = |depth| with_invariant(&nested("{1", "{out_valid}", "}", depth));
    deep(100_000).expect(2).says("ram_fifo.toml:19: this expression is nested too deeply");
    deep(20).expect(0);
}

#[test]
fn the_terms_of_the_whole_manifest_are_bounded() {
    let sums = |count| format!("{{ each = {count}, value = '$sum({count}, head + $j) >= $i' }}");
    for invariant in [
        sums(4096),
        nested("{<<{", "out_data", "}}", 12),
        nested("(", "head", " inside {[0:1]})", 40),
        "\"$any(4096, 1000000'd0 == 0)\"".to_owned(),
    ] {
        with_invariant(&invariant).expect(2).says("ram_fifo.toml:19: with each `each`");
    }
    with_invariant(&sums(8)).expect(0);
}

fn with_headers(headers: &[(String, String)]) -> Ran {
    let sandbox = fifo();
    headers.iter().for_each(|(name, text)| sandbox.write(name, text));
    sandbox.edit("ram_fifo.sv", "module", "`include \"0.svh\"\nmodule");
    sandbox.edit("ram_fifo.sv", "DEPTH = 8", "DEPTH = `DEPTH");
    sandbox.write("all.f", "ram_fifo.sv");
    capped(&sandbox, INIT)
}

#[test]
fn headers_that_include_each_other_need_guards() {
    let all = String::from_iter((0..8).map(|at| format!("`include \"{at}.svh\"\n")));
    let headers = |text: &dyn Fn(usize) -> String| {
        with_headers(&Vec::from_iter((0..8).map(|at| (format!("{at}.svh"), text(at)))))
    };
    headers(&|_| all.clone()).expect(2).says("0.svh:1: this include never ends");
    headers(&|at| format!("`ifndef H{at}\n`define H{at}\n{all}`define DEPTH 8\n`endif\n"))
        .expect(0);
}

#[test]
fn headers_may_share_headers_but_not_without_end() {
    let doubling = |depth: usize| {
        let twice = |at| (format!("{at}.svh"), format!("`include \"{}.svh\"\n", at + 1).repeat(2));
        let last = (format!("{depth}.svh"), "`define DEPTH 8\n".to_owned());
        with_headers(&Vec::from_iter((0..depth).map(twice).chain([last])))
    };
    doubling(40).expect(2).says(".svh:1: headers are included more than");
    doubling(8).expect(0);
}

#[test]
fn a_huge_array_is_refused_before_it_is_built() {
    for (old, new) in [
        ("ram[DEPTH]", "ram[DEPTH]"),
        ("ram[DEPTH]", "ram[DEPTH] = '{default: 0}"),
        ("if (reads) out_data", "if (!rst_n) ram <= '{default: 0}; else if (reads) out_data"),
    ] {
        let sandbox = fifo();
        sandbox.edit("ram_fifo.sv", "[15:0] ram", "[7:0] ram");
        sandbox.edit("ram_fifo.sv", old, new);
        let init = |depth| format!("init ram_fifo.sv --top ram_fifo --out new -G DEPTH={depth}");
        capped(&sandbox, &init(1 << 30)).expect(2).says("ram_fifo.sv:16: `ram` is too large");
        capped(&sandbox, &init(1 << 8)).expect(0);
    }
}

#[test]
fn a_run_that_is_killed_leaves_no_earlier_pass() {
    let sandbox = fifo();
    let plan =
        |cycles| format!("format = 1\n[[matrix]]\ndesign = 'ram_fifo.toml'\ncycles = {cycles}");
    sandbox.write("short.toml", plan(2000_u64));
    sandbox.write("long.toml", plan(1_000_000_000_000));
    let reports = "--junit junit.xml --html page.html";
    let is_unfinished =
        || ["junit.xml", "page.html"].map(|it| sandbox.read(it).contains("did not finish"));
    for (short, long) in [
        (COSIM, "cosim ram_fifo.toml --jobs 1 --cycles 1000000000000"),
        ("regress short.toml", "regress long.toml"),
    ] {
        sandbox.run(&format!("{short} {reports}")).expect(0);
        assert_eq!(is_unfinished(), [false; 2]);
        let mut run = sandbox.command(&format!("{long} {reports}"));
        let mut run = run.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        for _ in (0..6000).take_while(|_| is_unfinished() != [true; 2]) {
            std::thread::sleep(Duration::from_millis(10));
        }
        run.kill().unwrap();
        assert_eq!(run.wait().unwrap().code(), None);
        assert_eq!(is_unfinished(), [true; 2]);
        assert!(sandbox.read("junit.xml").contains("errors=\"1\""));
    }
}

#[test]
fn a_stream_gets_only_the_last_report() {
    let ran = fifo().run(&format!("{COSIM} --junit /dev/stdout")).expect(0);
    assert_eq!(ran.stdout.matches("<?xml").count(), 1);
}
