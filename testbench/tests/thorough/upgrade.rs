//! `skipref upgrade`, and the manifests that were released in format 1.

use crate::support::{Sandbox, released};

fn upgraded(sandbox: &Sandbox) -> String {
    let text = sandbox.run("upgrade old.toml").expect(0).stdout;
    sandbox.write("new.toml", &text);
    assert_eq!(sandbox.run("upgrade new.toml").expect(0).says("already").stdout, text);
    text
}

#[test]
fn the_released_examples_have_the_same_gaps_after_it_and_their_twins_fail() {
    for example in ["crc", "fifo", "write_buffer"] {
        let sandbox = released(example);
        let (old, new) = (sandbox.read("old.toml"), upgraded(&sandbox));
        assert!(old.lines().all(|line| line == "format = 1" || new.contains(line)), "{new}");
        let gaps = sandbox.gaps("cosim old.toml --cycles 20000");
        assert_eq!(sandbox.gaps("cosim new.toml --cycles 20000"), gaps);
        sandbox.accept("new.toml", &gaps);
        sandbox.run("check new.toml --cycles 20000 --timeout 600").expect(0);
        sandbox.run(&format!("check new.toml --rtl {example}_buggy.sv")).expect(1);
    }
}

#[test]
fn what_the_second_release_stored_still_opens() {
    let sandbox = Sandbox::with("testbench/tests/fixtures/stored/second");
    let new = sandbox.run("upgrade queue.toml").expect(0).says("removed `drops`").stdout;
    assert_eq!(
        new.replace('\n', ""),
        sandbox.read("queue.toml").replace("drops = \"side\"", "").replace('\n', "")
    );
    assert_eq!(sandbox.gaps("cosim queue.toml --cycles 2000"), ["channel:put"]);
    assert_eq!(sandbox.json("replay failure.json", 1)["violation"]["obligation"], "protocol");
    sandbox.run("replay failure.json --rtl queue.sv").expect(0);
    let merged = sandbox.json("regress plan.toml --merge results", 3);
    assert!(merged["jobs"][0]["reason"].as_str().unwrap().contains("did not look for gaps"));
    assert_eq!(merged["jobs"][1]["report"]["score"]["killed"], 3);
    // The record of another build is only a cache.
    let again = sandbox.json("mutate queue.toml --count 3 --cycles 2000 --out mutants", 3);
    assert_eq!(again["score"]["killed"], 3);
}

#[test]
fn what_format_2_would_refuse_is_waived_in_words() {
    let crc = released("crc");
    crc.edit(
        "crc.sv",
        "  assign ready",
        "  logic spare = 0; always_ff @(posedge clk) spare <= !spare;\n  assign ready",
    );
    crc.edit("old.toml", "[outputs]\nready = \"$spec.left == 0\"\n", "");
    let table =
        "[refinement]\nbound = 4\nsteps = \"busy ? bite : 1\"\nidle = \"ready && !valid\"\n";
    let (old, keys) = (crc.read("old.toml"), table.lines().skip(1));
    let inline = format!("refinement = {{ {} }}\n", keys.clone().collect::<Vec<_>>().join(", "));
    let dotted: String = keys.map(|line| format!("refinement.{line}\n")).collect();
    let moved = |top: &str| old.replace(table, "").replace("[rtl]", &format!("{top}[rtl]"));
    for text in [old.replace('\n', "\r\n"), moved(&inline), moved(&dotted).trim_end().to_owned()] {
        crc.write("old.toml", text);
        let new = upgraded(&crc);
        for line in [
            "trust = [\"ready\"]",
            "ready = { ignore = true }",
            "power_up = \"initial\"",
            "[unconfirmed]",
        ] {
            assert!(new.contains(line), "no `{line}` in\n{new}");
        }
    }
    let notes = crc.json("upgrade old.toml", 0)["notes"].to_string();
    assert!(notes.contains("can excuse their own hang"), "{notes}");
}

#[test]
fn an_index_that_counted_bits_still_does() {
    let fifo = released("fifo");
    let same = "same = \"$spec.items[16 +: 16] == $past($spec.items)[3] || $spec.length[0] || 1\"";
    fifo.edit("old.toml", "[assumptions]", &format!("{same}\nflat = \"count < 2 || $spec.items[31:16] == slots[3'(head + 1)]\"\n[assumptions]"));
    let new = upgraded(&fifo);
    assert!(
        new.contains("{$spec.items}[16 +: 16] == {$past($spec.items)}[3] || {$spec.length}[0]"),
        "{new}"
    );
    fifo.edit(
        "new.toml",
        "[assumptions]",
        "typed = \"count < 2 || $spec.items[1] == slots[3'(head + 1)]\"\n[assumptions]",
    );
    let gaps = fifo.gaps("cosim new.toml --cycles 20000");
    assert_eq!(gaps, ["unconfirmed:steps", "unconfirmed:indices"]);
}
