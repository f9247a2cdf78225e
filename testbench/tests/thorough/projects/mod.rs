//! RTL as projects keep it. Each design is an adder, which `BUG = 1` breaks.

mod assertions;
mod clocks;
mod ports;
mod sources;

use crate::support::{Ran, Sandbox};

const SPEC: &str =
    "module spec (input [7:0] total, addend, output [7:0] total_next, output progress, is_initial);
  assign {total_next, progress, is_initial} = {total + addend, 1'b1, total == 0};
endmodule\n";
const PORTS: &str = "input logic clk, rst_n, en, input logic [7:0] d, output logic [7:0] q";
const ADDS: &str = "always_ff @(posedge clk) if (!rst_n) q <= 0; else if (en) q <= q + d;";
const MANIFEST: &str = "format = 2
spec = { files = ['spec.sv'], top = 'spec' }
map = { total = 'q' }
step = { addend = 'd' }
refinement = { idle = '!en' }
[rtl]
files = ['adder.sv']
top = 'adder'
parameters = { BUG = 0 }
clock = 'clk'
reset = '!rst_n'
";

struct Adder(Sandbox);

impl Adder {
    /// `body` starts on the second line, and `others` come after the module.
    fn new(ports: &str, body: &str, others: &str) -> Self {
        let sandbox = Sandbox::new();
        let rtl = format!("module adder #(parameter int BUG = 0) ({ports});\n{body}\nendmodule\n");
        sandbox.write("adder.sv", rtl + others);
        sandbox.write("spec.sv", SPEC);
        sandbox.write("adder.toml", MANIFEST);
        Self(sandbox)
    }

    fn edit(self, old: &str, new: &str) -> Self {
        self.0.edit("adder.toml", old, new);
        self
    }

    /// Adds keys to `[rtl]`, or sections after it.
    fn with(self, lines: &str) -> Self {
        self.0.write("adder.toml", self.0.read("adder.toml") + lines + "\n");
        self
    }

    #[track_caller]
    fn passes(&self) -> Ran {
        self.0.run("check adder.toml --cycles 20000").expect(0)
    }

    /// Nothing but gaps keep a cosimulation from passing, one at each of `places`.
    #[track_caller]
    fn has_gaps_at(&self, places: &[&str]) -> Ran {
        let report = self.0.json("cosim adder.toml --cycles 20000", 3);
        let gaps = report["gaps"].as_array().unwrap().iter();
        let mut found =
            Vec::from_iter(gaps.map(|it| it["text"].as_str().unwrap().split(": ").next().unwrap()));
        found.dedup();
        assert_eq!((&found[..], &report["only_gaps"]), (places, &true.into()), "{report:#}");
        self.0.run("cosim adder.toml --cycles 20000")
    }

    #[track_caller]
    fn fails(&self, obligation: &str) {
        for checker in ["cosim", "prove"] {
            let answer = self.0.json(&format!("{checker} adder.toml"), 1);
            assert_eq!(answer["violation"]["obligation"], obligation, "{checker}");
        }
    }

    /// It passes, and with its bug it fails in both checkers. Gives the pass.
    #[track_caller]
    fn fails_only_with_its_bug(&self, obligation: &str) -> Ran {
        let pass = self.passes();
        self.0.edit("adder.toml", "BUG = 0", "BUG = 1");
        self.fails(obligation);
        pass
    }

    #[track_caller]
    fn is_refused(&self) -> Ran {
        self.0.run("cosim adder.toml").expect(2)
    }
}
