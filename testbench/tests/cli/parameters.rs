//! A parameter's declared type decides how the manifest's text is read.

use crate::keyed::Keyed;

/// A design that is right only if `holds`.
fn configured(parameters: &str, holds: &str) -> Keyed {
    let keyed = Keyed::with(&format!("assign extra = ({holds}) ? 0 : 1;")).after(
        "package p; typedef enum logic [1:0] {SAFE, FAST} mode_e; localparam TURBO = 7;
        typedef struct packed { logic [3:0] limit; mode_e mode; } config_t; endpackage",
    );
    keyed.edit(
        "dut.sv",
        "module dut (",
        "module dut #(p::mode_e MODE = p::SAFE, p::config_t CONFIG = '0, type word_t = logic, word_t FILL = '0, \
         string NAME = \"\", parameter KIND = \"SLOW\", LEVEL = 0, longint BIG = 0, real GAIN = 1.0, \
         int TAPS[2] = '{0, 0}, int GRID[2][2] = '{default: 0}, \
         logic [15:0] TAG = \"ab\", localparam FIXED = 1) (",
    );
    keyed.setting(&format!("parameters = {{ {parameters} }}"))
}

#[test]
fn every_kind_reaches_both_checkers() {
    let keyed = configured(
        r#"MODE = "FAST", CONFIG = { limit = 9, mode = "FAST" }, word_t = "logic [7:0]", FILL = 200, NAME = "FAST", KIND = "FAST", LEVEL = "TURBO", BIG = "5000000000", GAIN = 2.5, TAPS = [3, 4]"#,
        r#"MODE == p::FAST && CONFIG == 6'b1001_01 && $bits(word_t) == 8 && FILL == 200 && NAME == "FAST" && KIND == "FAST" && LEVEL == 7 && BIG == 64'd5000000000 && GAIN > 2.4 && TAPS[0] == 3"#,
    );
    assert_eq!(keyed.passes(), [""; 0]);
}

#[test]
fn a_bug_in_the_mode_that_is_named_is_found() {
    let keyed = configured("MODE = \"FAST\"", "MODE != p::FAST");
    keyed.cosim(1);
    keyed.prove(1);
}

#[test]
fn a_value_that_would_prove_another_configuration_is_refused() {
    for (parameter, cause) in [
        ("MODE = \"QUICK\"", "undeclared identifier 'QUICK'"),
        ("MODE = 3", "is one of SAFE, FAST"),
        ("LEVEL = \"HIGH\"", "undeclared identifier 'HIGH'"),
        ("FILL = 2", "does not fit in the 1 bit(s)"),
        ("TAG = \"abc\"", "does not fit in 16 bits"),
        ("CONFIG = { limit = 17, mode = \"SAFE\" }", "17 does not fit in 4 bits"),
        ("GRID = \"'{default: '{default: 1}}\"", "a pattern as the default"),
        ("word_t = 8", "is a type"),
        ("word_t = \"logic [7:0]) other (\"", "not one value"),
        ("FIXED = 2", "local parameter"),
    ] {
        let error = configured(parameter, "1").refused("parameter", "dut.toml:8");
        assert!(error["error"].as_str().unwrap().contains(cause), "{error}");
    }
}
