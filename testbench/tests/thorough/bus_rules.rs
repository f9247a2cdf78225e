//! Each rule of each bus fires for a wire that now and then has a glitch, and none does for a sound wire.

use std::collections::BTreeSet;
use std::fmt::Write;

use skipref_check::bus::standard::{Force, Signal, Width};
use skipref_check::bus::{Party, Protocol};
use skipref_manifest::Bundle;
use skipref_sim::ports::PortDriver;
use skipref_sim::{Campaign, Ending, Purpose, Simulator};
use skipref_toolchain::Toolchain;

use crate::support::Sandbox;

const MOST_SEEDS: u64 = 30_000;

fn width(signal: &Signal) -> Option<usize> {
    match signal.width {
        _ if ["lock", "prot"].iter().any(|it| signal.name().ends_with(it)) => None,
        Width::Exactly(bits) | Width::UpTo(bits) => Some(bits),
        Width::Address => Some(13),
        Width::Data => Some(16),
        Width::Strobes => Some(2),
        Width::Id => Some(1),
        Width::Any => None,
    }
}

/// The values at power-up choose which bit it flips, and when. `asks` holds as a request is taken.
fn wire(protocol: Protocol, asks: &str) -> Sandbox {
    let signals = protocol.standard().signals().filter_map(|it| Some((it, width(it)?)));
    let (mut ports, mut body) = (String::new(), String::new());
    for (at, (signal, bits)) in signals.enumerate() {
        let (name, [from, to]) =
            (signal.name(), if signal.driver == Party::Master { ["s", "m"] } else { ["m", "s"] });
        write!(ports, ", input [{bits}-1:0] {from}_{name}, output [{bits}-1:0] {to}_{name}")
            .unwrap();
        let flip = format!("{bits}'(flips && victim == {at}) << place % {bits}");
        writeln!(body, "assign {to}_{name} = {from}_{name} ^ {flip};").unwrap();
    }
    let sandbox = Sandbox::new();
    sandbox.write(
        "glitchy.sv",
        format!(
            "module glitchy #(parameter GLITCHES = 0) (input clk, rst, input [3:0] noise {ports});
         logic [5:0] victim; logic [2:0] place; logic [1:0] mode;
         always_ff @(posedge clk) {{victim, place, mode}} <= {{victim, place, mode}};
         wire [3:0] moments = {{!rst && ({asks}), rst, !rst, !rst && noise == 9}};
         wire flips = GLITCHES && moments[mode];
         {body}endmodule"
        ),
    );
    sandbox.write("glitchy.toml", format!(
        "format = 2
         rtl = {{ files = ['glitchy.sv'], top = 'glitchy', clock = 'clk', reset = 'rst', parameters.GLITCHES = 0 }}
         buses.s = {{ protocol = '{0}', prefix = 's_' }}
         buses.m = {{ protocol = '{0}', prefix = 'm_' }}
         spec.kind = 'protocol'", protocol.name()));
    sandbox
}

fn each_rule_fires(protocol: Protocol, asks: &str) {
    let (sandbox, toolchain) = (wire(protocol, asks), Toolchain::from_env());
    sandbox.run("cosim glitchy.toml --cycles 200000").expect(0);
    sandbox.edit("glitchy.toml", "GLITCHES = 0", "GLITCHES = 1");
    let bundle = Bundle::gather(&toolchain, &sandbox.path("glitchy.toml"), None).unwrap();
    let statement = bundle.statement(&toolchain).unwrap();
    let simulator =
        Simulator::new(&toolchain, PortDriver::new(&statement, None).unwrap(), Purpose::Inspection)
            .unwrap();
    let rules = protocol.rules().map(|it| it.1).filter(|it| it.force != Force::Own);
    let mut silent = BTreeSet::from_iter(rules.map(|it| it.name));
    let manual = include_str!("../../../docs/reference/buses.md");
    for name in &silent {
        assert!(manual.contains(&format!("| `{}`", name.split_once('.').unwrap().1)), "{name}");
    }
    for seed in 0..MOST_SEEDS {
        let run =
            simulator.run_random(Campaign { seed, cycles: 100, jobs: 1 }, None, &|_| {}).unwrap();
        if let (Some(Ending::Violated(violation)), Some(case)) = (run.ending, run.case) {
            let notes = simulator.postmortem(&case, violation).unwrap().explanation.notes.concat();
            silent.retain(|it| !notes.contains(&format!("breaks the rule `{it}`")));
        }
        if silent.is_empty() {
            return;
        }
    }
    panic!("{silent:?} never fired");
}

#[test]
fn on_axi4_lite() {
    each_rule_fires(
        Protocol::AxiLite,
        "s_arvalid && m_arready || s_awvalid && m_awready && s_wvalid && m_wready",
    );
}

#[test]
fn on_axi4() {
    each_rule_fires(
        Protocol::Axi,
        "s_arvalid && m_arready || s_awvalid && m_awready && s_wvalid && m_wready",
    );
}

#[test]
fn on_apb() {
    each_rule_fires(Protocol::Apb, "s_psel");
}

#[test]
fn on_wishbone() {
    each_rule_fires(Protocol::Wishbone, "s_stb && !m_stall");
}
