//! Each stock kind is stated three times: as a scoreboard, as a module that lists its items, and as
//! the follower of the proof. All must object to the same runs of a puppet, in the same cycle.

use std::fmt::Write;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;
use skipref_check::Statement;
use skipref_frontend::source::input_wire;
use skipref_frontend::{Signals, Trace};
use skipref_manifest::Bundle;
use skipref_netlist::smtlib::{definition, name};
use skipref_netlist::{Start, Unrolling};
use skipref_prove::Export;
use skipref_refinement::lockstep::Obligation;
use skipref_sim::ports::PortDriver;
use skipref_sim::{Ending, Purpose, Simulator};
use skipref_toolchain::{Tool, Toolchain};

use crate::support::Sandbox;

const RUNS: u64 = 60;
const LONGEST: usize = 24;
const TRIES: usize = 400;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Verdict {
    Passes,
    Fails,
    /// The inputs break an assumption.
    IsIllegal,
}

/// Of the last of `cycles`, with whether it is wrong about data.
fn verdict(simulator: &Simulator<PortDriver>, cycles: &[Signals]) -> (Verdict, bool) {
    // The last inputs of a trace are never clocked in.
    let trace = Trace { inputs: [cycles, &cycles[..1]].concat(), ..Trace::default() };
    match simulator.replay(trace, None).unwrap().ending {
        None => (Verdict::Passes, false),
        Some(Ending::Violated(it)) if it.clock as usize == cycles.len() - 1 => {
            (Verdict::Fails, it.obligation == Obligation::Match)
        }
        Some(Ending::Halted(why)) if why.contains("break the assumption") => {
            (Verdict::IsIllegal, false)
        }
        ending => panic!("{ending:?} in {cycles:?}"),
    }
}

fn after(before: &Signals, statement: &Statement, random: &mut Random) -> Signals {
    let (mut inputs, flushes) = (before.clone(), random.random_ratio(1, 40));
    for port in &statement.inputs {
        let value = match port.name.as_str() {
            "rst" => 0,
            "flush" => flushes.into(),
            // What has left of an offer does not say where one that replaces it ends its packet.
            "in_last" | "in_mark" | "in_tag" if flushes => continue,
            // To stay silent is always right, and would be most of what passes.
            "say_valid" | "in_valid" => random.random_ratio(7, 8).into(),
            _ if random.random() => continue,
            _ => random.random_range(0..1_u64 << port.width),
        };
        inputs.insert(port.name.clone(), value.into());
    }
    inputs
}

/// Asks Yices, of each run, whether the proof's harness can object before its last cycle, and in it.
fn objections(
    sandbox: &Sandbox,
    toolchain: &Toolchain,
    statement: &Statement,
    runs: &[Vec<Signals>],
) -> Vec<bool> {
    let system = &Export::of(toolchain, statement).unwrap().system(toolchain, statement).unwrap();
    let holds = system
        .every(["reset_holds", "match_holds", "keeps_protocol_holds"].map(|it| system.wire(it)));
    let (mut script, mut defined) = ("(set-logic QF_BV)\n".to_owned(), Default::default());
    for run in runs {
        let mut unrolling = Unrolling::new(system, Start::PowerUp);
        for (cycle, inputs) in run.iter().enumerate() {
            for port in &statement.inputs {
                let value = inputs.get(&port.name).cloned().unwrap_or_default();
                unrolling.set(
                    system.wire(&input_wire(&port.name)),
                    cycle,
                    system.number(port.width, value),
                );
            }
        }
        // A cycle is judged in the one after it.
        for cycles in [0..run.len(), run.len()..run.len() + 1] {
            let fails = system.not(unrolling.throughout(holds, cycles));
            script.extend(
                system.cone(&[fails], &mut defined).iter().map(|it| definition(system, it.0)),
            );
            writeln!(script, "(push 1)(assert (= {} #b1))(check-sat)(pop 1)", name(fails)).unwrap();
        }
    }
    sandbox.write("runs.smt2", script);
    let mut yices = toolchain.command(Tool::Yices).unwrap();
    let answers =
        yices.arg("--incremental").arg(sandbox.path("runs.smt2")).output().unwrap().stdout;
    let answer = |line| ["unsat", "sat"].iter().position(|it| *it == line).expect(line) == 1;
    String::from_utf8(answers).unwrap().lines().map(answer).collect()
}

