//! Small modules, drawn at random from the constructs that tools are known to read differently.

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// The bits of each item's result.
pub const WIDTH: usize = 16;

/// Code that drives `r`, in a generate block of its own.
pub struct Item {
    pub code: String,
    /// Icarus shows only one of several things that the language or a synthesis tool may do.
    pub is_ambiguous: bool,
    /// The same value as an expression of a manifest.
    pub expression: Option<String>,
}

/// Vectors, each with its left and right bound.
const VECTORS: [(&str, i32, i32); 6] =
    [("a", 7, 0), ("b", 7, 0), ("s", 5, 0), ("w", 39, 0), ("up", 0, 7), ("high", 11, 4)];

pub fn module(items: &[Item]) -> String {
    let block = |(at, item): (usize, &Item)| {
        format!(
            "if (1) begin : item{at}\n{}\nassign y[{} +: {WIDTH}] = r;\nend\n",
            item.code,
            at * WIDTH
        )
    };
    format!(
        "module keeper (input clk, en, input [5:0] d, input [3:0] open, output reg [5:0] q, output signed [3:0] copy);
           always @(posedge clk) if (en) q <= d;
           assign copy = open;
         endmodule
         module dut (input clk, rst, input [7:0] a, b, input signed [5:0] s, input [39:0] w, output [{}:0] y);
         wire [0:7] up = a ^ w[7:0];
         wire [11:4] high = b + w[15:8];
         wire [4095:0] floating;
         {}endmodule\n",
        items.len() * WIDTH - 1,
        items.iter().enumerate().map(block).collect::<String>()
    )
}

pub struct Grammar(Xoshiro256PlusPlus);

impl Grammar {
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    fn below(&mut self, limit: i32) -> i32 {
        self.0.random_range(0..limit)
    }

