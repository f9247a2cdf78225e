use super::{Expr, Let, Place, Scope};
use skipref_frontend::names::{Meaning, Names};
use skipref_frontend::types::{Range, Type};

fn read(text: &str) -> Result<Expr, String> {
    let nibble = Type::vector(4, false);
    let signals = [
        ("a", Type::vector(8, false)),
        ("s", Type::vector(4, true)),
        ("up", Type::array(Range { left: 1, right: 3 }, nibble.clone(), true)),
        ("words", Type::array(Range { left: 0, right: 1 }, nibble, false)),
        ("slot[0].q", Type::vector(1, false)),
    ];
    let signal =
        |(name, ty): (&str, _)| (name.to_owned(), Meaning::Signal { verilog: name.to_owned(), ty });
    let names = Names(signals.map(signal).into());
    let mut scope = Scope::new(&names, &[]);
    for (name, text) in [("either", "a[0] ? up : '0"), ("sum", "a + 1'b1"), ("again", "again")] {
        scope.lets.insert(name.to_owned(), Let { text: text.to_owned(), line: 1 });
    }
    scope.read(text, Place::default().at(1), None)
}

#[test]
fn terms_print_with_their_meaning() {
    for (text, verilog) in [
        ("(a + 1) * 2 - (a - s)", "(dut.a + 1) * 2 - (dut.a - dut.s)"),
        ("- -a & &a", "-(-dut.a) & &dut.a"),
        ("a < 5000000000", "dut.a < 34'sh12a05f200"),
        ("{a, 1, 0x10}", "{dut.a, 32'sd1, 32'd16}"),
        ("a ==? 8'b1?", "dut.a ==? 8'b0000001z"),
        ("up[$i + 1][3:2]", "dut.up[2][2 +: 2]"),
        ("either[1]", "{dut.a[0] ? dut.up : '0}[8 +: 4]"),
        ("sum[7]", "{dut.a + 1'b1}[7 +: 1]"),
        ("$unsigned(s + s) + 1", "{dut.s + dut.s} + 1"),
        (
            "s inside {words, [1:2]}",
            "dut.s >= 1 && dut.s <= 2 || dut.s inside {dut.words[0], dut.words[1]}",
        ),
        ("$i == 0 && slot[$i].q", "1 == 0 && 1'd0"),
    ] {
        assert_eq!(read(text).unwrap().to_string(), verilog);
    }
}

#[test]
fn constants_follow_the_rules_for_widths_and_signs() {
    for (text, value) in [
        ("3'(7 + $i)", 0),
        ("2'd3 + 2'd1", 0),
        ("2'd3 + 2'd1 + 0", 4),
        ("-7 / 2", -3),
        ("-7 % 2", -1),
        ("4'sb1000 >>> 2", -2),
        ("4'sb1000 + 5'd0", 8),
        ("-1 < 1'b1", 0),
        ("2 ** 3 ** 2", 64),
        ("{2{2'b10}} == 10 && ~&4'd7", 1),
        ("$clog2(5) + $countones(7) + $bits(up)", 18),
        ("{<<{4'b0010}}", 4),
        ("$i inside {0, [2:3]} ? 5 : 6", 6),
    ] {
        assert_eq!(read(text).unwrap().index(), Some(value), "{text}");
    }
}

#[test]
fn a_sum_is_exact() {
    for (expr, value) in [
        ("$j == 0 ? 4'sd9 : 0", -7),
        ("$j == 0 ? 4'sd7 : -1", 6),
        ("4'sd9 * 2", -28),
        ("4'sd8 * 4'sd8", 128),
        ("-4'sd8", 16),
        ("4'sd8 - 4'sd7", -30),
        ("4'd15 * 4'd15 + 1'b1", 452),
        ("(4'd15 + 4'd15) >> 1", 30),
        ("4'd15 << $j", 45),
        ("~4'd1 + 1'b1", 30),
        ("$j == 0 ? 4'd2 : '1", 17),
        ("'1", 2),
        ("($j == 0 ? '1 : '0) & 4'd6", 6),
        ("'0 + 4'd3", 6),
        ("4'(4'd1 - 4'd2)", 30),
        ("$j - 1", -1),
    ] {
        assert_eq!(read(&format!("$sum(2, {expr})")).unwrap().index(), Some(value), "{expr}");
    }
    for (expr, signed, width) in [
        ("a[$j] ? 1 : 0", false, 2),
        ("a[$j] ? s : 0", true, 5),
        ("s * 2", true, 8),
        ("a * a", false, 17),
        ("$countones(a)", false, 5),
        ("~a[$j]", false, 2),
        ("a & ~8'd1", false, 9),
        ("a & ~(1 << s)", false, 33),
        ("$unsigned(a + 1)", false, 33),
    ] {
        let sum = read(&format!("$sum(2, {expr})")).unwrap();
        assert_eq!((sum.ty.signed, sum.needs()), (signed, width), "{expr}");
    }
    let wraps = ["a - 1", "-a", "a ** 2", "s >> 1", "a << {a, a}"];
    let fills = ["a + '1", "'1 << 2", "a & ~a[0]", "a[0] ? a : ~'0", "a | up[1] ~^ up[2]"];
    for expr in wraps.into_iter().chain(fills) {
        let error = read(&format!("$sum(2, {expr})")).unwrap_err();
        assert!(error.contains("give it a width"), "{expr}: {error}");
    }
}

#[test]
fn a_value_fits_only_where_no_bit_is_lost_or_made_up() {
    let fits = |text: &str, width| read(text).unwrap().fitting(width).is_ok();
    assert!(fits("a + 1", 8) && fits("a + a", 9) && fits("255", 8) && fits("$countones(a)", 4));
    assert!(!(fits("a + 256", 8) || fits("a", 9) || fits("a >> 4", 4) || fits("$countones(a)", 3)));
}

#[test]
fn mistakes_are_named() {
    let deep = format!("{}a{}", "(".repeat(2000), ")".repeat(2000));
    for (text, cause) in [
        ("up[0]", "index 0 is outside the range [1:3] of `up`"),
        ("up[3:2]", "runs against"),
        ("slot[$i].q", "index 1 is outside the range of `slot`"),
        ("a[a:0]", "must be a constant"),
        ("words + 1", "is unpacked"),
        ("again", "in terms of itself"),
        ("2'd4", "needs 3 bits"),
        ("4'b12", "not a number in this base"),
        ("(a", "a `)` is missing"),
        ("a)", "closes nothing"),
        ("a, a", "needs braces"),
        ("a é", "cannot be part"),
        ("{0{a}}", "1 to"),
        (&deep, "nested too deeply"),
    ] {
        let error = read(text).unwrap_err();
        assert!(error.contains(cause), "{text}: {error}");
    }
}
