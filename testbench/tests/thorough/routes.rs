//! Streams with several ports, and packets: both checkers pass each right design, and fail each of its twins.

use crate::design::Design;
use crate::support::{Sandbox, open_gaps};

fn fixture(name: &str) -> Design {
    Design::new("testbench/tests/fixtures/routes", name)
}

const DATA: &[&str] = &["match", "protocol", "live"];
const HANG: &[&str] = &["live"];

#[test]
fn several_inputs_are_merged_and_none_starves() {
    fixture("rr_mux").passes().fails_with(1, HANG).fails_with(2, DATA).fails_with(3, &["match"]);
}

#[test]
fn priority_excuses_only_the_later_inputs() {
    let design = fixture("priority_mux");
    design.passes().fails_with(3, HANG).edit("priority = true", "").fails(HANG);
}

#[test]
fn a_route_names_an_output_or_drops_the_item() {
    let design = fixture("demux");
    design.passes().fails_with(2, HANG).fails_with(1, &["match"]);
    design.edit("BUG = 0", "BUG = 1").says(1, "item 1, which is to be dropped");
}

#[test]
fn an_item_that_is_dropped_must_not_leave() {
    let design = fixture("demux");
    design
        .edit("route = \"s_dest\"", "route = \"s_dest == 3 ? 0 : s_dest\"\ndrop = \"s_dest == 3\"")
        .passes();
    design
        .edit("drop = \"s_dest == 3\"", "drop = \"s_dest == 3 || s_data == 77\"")
        .fails(&["match"]);
}

#[test]
fn a_copy_goes_to_all_outputs() {
    fixture("broadcast").passes().fails_with(1, HANG).fails_with(2, &["match"]);
}

#[test]
fn an_item_goes_to_any_one_output() {
    fixture("balancer").passes().fails_with(2, DATA).fails_with(3, HANG);
}

#[test]
fn lists_name_channels_and_their_routes() {
    fixture("crossing").passes().fails_with(1, &["match"]);
}

#[test]
fn outputs_may_share_a_port_or_have_no_data() {
    let design = fixture("forking");
    design.passes().fails_with(1, &["match"]);
    design.edit(", data = \"m_data\", shared = \"m_data\"", "").edit(", data = \"s_data\"", "");
    design
        .edit("[spec]", "[outputs]\nignore = \"m_data\"\n[spec]")
        .passes()
        .fails_with(1, &["match"]);
}

#[test]
fn only_items_with_one_key_keep_their_order() {
    let design = fixture("classes");
    design.passes().fails_with(1, &["match"]);
    design.edit("\"in_class\"", "\"1'b0\"").fails(&["match"]);
    design.edit("\"1'b0\"", "\"none\"").edit("BUG = 0", "BUG = 1").passes();
}

#[test]
fn a_packet_may_wait_for_the_end_of_one_that_has_passed_it_and_not_for_its_own() {
    fixture("passing").passes().fails_with(1, HANG);
}

#[test]
fn a_negative_route_names_no_output() {
    let design = fixture("demux");
    design.edit("\"s_dest\"", "\"s_dest == 3 ? -3'sd4 : $signed(3'(s_dest))\"").passes();
    design
        .edit("s_dest == 3 ? -3'sd4 : $signed(3'(s_dest))", "$signed(s_dest)")
        .says(1, "which is to be dropped");
}

#[test]
fn a_deadline_does_not_count_the_packet_of_a_rival() {
    let sandbox = Sandbox::with("examples/switch");
    sandbox.run("check switch.toml --cycles 100000").expect(0);
    sandbox.edit("switch.toml", "within = 1", "within = 0");
    assert_eq!(sandbox.json("cosim switch.toml", 1)["violation"]["obligation"], "live");
}

#[test]
fn responses_keep_their_order_by_id() {
    fixture("tagged_unit").passes().fails_with(1, &["match"]).fails_with(2, DATA);
}

#[test]
fn a_response_is_compared_only_where_it_is_defined() {
    let design = fixture("divider");
    design.passes().fails_with(1, DATA).fails_with(2, &["match"]);
    // The same with the items listed, and with tokens.
    design
        .edit("[spec]", "[requires]\nown = \"$spec.length != 0 || $spec.items[0] == 0\"\n[spec]")
        .says(0, "PASS");
    design.edit("own = \"$spec.length != 0 || $spec.items[0] == 0\"", "");
    design.edit("defined", "order_by = \"none\"\ndefined").says(0, "PASS");
    design
        .edit("order_by = \"none\"\ndefined = \"d != 0\"", "defined = \"d != 1\"")
        .says(1, "`match`");
}

