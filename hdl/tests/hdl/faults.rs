//! Every fault is a bug wherever it is accepted.

use skipref_hdl::{ExportError, Inputs, Machine, Sizes};
use skipref_toolchain::Tool;

use crate::stimulus::RUN;
use crate::tools::{self, Folder};
use crate::{sized, stimulus};

/// What random programs seldom hold, at width 8: the rare value stored and observed, and a push
/// that two pops bury.
fn directed(machine: Machine, sizes: Sizes) -> Vec<Inputs> {
    let entry = |op: u128, value: u128| op << (machine.entry_bits(sizes) - 2) | value;
    let observer = entry(if machine == Machine::Bstk { 3 } else { 2 }, 0);
    let rare = [entry(1, 0x15), observer];
    let pop = entry(2, 0);
    let buried = [entry(1, 1), entry(1, 2), observer, entry(1, 3), pop, pop, observer];
    [&rare[..], &buried]
        .into_iter()
        .filter(|program| program.len() <= sizes.program_size())
        .flat_map(|program| stimulus::load(program).chain(program.iter().map(|_| RUN)))
        .collect()
}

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
fn each_shows_at_the_least_sizes_that_accept_it_and_at_the_reference_buffer() {
    let ladder = [(4, 1, 2), (4, 2, 2), (4, 2, 4), (8, 3, 4), (8, 4, 4)];
    for machine in Machine::ALL {
        let runs = ladder.map(|(program_size, buffer, depth)| {
            let sizes = sized(program_size, buffer, depth, 8);
            let mut inputs = stimulus::session(machine, sizes, 4000);
            inputs.extend(directed(machine, sizes));
            (sizes, tools::icarus(machine, sizes, None, &inputs), inputs)
        });
        for name in machine.faults().iter().map(|fault| fault.name) {
            let least = runs.iter().find(|run| machine.verilog(run.0, Some(name)).is_ok());
            for (sizes, clean, inputs) in [least.expect(name), runs.last().unwrap()] {
                let faulty = tools::icarus(machine, *sizes, Some(name), inputs);
                let unknown = faulty.iter().any(|line| line.contains(['x', 'X']));
                assert!(!unknown, "{machine:?} {name} gave an unknown value");
                assert!(faulty != *clean, "{machine:?} {name} did not show at {sizes:?}");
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
    let manual = include_str!("../../../docs/machines.md");
    for fault in Machine::ALL.into_iter().flat_map(Machine::faults) {
        assert!(manual.contains(&format!("`{}`", fault.name)), "{}", fault.name);
    }
}
