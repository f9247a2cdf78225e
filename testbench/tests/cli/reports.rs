//! `--html` and `--junit`.

use crate::support::Sandbox;

const BOTH: &str = "--html page.html --junit junit.xml";

/// The name of the one test case, and the tag and type of the element in it.
#[track_caller]
fn test_case(sandbox: &Sandbox) -> (String, String) {
    let text = sandbox.read("junit.xml");
    let document = roxmltree::Document::parse(&text).unwrap();
    let case = document.descendants().find(|node| node.has_tag_name("testcase")).unwrap();
    let result = case.first_element_child().unwrap();
    let kind = format!("{} {}", result.tag_name().name(), result.attribute("type").unwrap_or(""));
    (case.attribute("name").unwrap().to_owned(), kind.trim().to_owned())
}

#[track_caller]
fn page_has(sandbox: &Sandbox, parts: &[&str]) {
    let page = sandbox.read("page.html");
    parts.iter().for_each(|part| assert!(page.contains(part), "no `{part}` in\n{page}"));
}

#[test]
fn a_pass_shows_its_histogram_and_what_it_never_tried() {
    let sandbox = Sandbox::with("examples/programs");
    sandbox.run(&format!("cosim optmemc --program merging.txt {BOTH}")).expect(0);
    assert_eq!(test_case(&sandbox), ("cosim optmemc".to_owned(), "system-out".to_owned()));
    page_has(
        &sandbox,
        &[
            "<title>PASS: cosim optmemc",
            "<th>match</th><td class=\"pass\">held",
            "<th>idle</th><td class=\"open\">not exercised",
            "class=\"bar\" style=\"width: 100.0%\"",
            "<li>skip of 3 steps (WFSK2d)</li>",
        ],
    );
}

#[test]
fn a_failure_and_its_replay_show_the_fields_that_differ() {
    let sandbox = Sandbox::new();
    sandbox.write("program", "write 3 1\nwrite 3 2\nread 3\n");
    let line = format!("cosim optmemc --program program --fault newer-write-redundant {BOTH}");
    let found = sandbox.json(&line, 1);
    let parts = ["<title>FAIL", "<svg", "breaks match", "mem[3]: 1, not 2", "fail\">violated"];
    page_has(&sandbox, &parts);
    assert_eq!(test_case(&sandbox).1, "failure match");

    let reproducer = found["violation"]["reproducer"].as_str().unwrap();
    sandbox.run(&format!("replay {reproducer} {BOTH}")).expect(1);
    page_has(&sandbox, &parts);
    assert_eq!(test_case(&sandbox), (format!("replay {reproducer}"), "failure match".to_owned()));
}

#[test]
fn an_inconclusive_run_is_no_pass() {
    let sandbox = Sandbox::new();
    for line in ["cosim optmemc --cycles 0", "prove optmemc --timeout 0"] {
        sandbox.run(&format!("{line} {BOTH}")).expect(3);
        assert_eq!(test_case(&sandbox).1, "error inconclusive");
        page_has(&sandbox, &["<title>INCONCLUSIVE"]);
        assert!(!sandbox.read("page.html").contains("class=\"pass\""));
    }
}

#[test]
fn an_error_replaces_an_earlier_report_and_a_name_stays_text() {
    let sandbox = Sandbox::new();
    sandbox.write("junit.xml", "an earlier pass");
    let output = sandbox.command(&format!("check {BOTH}")).arg("<b>&\"]]>\u{1}\u{ffff}").output();
    assert_eq!(output.unwrap().status.code(), Some(2));
    let name = "check <b>&\"]]>\\u{1}\\u{ffff}".to_owned();
    assert_eq!(test_case(&sandbox), (name, "error error".to_owned()));
    page_has(&sandbox, &["&lt;b&gt;&amp;&quot;]]&gt;\\u{1}"]);
    assert!(!sandbox.read("page.html").contains("<b>"));
}

#[test]
fn a_report_that_cannot_be_written_does_not_lose_the_verdict() {
    let sandbox = Sandbox::with("examples/programs");
    let line = "cosim optmemc --program merging.txt --html stack.txt/page.html --junit junit.xml";
    let passed = sandbox.json(line, 4);
    assert_eq!(passed["verdict"], "pass");
    assert!(passed["warnings"][0].as_str().unwrap().starts_with("cannot write stack.txt/page"));
    let failed = sandbox.run(&format!("{line} --fault newer-write-redundant")).expect(1);
    failed.says("FAIL").says("warning: cannot write");
    assert_eq!(test_case(&sandbox).1, "failure match");
}

#[test]
fn a_report_never_replaces_an_input_or_the_other_report() {
    let sandbox = Sandbox::with("examples/programs");
    let program = sandbox.read("stack.txt");
    let refused = sandbox.run("cosim bstk --program stack.txt --html ./stack.txt").expect(2);
    refused.says("--html would replace");
    assert_eq!(sandbox.read("stack.txt"), program);
    sandbox.run("cosim bstk --html one --junit one").expect(2).says("--junit would replace");
}

#[test]
fn a_failure_in_the_first_reset_is_drawn_from_power_up() {
    let sandbox = Sandbox::new();
    let found = sandbox.json(&format!("cosim bstk --fault reset-misses-out --seed 2 {BOTH}"), 1);
    assert_eq!(found["warnings"], serde_json::json!([]));
    // `out` is a register and a port. It must power up at random, or only a later reset would fail.
    assert_eq!(found["violation"]["cycle"], 0);
    page_has(&sandbox, &[">power-up<", ">breaks reset<", ">initial<", ", not 0<"]);
}
