//! What the options of Verilator, Icarus, VCS, Questa and Xcelium mean for a design.

/// What an option does with its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Action {
    List,
    /// A list whose paths are relative to itself.
    LocalList,
    LibraryFile,
    LibraryFolder,
    Extension,
    Include,
    Define,
    Undefine,
    Parameter(Dialect),
    /// Takes the place of any earlier top.
    Top,
    AnotherTop,
}

/// Whose rules the value of a parameter follows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Dialect {
    /// A number may be written as in C.
    Verilator,
    /// A list has no quotes of its own, so those of a string need no escape.
    Icarus,
    Verilog,
}

/// Where an option has its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Value<'a> {
    Next,
    /// In the next word if that can be one, since tools differ on whether there is any.
    PerhapsNext,
    Glued(&'a str),
    /// Several, with `+` between them.
    Joined(&'a str),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Meaning<'a> {
    Applied(Action, Value<'a>),
    Harmless(Option<Value<'a>>),
    /// It may change the design, as `--pipe-filter`, `-libmap` and `+integer-width+` do.
    Unknown,
}

// The options that say nothing of the circuit. A `*` at the end stands for any text.
// Those for `x` and for assertions are here, since skipref tries every value of an `x`, and the
// manifest decides on assertions.

/// Each may also have `-no` or `-no-` in the place of its dash.
const FLAGS: [&str; 5] = [
    // Verilator.
    "-aslr -assert-case -autoflush -bbox-sys -bbox-unsup -binary -build -cc -coverage-* -debug
     -debug-check -decoration -diagnostics-sarif -dpi-hdr-only -dump-* -emit-accessors -exe
     -flatten -fno-* -hierarchical -ignc -json-edit-nums -json-ids -json-only -l2name -lint-only
     -main -MMD -MP -O0 -O1 -O2 -O3 -order-clock-delay -pins-inout-enables -pins-sc-* -pins-uint8
     -pins64 -pp-comments -private -prof-* -profile-cfuncs -protect-ids -public -public-flat-rw
     -public-ignore -public-params -quiet -quiet-* -relative-includes -report-unoptflat
     -runtime-debug -savable -sc -sched-zero-delay -skip-identical -stats -stats-vars -std
     -std-package -std-waiver -stop-fail -structs-packed -sv -threads-coarsen -timing -trace
     -trace-coverage -trace-fst -trace-fst-thread -trace-params -trace-saif -trace-structs
     -trace-top -trace-underscore -trace-vcd -no-threads -unlimited-stack -verilate -vpi -W*
     -waiver-multiline -x-initial-edge -xml-only +1364-* +1800-* +librescan +notimingchecks
     +systemverilogext+* +verilog1995ext+* +verilog2001ext+*",
    // Icarus.
    "-g1995 -g2001 -g2001-noconfig -g2005 -g2005-sv -g2009 -g2012 -gassertions -gno-assertions
     -gsupported-assertions -gspecify -gno-specify -grelative-include -tnull -tvvp +timescale+*",
    // VCS.
    "-debug_* -full64 -kdb -kdb=* -lca -Mdir=* -Mupdate -nc -notice -override_timescale=* -q -R
     -sverilog -suppress=* -error=* -timescale=* -unit_timescale=* -gui -gui=* -xprop -xprop=*
     +lint=* +warn=* +error+* +v2k +vc +vpi +memcbk +nospecify +notimingcheck +vcs+lic+wait
     +vcs+flush+* +vcs+fsdbon +vcs+vcdpluson +ntb_random_seed* +delay_mode_* +UVM_*",
    // Questa.
    "-32 -64 -incr -lint -lint=* -mfcu -nologo -pedanticerrors -permissive -source -sv05compat
     -sv09compat -sv12compat -sv17compat -svinputport=* -vlog01compat -vopt -novopt -voptargs=+acc
     -warning=* +acc +acc=* +cover +cover=* +fcover",
    // Xcelium.
    "-64bit -clean -compile -covoverwrite -elaborate -licqueue -linedebug -messages -nocopyright
     -nolog -nospecify -notimingchecks -status -sysv -uvm -v93 -disable_sem2009 +access+* +sv",
];

const WITH_A_VALUE: [&str; 4] = [
    // Verilator.
    "-assert-unroll-limit -build-dep-bin -build-jobs -CFLAGS -clk -no-clk -comp-limit-* -compiler
     -compiler-include -constraint-array-limit -converge-limit -coverage-expr-max
     -coverage-max-width -debugi -debugi-* -decorations -default-language
     -diagnostics-sarif-output -dumpi-* -error-limit -expand-limit -FI -fslice-element-limit
     -func-recursion-depth -gate-stmts -hierarchical-threads -if-depth -inline-cfuncs
     -inline-cfuncs-product -inline-mult -instr-count-dpi -json-only-meta-output -json-only-output
     -l2-name -language -LDFLAGS -lib-create -localize-max-size -main-top-name -make -MAKEFLAGS
     -max-num-width -Mdir -mod-prefix -o -output-groups -output-split -output-split-* -pins-bv
     -prefix -preproc-token-limit -protect-key -protect-lib -public-depth -reloop-limit
     -replication-limit -threads -threads-dpi -threads-max-mtasks -timescale -timescale-override
     -trace-depth -trace-max-array -trace-max-width -trace-threads -unroll-count -unroll-limit
     -unroll-stmts -unused-regexp -verilate-jobs -waiver-output -work -x-assign -x-initial
     -xml-output",
    // VCS.
    "-cm -cm_dir -cm_hier -cm_name -l -ntb_opts",
    // Questa.
    "-error -L -logfile -modelsimini -note -suppress -sv_lib -sv_seed -warning",
    // Xcelium.
    "-access -covdut -covfile -covtest -covworkdir -errormax -log -nowarn -seed -snapshot -svseed
     -uvmhome -xmlibdirname",
];

fn is_in(tables: &[&str], option: &str) -> bool {
    let matches =
        |known: &str| known.strip_suffix('*').map_or(known == option, |it| option.starts_with(it));
    tables.iter().flat_map(|it| it.split_ascii_whitespace()).any(matches)
}

/// `word` starts with `-` or `+`.
pub(super) fn meaning(word: &str) -> Meaning<'_> {
    use Action::*;
    use Meaning::{Applied, Harmless, Unknown};
    use Value::{Glued, Joined, Next, PerhapsNext};

    // Verilator takes two dashes for one.
    let option = if word.starts_with("--") { &word[1..] } else { word };
    let positive = option.strip_prefix("-no").map(|it| format!("-{}", it.trim_start_matches('-')));
    match option {
        "-f" | "-file" | "-c" => Applied(List, Next),
        "-F" => Applied(LocalList, Next),
        "-v" => Applied(LibraryFile, Next),
        "-y" => Applied(LibraryFolder, Next),
        "-libext" => Applied(Extension, Next),
        "-incdir" | "-I" => Applied(Include, Next),
        "-define" | "-D" => Applied(Define, Next),
        "-U" => Applied(Undefine, Next),
        "-G" | "-defparam" => Applied(Parameter(Dialect::Verilog), Next),
        "-g" | "-P" => Applied(Parameter(Dialect::Verilog), PerhapsNext),
        "-top" if word == option => Applied(AnotherTop, Next),
        "-top" | "-top-module" => Applied(Top, Next),
        "-s" => Applied(AnotherTop, PerhapsNext),
        "-j" | "-assert" | "-coverage" => Harmless(Some(PerhapsNext)),
        "-no-assert" | "-no-coverage" => Harmless(None),
        _ if is_in(&WITH_A_VALUE, option) => Harmless(Some(Next)),
        _ if is_in(&FLAGS, option) || positive.is_some_and(|it| is_in(&FLAGS, &it)) => {
            Harmless(None)
        }
        _ => {
            let (glued, joined): (fn(_) -> _, fn(_) -> _) = (Glued, Joined);
            let prefixes = [
                ("+incdir+", Include, joined),
                ("+libdir+", LibraryFolder, joined),
                ("+libext+", Extension, joined),
                ("+define+", Define, joined),
                ("-I", Include, glued),
                ("-D", Define, glued),
                ("-U", Undefine, glued),
                ("-G", Parameter(Dialect::Verilator), glued),
                ("-pvalue+", Parameter(Dialect::Verilator), glued),
                ("+parameter+", Parameter(Dialect::Icarus), glued),
                ("-P", Parameter(Dialect::Verilog), glued),
                ("-g", Parameter(Dialect::Verilog), glued),
            ];
            let applied =
                |(prefix, action, value): (_, _, fn(_) -> _)| match option.strip_prefix(prefix)? {
                    // Many other options start with these letters.
                    rest if ["-g", "-P"].contains(&prefix) && !rest.contains('=') => None,
                    rest => Some(Applied(action, value(rest))),
                };
            prefixes.into_iter().find_map(applied).unwrap_or(Unknown)
        }
    }
}