    fn one_of(&mut self, words: &'static str) -> &'static str {
        words.split(' ').collect::<Vec<_>>().choose(&mut self.0).unwrap()
    }

    pub fn item(&mut self) -> Item {
        let exact = |code| Item { code, is_ambiguous: false, expression: None };
        match self.below(12) {
            0..=2 => {
                let value = self.value(3);
                Item {
                    expression: Some(format!("16'({value})")),
                    ..exact(format!("wire [15:0] r = {value};"))
                }
            }
            3 => exact(format!("wire [15:0] r = {};", self.undefined(2))),
            4 | 5 => exact(self.combinational()),
            6 => exact(self.function()),
            7 | 8 => exact(self.register()),
            9 => exact(self.memory(false)),
            10 => exact(self.instance()),
            _ => Item { is_ambiguous: true, ..exact(self.ambiguous()) },
        }
    }

    fn number(&mut self) -> String {
        let (width, value) = (1 + self.below(12), self.0.random::<u32>());
        let value = value >> (32 - width);
        match self.below(5) {
            0 => value.to_string(),
            1 => format!("{width}'sd{value}"),
            2 => format!("40'h{:x}", self.0.random::<u64>() >> 24),
            _ => format!("{width}'h{value:x}"),
        }
    }

    /// A value with a size, all of whose bits are defined.
    fn sized(&mut self) -> String {
        let (name, left, right) = *VECTORS.choose(&mut self.0).unwrap();
        let (lower, size) = (left.min(right), (left - right).abs() + 1);
        let first = self.below(size);
        let (low, count) = (lower + first, 1 + self.below(size - first));
        match self.below(7) {
            0 => format!("{name}[{low}]"),
            1 => format!("{name}[{low} +: {count}]"),
            2 => format!("{name}[{} -: {count}]", low + count - 1),
            3 => format!("{name}[{lower} + b[1:0] +: 2]"),
            4 => format!("{name}[{} + a[1:0] -: 3]", lower + 2),
            _ => name.to_owned(),
        }
    }

    /// A value all of whose bits are defined.
    fn value(&mut self, depth: u32) -> String {
        let Some(depth) = depth.checked_sub(1) else {
            return if self.below(4) == 0 { self.number() } else { self.sized() };
        };
        let [left, right] = [(); 2].map(|()| self.value(depth));
        match self.below(12) {
            0 => format!("({}({left}))", self.one_of("- ~ ! & | ^ ~& ~| ~^ +")),
            1 => format!("({} ? {left} : {right})", self.value(depth)),
            2 => format!("{{{}, {{2{{{}}}}}}}", self.sized(), self.sized()),
            3 => format!("{}({left})", self.one_of("$signed $unsigned")),
            // Icarus divides wrongly beyond 64 bits, so the context must not widen it.
            4 => format!(
                "$signed({} {} ({} | 2'sd1))",
                self.value(0),
                self.one_of("/ %"),
                self.value(0)
            ),
            5 => {
                format!("({left} {} {})", self.one_of("<< >> >>> <<<"), self.one_of("a[2:0] s 3 b"))
            }
            6 => format!("({} ** {})", self.sized(), self.one_of("2 3 a[1:0]")),
            7 => format!("({left} {} {right})", self.one_of("< <= > >= == != === !== && ||")),
            // With no parentheses, precedence decides.
            8 => format!(
                "({left} {} {right} {} s)",
                self.one_of("+ - * & | ^ < == >>"),
                self.one_of("+ * & | ^ != &&")
            ),
            _ => format!("({left} {} {right})", self.one_of("+ - * & | ^ ~^")),
        }
    }

    /// Unknown bits pass only through operators at which Icarus loses no more than it must.
    fn undefined(&mut self, depth: u32) -> String {
        let Some(depth) = depth.checked_sub(1) else {
            let (name, ..) = *VECTORS.choose(&mut self.0).unwrap();
            // Equal logic on the same undriven bits is one signal in the netlist, and two for Icarus.
            let floating = format!("floating[{} +: 8]", 8 * self.below(512));
            let index = self.one_of("a[3:0] s b[5:0] s-3 $signed(a[2:0])");
            return match self.below(7) {
                0 => self
                    .one_of("8'bx 8'b10xx_x1x0 floating[7:0] floating[2]")
                    .replace("floating[7:0]", &floating),
                1 => format!("{{a {} {{6'd0, b[1:0]}}}}", self.one_of("/ %")),
                2 => format!("{name}[{index}]"),
                3 => self
                    .one_of("a[b[3:0]+:3] high[a[3:0]+6-:3] w[b[5:0]+:9] up[a[2:0]-:5]")
                    .to_owned(),
                4 => format!("({floating} == {floating})"),
                _ => format!("{{{}}}", self.sized()),
            };
        };
        let [left, right] = [(); 2].map(|()| self.undefined(depth));
        match self.below(5) {
            0 => {
                // Two choices on one undriven bit would go the same way in the netlist.
                let select = self.one_of("a[0] 1'bx floating[_] high[s]");
                format!("({} ? {left} : {right})", select.replace('_', &depth.to_string()))
            }
            1 => format!("{{{left}, {right}}}"),
            2 => format!("(~{left})"),
            _ => format!("({left} {} {right})", self.one_of("& | ^")),
        }
    }

    /// Assigns parts of `r` with `op`. With `=`, it also reads it.
    fn statement(&mut self, op: &str, depth: u32) -> String {
        let value = self.value(1);
        let Some(depth) = depth.checked_sub(1) else {
            return match self.below(6) {
                0 => format!("r[{}] {op} {value};", self.one_of("3 a[3:0] b[2:0]+4")),
                1 => format!("r[{}] {op} {value};", self.one_of("11:4 4*a[1:0]+:4 b[2:0]+5-:6")),
                2 => format!("{{r[3:0], r[15:9]}} {op} {value};"),
                3 => format!("r {op} {{r[7:0], r[15:8]}} ^ {{{}}};", self.sized()),
                _ => format!("r {op} {value};"),
            };
        };
        let [first, second] = [(); 2].map(|()| self.statement(op, depth));
        match self.below(7) {
            0 => format!("begin if ({value}) {first} end"),
            1 => format!(
                "if ({}) begin {first} end else begin {second} end",
                self.one_of("a[0] s<0 b>a")
            ),
            2 => format!(
                "case (a[1:0]) 0, 3: {first} {}: {second} endcase",
                self.one_of("1 2 b[1:0] default")
            ),
            3 => format!("casez (b[2:0]) 3'b1?1: {first} 3'b?10, 3'b0?1: {second} endcase"),
            4 => format!(
                "for (i{depth} = 0; i{depth} < 3; i{depth} = i{depth} + 1) if (w[i{depth}]) begin {first} end"
            ),
            _ => format!("begin {first} {second} end"),
        }
    }

    fn combinational(&mut self) -> String {
        let body = match self.below(4) {
            0 => {
                let item = |at| format!("{at}: r = {};", self.number());
                format!("case (a[3:0]) {} endcase", (0..16).map(item).collect::<String>())
            }
            _ => format!("r = {{a, b}}; {}", self.statement("=", 3)),
        };
        format!("reg [15:0] r; integer i0, i1, i2; always @* begin {body} end")
    }

    fn function(&mut self) -> String {
        let (sign, width, step) =
            (self.one_of("signed unsigned"), 3 + self.below(12), self.one_of("+ - ^"));
        format!(
            "function automatic {} [{width}:0] f(input {} [6:0] x, input [3:0] n);
               integer i;
               begin : body
                 f = x;
                 for (i = 0; i < 4; i = i + 1) begin if (n[i]) disable body; f = (f <<< 1) {step} x; end
               end
             endfunction
             wire [15:0] r = f({}, {});",
            sign.replace("unsigned", ""),
            self.one_of("signed unsigned").replace("unsigned", ""),
            self.value(1),
            self.value(1)
        )
    }

    fn register(&mut self) -> String {
        let (number, op) = (self.number(), self.one_of("<= <= ="));
        let body = self.statement(op, 2);
        let block = match self.below(6) {
            0 => format!("always @(posedge clk) if (rst) r {op} {number}; else {body}"),
            1 => format!(
                "always @(posedge clk or posedge rst) if (rst) r {op} {number}; else {body}"
            ),
            2 => format!(
                "always @(posedge clk or posedge rst) begin {body} if (rst) r {op} {number}; end"
            ),
            3 => format!(
                "always @(posedge clk or posedge rst) if (rst) r <= {number}; else r[7:0] <= a;"
            ),
            4 => format!("initial r = {number}; always @(posedge clk) {body}"),
            _ => format!("always @(posedge clk) {body}"),
        };
        format!("reg [15:0] r; integer i0, i1; {block}")
    }

    fn memory(&mut self, writes_outside: bool) -> String {
        let (lower, words) = (self.one_of("0 0 2 -2").parse::<i32>().unwrap(), 4 + self.below(5));
        let upper = lower + words - 1;
        let range = if self.below(2) == 0 {
            format!("{lower}:{upper}")
        } else {
            format!("{upper}:{lower}")
        };
        let address = |bits| match writes_outside {
            true => "w[3:0]".to_owned(),
            false => format!("$signed({{1'b0, {bits}}}) + {lower}"),
        };
        let initial = format!("initial for (i = {lower}; i < {upper}; i = i + 1) m[i] = i * 37;");
        format!(
            "reg [15:0] m[{range}]; integer i; {}
             always @(posedge clk) begin
               if (b[0]) m[{}] <= {};
               if (b[1]) m[{}][{}] <= a[3:0];
             end
             wire [15:0] r = m[{}];",
            if self.below(3) == 0 { initial.as_str() } else { "" },
            address("a[1:0]"),
            self.value(1),
            address("w[1:0]"),
            self.one_of("3:0 11:8"),
            // Icarus wraps an unsigned index round to the words below zero.
            self.one_of(if lower < 0 {
                "s $signed(b[2:0])"
            } else {
                "s a[2:0] $signed(b[2:0]) b[4:0]"
            })
        )
    }

    fn instance(&mut self) -> String {
        format!(
            "wire [15:0] r; keeper keep (.clk(clk), .en(a[{}]), .d({}), .open({}), .q({{r[2:0], r[15:13]}}), .copy(r[12:3]));",
            self.below(8),
            self.sized(),
            self.one_of("s 4'bx a[1:0] floating[3:0] _").replace('_', "")
        )
    }

    fn ambiguous(&mut self) -> String {
        let [first, second] = [(); 2].map(|()| self.value(1));
        match self.below(5) {
            0 => self.memory(true),
            3 => format!(
                "wire [15:0] r = {{{}[s {} 5]}};",
                self.one_of("a up high"),
                self.one_of("+: -:")
            ),
            1 => {
                format!("reg [15:0] r; always @* if (high[a[3:0]]) r = {first}; else r = {second};")
            }
            2 => format!("reg [15:0] r; always @* begin r = {first}; r[s +: 4] = a; end"),
            _ => format!(
                "reg [15:0] m[0:3]; wire [15:0] r = m[w[1:0]];
                 always @(posedge clk) m[a[1:0]] <= {first};
                 always @(posedge clk) m[b[1:0]] <= {second};"
            ),
        }
    }
}
