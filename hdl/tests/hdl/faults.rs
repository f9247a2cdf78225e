//! Every fault is a bug wherever it is accepted.

use skipref_hdl::{ExportError, Machine, Sizes};
use skipref_toolchain::Tool;

use crate::sized;
use crate::tools::Folder;

fn code(verilog: &str) -> Vec<&str> {
    verilog.lines().filter(|line| !line.starts_with("//")).collect()
}

#[test]
fn each_changes_the_verilog_and_compiles() {
    let folder = Folder::new();
    for machine in Machine::ALL {
        assert!(machine.faults().len() >= 10);
        for sizes in [Sizes::default(), sized(8, 7, 4, 64)] {
            let mut seen = vec![machine.verilog(sizes, None).unwrap()];
            for fault in machine.faults() {
                let verilog = machine.verilog(sizes, Some(fault.name)).unwrap();
                assert!(verilog.contains(&format!("BROKEN by --fault {}", fault.name)));
                assert!(seen.iter().all(|other| code(other) != code(&verilog)), "{}", fault.name);
                seen.push(verilog);
                let file = folder.export(machine, sizes, Some(fault.name));
                folder.tool(Tool::Verilator, &["--lint-only", &file]);
            }
        }
    }
}

#[test]
fn an_unknown_name_lists_the_known_ones() {
    let error = Machine::Bstk.verilog(Sizes::default(), Some("stale-read")).unwrap_err();
    let message = error.to_string();
    assert!(message.starts_with("bstk has no fault `stale-read`; its faults are "), "{message}");
    assert!(Machine::Bstk.faults().iter().all(|fault| message.contains(fault.name)));
}

#[test]
fn a_size_too_small_says_what_the_fault_needs() {
    let result = Machine::OptMemc.verilog(sized(4, 1, 2, 8), Some("partial-address-compare"));
    let error = result.unwrap_err();
    assert!(matches!(error, ExportError::HarmlessFault { .. }));
    assert_eq!(
        error.to_string(),
        "the fault `partial-address-compare` needs --buffer 2 or more and --depth 4 or more to be a bug"
    );
}

#[test]
fn the_manual_lists_each() {
    let manual = include_str!("../../../docs/reference/machines.md");
    for fault in Machine::ALL.into_iter().flat_map(Machine::faults) {
        assert!(manual.contains(&format!("`{}`", fault.name)), "{}", fault.name);
    }
}
