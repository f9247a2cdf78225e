//! The stock specifications: what they catch, how they tell of it, and what they refuse.

use crate::support::Sandbox;

const COSIM: &str = "cosim ram_fifo.toml --cycles 20000";

fn fifo() -> Sandbox {
    Sandbox::with("examples/stream")
}

#[test]
fn a_failure_is_told_in_items() {
    let sandbox = fifo();
    assert_eq!(sandbox.json(COSIM, 0)["most_held"], 9);
    let fails = |obligation: &str, words: &str| {
        let violation = &sandbox.json(COSIM, 1)["violation"];
        assert_eq!(violation["obligation"], obligation);
        assert!(violation.to_string().contains(words), "{violation:#}");
    };
    sandbox.edit(
        "ram_fifo.sv",
        "if (reads || out_ready) out_valid <= reads",
        "if (reads) out_valid <= 1",
    );
    fails("protocol", "nothing is inside since item 1 left in cycle");
    sandbox.write("ram_fifo.sv", sandbox.read("ram_fifo_buggy.sv"));
    fails("live", "item 1, accepted in cycle 1, never left");
    sandbox.write(
        "ram_fifo.sv",
        fifo().read("ram_fifo.sv").replace("<= in_data", "<= in_data & 16'h7fff"),
    );
    fails("match", "item 1, accepted in cycle 1, is 0x");
}

#[test]
fn a_stated_capacity_is_neither_exceeded_nor_missed() {
    let sandbox = fifo();
    sandbox.edit("ram_fifo.toml", "[spec]", "[spec]\ncapacity = 9");
    sandbox.run(COSIM).expect(0).says("capacity: 9");
    sandbox.edit("ram_fifo.toml", "= 9", "= 8");
    sandbox.run(COSIM).expect(1).says("has taken more than the 8 item(s) of `capacity`");
    sandbox.edit("ram_fifo.toml", "= 8", "= 10");
    sandbox.run(COSIM).expect(3).says("never held the 10 items");
}

#[test]
fn a_queue_may_be_mapped_as_stages_and_rings() {
    let sandbox = fifo();
    let map = r#"
        [map]
        items.queue = [
          { valid = "out_valid", value = "out_data" },
          { each = 8, head = "head", count = "4'(tail - head)", value = "ram[$i]" },
        ]
        [invariants]
        counted = "$sum(8, $j < 4'(tail - head)) + out_valid == $spec.length"
        some = "$any(9, $spec.items[$j] != 0) == !$all(9, $spec.items[$j] == 0)""#;
    sandbox.write("ram_fifo.toml", sandbox.read("ram_fifo.toml") + map);
    sandbox.run(COSIM).expect(0);
    sandbox.edit("ram_fifo.toml", "head = \"head\"", "head = \"tail\"");
    assert_eq!(sandbox.json(COSIM, 1)["violation"]["obligation"], "match");
    sandbox.edit("ram_fifo.toml", "head = \"tail\"", "valid = \"full\"");
    sandbox.run(COSIM).expect(2).says("a ring also has `head`");
}

#[test]
fn generate_writes_a_specification_that_can_be_changed() {
    let sandbox = fifo();
    sandbox.run("generate ram_fifo.toml --out copy").expect(0).says("copy/ram_fifo_stock.sv");
    let cosim = "cosim copy/ram_fifo_stock.toml --cycles 20000";
    sandbox.run(cosim).expect(0);
    sandbox.edit("copy/ram_fifo_stock.sv", "= in_data[lane]", "= ~in_data[lane]");
    assert_eq!(sandbox.json(cosim, 1)["violation"]["obligation"], "match");
}

#[test]
fn a_result_may_be_a_module() {
    let sandbox = Sandbox::with("examples/function");
    let model = "module quotient(input [5:0] in_divisor, in_dividend, output [5:0] q);
        assign q = in_divisor == 0 ? '1 : in_dividend / in_divisor; endmodule";
    sandbox.write("quotient.sv", model);
    sandbox.edit("divider.toml", "result =", "files = [\"quotient.sv\"]\ntop = \"quotient\"\n#");
    let cosim = "cosim divider.toml --cycles 20000";
    sandbox.run(cosim).expect(0).says("gets the module quotient");
    sandbox
        .run(&format!("{cosim} --rtl divider_buggy.sv"))
        .expect(1)
        .says("the response to request 1");
}

#[test]
fn a_memory_is_checked_with_its_map_and_without() {
    let sandbox = Sandbox::with("examples/memory");
    let buggy = "cosim store_buffer.toml --rtl store_buffer_buggy.sv";
    sandbox.run("prove store_buffer.toml --timeout 600").expect(0);
    sandbox.run(buggy).expect(1);
    let manifest = sandbox.read("store_buffer.toml");
    sandbox.write("store_buffer.toml", manifest.split("\n[map]").next().unwrap());
    sandbox.run("check store_buffer.toml --cycles 50000").expect(0);
    sandbox.run(buggy).expect(1).says("`rsp_data` is");
    sandbox.edit("store_buffer.toml", "[spec]", "[stimulus]\nreq_write = \"0\"\n[spec]");
    sandbox
        .run("cosim store_buffer.toml --cycles 5000")
        .expect(3)
        .says("no read was of a word that had been written");
}

#[test]
fn mistakes_are_named_with_their_line() {
    for (folder, old, new, words) in [
        ("stream", "\"stream\"", "\"steam\"", "ram_fifo.toml:15: unknown kind `steam`"),
        (
            "stream",
            "from = \"put\"",
            "from = \"get\"",
            "ram_fifo.toml:16: `get` is an output channel",
        ),
        (
            "stream",
            "[spec]",
            "[spec]\nitem = 5",
            "ram_fifo.toml:11: on `put`, its 16 bits are no whole number",
        ),
        ("stream", "[spec]", "[spec]\nresult = \"0\"", "`result`"),
        ("stream", "[spec]", "[spec]\nflush = \"full\"", "`flush`"),
        ("stream", "[spec]", "[refinement]\nsteps = \"0\"\n[spec]", "no use for `steps`"),
        (
            "stream",
            "[spec]",
            "[outputs]\nout_data = { ignore = true }\n[spec]",
            "ram_fifo.toml:15:",
        ),
        ("stream", ", data = \"out_data\"", "", "`get` needs `data`"),
        ("function", "in_divisor == 0 ?", "busy ?", "`result` reads `busy`"),
        (
            "memory",
            "address = \"req_address\"",
            "address = \"address\"",
            "which is not in the `data` of `req`",
        ),
    ] {
        let sandbox = Sandbox::with(&format!("examples/{folder}"));
        let manifests = ["ram_fifo.toml", "divider.toml", "store_buffer.toml"];
        let manifest = manifests.into_iter().find(|it| sandbox.path(it).exists()).unwrap();
        sandbox.edit(manifest, old, new);
        sandbox.run(&format!("cosim {manifest}")).expect(2).says(words);
    }
}
