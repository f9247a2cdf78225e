//! A counter that is right as long as the signal `extra`, which each test drives, is 0.

use serde_json::Value;

use crate::support::{Ran, Sandbox};

/// The place of the first of a test's own lines.
pub const LINE: &str = "dut.sv:6";

pub struct Keyed(pub Sandbox);

impl std::ops::Deref for Keyed {
    type Target = Sandbox;

    fn deref(&self) -> &Sandbox {
        &self.0
    }
}

impl Keyed {
    pub fn with(lines: &str) -> Self {
        let sandbox = Sandbox::with("testbench/tests/fixtures/keyed");
        sandbox.edit("dut.sv", "// marker", lines);
        Self(sandbox)
    }

    /// Each piece is a generate block, in which `bad` must stay 0.
    pub fn with_all(pieces: &[&str]) -> Self {
        let block =
            |(at, piece)| format!("if (1) begin : piece{at} logic [7:0] bad; {piece} end\n");
        let sum: String = (0..pieces.len()).map(|at| format!(" | piece{at}.bad")).collect();
        let blocks: String = pieces.iter().enumerate().map(block).collect();
        Self::with(&format!("{blocks}assign extra = 8'd0{sum};"))
    }

    /// Hides the rare key from the stimulus, which tries the constants that inputs are compared with.
    pub fn out_of_reach(self) -> Self {
        self.edit("dut.sv", "key == 32'hc0ffee42", "key * 32'd3 == 32'h42ffcac6");
        self
    }

    /// Adds definitions after the module, so that no line moves.
    pub fn beside(self, text: &str) -> Self {
        self.write("dut.sv", self.read("dut.sv") + text);
        self
    }

    /// Adds a file that is read before the module.
    pub fn after(self, text: &str) -> Self {
        self.write("first.sv", text);
        self.edit("dut.toml", "[\"dut.sv\"]", "[\"first.sv\", \"dut.sv\"]");
        self
    }

    /// Adds to the end of the manifest, where `[refinement]` is open.
    pub fn stating(self, text: &str) -> Self {
        self.write("dut.toml", format!("{}{text}\n", self.read("dut.toml")));
        self
    }

    /// Adds a line to `[rtl]`.
    pub fn setting(self, line: &str) -> Self {
        self.edit("dut.toml", "\n[spec]", &format!("{line}\n[spec]"));
        self
    }

    #[track_caller]
    pub fn prove(&self, status: i32) -> Ran {
        self.run("prove dut.toml --timeout 600").expect(status)
    }

    #[track_caller]
    pub fn cosim(&self, status: i32) -> Ran {
        self.run("cosim dut.toml --cycles 100000").expect(status)
    }

    /// Expects both checkers to pass, and returns the warnings.
    #[track_caller]
    pub fn passes(&self) -> Vec<String> {
        let report = self.json("check dut.toml --cycles 20000 --timeout 600", 0);
        assert!(report["cross_check"]["cycles"].as_u64().unwrap() >= 100);
        serde_json::from_value(report["warnings"].clone()).unwrap()
    }

    /// Expects the proof to be refused before any solver runs.
    #[track_caller]
    pub fn refused(&self, code: &str, place: &str) -> Value {
        let error = self.json("prove dut.toml", 2);
        let found = format!("{}:{}", error["file"].as_str().unwrap(), error["line"]);
        assert_eq!((error["code"].as_str().unwrap(), found.as_str()), (code, place), "{error}");
        error
    }
}
