//! `skipref regress`, on local cores and in shards.

use std::fs;
use std::sync::LazyLock;

use serde_json::{Value, json};

use crate::plans::{self, Background, ENDLESS, JOBS, findings, of_jobs, results, reused};
use crate::support::Sandbox;

const RUN: &str = "regress plans/plan.toml";

/// The findings of an undisturbed local run.
static LOCAL: LazyLock<Value> = LazyLock::new(|| {
    let sandbox = plans::sandbox();
    findings(&sandbox, &sandbox.json(RUN, 1))
});

fn plan(matrices: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("plan.toml", format!("format = 1\n[[matrix]]\n{matrices}"));
    sandbox
}

#[test]
fn failures_are_grouped_and_coverage_is_summed() {
    assert_eq!(of_jobs(&LOCAL, "verdict"), [&["fail"; 3][..], &["pass"; 5]].concat());
    let (names, reports) = (of_jobs(&LOCAL, "name"), of_jobs(&LOCAL, "report"));
    assert_eq!(names[7], r"cosim optmemc --program 'it'\''s a $(program).txt'");

    let [group] = &LOCAL["failures"].as_array().unwrap()[..] else { panic!("{}", *LOCAL) };
    assert_eq!(group["cause"], "`match` is violated in bstk --fault drain-drops-last");
    assert_eq!(group["jobs"], json!(names[..3]));
    let sandbox = Sandbox::new();
    sandbox.write("smallest.json", group["reproducer"].as_str().unwrap());
    assert_eq!(sandbox.json("replay smallest.json", 1)["violation"]["length"], group["length"]);

    let stutters = |coverage: &Value| coverage["bins"][0]["hits"].as_u64().unwrap();
    assert_eq!(LOCAL["coverage"][2]["design"], "optmemc");
    let each: u64 = reports[5..].iter().map(|report| stutters(&report["coverage"])).sum();
    assert_eq!(stutters(&LOCAL["coverage"][2]), each);
    assert_ne!(reports[7]["coverage"]["holes"], json!([]));
    assert_eq!(LOCAL["coverage"][2]["holes"], json!([]));

    // A job's name is a command that finds the same.
    let mut alone = findings(&sandbox, &sandbox.json(names[1].as_str().unwrap(), 1));
    alone.as_object_mut().unwrap().remove("format");
    assert_eq!(alone, reports[1]);
}

#[test]
fn shards_merge_to_the_same_findings() {
    let sandbox = plans::sandbox();
    for shard in 1..=3 {
        let answer = sandbox.json(&format!("{RUN} --shard {shard}/3 --out part{shard}"), 1);
        assert_eq!(answer["shard"], json!({ "index": shard, "count": 3 }));
    }
    fs::rename(sandbox.path("part3"), sandbox.path("fetched")).unwrap();
    fs::rename(sandbox.path("plans"), sandbox.path("checkout")).unwrap();
    let merged = sandbox.json("regress checkout/plan.toml --merge part1 part2 fetched", 1);
    assert_eq!(findings(&sandbox, &merged), *LOCAL);
}

#[test]
fn a_missing_shard_is_never_a_pass() {
    let sandbox = plan("design = 'bstk'\nseed = [1, 2, 2]\ncycles = 1000");
    sandbox.run("regress plan.toml --shard 1/2").expect(0).says("in shard 1/2 only");
    let merged = sandbox.json("regress plan.toml --merge --junit all.xml", 3);
    assert_eq!(of_jobs(&merged, "verdict"), ["pass", "inconclusive"]);
    assert!(sandbox.read("all.xml").contains("no result"));
    sandbox.run("regress plan.toml --merge skipref-out typo").expect(3).says("no folder typo");
    sandbox.run("regress plan.toml --shard 2/2").expect(0);
    sandbox.run("regress plan.toml --merge").expect(0).says("PASS: 2 passed");
    sandbox.run("regress plan.toml --shard 3/3").expect(3).says("nothing was checked");
}

