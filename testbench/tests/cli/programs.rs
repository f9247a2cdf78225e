//! Programs, traces and manifests as people have them. The readers' own tests cover each format.

use serde_json::json;

use crate::support::Sandbox;

/// `text` as other systems and editors save it.
fn savings(text: &str) -> Vec<Vec<u8>> {
    let windows = format!("\u{feff}{}", text.replace('\n', "\r\n\r\n"));
    vec![
        windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        windows.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        windows.replace(' ', "\t").into_bytes(),
        text.replace('\n', "\r").into_bytes(),
        [b"# caf\xe9\n", text.as_bytes()].concat(),
    ]
}

#[test]
fn a_trace_gives_the_same_outputs_however_it_is_saved() {
    let sandbox = Sandbox::new();
    for text in [
        "# DRAMsim3\n0x1FF96FC0 WRITE 1\n0x2000D5C0 BOFF 2\n0x2000D5C0 READ 3\n0x1FF96FC0 READ 4\n",
        "Run 7\nop;address\nW;0x1FF96FC0\nW;0x2000D5C0\nR;0x2000D5C0\nR;0x1FF96FC0\n",
    ] {
        for bytes in savings(text) {
            sandbox.write("trace", bytes);
            assert_eq!(sandbox.json("cosim optmemc --program trace", 0)["outputs"], json!([2, 1]));
        }
    }
}

#[test]
fn a_write_dropped_late_in_a_trace_shrinks_to_a_few_entries() {
    let sandbox = Sandbox::new();
    let distinct: String =
        (0..900).map(|index| format!("ST {:#x}\n", 64 * (index % 200))).collect();
    sandbox.write("trace", distinct + "ST 0x4000\nST 0x4000\n");
    sandbox.json("cosim optmemc --program trace", 0);
    let failed = sandbox.json("cosim optmemc --program trace --fault newer-write-redundant", 1);
    assert_eq!(failed["violation"]["cycle"], 905);
    assert!(failed["violation"]["length"].as_u64().unwrap() <= 3, "{failed}");
}

#[test]
fn a_bad_program_is_refused_with_its_line() {
    let sandbox = Sandbox::new();
    sandbox.write("wide.txt", "push 1\npush 0x10000\n");
    let refused = sandbox.run("cosim bstk --program wide.txt").expect(2);
    refused
        .says("wide.txt:2: 65536 does not fit in 16 bits; use --width 32")
        .says("| push 0x10000");
}

#[test]
fn a_program_beyond_the_largest_memory_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.write("long.txt", "nop\n".repeat((1 << 24) + 1));
    let refused = sandbox.run("cosim bstk --program long.txt").expect(2);
    refused.says("long.txt:16777217: a program has at most 16,777,216 entries");
}

#[test]
fn a_manifest_gives_the_same_run_however_it_is_saved() {
    let sandbox = Sandbox::with("examples/fifo");
    let histogram = || sandbox.json("cosim fifo.toml --cycles 500", 0)["steps_histogram"].clone();
    let clean = histogram();
    sandbox.edit("fifo.toml", "bound = 2", "bound = 0x2");
    for bytes in savings(&sandbox.read("fifo.toml").replace(" = ", "\t=\t")) {
        sandbox.write("fifo.toml", bytes);
        assert_eq!(histogram(), clean);
    }
}

#[test]
fn a_manifest_that_is_not_toml_is_told_why() {
    let sandbox = Sandbox::new();
    for (line, cause) in [
        ("top = \u{201c}fifo\u{201d}", "curly quotes"),
        ("bound\u{a0}= 2", "U+00A0"),
        ("bound = 2;", "no semicolon"),
        ("bound = 0X2", "0x"),
        ("bound = 4'h2", "in quotes"),
        ("files = \"rtl\\dut.sv\"", "forward slashes"),
        ("My design", "starts with #"),
    ] {
        sandbox.write("m.toml", format!("format = 1\n{line}\n"));
        sandbox.run("cosim m.toml").expect(2).says("m.toml:2: this is not valid TOML").says(cause);
    }
}