#[test]
fn a_packet_is_released_whole_and_may_be_dropped_by_any_beat() {
    let design = fixture("frame_fifo");
    design.passes().fails_with(2, DATA).fails_with(3, &["protocol"]);
    design.edit("max_packet = 4", "max_packet = 5").fails(HANG).says(1, "give `max_packet`");
    design.edit(
        "release = \"packet\"\ndrop = \"in_error\"\nmax_packet = 5",
        "[assumptions]\nclean = \"!in_error\"",
    );
    design.says(1, "write `release = \"packet\"`");
}

#[test]
fn only_a_full_design_may_drop_a_packet_and_it_must_say_so() {
    let design = fixture("dropping");
    design.passes().fails_with(1, &["match"]).fails_with(2, DATA).fails_with(3, DATA);
    design.edit("BUG = 0", "BUG = 1").says(1, "fewer beats inside than `full`");
    design.edit("BUG = 1", "BUG = 0, BITS = 7").edit("full = 4", "full = 128").passes();
}

#[test]
fn an_item_may_not_starve_inside_or_outlast_a_flush() {
    let design = fixture("merging");
    design.passes().fails_with(3, &["match"]).fails_with(4, &["match"]).fails_with(1, HANG);
    // With no second offer, only the item itself waits.
    let once = "[history]\nsent = { next = \"sent || s_valid[1]\" }\n[assumptions]\nonce = \"!sent || $held(in[1]) || !s_valid[1]\"\n[spec]";
    design.edit("[spec]", once).edit("BUG = 0", "BUG = 1").fails(HANG);
    design.says(1, "an item of `in[1]` is owed and does not leave");
}

#[test]
fn the_proof_finds_one_wrong_value_among_rivals() {
    let design = fixture("merging");
    design.edit("BUG = 0", "BUG = 2").says(0, "PASS");
    let report = design.sandbox.json("prove merging.toml --timeout 300", 1);
    assert_eq!(report["violation"]["obligation"], "match");
}

#[test]
fn counts_and_deadlines_are_for_each_output() {
    let design = fixture("demux");
    design
        .edit("route =", "capacity = 1\nroute =")
        .edit("\"m_data\" }", "\"m_data\", within = 0 }");
    design
        .edit("[spec]", "[requires]\nshown = \"m_valid[2] == ($spec.length[2] != 0)\"\n[spec]")
        .passes();
    design.edit("$spec.length[2]", "$spec.length[1]").fails(&["match"]);
    let design = fixture("crossing");
    design.edit("route =", "capacity = 2\nroute =").says(3, "never held the 2 items");
    fixture("merging").edit("flush =", "capacity = 1\nflush =").fails(&["match"]);
}

#[test]
fn the_example_and_its_twin() {
    let sandbox = Sandbox::with("examples/switch");
    let proof = &sandbox.json("check switch.toml --cycles 100000", 0)["proof"];
    assert!(proof["engines"].as_array().unwrap().contains(&"pdr_on_tokens".into()));
    sandbox.run("cosim switch.toml --rtl switch_buggy.sv").expect(1).says("was split by a beat of");
    sandbox.run("prove switch.toml --rtl switch_buggy.sv").expect(1);
    // A packet that can never end would excuse the wait of every other input.
    sandbox.write(
        "switch.toml",
        sandbox.read("switch.toml") + "[assumptions]\nendless = \"s_last[0] == 0\"\n",
    );
    sandbox.run("prove switch.toml").expect(3).says("in[0]_ends_a_packet");
}

#[test]
fn the_two_checkers_agree_on_the_mutants_of_the_example() {
    let sandbox = Sandbox::with("examples/switch");
    // What is left changes only the order of arbitration.
    let ran = sandbox
        .run("mutate switch.toml --both --count 60 --cycles 20000")
        .expect(1)
        .says("undecided   0");
    let mut survivors = ran.stdout.lines().filter(|it| it.starts_with("  switch.sv:"));
    assert!(survivors.all(|it| it.starts_with("  switch.sv:32:")), "{}", ran.stdout);
}

