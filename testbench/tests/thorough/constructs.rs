//! Synthesizable constructs that one checker or the other reads only with help.

use crate::keyed::Keyed;

const OPERANDS: &str = "wire [7:0] a = key[7:0], b = key[15:8], c = key[23:16];";
const GAPS: &str = "typedef enum logic [2:0] {A = 5, B = 1, C = 6} e; e v, w;
    assign v = a[1] ? A : a[0] ? B : C;";

/// A piece of a `Keyed` design that is right while `BUG` is 0, and the definitions that it needs.
struct Kind(String, &'static str);

fn design(kinds: &[&Kind], bug: &str) -> Keyed {
    let pieces: Vec<String> =
        kinds.iter().map(|kind| format!("{OPERANDS} wire BUG = {bug}; {}", kind.0)).collect();
    let definitions: String = kinds.iter().map(|kind| kind.1).collect();
    in_format_2(
        Keyed::with_all(&pieces.iter().map(String::as_str).collect::<Vec<_>>())
            .beside(&definitions),
    )
}

fn in_format_2(design: Keyed) -> Keyed {
    design.write(
        "dut.toml",
        r#"format = 2
        rtl = { files = ["dut.sv"], top = "dut", clock = "clk", reset = "rst" }
        spec = { files = ["spec.sv"], top = "spec" }
        map = { count = "count" }
        outputs = { count = "$spec.count" }
        refinement = { bound = 3, steps = "by", idle = "by == 0" }
        proof = { depth = 4, induction = 2 }"#,
    );
    design
}

/// All pass together, and each fails alone with a bug that only the proof can find.
fn right_and_broken(kinds: &[Kind]) {
    let warnings = design(&kinds.iter().collect::<Vec<_>>(), "0").passes();
    assert!(!warnings.iter().any(|it| it.contains("dut.sv")), "{warnings:?}");
    for kind in kinds {
        design(&[kind], "key[31:8] == 24'hc0ffee").prove(1);
    }
}

#[test]
fn a_block_follows_the_part_of_a_variable_that_it_does_not_assign() {
    let piece = "struct packed { logic [1:0] used, pick; } book; integer k;
        always_ff @(posedge clk) book.used <= a[1:0];
        always @* begin
          book.pick = 0;
          for (k = 0; k < 2; k++) if (book.used[k]) begin book.pick = 0; book.pick[k] = 1; end
        end
        assign bad = 8'(book.pick != (book.used[1] && !BUG ? 2 : book.used[0]));";
    right_and_broken(&[Kind(piece.into(), "")]);
}

#[test]
fn a_narrow_signed_index_may_be_below_zero() {
    let piece =
        "wire [3:-4] bits = a; wire signed [1:0] at = a[1:0]; wire [2:0] place = 3'(at) + 3'd4;
        logic [3:0] words [-2:1]; always_comb begin words = '{default: 0}; words[at] = c[3:0]; end
        assign bad = 8'(bits[at] != a[place] || bits[at -: 2] != a[place -: 2]
            || words[-1] != (at == -1 && !BUG ? c[3:0] : 0));";
    right_and_broken(&[Kind(piece.into(), "")]);
}

#[test]
fn built_in_methods_are_logic() {
    let steps = "assign bad = 8'(v.next() != (v == A ? B : v == B ? C : A) || v.prev() != v.next(2)
        || v.next({a[2], BUG}) != (a[2] ? v.prev : v) || v.first != A || v.last != C || v.num != 3);";
    let casts = "e u; logic fits; always_comb begin
          w = A; fits = $cast(w, a + 8'(BUG)); $cast(u, 3'(v));
          bad = 8'(fits != (a inside {5, 1, 6}) || w != (fits ? a[2:0] : 5) || u != v);
        end";
    let counts = "assign bad = 8'($countbits(a, b[0], b[0] ^ BUG) != $countones(b[0] ? a : ~a));";
    let reductions = "logic [3:0] m [5:3]; assign m = '{a[3:0], a[7:4] ^ 4'(BUG), c[3:0]};
        wire [7:0] sum = m.sum(), odd = m.sum() with (item[0]), top = m.or(x) with (x.index == 5 ? x : 4'd0);
        assign bad = 8'(sum != {4'(a + a[7:4] + c)} || odd != {a[0] ^ a[4] ^ c[0]} || top != a[3:0]
          || m.and() != (m[3] & m[4] & m[5]) || m.xor() != (m[3] ^ m[4] ^ m[5])
          || (m.product() with (item[1:0])) != 2'(m[3] * m[4] * m[5]));";
    right_and_broken(&[
        Kind(format!("{GAPS} {steps}"), ""),
        Kind(format!("{GAPS} {casts}"), ""),
        Kind(counts.into(), ""),
        Kind(reductions.into(), ""),
    ]);
}

