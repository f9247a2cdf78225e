//! Holds both checkers to Icarus Verilog's four-valued run of the original text.
//!
//! `SKIPREF_SEEDS=FIRST..END cargo test -p skipref --test icarus` runs other modules, or more.

mod grammar;

use std::ops::ControlFlow;
use std::path::Path;
use std::process::Command;

use grammar::{Grammar, Item, WIDTH};
use num_bigint::BigUint;
use skipref_check::Statement;
use skipref_frontend::Signals;
use skipref_manifest::Bundle;
use skipref_netlist::Circuit;
use skipref_netlist::wide::number;
use skipref_prove::Export;
use skipref_sim::ports::{Sampler, Survey};
use skipref_toolchain::Toolchain;

const ITEMS: usize = 48;
/// The inputs as the bench has them, the most significant first.
const INPUTS: [(&str, usize); 5] = [("rst", 1), ("a", 8), ("b", 8), ("s", 6), ("w", 40)];
const SPEC: &str = "module spec (input x, output x_next, is_initial); assign x_next = x; assign is_initial = 1; endmodule";

/// What one reader makes of each check, in each cycle: binary digits, with `x` where it cannot tell.
type Reading = Vec<Vec<String>>;

/// A check for each item. Its expected value is the item's expression, or else the item itself.
fn manifest(items: &[Item]) -> String {
    let check = |(at, item): (usize, &Item)| {
        let bits = format!("y[{} +: {WIDTH}]", at * WIDTH);
        format!("\"{bits}\" = \"{}\"\n", item.expression.as_ref().unwrap_or(&bits))
    };
    let checks: String = items.iter().enumerate().map(check).collect();
    format!(
        "format = 2\nrtl = {{ files = 'dut.v', top = 'dut', clock = 'clk', reset = 'rst', power_up = 'initial' }}\n\
         spec = {{ files = 'spec.sv', top = 'spec' }}\nmap.x = '0'\nrefinement = {{ bound = 1, rank = '0' }}\n[outputs]\n{checks}"
    )
}

/// The wires that show each item: as the RTL has it, and as the manifest does.
fn wires() -> impl Iterator<Item = String> {
    (0..ITEMS).flat_map(|item| [format!("actual{item}"), format!("expected{item}_0")])
}

/// The longest of a few random runs.
fn verilator(toolchain: &Toolchain, statement: &Statement) -> (Vec<Signals>, Reading) {
    let signals = statement.signals();
    let indices: Vec<usize> =
        wires().map(|wire| signals.iter().position(|it| it.wire == wire).unwrap()).collect();
    let (mut inputs, mut reading) = (Vec::new(), Vec::new());
    let survey = Survey { runs: 4, lengths: 4, rarity: 1, numbers: &[], fills: false };
    let halt = Sampler::new(toolchain, statement).unwrap().run(survey, &mut |sample| {
        inputs.truncate(sample.cycle as usize);
        reading.truncate(sample.cycle as usize);
        inputs.push(sample.inputs());
        reading.push(
            indices
                .iter()
                .map(|index| format!("{:0WIDTH$b}", number(&Vec::from_iter(sample.signal(*index)))))
                .collect(),
        );
        ControlFlow::Continue(())
    });
    assert_eq!(halt.unwrap(), None);
    (inputs, reading)
}

fn netlist(toolchain: &Toolchain, statement: &Statement, inputs: &[Signals]) -> Reading {
    let mut circuit = Circuit::new(
        Export::of(toolchain, statement).unwrap().system(toolchain, statement).unwrap(),
    );
    circuit.power_up();
    let cycle = |inputs: &Signals| {
        inputs.iter().for_each(|(port, value)| circuit.drive(&format!("in_{port}"), value));
        circuit.settle();
        let shown = wires().map(|wire| circuit.wire(&wire).unwrap().digits()).collect();
        circuit.tick();
        shown
    };
    inputs.iter().map(cycle).collect()
}

fn icarus(folder: &Path, inputs: &[Signals]) -> Reading {
    let line = |inputs: &Signals| {
        let word =
            INPUTS.iter().fold(BigUint::ZERO, |word, (port, width)| word << width | &inputs[*port]);
        format!("{word:x}\n")
    };
    std::fs::write(folder.join("stimulus.hex"), inputs.iter().map(line).collect::<String>())
        .unwrap();
    std::fs::write(folder.join("bench.v"), include_str!("bench.v")).unwrap();
    let compile = format!(
        "iverilog -g2005 -gstrict-expr-width -DCYCLES={} -DBITS={} -o bench bench.v dut.v",
        inputs.len(),
        ITEMS * WIDTH
    );
    let output = Command::new("sh")
        .args(["-c", &format!("{compile} && vvp -n bench")])
        .current_dir(folder)
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let cycle = |line: &str| {
        let items = line.replace('z', "x").into_bytes();
        let items = items.rchunks(WIDTH).map(|digits| String::from_utf8(digits.to_vec()).unwrap());
        items.flat_map(|digits| [digits.clone(), digits]).collect()
    };
    String::from_utf8(output.stdout).unwrap().lines().map(cycle).collect()
}