#[test]
fn each_channel_of_an_entry_is_tied_to_a_specification_of_ones_own() {
    let design = fixture("forking");
    design.sandbox.write(
        "own.sv",
        "module own (input [1:0] done, output [1:0] done_next, input put, input [1:0] gets, output is_initial);
           assign {done_next, is_initial} = {put ? 2'b00 : done | gets, done == 0};
         endmodule",
    );
    design.edit("\"s_data\" }", "\"s_data\", room = \"&($spec.done | $fire(out))\" }");
    design.edit("shared =", "owed = \"s_valid && !$spec.done[$i]\", shared =");
    let own = "files = [\"own.sv\"]\ntop = \"own\"\n[outputs]\nm_data = \"s_data\"\n[step]\nput = \"$fire(in)\"\ngets = \"$fire(out)\"";
    design.edit("kind = \"stream\"\nfrom = \"in\"\nto = \"out\"\nroute = \"all\"", own);
    design.passes().fails_with(1, &["protocol"]);
    let report = design
        .edit("\"$fire(out)\"", "\"m_valid & m_ready\"")
        .sandbox
        .json("cosim forking.toml --cycles 20000", 3);
    assert!(open_gaps(&report).contains(&"channel:out[1]"), "{report}");
}

#[test]
fn what_does_not_fit_is_refused() {
    fixture("demux")
        .refuses(["route = \"s_dest\"", ""], "with several outputs, [spec] needs `route`")
        .refuses(
            ["\"s_dest\"", "\"dest\""],
            "`route` may read only input ports, and this reads `dest`",
        )
        .refuses(["\"s_dest\"", "[\"s_dest\", \"s_dest\"]"], "a list of 1")
        .refuses(["each = 3", "each = 2"], "does not divide among 2 channels")
        .refuses(["each = 3", "each = 3, shared = \"m_date\""], "m_data")
        .refuses(["\"s_data\"", "\"s_data[3:0]\""], "each beat stays whole")
        .refuses(["to = \"out\"", "to = [\"out\", \"out\"]"], "listed twice")
        .refuses(["route =", "priority = true\nroute ="], "`priority` is about several inputs")
        .refuses(["route =", "release = \"packet\"\nroute ="], "`in` has no `last`")
        .refuses(
            ["[spec]", "[requires]\nown = \"$spec.items[0] == 0\"\n[spec]"],
            "no list of its items",
        );
    fixture("dropping")
        .refuses(["release = \"packet\"", ""], "`overflow` is for one stream in order")
        .refuses([", full = 4", ""], "needs `full`")
        .refuses(["when = \"overflow\"", "when = \"!overflow\""], "must be one output bit");
    fixture("tagged_unit")
        .refuses(["[\"req_id\", \"rsp_id\"]", "\"req_id\""], "two ports")
        .refuses(["\"rsp_id\"", "\"rsp_id[0]\""], "this id has 1 bit(s)");
}

#[test]
fn init_proposes_routes_and_leaves_them_unconfirmed() {
    for (file, top, lines, unconfirmed) in [
        ("rr_mux", "rr_mux", &["each = 3"][..], &[][..]),
        ("demux", "demux", &["each = 3", "route = \"s_dest\""], &["route"]),
        ("balancer", "balancer", &["route = \"any\""], &["route"]),
        ("keys", "forking", &["shared = [\"m_data\"]", "route = \"all\""], &["route"]),
        (
            "keys",
            "crossing",
            &["route = [\"a_dest\", \"b_dest\"]", "priority = true"],
            &["route", "priority"],
        ),
        (
            "frame_fifo",
            "frame_fifo",
            &["max_packet = 4", "drop = \"in_error\""],
            &["release", "max_packet", "drop"],
        ),
        ("keys", "dropping", &["latency = 1, full = 4"], &["release", "overflow"]),
    ] {
        let sandbox = Sandbox::with("testbench/tests/fixtures/routes");
        sandbox.run(&format!("init {file}.sv --top {top} --out new")).expect(0);
        let manifest = sandbox.read(&format!("new/{top}.toml"));
        assert!(lines.iter().all(|it| manifest.contains(it)), "{manifest}");
        let status = if unconfirmed.is_empty() { 0 } else { 3 };
        let report = sandbox.json(&format!("cosim new/{top}.toml --cycles 20000"), status);
        let expected = Vec::from_iter(unconfirmed.iter().map(|it| format!("unconfirmed:{it}")));
        assert_eq!(open_gaps(&report), expected, "{manifest}");
    }
}
