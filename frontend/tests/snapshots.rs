//! Pins the netlists of small modules, and what the front end refuses.

use std::fmt::Write;

use skipref_frontend::elaborate::{Elaborated, Request};
use skipref_frontend::source::Source;
use skipref_netlist::{Kind, Op, System, Term};
use skipref_toolchain::{Result, Toolchain};

fn read(body: &str) -> Result<Elaborated> {
    let text = format!(
        "module m (input clk, rst, c, input [3:0] a, b, output logic [3:0] y);\n{body}\nendmodule\n"
    );
    let mut request = Request::rtl(Source { name: "m.sv".to_owned(), text }, "m");
    request.pins.clocks.push("clk");
    request.pins.resets.push(("rst", true));
    request.alone(&Toolchain::from_env())
}

/// What is undefined shows as `x`.
fn spelled(system: &System, term: Term) -> String {
    let node = system.node(term);
    let operands = Vec::from_iter(node.inputs().iter().map(|it| spelled(system, *it)));
    match node.kind {
        Kind::Constant(_) => system.value(term).unwrap().to_string(),
        Kind::Free(_) => {
            let name = system.inputs.iter().chain(&system.wires).find(|it| *it.1 == term);
            let nameless = if system.is_state(term) { "flip_flop" } else { "x" };
            name.map_or(nameless, |it| it.0).to_owned()
        }
        Kind::Read { memory } => format!("{}[{}]", system.memories[memory].name, operands[0]),
        Kind::Op(Op::Slice(low)) => format!("{}[{low} +: {}]", operands[0], node.width),
        Kind::Op(op) => format!("{op:?}({})", operands.join(", ")),
    }
}

fn netlist(body: &str) -> String {
    let netlist = match read(body) {
        Ok(design) => design.module.netlist.unwrap(),
        Err(error) => return format!("refused: {error}\n"),
    };
    let (system, mut text) = (&netlist.system, String::new());
    let (y, say) = (system.wire("y"), |term| spelled(system, term));
    let place = system.places.get(&y).map(|it| format!("  // {it}")).unwrap_or_default();
    writeln!(text, "y = {}{place}", say(y)).unwrap();
    for (leaf, register) in &system.registers {
        let initial = register.initial.map(|it| format!(", from {}", say(it))).unwrap_or_default();
        writeln!(text, "{} <= {}{initial}", say(*leaf), say(register.next.unwrap())).unwrap();
    }
    for memory in &system.memories {
        for [enable, address, data] in memory.ports.iter().map(|it| it.pins().map(say)) {
            writeln!(text, "if {enable}: {}[{address}] <= {data}", memory.name).unwrap();
        }
    }
    for problem in netlist.refused.iter().map(|it| &it.1).chain(&netlist.obstacle) {
        writeln!(text, "no proof: {}", problem.message).unwrap();
    }
    text
}

#[test]
fn small_modules_have_these_netlists() {
    let bodies = [
        "assign y = a + b;",
        "assign y = (a + b) >> 1;",
        "assign y = $signed(a[1:0]);",
        "assign y = c ? a : 4'bx;",
        "assign y[0] = c;",
        "assign y = a[b[2:0]];",
        "always_comb begin y = a; if (c) y[1:0] = b[3:2]; end",
        "always_comb begin y = 0; for (int i = 0; i < 2; i++) if (a[i]) begin y = 4'(i + 1); break; end end",
        "function [3:0] f(input [3:0] v); return ~v; endfunction assign y = f(a) & f(b);",
        "always_ff @(posedge clk) if (rst) y <= 0; else if (c) y <= a;",
        "always_ff @(posedge clk or posedge rst) if (rst) y <= 5; else y <= a;",
        "logic [3:0] r = 9; always @(posedge clk) r <= a; assign y = r;",
        "logic [3:0] w[16]; always_ff @(posedge clk) begin w[a] <= b; if (c) w[0] <= a; end assign y = w[b];",
        "always @* if (c) y = a;",
        "assign y = y + a;",
        "wire [3:0] w; assign w = a + b; assign w = a + b; assign y = w;",
        "wire [3:0] w; assign w = a + b; assign w = a - b; assign y = w;",
        "assign y = missing;",
    ];
    insta::assert_snapshot!(String::from_iter(bodies.map(|it| format!("{it}\n{}\n", netlist(it)))));
}