/// What is wrong with the checkers' digits, given Icarus's.
fn fault(item: &Item, icarus: char, netlist: char, verilator: char) -> Option<&'static str> {
    match (icarus, netlist) {
        ('x', 'x') => None,
        ('x', _) => Some("the proof fixes a bit that is undefined"),
        (_, 'x') if item.is_ambiguous => None,
        (_, 'x') => Some("the proof leaves a defined bit open"),
        _ if netlist != icarus => Some("the proof has the wrong value"),
        _ if verilator != icarus => Some("cosimulation has the wrong value"),
        _ => None,
    }
}

/// Each item that the module of this seed reads wrongly, and how many bits were `x` or not.
fn faults(toolchain: &Toolchain, seed: u64) -> (Vec<String>, [usize; 2]) {
    let mut grammar = Grammar::new(seed);
    let items: Vec<Item> = (0..ITEMS).map(|_| grammar.item()).collect();
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in [
        ("dut.v", grammar::module(&items)),
        ("spec.sv", SPEC.to_owned()),
        ("dut.toml", manifest(&items)),
    ] {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let bundle = Bundle::gather(toolchain, &folder.path().join("dut.toml"), None);
    let statement = bundle
        .and_then(|bundle| bundle.statement(toolchain))
        .unwrap_or_else(|error| panic!("seed {seed}: {error}"));
    let (inputs, simulated) = verilator(toolchain, &statement);
    let (proved, reference) =
        (netlist(toolchain, &statement, &inputs), icarus(folder.path(), &inputs));
    assert_eq!(reference.len(), inputs.len());

    let first_fault = |(column, wire): (usize, String)| {
        (0..inputs.len()).find_map(|cycle| {
            let [icarus, netlist, verilator] = [&reference, &proved, &simulated].map(|it| &it[cycle][column]);
            let (item, mut digits) = (&items[column / 2], icarus.chars().zip(netlist.chars()).zip(verilator.chars()));
            let fault = digits.find_map(|((icarus, netlist), verilator)| fault(item, icarus, netlist, verilator))?;
            Some(format!(
                "seed {seed}, {wire}, cycle {cycle}: {fault}\n{}\n{:x?}\nIcarus    {icarus}\nnetlist   {netlist}\nVerilator {verilator}\n",
                item.code, inputs[cycle]
            ))
        })
    };
    let digits = || reference.iter().flatten().flat_map(|digits| digits.chars());
    let counts = [true, false]
        .map(|is_unknown| digits().filter(|digit| (*digit == 'x') == is_unknown).count());
    (wires().enumerate().filter_map(first_fault).collect(), counts)
}

#[test]
fn both_checkers_read_random_modules_as_icarus_does() {
    let seeds = std::env::var("SKIPREF_SEEDS").unwrap_or("0..6".to_owned());
    let (first, end) = seeds.split_once("..").unwrap();
    let toolchain = Toolchain::from_env();
    let mut found = 0;
    for seed in first.parse().unwrap()..end.parse().unwrap() {
        let (faults, [unknown, known]) = faults(&toolchain, seed);
        assert!(unknown > 0 && known > unknown, "seed {seed} tests too little");
        faults.iter().for_each(|fault| println!("{fault}"));
        found += faults.len();
    }
    assert_eq!(found, 0);
}

#[test]
fn each_way_of_reading_wrongly_would_be_noticed() {
    let [exact, ambiguous] = [false, true].map(|is_ambiguous| Item {
        code: String::new(),
        is_ambiguous,
        expression: None,
    });
    for [icarus, netlist, verilator] in
        [['x', '0', '0'], ['1', 'x', '1'], ['1', '0', '1'], ['1', '1', '0']]
    {
        assert!(fault(&exact, icarus, netlist, verilator).is_some());
    }
    assert_eq!((fault(&exact, 'x', 'x', '1'), fault(&ambiguous, '1', 'x', '0')), (None, None));
}

#[test]
fn ordinary_simulation_passes_the_fifo_that_glitches() {
    let (here, folder) = (Path::new(env!("CARGO_MANIFEST_DIR")), tempfile::tempdir().unwrap());
    let files = ["tests/icarus/two_clocks.sv", "../examples/clocks/async_fifo_buggy.sv"];
    let mut compile = Command::new("iverilog");
    compile.arg("-g2012").args(files.map(|it| here.join(it))).current_dir(&folder);
    assert!(compile.status().unwrap().success());
    let printed = Command::new("vvp").arg("a.out").current_dir(&folder).output().unwrap().stdout;
    let printed = String::from_utf8(printed).unwrap();
    let counts = Vec::from_iter(printed.split_whitespace().map_while(|it| it.parse::<u32>().ok()));
    assert!(matches!(counts[..], [given, 0] if given > 5_000), "{printed}");
}
