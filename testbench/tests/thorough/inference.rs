//! Each kind of invariant is found, and each design's twin with a bug fails.

use serde_json::Value;

use crate::support::Sandbox;

/// The proof of `manifest`, whose twin with `BUG = 1` must fail.
fn proves_but_not_with_bug(manifest: &str, parameters: &str) -> Value {
    let sandbox = Sandbox::with("testbench/tests/fixtures/proving");
    let text = sandbox.read(manifest).replace("parameters = { KIND = \"credits\" }\n", "");
    let run = |bug, status| {
        let rtl = format!("[rtl]\nparameters = {{ {parameters}BUG = {bug} }}");
        sandbox.write(manifest, text.replace("[rtl]", &rtl));
        sandbox.json(&format!("prove {manifest} --timeout 300"), status)
    };
    run(1, 1);
    let proof = run(0, 0)["proof"].clone();
    assert_eq!(proof["recheck"]["agrees"], true);
    proof
}

fn invariants(manifest: &str, parameters: &str) -> String {
    proves_but_not_with_bug(manifest, parameters)["inferred"]["toml"].as_str().unwrap().to_owned()
}

#[test]
fn everyday_designs_prove_with_no_invariant() {
    assert!(invariants("counted_ring.toml", "").contains("occupied[$i]"));
    assert!(invariants("one_hot_burst.toml", "").contains("following"));
    assert!(invariants("shift_packer.toml", "").contains("window >> fill"));
}

#[test]
fn sums_codes_and_copies_are_found_as_such() {
    for (kind, mark) in [
        ("ring_of_13", "% 13"),
        ("cached_word", "cache.words[cache.tag]"),
        ("gray_code", "coded.plain >> 1"),
        ("running_total", "window.last[3]"),
    ] {
        let found = invariants("kinds.toml", &format!("KIND = \"{kind}\", "));
        assert!(found.contains(mark), "{kind}: {found}");
    }
}

#[test]
fn an_invariant_may_rest_on_an_initial_value() {
    let proof = proves_but_not_with_bug("kinds.toml", "KIND = \"never_reset\", ");
    assert_eq!(proof["inferred"]["invariants"][0]["from_power_up"], true);
}

#[test]
fn what_no_one_guess_describes_is_said_by_many() {
    assert!(invariants("kinds.toml", "KIND = \"tangled\", ").contains("tangled.mixed["));
}

/// `kinds.toml` with `sane` driven by `logic` instead.
fn keeping_sane_by(logic: &str) -> Sandbox {
    let sandbox = Sandbox::with("testbench/tests/fixtures/proving");
    sandbox.edit("kinds.toml", "credits", "none");
    sandbox.edit("kinds.sv", "endmodule", &format!("{logic}\nendmodule"));
    sandbox
}

#[test]
fn such_an_invariant_may_also_speak_of_registers_that_a_reset_clears_at_once() {
    for (follows, status) in [("first", 0), ("first || a", 1)] {
        let sandbox = keeping_sane_by(&format!(
            "logic first, second = 0, is_spoilt = 0;
             assign sane = !is_spoilt;
             always_ff @(posedge clk or posedge rst) if (rst) first <= 0; else first <= first || b;
             always_ff @(posedge clk) second <= !rst && ({follows});
             always_ff @(posedge clk) if (second && !first && !rst) is_spoilt <= 1;"
        ));
        sandbox.run("prove kinds.toml").expect(status);
    }
}

#[test]
fn reads_of_a_memory_may_lead_to_one_another() {
    for (hops, status) in [("links[links[data[1:0]]]", 0), ("links[links[data[3:2]]]", 1)] {
        let sandbox = keeping_sane_by(&format!(
            "logic [1:0] links[4], there, beyond;
             assign sane = !a || beyond == links[there];
             always_comb {{beyond, there}} = {{{hops}, links[data[1:0]]}};
             always_ff @(posedge clk) if (b) links[links[links[key[1:0]]]] <= links[links[key[3:2]]];"
        ));
        sandbox.run("prove kinds.toml --out o").expect(status);
        assert!(sandbox.read("o/formal/kinds_netlist.il").contains("chained"));
    }
}
