//! Sizes, and reading them back from an export.

use skipref_hdl::{Machine, Sizes};

use crate::{assorted_sizes, sized};

#[test]
fn a_bad_size_names_its_flag_its_value_and_what_is_allowed() {
    let program = "a power of two from 4 to 16777216";
    let depth = "a power of two from 2 to 1048576";
    for ([p, k, d, w], bad, allowed) in [
        ([2, 1, 2, 8], "--program-size 2", program),
        ([1000, 1, 2, 8], "--program-size 1000", program),
        ([1 << 25, 1, 2, 8], "--program-size 33554432", program),
        ([64, 0, 2, 8], "--buffer 0", "1 to 32, and below the program size (64)"),
        ([64, 33, 2, 8], "--buffer 33", "1 to 32, and below the program size (64)"),
        ([4, 4, 2, 8], "--buffer 4", "1 to 32, and below the program size (4)"),
        ([4, 1, 1, 8], "--depth 1", depth),
        ([4, 1, 6, 8], "--depth 6", depth),
        ([4, 1, 1 << 21, 8], "--depth 2097152", depth),
        ([4, 1, 2, (1 << 32) + 8], "--width 4294967304", "8, 16, 32 or 64"),
    ] {
        let message = Sizes::new(p, k, d, w).unwrap_err().to_string();
        assert_eq!(message, format!("{bad} is not allowed: it must be {allowed}"));
    }
}

#[test]
fn derived_widths() {
    let sizes = Sizes::default();
    assert_eq!(sizes, sized(1024, 4, 256, 16));
    assert_eq!((sizes.counter_bits(), sizes.address_bits()), (10, 8));
    assert_eq!(Machine::ALL.map(|machine| machine.entry_bits(sizes)), [18, 26]);
    assert_eq!([1, 3, 4, 32].map(|slots| sized(64, slots, 2, 8).count_bits()), [1, 2, 3, 6]);
}

#[test]
fn names_and_sizes_are_read_back() {
    assert_eq!(Machine::from_name("stk"), None);
    for machine in Machine::ALL {
        assert_eq!(Machine::from_name(machine.name()), Some(machine));
        for sizes in assorted_sizes() {
            assert_eq!(machine.sizes_of(&machine.verilog(sizes, None).unwrap()), Some(sizes));
        }
    }
}

#[test]
fn only_one_real_declaration_gives_sizes() {
    let read = |verilog| Machine::Bstk.sizes_of(verilog);
    let edited =
        "// module bstk_p8_b1_d2_w8 é\n/* module bstk_p16_b1_d2_w8 */ module\n bstk_p4_b1_d2_w8(";
    assert_eq!(read(edited), Some(sized(4, 1, 2, 8)));
    assert_eq!(read("module optmemc_p4_b1_d2_w8 ("), None);
    assert_eq!(read("module bstk_p5_b1_d2_w8 ("), None);
    assert_eq!(read("module bstk_p4_b1_d2_w8_copy ("), None);
    assert_eq!(read("module bstk_p4_b1_d2_w8; module bstk_p8_b1_d2_w8;"), None);
    assert_eq!(read("é / /* module bstk_p4_b1_d2_w8"), None);
}
