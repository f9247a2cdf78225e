//! Proves the front end's netlist equal to Yosys's own reading of the same text, wherever it is defined.
//!
//! `SKIPREF_LIST=/PATH/FILE.f cargo test -p skipref-frontend --test yosys list` compares the top of that list.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use skipref_frontend::elaborate::{Elaborated, Preprocessor, Request};
use skipref_frontend::file_list::Project;
use skipref_frontend::source::Source;
use skipref_frontend::types::Range;
use skipref_netlist::{Kind, Node, Op, System, Term, rtlil};
use skipref_toolchain::{Tool, Toolchain, process};

/// Both hold the same state at power-up. From any state that they share, they show the same in that cycle and the next.
const SCRIPT: &str = "
    rename -top theirs
    expose SHOWN
    chformal -remove
    delete t:$print
    proc
    tribuf -formal
    async2sync
    read_rtlil ours.il
    delete t:$anyseq
    RUNNING
    setundef -undriven -undef
    memory_collect
    memory_map
    miter -equiv -ignore_gold_x -make_outputs -make_outcmp -flatten ours theirs pair
    hierarchy -top pair
    dffunmap
    bwmuxmap
    demuxmap
    bmuxmap
    opt_merge
    opt_clean
    sat -verify -enable_undef -set-def-inputs -show-ports -seq 1 -set-init-undef -prove 1'1 1'1 PROVED
    setattr -unset init
    sat -verify -enable_undef -set-def-inputs -show-ports -seq 2 -set-init-def GIVEN -prove trigger 0
";

/// Yosys's solver has no arrays, and takes many minutes on a large memory.
const LARGE_MEMORY_BITS: usize = 2048;
/// It does so on a wide product too.
const MOST_PRODUCT_BITS: usize = 32;

#[derive(Debug, PartialEq)]
enum Comparison {
    Same,
    Different,
    TooLarge,
}

fn elaborated(
    toolchain: &Toolchain,
    text: &str,
    top: &str,
    values: &[(String, String)],
) -> Elaborated {
    let source = Source { name: "design.sv".to_owned(), text: text.to_owned() };
    let request = || Request { parameters: values.to_vec(), ..Request::rtl(source.clone(), top) };
    let first = request().alone(toolchain).unwrap();
    let mut edges = first.clocked_blocks.iter().flat_map(|block| &block.edges);
    let clock = edges
        .find(|it| ["clk", "clock"].iter().any(|word| it.signal.to_lowercase().contains(word)));
    let mut request = request();
    match clock {
        Some(clock) => request.pins.clocks.push(&clock.signal),
        None => request.role = "spec",
    }
    request.alone(toolchain).unwrap()
}

/// `words`, which lie in the order of their indices, with the leftmost as the most significant.
fn streamed(system: &System, words: &[Term], dimensions: &[Range]) -> Term {
    let Some((range, inner)) = dimensions.split_first() else { return words[0] };
    let rows = Vec::from_iter(words.chunks(words.len() / range.size()));
    let row = |index| streamed(system, rows[(index - range.lower()) as usize], inner);
    let mut rows = Vec::from_iter(range.indices().map(row));
    rows.reverse();
    system.concat(&rows)
}