#[test]
fn tables_buses_modports_and_dead_branches_are_logic() {
    let table = Kind(
        "wire [7:0] y; pick p [7:0] (y, c ^ 8'(BUG), a, b); assign bad = y ^ (c & b | ~c & a);"
            .into(),
        "primitive pick (output y, input s, a, b);
           table 0 0 ? : 0; 0 1 b : 1; 1 ? 0 : 0; 1 ? 1 : 1; x 1 1 : 1; endtable
         endprimitive\n",
    );
    let bus = Kind(
        "tri1 [7:0] bus; logic [7:0] o; wire [2:0] at = a[2:0] ^ 3'(BUG);
         always_comb case (at) 0: o = a; 1: o = b; default: o = 'z; endcase
         assign bus = o; bufif0 g [7:0] (bus, c, at != 2); driver d (at == 3, ~c, bus);
         assign bad = bus ^ (a[2] ? 8'hff : a[1] ? c ^ {8{a[0]}} : a[0] ? b : a);"
            .into(),
        "module driver (input on, input [7:0] i, output [7:0] o); assign o = on ? i : 'z; endmodule\n",
    );
    let modport = Kind(
        "link l [2] (); assign l[0].d = a; swap s (l[0], l[1], BUG);
         assign bad = l[1].d ^ {a[3:0], a[7:4]};"
            .into(),
        "interface link; logic [7:0] d;
           modport to (output .lo(d[3:0]), .hi(d[7:4])), from (input .lo(d[3:0]), .hi(d[7:4]));
         endinterface
         module swap (link.from i, link.to o, input flip);
           assign o.hi = i.lo, o.lo = {i.hi[3:1], i.hi[0] ^ flip};
         endmodule\n",
    );
    let replication = Kind(
        "wire [3:0] narrow; wire [15:0] wide; fit #(4) n (a ^ 8'(BUG), narrow); fit #(16) w (a, wide);
         assign bad = 8'(narrow != a[3:0] || wide != {a, a});"
            .into(),
        "module fit #(W = 8) (input [7:0] i, output logic [W-1:0] o);
           always_comb if (W > 8) o = {(W / 8){i}}; else o = W'(i);
         endmodule\n",
    );
    let reversal = Kind(
        "wire [7:0] same, less; pass #(2) s (a ^ 8'(BUG), same); pass #(4) l (a, less);
         assign bad = 8'(same != a || less != 8'(a[3:2]));"
            .into(),
        "module pass #(HIGH = 2, LOW = 2,) (input [7:0] i, output logic [7:0] o);
           always @* if (HIGH == LOW) o = i; else o = 8'(i[HIGH - 1:LOW]);
         endmodule\n",
    );
    right_and_broken(&[table, bus, modport, replication, reversal]);
}

#[test]
fn what_is_undefined_is_never_proved() {
    let gap = "primitive gap (output y, input a); table 0 : 0; endtable endprimitive\n";
    for (lines, definitions) in [
        ("assign bus = rare ? 1'bz : 1'b0; assign bus = by[0] && !rare ? 1'b0 : 1'bz;", ""),
        ("wire w; assign w = by[0] ? 1'b1 : 1'bz, w = rare ? 1'b0 : 1'bz, bus = by[0] && !w;", ""),
        ("gap g (bus, rare);", gap),
        ("enum bit [1:0] {A, B} v; assign v = {rare, 1'b1}, bus = v.next() != A;", ""),
    ] {
        let design = Keyed::with(&format!("wire bus; assign extra = 8'(bus); {lines}"));
        in_format_2(design.beside(definitions)).prove(3);
    }
}

#[test]
fn what_cannot_be_read_is_refused_at_its_line() {
    for (code, lines) in [
        ("elaboration", "localparam N = 0; assign extra = rare ? {N{by}} : 0;"),
        ("unsupported", "assign extra = 8'($countbits(key, 'x));"),
        ("unsupported", "wire w; assign (weak0, weak1) w = 0; assign w = 'z, extra = 8'(w);"),
    ] {
        in_format_2(Keyed::with(lines)).refused(code, "dut.sv:6");
    }
}