#[test]
fn a_killed_run_resumes_to_the_same_findings() {
    let sandbox = plans::sandbox();
    // The endless job takes the place of the last, so the run cannot end before it is killed.
    let (most, _) = plans::PLAN.rsplit_once("[[matrix]]").unwrap();
    sandbox.write("plans/slow.toml", format!("{most}{ENDLESS}"));
    let run = Background::start(&mut sandbox.command("regress plans/slow.toml --jobs 1"));
    plans::wait_until("half have ended", || results(&sandbox, "skipref-out").len() >= JOBS / 2);
    drop(run);
    let saved = results(&sandbox, "skipref-out").len();
    let resumed = sandbox.json(RUN, 1);
    assert_eq!(reused(&resumed), saved);
    assert_eq!(findings(&sandbox, &resumed), *LOCAL);
}

#[test]
fn an_interrupted_job_is_not_saved() {
    let sandbox = plan(&format!("design = 'bstk'\ncycles = 1000\n{ENDLESS}"));
    let mut run = Background::start(&mut sandbox.command("regress plan.toml --jobs 2 --json"));
    run.wait_for("[1/2] pass");
    let answer = run.interrupt().expect(3).json();
    assert_eq!(of_jobs(&answer, "reason"), [Value::Null, json!("interrupted")]);
    assert_eq!(results(&sandbox, "skipref-out").len(), 1);
}

