//! Blocks of real sizes are proved from their ports, and one wrong value or address in them is found.

use crate::support::Sandbox;

fn sizes() -> Sandbox {
    Sandbox::with("testbench/tests/fixtures/sizes")
}

/// With `BUG = 1` both checkers fail the manifest, and without it the proof closes with `mark` among its invariants.
fn has_a_twin(sandbox: &Sandbox, manifest: &str, mark: &str) {
    sandbox.run(&format!("check {manifest} --timeout 120")).expect(0).says(mark);
    sandbox.edit(manifest, "BUG = 0", "BUG = 1");
    sandbox.run(&format!("cosim {manifest}")).expect(1);
    sandbox.run(&format!("prove {manifest} --timeout 120")).expect(1);
}

fn shape(top: &str) -> Sandbox {
    let sandbox = sizes();
    sandbox.run(&format!("init shapes.sv --top {top} -G BUG=0")).expect(0);
    let manifest = sandbox.read(&format!("{top}.toml"));
    sandbox.write("shape.toml", manifest.split("\n[unconfirmed]").next().unwrap());
    sandbox
}

#[test]
fn a_deep_ring_and_a_long_pipeline() {
    has_a_twin(&shape("ring_of_1000"), "shape.toml", "$spec.place");
    has_a_twin(&shape("stages"), "shape.toml", "$any(26");
}

#[test]
fn wide_beats() {
    has_a_twin(&sizes(), "wide_downsizer.toml", "$spec.item");
    has_a_twin(&shape("sparse_downsizer"), "shape.toml", "$spec.age");
    has_a_twin(&shape("sparse_upsizer"), "shape.toml", "$countones");
}

#[test]
fn a_wide_product() {
    let sandbox = shape("multiplier");
    sandbox.edit("shape.toml", "\"?\"", "\"64'(in_a) * 64'(in_b)\"");
    has_a_twin(&sandbox, "shape.toml", "$spec.item");
}

#[test]
fn a_signed_quotient_and_remainder() {
    let sandbox = shape("multiplier");
    let result = |a: &str, b: &str| {
        let part = |op| format!("32'($signed({a}) {op} $signed({b}))");
        format!("({b} == 0 ? '0 : {{{}, {}}})", part("/"), part("%"))
    };
    sandbox.edit("shapes.sv", "64'(b) * 64'(a)", &result("a", "b"));
    sandbox.edit("shape.toml", "\"?\"", &format!("\"{}\"", result("in_a", "in_b")));
    has_a_twin(&sandbox, "shape.toml", "/ $signed(");
}

#[test]
fn large_memories() {
    has_a_twin(&sizes(), "buffered_memory.toml", "$spec.is_stored");
    has_a_twin(&shape("banks"), "shape.toml", "$spec.is_stored");
}

#[test]
fn an_address_may_have_64_bits() {
    let sandbox = sizes();
    sandbox.edit("buffered_memory.sv", "[BITS-1:0] req_address", "[63:0] req_address");
    sandbox.edit("buffered_memory.sv", "address == req_address", "address == BITS'(req_address)");
    sandbox.edit("buffered_memory.sv", "memory[req_address]", "memory[BITS'(req_address)]");
    sandbox.edit("buffered_memory.sv", "{1'b1, req_address,", "{1'b1, BITS'(req_address),");
    sandbox.run("cosim buffered_memory.toml").expect(1).says("`rsp_data` is");
    sandbox.run("prove buffered_memory.toml --timeout 120").expect(1);
    let manifest = sandbox.read("buffered_memory.toml");
    sandbox.write(
        "buffered_memory.toml",
        manifest + "[assumptions]\nis_mapped = 'req_address[63:20] == 0'\n",
    );
    sandbox.run("check buffered_memory.toml --timeout 120").expect(0);
}

