//! A manifest's lemmas are proved before they are used, and hide no bug.

use crate::queue::Queue;

const LENGTH: &str = "$spec[1].length == 2'(count + push - pop)";

fn stating(lemma: &str) -> Queue {
    Queue::new()
        .manifest("push = \"$fire", "push = \"$i == 0 && $fire")
        .manifest("pop = \"$fire", "pop = \"$i == 0 && $fire")
        .stating("refinement", "bound = 2\nsteps = \"1\"")
        .stating("lemmas", &format!("cycles = {lemma}"))
}

fn warnings(queue: &Queue) -> String {
    queue.json("prove queue.toml --timeout 600", 0)["warnings"].to_string()
}

#[test]
fn a_cut_leaves_the_proof_only_what_the_lemma_says() {
    let cutting = |holds: &str| format!("{{ holds = [\"{holds}\"], cuts = \"$spec[1].length\" }}");
    assert_eq!(warnings(&stating(&cutting(LENGTH))), "[]");
    assert!(warnings(&stating(&cutting("count != 3"))).contains("the task `cycles` failed"));
}

#[test]
fn a_false_lemma_is_dropped_and_hides_no_bug() {
    let queue = stating("{ each = 2, value = \"count != $i + 1\" }");
    assert!(warnings(&queue).contains("the task `lemma_cycles` failed"));
    // The lemma rules out every state in which this goes wrong.
    queue.rtl("head ^ pop", "head").breaks("prove", "match", "");
}

#[test]
fn no_cut_hides_a_bug() {
    // A constant, an input port, a register of the design, and a result.
    let cuts = r#"["$spec.flush", "$spec.word", "$spec.length", "$spec[1].items"]"#;
    let queue = stating(&format!("{{ holds = \"!$spec.flush\", cuts = {cuts} }}"));
    queue.rtl("<= in_data", "<= in_data == 9 ? 4'd0 : in_data").breaks("prove", "match", "");
}

#[test]
fn a_wrong_lemma_is_refused_at_its_line() {
    for (lemma, words) in [
        ("[]", "at least one condition"),
        ("{ cuts = \"$spec.length\" }", "holds"),
        ("{ holds = \"1\", cuts = \"count\" }", "a whole port of the specification"),
        ("{ holds = \"1\", cuts = \"$spec.length[0]\" }", "a whole port of the specification"),
        ("{ holds = \"1\", cut = \"$spec.length\" }", "did you mean `cuts`?"),
    ] {
        stating(lemma).is_refused(words);
    }
}