#[test]
fn a_damaged_result_is_run_again() {
    let sandbox = plan(
        "design = 'bstk'\ncycles = 1000\n[[matrix]]\ndesign = 'bstk'\nfault = 'drain-drops-last'",
    );
    let first = sandbox.json("regress plan.toml", 1);
    let expected = findings(&sandbox, &first);
    let reproducer = sandbox.path(first["violation"]["reproducer"].as_str().unwrap());
    let failure = reproducer.with_file_name("result.jsonl");
    let pass = results(&sandbox, "skipref-out").into_iter().find(|path| *path != failure).unwrap();
    let whole = fs::read_to_string(&failure).unwrap();
    let damages = [
        String::new(),
        whole[..whole.len() / 2].to_owned(),
        whole.replace(r#""verdict":"fail""#, r#""verdict":"pass""#),
        whole.replacen(r#""format":1"#, r#""format":2"#, 1),
        fs::read_to_string(pass).unwrap(),
    ];
    for damaged in damages {
        fs::write(&failure, damaged).unwrap();
        sandbox.run("regress plan.toml --merge").expect(3).says("missing");
    }
    let runs_only_the_failure = || {
        let again = sandbox.json("regress plan.toml", 1);
        assert_eq!(of_jobs(&again, "reused"), [true, false]);
        assert_eq!(findings(&sandbox, &again), expected);
    };
    runs_only_the_failure();
    fs::remove_file(reproducer).unwrap();
    runs_only_the_failure();
}

#[test]
fn a_changed_program_or_setting_is_run_again() {
    let sandbox = plan("design = 'bstk'\nfault = 'drain-drops-last'\nprogram = ['a.txt', 'b.txt']");
    sandbox.write("a.txt", "push 1\npush 2\npush 3\npush 4\npush 5\ntop\n");
    sandbox.write("b.txt", "top\n");
    assert_eq!(of_jobs(&sandbox.json("regress plan.toml", 1), "verdict"), ["fail", "pass"]);
    sandbox.write("b.txt", sandbox.read("a.txt") + "top\n");
    let changed = sandbox.json("regress plan.toml", 1);
    assert_eq!(of_jobs(&changed, "verdict"), ["fail", "fail"]);
    assert_eq!(of_jobs(&changed, "reused"), [true, false]);

    let sandbox = plan("design = 'bstk'\ncycles = 1000\nseed = 7");
    sandbox.run("regress plan.toml").expect(0).says("1 job to run");
    sandbox.run("regress plan.toml").expect(0).says("0 jobs to run, 1 done before");
    for (old, new) in [("1000", "1001"), ("7", "8"), ("seed", "buffer = 3\nseed")] {
        let before = sandbox.read("plan.toml");
        sandbox.edit("plan.toml", old, new);
        sandbox.run("regress plan.toml --merge").expect(3);
        sandbox.write("plan.toml", before);
    }
}

#[test]
fn a_changed_manifest_or_verilog_never_reuses_a_pass() {
    let sandbox = Sandbox::with("examples/fifo");
    let plan = "format = 1\n[[matrix]]\ndesign = 'fifo.toml'\ncycles = 5000\nprove = true";
    sandbox.write("plan.toml", plan);
    let proved = findings(&sandbox, &sandbox.json("regress plan.toml", 0));
    assert_eq!(findings(&sandbox, &sandbox.json("regress plan.toml --merge", 0)), proved);
    for (file, old, new) in [
        ("fifo.toml", "count <= 8\"", "count <= 7\""),
        ("fifo_spec.sv", "endmodule", "wire spare = 0;\nendmodule"),
    ] {
        let before = sandbox.read(file);
        sandbox.edit(file, old, new);
        assert_eq!(reused(&sandbox.json("regress plan.toml --merge", 3)), 0);
        sandbox.write(file, before);
    }

    sandbox.write("fifo.sv", sandbox.read("fifo_buggy.sv"));
    let broken = sandbox.json("regress plan.toml", 1);
    assert_eq!(of_jobs(&broken, "verdict"), ["fail", "fail"]);
    let merged = sandbox.json("regress plan.toml --merge", 1);
    assert_eq!(findings(&sandbox, &merged), findings(&sandbox, &broken));
}

#[test]
fn a_file_that_the_verilog_reads_is_part_of_the_job() {
    let sandbox = Sandbox::with("examples/fifo");
    sandbox.write("plan.toml", "format = 1\n[[matrix]]\ndesign = 'fifo.toml'\ncycles = 1000");
    sandbox.edit("fifo.sv", "endmodule", "int file = $fopen(\"words.hex\", \"r\");\nendmodule");
    sandbox.write("words.hex", "1\n");
    sandbox.accept("fifo.toml", &sandbox.gaps("cosim fifo.toml --cycles 1000"));
    sandbox.run("regress plan.toml").expect(0);
    sandbox.run("regress plan.toml --merge").expect(0);
    sandbox.write("words.hex", "2\n");
    sandbox.run("regress plan.toml --merge").expect(3);
}

#[test]
fn a_broken_tool_is_an_error_and_is_tried_again() {
    let sandbox = plan("design = 'bstk'\ncycles = 1000");
    let mut command = sandbox.command("regress plan.toml");
    crate::support::Ran::from(command.env("CXX", "false").output().unwrap())
        .expect(4)
        .says("INCONCLUSIVE: 0 passed");
    sandbox.run("regress plan.toml --merge").expect(4);
    sandbox.run("regress plan.toml").expect(0);
}

#[test]
fn another_build_of_skipref_runs_everything_again() {
    let sandbox = plan("design = 'bstk'\ncycles = 1000");
    sandbox.run("regress plan.toml").expect(0);
    let build = r#"cp "$0" other && echo >>other && ./other regress plan.toml"#;
    let mut other = std::process::Command::new("sh");
    other.args(["-c", build, env!("CARGO_BIN_EXE_skipref")]).current_dir(sandbox.path(""));
    crate::support::Ran::from(other.output().unwrap()).expect(0).says("1 job to run");
}

#[test]
fn reports_are_written_even_for_a_bad_plan() {
    let sandbox = plan("design = 'bstk'\nfault = 'drain-drops-last'\nprogram = '<b>.txt'");
    sandbox.write("<b>.txt", "top\n");
    sandbox.run("regress plan.toml --html all.html --junit all.xml").expect(0);
    for page in ["all.html", "all.xml"].map(|name| sandbox.read(name)) {
        assert!(page.contains("&lt;b&gt;.txt") && !page.contains("<b>.txt"), "{page}");
    }
    sandbox.run("regress plan.toml --html <b>.txt").expect(2).says("would replace");
    sandbox.run("regress plan.toml --html all.xml/page").expect(4).says("cannot write");
    sandbox.write("<b>.txt", "jump\n");
    sandbox.run("regress plan.toml --junit all.xml").expect(2).says("plan.toml:3: ");
    assert!(sandbox.read("all.xml").contains("jump"));
}

#[test]
fn a_plan_may_be_saved_on_windows() {
    let sandbox = plan("design = 'BSTK'\ncycles = 1000\n");
    sandbox.run("regress plan.toml").expect(0);
    let text = format!("\u{feff}{}", sandbox.read("plan.toml").replace('\n', "\r\n"));
    sandbox.write("utf8.toml", &text);
    sandbox.write("utf16.toml", text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    sandbox.run("regress utf8.toml --merge").expect(0);
    sandbox.run("regress utf16.toml --merge").expect(0);
}

#[test]
fn a_mistake_in_a_plan_is_named_with_its_line() {
    let wide = format!("seed = {{ from = 1, to = 60000 }}\nwidth = {:?}", [8, 16]);
    for (lines, message) in [
        ("seeds = 3", "4: unknown key `seeds`; did you mean `seed`?"),
        ("seed = []", "4: `seed` is an empty list"),
        ("seed = '1-9'", "4: a seed is a whole number"),
        ("seed = { from = 5, to = 4 }", "4: `to` must be a whole number from 5"),
        (
            "seed = { from = 0, to = 18446744073709551615 }",
            "2: with this matrix, the plan has more",
        ),
        (&wide, "2: with this matrix, the plan has more than 100000 jobs"),
        ("cycles = 0", "4: `cycles` must be a whole number from 1"),
        ("depth = [\n256,\n100]", "6: --depth 100 is not allowed"),
        (
            "program_size = 4",
            "3: `cosim bstk --program-size 4 --seed 1`: --buffer 4 is not allowed",
        ),
        ("fault = 'drain-drop-last'", "4: unknown bstk fault `drain-drop-last`; did you mean"),
        ("fault = 'x'\nrtl = 'y'", "5: a matrix has `fault` or `rtl`, not both"),
        ("program = 'a.txt'", "4: there is no file `a.txt` (paths are relative to the plan)"),
        ("prove = 'yes'", "4: `prove` must be true or false"),
        ("timeout = 5", "4: `timeout` is for proofs"),
        ("seed = ", "4: this is not valid TOML"),
        ("[[matrix]]\nseed = 1", "4: `matrix` needs `design`"),
        ("[[matrix]]\ndesign = 'optmem'", "5: unknown design `optmem`; did you mean `optmemc`?"),
        ("[[matrix]]\ndesign = 'plan.toml'\nbuffer = 2", "6: `buffer` is for bstk and optmemc"),
    ] {
        let sandbox = plan(&format!("design = 'bstk'\n{lines}"));
        sandbox.run("regress plan.toml").expect(2).says(&format!("plan.toml:{message}"));
        assert!(!sandbox.path("skipref-out").exists());
    }
    let sandbox = Sandbox::new();
    for (text, message) in [
        ("", "starts with `format = 1`"),
        ("format = 2", "plans of format 1 only"),
        ("format = 1", "at least one `[[matrix]]`"),
        ("format = 1\ndesign = 'bstk'", "`design` belongs under a `[[matrix]]` line"),
        ("format = 1\n[rtl]", "this is a manifest"),
    ] {
        sandbox.write("plan.toml", text);
        sandbox.run("regress plan.toml").expect(2).says(message);
    }
}

#[test]
fn options_that_cannot_work_are_refused() {
    let sandbox = plan("design = 'bstk'");
    for (options, message) in [
        ("--shard 0/2", "I from 1 to N"),
        ("--shard 3/2", "I from 1 to N"),
        ("--shard 1/2 --merge", "cannot be used with"),
        ("-- --time=5", "--slurm"),
        ("--slurm -- --array=1-3", "--jobs limits the number of tasks"),
        ("--slurm -- -Jmine", "sbatch's --job-name"),
    ] {
        sandbox.run(&format!("regress plan.toml {options}")).expect(2).says(message);
    }
}

#[test]
fn results_of_the_first_release_are_still_shown() {
    let sandbox = Sandbox::with("testbench/tests/fixtures");
    let merged =
        sandbox.json("regress stored/regression/plan.toml --merge stored/regression/results", 3);
    let [machine, manifest] = [&merged["jobs"][0], &merged["jobs"][1]];
    assert_eq!(
        (&machine["verdict"], &manifest["report"]["cycles"]),
        (&"inconclusive".into(), &1000.into())
    );
    assert!(manifest["reason"].as_str().unwrap().starts_with("it passed, but an earlier release"));
}
