//! The lines of the RTL that a report names as having decided a failure.

use serde_json::{Value, json};

use crate::support::Sandbox;

const MANIFEST: &str = "format = 2
[rtl]
files = ['stage.sv']
top = 'stage'
clock = 'clk'
reset = 'rst'
[channels]
put = { valid = 'in_valid', ready = 'in_ready', data = 'in_data' }
get = { valid = 'out_valid', ready = 'out_ready', data = 'out_data' }
[spec]
kind = 'stream'
from = 'put'
to = 'get'
";

/// A register stage, in which `body` starts on line 7 and makes `word` of `in_data`.
fn stage(body: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("stage.toml", MANIFEST);
    let ports = "input clk, rst, in_valid, out_ready, input [7:0] in_data, output in_ready, \
        output logic out_valid, output logic [7:0] out_data";
    sandbox.write(
        "stage.sv",
        format!(
            "module stage ({ports});
             logic [7:0] word;
             assign in_ready = !out_valid;
             always_ff @(posedge clk) out_valid <= !rst && (out_valid ? !out_ready : in_valid);
             always_ff @(posedge clk) if (in_ready)
               out_data <= word;
             {body}
             endmodule
             module flip (input [3:0] a, output [3:0] y);
               assign y = a == 9 ? 4'd8 : a;
             endmodule"
        ),
    );
    sandbox
}

fn lines_of(sandbox: &Sandbox) -> Vec<Value> {
    let report = sandbox.json("cosim stage.toml --html page.html", 1);
    assert_eq!(report["warnings"], json!([]));
    report["violation"]["trace_back"]["lines"].as_array().cloned().unwrap_or_default()
}

fn line(lines: &[Value], number: u64) -> Option<&Value> {
    lines.iter().find(|it| it["line"] == number)
}

#[test]
fn the_wrong_bits_are_followed_into_an_instance_and_the_right_ones_are_not() {
    let sandbox = stage("flip low (in_data[3:0], word[3:0]);\nassign word[7:4] = in_data[7:4];");
    let lines = lines_of(&sandbox);
    let (copy, fault) = (line(&lines[..2], 6).unwrap(), line(&lines[..5], 11).unwrap());
    assert_eq!((&copy["assigns"]["name"], &copy["is_clocked"]), (&json!("out_data"), &json!(true)));
    assert_eq!(fault["text"], "assign y = a == 9 ? 4'd8 : a;");
    assert_eq!(fault["assigns"], json!({ "name": "y", "path": "low.y", "value": "8" }));
    assert_eq!(fault["reads"], json!([{ "name": "a", "path": "low.a", "value": "9" }]));
    assert_eq!(line(&lines, 8), None);
}

#[test]
fn only_the_branch_that_ran_is_named_and_its_text_stays_text() {
    let sandbox = stage(
        "integer i;
         always_comb case (in_data[1:0])
           2'd3: for (i = 0; i < 8; i = i + 1) word[i] = i<7&&in_data[i] /* <b> */ ;
           default: word = in_data;
         endcase",
    );
    let lines = lines_of(&sandbox);
    assert!(line(&lines, 9).is_some() && line(&lines, 10).is_none(), "{lines:#?}");
    let page = sandbox.read("page.html");
    assert!(page.contains("i&lt;7&amp;&amp;in_data[i]") && !page.contains("<b>"), "{page}");
}

#[test]
fn a_variable_that_the_block_has_assigned_is_read_by_its_name() {
    let sandbox = stage(
        "logic [7:0] sum;
         always_comb begin
           sum = in_data + 8'd1;
           word = sum - 8'd2;
         end",
    );
    let lines = lines_of(&sandbox);
    assert_eq!(
        line(&lines, 10).unwrap()["reads"],
        json!([{ "name": "sum", "path": "sum", "value": "1" }])
    );
    assert_eq!(line(&lines, 9).unwrap()["result"], "1");
}

#[test]
fn a_word_of_a_memory_is_followed_to_its_write() {
    let sandbox = Sandbox::with("examples/stream");
    sandbox.edit("ram_fifo.sv", "<= in_data", "<= in_data & 16'h7fff");
    let report = sandbox.json("cosim ram_fifo.toml", 1);
    let lines = &report["violation"]["trace_back"]["lines"].as_array().unwrap()[..5];
    let write = lines.iter().find(|it| it["text"].to_string().contains("16'h7fff")).unwrap();
    assert_eq!(write["cycle"], 1);
}

#[test]
fn a_failure_that_the_netlist_does_not_share_keeps_its_verdict_and_names_no_line() {
    // Verilator drops the high bits of an index that is out of range, and to the netlist the word is undefined.
    let sandbox = stage(
        "wire [7:0] both [2] = '{8'hff, in_data};\nassign word = both[in_data == 5 ? 2 : 1];",
    );
    let violation = sandbox.json("cosim stage.toml", 1)["violation"].take();
    assert_eq!(violation["obligation"], "match");
    assert_eq!(violation["trace_back"], Value::Null, "{violation:#}");
}
