//! The exported proof: how it is split, and that no part of the split can let a bug through.

use std::collections::BTreeSet;

use skipref_toolchain::{Tool, Toolchain};

use crate::support::{Ran, Sandbox};

/// Small, with the shortest buffer whose proof uses lemmas.
const SPLIT: &str = "--program-size 8 --buffer 5 --depth 4 --width 8";

type Labels<'a> = BTreeSet<&'a str>;

/// The `.sby` file and the obligations of an export.
fn export(sandbox: &Sandbox, design: &str, stem: &str) -> (String, String) {
    sandbox.run(&format!("generate {design} --out o")).expect(0);
    let read = |ending: &str| sandbox.read(&format!("o/formal/{stem}{ending}"));
    (read(".sby"), read("_obligations.sv"))
}

fn sby(sandbox: &Sandbox, line: &str) -> Ran {
    let mut command = Toolchain::from_env().command(Tool::Sby).unwrap();
    command.current_dir(sandbox.path("o/formal")).arg("-f").args(line.split_whitespace());
    command.output().unwrap().into()
}

fn labels_of<'a>(obligations: &'a str, kind: &str) -> Labels<'a> {
    let label = |line: &'a str| Some(line.trim().split_once(&format!(": {kind} ("))?.0);
    obligations.lines().filter_map(label).collect()
}

/// The lines of the `.sby` file that are for `task` alone.
fn lines_of<'a>(sby: &'a str, task: &str) -> Vec<&'a str> {
    sby.lines().filter_map(|line| line.strip_prefix(task)?.strip_prefix(": ")).collect()
}

/// The cells that `task` names after `command`.
fn cells<'a>(sby: &'a str, task: &str, command: &str) -> Labels<'a> {
    let lines = lines_of(sby, task).into_iter().filter_map(|line| line.strip_prefix(command));
    lines.flat_map(str::split_whitespace).filter_map(|word| word.strip_prefix("c:")).collect()
}

/// Shows that `tasks` prove all of `goals`, each assuming only what those before it have proved.
fn follow(sby: &str, tasks: &[&str], goals: &Labels) -> Result<(), String> {
    let mut proved = Labels::new();
    for task in tasks {
        let assumed = cells(sby, task, "chformal -assert2assume");
        if let Some(label) = assumed.difference(&proved).next() {
            return Err(format!("{task} assumes {label}"));
        }
        if lines_of(sby, task).contains(&"mode prove") {
            proved.extend(cells(sby, task, "chformal -assert -remove c:*"));
        }
    }
    goals.difference(&proved).next().map_or(Ok(()), |label| Err(format!("nothing proves {label}")))
}

fn default_tasks(sby: &str) -> Vec<&str> {
    sby.lines().filter_map(|line| line.strip_suffix(" default")).collect()
}

#[test]
fn what_one_task_assumes_an_earlier_one_proves() {
    let sandbox = Sandbox::with("examples/fifo");
    sandbox.edit("fifo.toml", "[outputs]", "[invariants]\nfits = \"count <= 8\"\n[outputs]");
    let mut designs = vec![("fifo.toml".to_owned(), "fifo", false)];
    for machine in ["bstk", "optmemc"] {
        let sized = |buffer| (format!("{machine} --buffer {buffer}"), machine, buffer > 4);
        designs.extend([1, 4, 5, 16, 32].map(sized));
    }
    for (design, stem, has_lemmas) in designs {
        let (sby, obligations) = export(&sandbox, &design, stem);
        // Stock sby shows that waits end by the highest bound alone.
        let is_shortcut =
            |it: &str| it.ends_with("_below_8") || it.ends_with("_below_32") || it == "no_loop";
        let mut all = labels_of(&obligations, "assert");
        all.retain(|label| !is_shortcut(label));
        let (lemmas, own): (Labels, Labels) =
            all.iter().partition(|label| label.starts_with("lemma_"));
        assert!(own.is_superset(&["reset", "invariant_0", "match", "rank", "idle"].into()));
        assert_eq!(!lemmas.is_empty(), has_lemmas, "{design}");
        // A test of the netlist shows that the facts of `congruence` hold in every run.
        let assumed = ["environment"].into_iter().chain((stem == "fifo").then_some("congruence"));
        assert_eq!(labels_of(&obligations, "assume"), assumed.collect(), "{design}");

        assert_eq!(follow(&sby, &default_tasks(&sby), &all), Ok(()), "{design}");
        if has_lemmas {
            assert_eq!(follow(&sby, &["states", "direct"], &own), Ok(()), "{design}");
        }
        let safety = own.iter().copied().filter(|it| !it.contains("rounds_below_")).collect();
        assert_eq!(cells(&sby, "search", "chformal -assert -remove c:*"), safety, "{design}");
        // Their traces are taken for the design's own.
        for task in ["states", "direct", "covers", "search"] {
            let alters = |line: &&str| line.starts_with("cutpoint") || line.starts_with("setparam");
            assert!(!lines_of(&sby, task).iter().any(alters), "{design}: {task}");
        }
        for task in ["covers", "search"] {
            assert_eq!(cells(&sby, task, "chformal -assert2assume"), Labels::new(), "{design}");
        }
    }
}