#[test]
fn a_memory_may_have_any_number_of_words() {
    let sandbox = sizes();
    sandbox.edit("buffered_memory.sv", "memory[1 << BITS]", "memory[600_000]");
    let manifest = sandbox.read("buffered_memory.toml");
    sandbox.write(
        "buffered_memory.toml",
        manifest + "[assumptions]\nis_mapped = 'req_address < 600000'\n",
    );
    sandbox.run("check buffered_memory.toml --timeout 120").expect(0).says("< 600000 ?");
}

#[test]
fn any_item_of_a_long_queue_can_be_read_up_to_a_limit() {
    let sandbox = Sandbox::with("examples/stream");
    let manifest = sandbox.read("ram_fifo.toml");
    let requiring = |depth: usize, holds: &str| {
        let sized =
            manifest.replace("[rtl]", &format!("[rtl]\nparameters = {{ DEPTH = {depth} }}"));
        let history = "[history]\nyoungest = { width = 16, reset = '0', next = '$fire(put) ? in_data : youngest' }";
        sandbox.write("ram_fifo.toml", format!("{sized}{history}\n[requires]\nown = '{holds}'\n"));
        sandbox.run("cosim ram_fifo.toml --cycles 20000")
    };
    let is_youngest = "$spec.length < 100 || $spec.items[$spec.length - 1] == youngest";
    requiring(128, is_youngest).expect(0);
    requiring(128, &is_youngest.replace("- 1", "- 2")).expect(1);
    requiring(1024, "$spec.length != 100 || $spec.items[99] == youngest").expect(0);
    requiring(1024, is_youngest).expect(2).says("at most 512 can be read");
}

#[test]
fn skiprefs_own_limit_is_a_gap_and_no_failure() {
    let sandbox = Sandbox::new();
    let answering = |most: usize| {
        let design = format!(
            "module dut (input logic clk, rst, in_valid, out_ready, input logic [7:0] in_data,
                         output logic in_ready, out_valid, output logic [7:0] out_data);
               logic [7:0] due;
               assign {{in_ready, out_valid, out_data}} = {{due != {most}, due != 0, 8'd7}};
               always_ff @(posedge clk) due <= rst ? '0 : due + 8'(in_valid && in_ready) - 8'(out_valid && out_ready);
             endmodule"
        );
        sandbox.write("dut.sv", design);
    };
    sandbox.write(
        "dut.toml",
        r#"format = 2
        rtl = { files = ["dut.sv"], top = "dut", clock = "clk", reset = "rst" }
        channels.put = { valid = "in_valid", ready = "in_ready", data = "in_data" }
        channels.get = { valid = "out_valid", ready = "out_ready", data = "out_data" }
        spec = { kind = "function", from = "put", to = "get", result = "8'd7" }"#,
    );
    answering(2);
    sandbox.run("check dut.toml").expect(0);
    answering(200);
    assert_eq!(sandbox.gaps("cosim dut.toml"), ["capacity"]);
    assert_eq!(sandbox.gaps("prove dut.toml"), ["capacity"]);
    sandbox.edit("dut.toml", "kind =", "capacity = 200, kind =");
    sandbox.run("check dut.toml").expect(0);
}

#[test]
fn an_invariant_about_the_followed_item_can_be_kept_and_can_be_wrong() {
    let sandbox = Sandbox::with("examples/stream");
    let found = &sandbox.json("prove ram_fifo.toml", 0)["proof"]["inferred"]["toml"];
    let manifest =
        sandbox.read("ram_fifo.toml") + "[invariants]\n" + found.as_str().unwrap() + "\n";
    sandbox.write("ram_fifo.toml", &manifest);
    let again = &sandbox.json("check ram_fifo.toml", 0)["proof"]["inferred"];
    assert_eq!(again["toml"].as_str().unwrap_or_default(), "", "{again}");
    sandbox.write("ram_fifo.toml", manifest + "shallow = '$spec.place < 3'\n");
    sandbox
        .run("prove ram_fifo.toml")
        .expect(3)
        .says("breaks invariant shallow")
        .says("the item that the proof follows");
}
