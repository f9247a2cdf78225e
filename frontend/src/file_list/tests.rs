use skipref_toolchain::Result;

use super::Project;

/// Reads `all.f` among these files, beside which there are `d.sv` and the folder `lib`.
fn read_among(files: &[(String, String)]) -> Result<Project> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::create_dir(folder.path().join("lib")).unwrap();
    std::fs::write(folder.path().join("d.sv"), "").unwrap();
    files.iter().for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
    Project::default().with_lists(folder.path(), &["all.f".to_owned()])
}

/// `entries` are on line 2.
fn read(entries: &str) -> Result<Project> {
    read_among(&[("all.f".to_owned(), format!("d.sv\n{entries}"))])
}

fn parameters(entries: &str) -> Result<String> {
    let project = read(entries)?;
    let own = project.parameters_of("d").into_iter();
    let own = own.map(|it| Ok(format!("{}={}", it.name, it.value()?)));
    Ok(own.collect::<Result<Vec<_>>>()?.join(" "))
}

#[test]
fn a_value_means_what_its_tool_takes_it_for() {
    for (entry, value) in [
        ("-GN=0x1F", "31"),
        ("-GN=-0X10", "-16"),
        ("-GN=0x1e", "30"),
        ("-GN=010", "8"),
        ("-GN=09", "9"),
        ("+parameter+d.N=010", "10"),
        ("-GN=0x80000000", "32'sh80000000"),
        ("+parameter+d.N=5000000000", "5000000000"),
        ("-GN=8'hff", "8'hff"),
        (r"-GN=8\'hff", "8'hff"),
        (r#"-GN="8'hff""#, "8'hff"),
        ("-GN=1.10", "1.10"),
        ("-GN=.5", "0.5"),
        ("-GN=1e-05", "1e-05"),
        (r#"-GN='"FAST"'"#, r#""FAST""#),
        (r#"-GN='"a = b"'"#, r#""a = b""#),
        (r#"-GN=\"FAST\""#, r#""FAST""#),
        (r#"-GN="\"so fast\"""#, r#""so fast""#),
        (r#"-GN=\"\""#, r#""""#),
        (r#"-GN="12""#, "12"),
        (r#"+parameter+d.N="12""#, r#""12""#),
        (r#"+parameter+d.N="a+b""#, r#""a+b""#),
        ("-GN=FAST", "FAST"),
        ("-GN=1/* one */", "1"),
        ("-GN=1\\\r\n", "1"),
    ] {
        assert_eq!(parameters(entry).unwrap(), format!("N={value}"), "{entry}");
    }
}

#[test]
fn the_last_setting_for_the_top_counts() {
    for (entries, settings) in [
        ("-GA=1 -GB=2 -GA=3", "A=3 B=2"),
        ("--GA=1 -pvalue+B=2 -gC=3 -G D=4 -g E=5", "A=1 B=2 C=3 D=4 E=5"),
        ("-Pd.A=1 -P d.B=2 -G/d/C=3 -defparam d.D=4", "A=1 B=2 C=3 D=4"),
        ("-GA=1 +parameter+d.A=2", "A=2"),
        ("-Pd.A=1 -Ptb.A=2 +parameter+tb.B=3", "A=1"),
        ("--top-module tb -GA=1 -Pd.B=2", "B=2"),
        ("--top-module tb --top d -GA=1", "A=1"),
        ("-top work.d:sv -top glbl -GA=1", "A=1"),
        ("-s tb -GA=0x100000000", ""),
    ] {
        assert_eq!(parameters(entries).unwrap(), settings, "{entries}");
    }
}

#[test]
fn what_cannot_be_read_is_refused_by_its_line() {
    for (entry, cause) in [
        ("/* open\n-GA=1", "never closed"),
        ("/*/ -GA=1", "never closed"),
        ("lib/*.sv", "no wildcards"),
        ("-CFLAGS \"-O2\n-GA=1 \"", "`\"` that is never closed"),
        ("-GA='\"x\"\n-GB=8'h1", "`'` that is never closed"),
        ("+define+A=\u{fffd}", "UTF-8"),
        ("-GA", "must set NAME=VALUE"),
        ("-GA=", "must set NAME=VALUE"),
        ("-pvalue+A=1+B=2", "must set one parameter"),
        ("-GA='FAST'", "not one value"),
        (r#"-GA=\"FAST"#, "not one value"),
        ("-GA=0x100000000", "give it a size"),
        ("--trace-depth", "needs a value"),
        ("--top-module -GA=1", "not a Verilog name"),
        (r"lib\d.sv", "forward slashes"),
    ] {
        let error = parameters(entry).unwrap_err().to_string();
        assert!(error.contains("all.f:2: ") && error.contains(cause), "{entry}: {error}");
    }
}

#[test]
fn a_macro_with_no_text_is_empty() {
    let project = read("+define+ +define+A+B=+C=1+ -DR=$random -DU -UU -UV -DV=2").unwrap();
    let defines = Vec::from_iter(project.defines.iter().map(|it| format!("{}={}", it.0, it.1)));
    assert_eq!(defines, ["A=", "B=", "C=1", "R=$random", "V=2"]);
    assert_eq!(project.undefines, ["U"]);
    assert_eq!(project.unknown, []);
}

#[test]
fn a_library_folder_is_an_include_folder_too() {
    let project = read("-y lib +incdir+.").unwrap();
    assert_eq!(project.includes, ["lib", "."]);
    assert_eq!(project.libraries, ["lib"]);
}

#[test]
fn a_harmless_option_leaves_no_trace() {
    for entries in [
        "--Mdir . --cc -LDFLAGS -lz -CFLAGS -I$NOT_SET --exe main.cpp waiver.vlt",
        "--trace --trace-depth 2 --output-split 20000 --default-language 1800-2017 -Wno-fatal",
        "--no-timing -j 4 -j --assert --coverage-max-width 8 -CFLAGS \"-O2 \\\n -DX\"",
        "-g2012 +timescale+1ns/1ps",
        "-sverilog -full64 -timescale=1ns/1ps -assert svaext -debug_access+all -gui=verdi",
        "-mfcu -suppress 2583 +acc=npr -work work",
        "-64bit -access +rwc -coverage all -nowarn NONPRT",
    ] {
        let project = read(entries).unwrap();
        assert_eq!(project.files, ["d.sv"], "{entries}");
        assert_eq!(project.unknown, [], "{entries}");
        assert!(project.defines.is_empty() && project.parameters.is_empty(), "{entries}");
    }
}

#[test]
fn any_other_option_is_recorded_with_its_value() {
    for entry in [
        "--pipe-filter \"sed s/a/b/\"",
        "-parameters values.txt",
        "-gpg A=>1",
        "-gstrict-expr-width",
        "+integer-width+16",
        "-Ptb.dut.A=1",
        "-G/tb/dut/A=1",
        "+fast=1",
        "--new-option 3",
        "-sfcu",
    ] {
        let project = read(&format!("{entry} d.sv")).unwrap();
        let [(place, written)] = &project.unknown[..] else { panic!("{entry}") };
        assert_eq!((place.line, written.as_str()), (2, entry));
    }
}

#[test]
fn lists_nest_only_so_deep() {
    let chain = |length: usize| {
        let link = |at| (format!("{at}.f"), format!("-f {}.f", at + 1));
        let ends = [("all.f", "-f 0.f"), (&format!("{length}.f"), "d.sv")];
        let ends = ends.map(|(name, text)| (name.to_owned(), text.to_owned()));
        read_among(&Vec::from_iter((0..length).map(link).chain(ends)))
    };
    assert_eq!(chain(90).unwrap().files, ["d.sv"]);
    assert!(chain(110).unwrap_err().to_string().contains("nested more than 100 deep"));
}