/// The netlist in RTLIL, and its outputs: those of the module, and all its state.
fn with_state_shown(mut design: Elaborated) -> (String, Vec<String>) {
    let netlist = Arc::into_inner(design.module.netlist.take().unwrap()).unwrap();
    assert!(netlist.obstacle.is_none(), "{:?}", netlist.obstacle);
    let (mut system, mut shown) = (netlist.system, std::collections::BTreeMap::new());
    let ports = design.outputs.iter().map(|port| {
        let range = port.ty.elements().filter(|_| !port.ty.is_packed).map(|it| it.0);
        (&port.name, Vec::from_iter(range))
    });
    let state = design.state.iter().map(|it| (&it.name, it.dimensions.clone()));
    for (name, dimensions) in ports.chain(state) {
        let count: usize = dimensions.iter().map(|it| it.size()).product();
        let word = |at| match system.memories.iter().position(|it| it.name == *name) {
            Some(memory) => system.word_at(memory, at),
            None => {
                let whole = system.wire(name);
                system.slice(whole, at * system.width(whole) / count, system.width(whole) / count)
            }
        };
        shown.insert(
            name.clone(),
            streamed(&system, &Vec::from_iter((0..count).map(word)), &dimensions),
        );
    }
    let names = Vec::from_iter(shown.keys().cloned());
    system.wires = shown;
    system.memories.iter_mut().for_each(|memory| memory.name += ".words");
    // An induction in Yosys takes no notice of which signal a flip-flop has for its clock.
    let clock = system.inputs.iter().find(|it| system.width(*it.1) == 1).map(|it| it.0.clone());
    (
        rtlil::module(&system, ["ours", &clock.unwrap_or_default()], &names, &Default::default()),
        names,
    )
}

