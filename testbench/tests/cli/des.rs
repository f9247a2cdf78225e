//! `skipref des`.

use serde_json::json;

use crate::systems::{Folder, answer, as_windows_saves};

const CLOCK: &str = "event tick\n add n n 1\n after 10 tick\nend\nat 0 tick\n";

#[test]
fn the_papers_example_has_the_papers_partitions() {
    let json = answer(0, &["des", "paper"]);
    assert_eq!(json["verdict"], "pass");
    assert_eq!(json["partitions"], json!({ "optimised": [0, 1, 2], "abstract": [0, 1, 4] }));
    assert_eq!(json["state"]["variables"], json!({ "v1": 1, "v2": 1 }));
}

#[test]
fn a_saved_random_scenario_repeats_its_run() {
    let folder = Folder::new();
    let saved = folder.path("saved.des");
    let random = answer(0, &["des", "--seed", "3", "--save", &saved]);
    assert!(random["longest_skip"].as_u64().unwrap() > 1_000_000);
    assert!(random["ties"].as_u64().unwrap() > 0);
    assert_eq!(answer(0, &["des", &saved, "--seed", "3"])["state"], random["state"]);
    answer(2, &["des", &saved, "--save", &saved]);
}

#[test]
fn each_fault_is_a_violation() {
    for (fault, cycle, event) in [("early", 2, "e2"), ("jump-over", 1, "e2"), ("twice", 1, "e1")] {
        let json = answer(1, &["des", "paper", "--fault", fault]);
        assert_eq!(json["verdict"], "fail");
        let found = ["obligation", "cycle", "event"].map(|key| &json["violation"][key]);
        assert_eq!(json!(found), json!(["match", cycle, event]));
    }
    answer(2, &["des", "--fault", "late"]);
}

#[test]
fn a_run_that_is_given_up_or_checks_nothing_is_inconclusive() {
    let folder = Folder::new();
    let (clock, empty) = (folder.write("clock.des", CLOCK), folder.write("empty.des", ""));
    for (arguments, advice) in [
        (&["des", &clock][..], "--events"),
        (&["des", &clock, "--max-gap", "9"], "--max-gap"),
        (&["des", &clock, "--events", "0"], "nothing was checked"),
        (&["des", &empty], "nothing was checked"),
    ] {
        let json = answer(3, arguments);
        assert_eq!(json["verdict"], "inconclusive");
        assert!(json["reason"].as_str().unwrap().contains(advice), "{json}");
    }
}

#[test]
fn an_endless_scenario_passes_for_as_many_events_as_were_asked_for() {
    let folder = Folder::new();
    let clock = folder.write("clock.des", as_windows_saves(CLOCK));
    let json = answer(0, &["des", &clock, "--events", "3", "--partitions"]);
    assert_eq!(json["partitions"]["abstract"], json!([0, 1, 12, 23]));
}

#[test]
fn a_bad_scenario_is_named_with_its_line() {
    let folder = Folder::new();
    let bad = folder.write("bad.des", "\nat 1 ghost\n");
    let expected = format!("{bad}:2: event `ghost` is never defined");
    assert_eq!(answer(2, &["des", &bad])["error"], expected);
    answer(2, &["des", &folder.path("missing.des")]);
}