fn agree([ins, outs, in_lanes, out_lanes]: [usize; 4], [put, get]: [&str; 2], spec: &str) {
    let (sandbox, toolchain) =
        (Sandbox::with("testbench/tests/fixtures/stock"), Toolchain::from_env());
    let statement = |more: &str| {
        let manifest = format!(
            r#"format = 2
            rtl = {{ files = ["puppet.sv"], top = "puppet", clock = "clk", reset = "rst", parameters = {{ IN = {ins}, OUT = {outs}, IN_MARK = {in_lanes}, OUT_MARK = {out_lanes} }} }}
            channels.put = {{ valid = "in_valid", ready = "in_ready", data = "in_data" {put} }}
            channels.get = {{ valid = "out_valid", ready = "out_ready", data = "out_data" {get} }}
            spec = {{ from = "put", to = "get", flush = "flush", {spec} }}
            outputs.ignore = ["out_*", "owed"]
            {more}"#
        );
        sandbox.write("puppet.toml", manifest);
        Bundle::gather(&toolchain, &sandbox.path("puppet.toml"), None)
            .unwrap()
            .statement(&toolchain)
            .unwrap()
    };
    let [counting, listing] = ["", "covers.listed = '$spec.items[0] == 0'"].map(statement);
    assert!(counting.follower().is_some() && listing.follower().is_none());
    let [scoreboard, list] = [&counting, &listing].map(|it| {
        Simulator::new(&toolchain, PortDriver::new(it, None).unwrap(), Purpose::Speed).unwrap()
    });
    let mut wrong = Vec::new();
    for seed in 0..RUNS {
        let mut random = Random::seed_from_u64(seed);
        let (length, mut run) = (
            random.random_range(3..LONGEST),
            vec![Signals::from([("rst".to_owned(), 1_u8.into())])],
        );
        for _ in 0..TRIES {
            run.push(after(&run[run.len() - 1], &counting, &mut random));
            let (found, is_about_data) = verdict(&scoreboard, &run);
            assert_eq!(found, verdict(&list, &run).0, "{put} {get} {spec}: {run:#?}");
            if is_about_data && run.len() > length {
                wrong.push(run);
                break;
            }
            if found != Verdict::Passes || run.len() > LONGEST {
                run.pop();
            }
        }
    }
    assert!(wrong.len() as u64 > RUNS / 3, "only {} runs are wrong about data", wrong.len());
    let answers = objections(&sandbox, &toolchain, &counting, &wrong);
    assert_eq!(answers.len(), 2 * wrong.len());
    for (run, answers) in wrong.iter().zip(answers.chunks(2)) {
        assert_eq!(answers, [false, true], "{put} {get} {spec}: {run:#?}");
    }
}

/// Of 1-bit items, so that a random beat is often right.
fn stream([ins, outs]: [usize; 2], keys: [&str; 2], spec: &str) {
    let channel = |side: &str, keys: &str| {
        let key = |key| match key {
            "keep" | "count" => format!(", {key} = '{side}_mark'"),
            "last" => format!(", last = '{side}_last'"),
            "tags" => format!(", tags = '{side}_tag'"),
            _ => ", protocol = 'axi-stream'".to_owned(),
        };
        String::from_iter(keys.split_whitespace().map(key))
    };
    let channels = [channel("in", keys[0]), channel("out", keys[1])];
    // Only a list takes room for an empty beat that ends a packet.
    let capacity = if keys[0].contains("axi") { 60 } else { 6 };
    agree(
        [ins, outs, ins, outs],
        [&channels[0], &channels[1]],
        &format!("kind = 'stream', capacity = {capacity}, {spec}"),
    );
}

#[test]
fn whole_beats() {
    stream([1, 1], ["last tags"; 2], "item = 1");
    stream([3, 2], [""; 2], "item = 1");
    stream([2, 2], ["keep last"; 2], "item = 'beat'");
}

#[test]
fn partial_beats() {
    stream([3, 2], ["keep last tags"; 2], "item = 1");
    stream([2, 3], ["keep last tags"; 2], "item = 1, packed = true");
    stream([2, 3], ["count last"; 2], "item = 1");
    stream([3, 1], ["keep last", "last"], "item = 1");
}

#[test]
fn null_beats() {
    stream([3, 2], ["keep last tags axi"; 2], "item = 1");
    stream([2, 2], ["keep last tags axi"; 2], "item = 1, packed = true");
    stream([2, 3], ["keep last axi", "keep last"], "item = 1");
    stream([3, 2], ["keep last", "keep last axi"], "item = 1");
}

#[test]
fn requests() {
    agree(
        [4, 2, 1, 1],
        [""; 2],
        "kind = 'function', capacity = 6, result = 'in_data[3:2] - in_data[1:0]'",
    );
    for answers_writes in [false, true] {
        let ports = "write = 'in_data[5]', address = 'in_data[4]', enables = 'in_data[3:2]', data = 'in_data[1:0]'";
        agree(
            [6, 2, 1, 1],
            [""; 2],
            &format!("kind = 'memory', capacity = 6, answers_writes = {answers_writes}, {ports}"),
        );
    }
}