#[test]
fn a_circle_or_a_gap_in_the_tasks_would_be_noticed() {
    let (sby, obligations) = export(&Sandbox::new(), &format!("bstk {SPLIT}"), "bstk");
    let goals = labels_of(&obligations, "assert");
    for (old, new, complaint) in [
        ("2assume c:lemma_fetches\n", "2assume c:lemma_reads\n", "levels assumes lemma_reads"),
        ("2assume c:lemma_fetches\n", "2assume c:lemma_levels\n", "levels assumes lemma_levels"),
        ("reads default", "reads", "cycles assumes lemma_reads"),
        ("levels: mode prove", "levels: mode bmc", "tops assumes lemma_levels"),
        (" c:rank %d", "", "nothing proves rank"),
    ] {
        let sby = sby.replace(old, new);
        assert_eq!(follow(&sby, &default_tasks(&sby), &goals), Err(complaint.to_owned()));
    }
}

#[test]
fn stock_sby_passes_the_export_and_fails_it_with_a_fault() {
    let sandbox = Sandbox::new();
    export(&sandbox, &format!("optmemc {SPLIT}"), "optmemc");
    assert_eq!(sby(&sandbox, "optmemc.sby").expect(0).stdout.matches("DONE (PASS").count(), 5);

    // This one keeps every lemma, so it is the last task, with all its cuts, that must see it.
    export(&sandbox, &format!("optmemc {SPLIT} --fault stray-write"), "optmemc");
    let ran = sby(&sandbox, "optmemc.sby").expect(4).says("[optmemc_cycles] DONE (UNKNOWN");
    assert_eq!(ran.stdout.matches("DONE (PASS").count(), 4);
}

#[test]
fn a_fault_that_breaks_a_lemma_is_reported_by_its_obligation() {
    let (sandbox, design) = (Sandbox::new(), format!("bstk {SPLIT} --fault stale-top"));
    export(&sandbox, &design, "bstk");
    sby(&sandbox, "bstk.sby reads").expect(4).says("Assert failed in skipref_proof: lemma_reads");
    let report = sandbox.json(&format!("prove {design} --timeout 600"), 1);
    assert_eq!(report["violation"]["obligation"], "match");
}

#[test]
fn a_correct_copy_is_proved_whatever_became_of_the_wires_that_lemmas_read() {
    let sandbox = Sandbox::new();
    sandbox.run(&format!("generate bstk {SPLIT} --out o")).expect(0);
    let line = "prove bstk --rtl copy.v --timeout 600 --out o";
    let renamed = sandbox.read("o/bstk.v").replace("level_3", "height_3");

    sandbox.write("copy.v", &renamed);
    assert!(!sandbox.run(line).expect(0).stdout.contains("lemmas"));
    assert_eq!(
        default_tasks(&sandbox.read("o/formal/bstk.sby")),
        ["states", "fetches", "tops", "reads", "cycles", "covers"]
    );

    sandbox.edit("copy.v", "endmodule", "  wire [2:0] level_3 = ~height_3;\nendmodule");
    sandbox.run(line).expect(0).says("the task `levels` failed");
    assert!(sandbox.read("o/formal/bstk_direct.log").contains("DONE (PASS"));
}