/// Compares the netlist of `ours` with Yosys's reading of `theirs`.
fn compare([ours, theirs]: [&str; 2], top: &str, values: &[(String, String)]) -> Comparison {
    let (toolchain, folder) = (&Toolchain::from_env(), tempfile::tempdir().unwrap());
    let design = elaborated(toolchain, ours, top, values);
    let system = &design.module.netlist.as_ref().unwrap().system;
    let is_wide_product = |it: Node| it.kind == Kind::Op(Op::Mul) && it.width > MOST_PRODUCT_BITS;
    if system.memories.iter().any(|it| it.width << it.address_bits >= LARGE_MEMORY_BITS)
        || system.all().any(|it| is_wide_product(system.node(it)))
    {
        return Comparison::TooLarge;
    }
    let each = |command: &str| {
        String::from_iter(design.state.iter().map(|it| format!(" {command} cmp_{} 1", it.name)))
    };
    let script = SCRIPT.replace("PROVED", &each("-prove")).replace("GIVEN", &each("-set-at 1"));
    let (netlist, shown) = with_state_shown(design);
    // Where such a claim is false Yosys gives `x`, while skipref fails the claim.
    let theirs = &theirs.replace("unique case", "case").replace("priority case", "case");
    let values =
        String::from_iter(values.iter().map(|(name, value)| format!(" -G {name}={value}")));
    let shown = String::from_iter(shown.iter().map(|name| format!(" w:{name}")));
    // A design that is told of no reset gets an input that holds its clock still at first.
    let running =
        "cd ours; delete -input w:skipref_power_up; connect -set skipref_power_up 1'0; cd";
    let running = if netlist.contains("skipref_power_up") { running } else { "" };
    let script = format!(
        "read_slang -j 1 --no-implicit-memories --ignore-assertions --ignore-timing --allow-use-before-declare \
         --unroll-limit 100000 --top {top}{values} theirs.sv{}",
        script.replace("SHOWN", &shown).replace("RUNNING", running)
    );
    for (name, text) in [("ours.il", &*netlist), ("theirs.sv", theirs), ("compare.ys", &script)] {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let mut yosys = toolchain.command(Tool::Yosys).unwrap();
    let deadline = Instant::now() + Duration::from_secs(120);
    let ran = process::run(yosys.current_dir(&folder).arg("compare.ys"), Some(deadline));
    let ran = ran.unwrap_or_else(|error| panic!("{top}: {error}"));
    let log = ran.stdout + &ran.stderr;
    if ran.status.success() {
        assert_eq!(log.matches("no model found: SUCCESS!").count(), 2, "{top}: {log}");
        return Comparison::Same;
    }
    assert!(log.contains("proof did fail"), "{top}: {log}");
    println!("{top}: {}", log.rsplit("model found: FAIL!").next().unwrap());
    Comparison::Different
}

fn text_of(folder: &Path, project: &Project, top: &str) -> String {
    let roots = [top.to_owned()];
    let preprocessor = Preprocessor { roots: Some(&roots), ..Preprocessor::of(folder, project) };
    preprocessor.run(&Toolchain::from_env(), None).unwrap().0
}

fn sorted_children(folder: &Path) -> Vec<PathBuf> {
    let mut children = Vec::from_iter(folder.read_dir().unwrap().map(|it| it.unwrap().path()));
    children.sort();
    children
}

/// Compares each module of each file in the folders that `parent` has.
fn compare_all_below(parent: &str) {
    let folders = sorted_children(&Path::new(env!("CARGO_MANIFEST_DIR")).join(parent));
    let (mut count, name) =
        (0, |file: &PathBuf| file.file_name().unwrap().to_str().unwrap().to_owned());
    for folder in folders.iter().filter(|it| it.is_dir()) {
        let files = sorted_children(folder).into_iter().filter(|it| name(it).ends_with(".sv"));
        let (packages, files): (Vec<_>, Vec<_>) =
            files.partition(|it| name(it).ends_with("_pkg.sv"));
        for file in &files {
            let files = packages.iter().chain([file]).map(name).collect();
            let (includes, defines) =
                (vec!["include".to_owned()], vec![("ADDEND".to_owned(), "addend".to_owned())]);
            let project = Project { files, includes, defines, ..Project::default() };
            for line in std::fs::read_to_string(file).unwrap().lines() {
                let Some(rest) = line.strip_prefix("module ") else { continue };
                let top = rest.split([' ', '(', '#', ';']).next().unwrap();
                let text = &text_of(folder, &project, top);
                let lanes = (top == "adder").then(|| ("LANES".to_owned(), "2".to_owned()));
                let found = compare([text, text], top, lanes.as_slice());
                assert_ne!(found, Comparison::Different, "{}", file.display());
                count += usize::from(found == Comparison::Same);
            }
        }
    }
    assert!(count > 10, "only {count} modules were found");
}

#[test]
fn the_examples_are_read_alike() {
    compare_all_below("../examples");
}

#[test]
fn the_fixtures_are_read_alike() {
    compare_all_below("../testbench/tests/fixtures");
}

const TINY: &str = "module tiny (input clk, rst, input [3:0] a, input [1:0] at, output [3:0] y);
    logic [3:0] count = 3, words [3];
    always_ff @(posedge clk or posedge rst) if (rst) count <= 1; else count <= count + a;
    always_ff @(posedge clk) words[at] <= count;
    assign y = a[0] ? words[at] : 4'bxx00;
    endmodule";

#[test]
fn a_difference_shows_only_where_the_netlist_is_defined() {
    let against = |old, new| {
        assert!(TINY.contains(old));
        compare([TINY, &TINY.replace(old, new)], "tiny", &[])
    };
    assert_eq!(against("4'bxx00", "4'b1000"), Comparison::Same);
    for [old, new] in [
        ["4'bxx00", "4'bxx01"],
        ["= 3", "= 2"],
        ["<= 1", "<= 0"],
        ["+ a", "- a"],
        ["[at] <=", "[~at] <="],
    ] {
        assert_eq!(against(old, new), Comparison::Different, "{new}");
    }
}

#[test]
fn the_top_of_a_list_is_read_alike() {
    let list = std::env::var("SKIPREF_LIST").unwrap_or("tests/ram_fifo.f".to_owned());
    let folder = Path::new(env!("CARGO_MANIFEST_DIR"));
    let project = Project::default().with_lists(folder, &[list]).unwrap();
    let values =
        Vec::from_iter(project.parameters.iter().map(|it| (it.name.clone(), it.value().unwrap())));
    let (top, text) = (&project.tops[0], &text_of(folder, &project, &project.tops[0]));
    assert_eq!(compare([text, text], top, &values), Comparison::Same);
}
