use super::{ADDS, Adder, PORTS};

fn listed(list: &str) -> Adder {
    let body = "`include \"step.svh\"\nwire [7:0] sum; plus #(`STEP) it (q, d, sum);
        always_ff @(posedge clk) if (!rst_n) q <= 0; else if (en) q <= sum;";
    let adder = Adder::new(PORTS, body, "").edit("files = ['adder.sv']", "lists = ['all.f']");
    adder.0.write("all.f", list);
    adder.0.write("my inc/step.svh", "`define STEP (BUG * `SCALE)\n");
    adder.0.write(
        "lib/plus.v",
        "module plus #(N = 0) (input [7:0] a, b, output [7:0] c); assign c = a + b + N; endmodule",
    );
    adder.0.write("lib/lib.f", "plus.v\nunused.sv\n");
    adder.0.write("lib/unused.sv", "module unused; missing it (); endmodule");
    adder
}

#[test]
fn a_list_has_folders_macros_and_other_lists() {
    let list = "// All of it.\n+incdir+\"my inc\" +define+OTHER+SCALE=1 /* and\nso on */\n-F lib/lib.f\nadder.sv\n";
    listed(list).fails_only_with_its_bug("match");
}

#[test]
fn a_list_may_have_libraries_variables_and_a_simulators_options() {
    for entry in ["-y ${LIB}", "-v $(LIB)/plus.v", "$LIB/plus.v --Mdir . -Wall --cc main.cpp"] {
        let adder = listed(&format!("\"-Imy inc\" -DSCALE=1 adder.sv\r\n{entry}\r\n"));
        adder.is_refused().says("all.f:2").says("`LIB` is not set");
        let mut init = adder.0.command("init all.f --top adder --out new");
        assert!(init.env("LIB", "lib").status().unwrap().success(), "{entry}");
    }
}

#[test]
fn a_bad_list_is_refused_by_its_line() {
    for (entry, cause) in [
        ("gone.sv", "there is no file `gone.sv`"),
        ("-f all.f", "includes itself"),
        ("-F", "`-F` needs a value"),
        ("+define+1=2", "not a Verilog name"),
        ("${LIB", "lacks its `}`"),
    ] {
        listed(&format!("adder.sv\n{entry}")).is_refused().says("all.f:2").says(cause);
    }
}

fn with_table(load: &str, words: &str) -> Adder {
    let body = format!(
        "logic [3:0] same [16]; initial {load};\n{}",
        ADDS.replace("+ d", "+ {d[7:4], same[d[3:0]]}")
    );
    let adder = Adder::new(PORTS, &body, "");
    adder.0.write("same.hex", words);
    adder
}

#[test]
fn a_table_from_a_file_is_part_of_the_design_and_of_its_reproducer() {
    let adder = with_table(
        "$readmemh(\"same.hex\", same)",
        "// Halves.\n@8 8 9 a b c d e f\n@0 0 1 2 3 4 5 6 7\n",
    );
    adder.passes();
    adder.0.edit("same.hex", "c d", "d c");
    adder.fails("match");
    let answer = adder.0.json("cosim adder.toml", 1);
    std::fs::remove_file(adder.0.path("same.hex")).unwrap();
    adder
        .0
        .run(&format!("replay {}", answer["violation"]["reproducer"].as_str().unwrap()))
        .expect(1);
    adder.is_refused().says("adder.sv:2").says("same.hex");
}

#[test]
fn a_word_that_is_not_loaded_may_be_anything() {
    let words = (0..16).rev().map(|it| format!("{it:b}\n")).collect::<String>();
    let adder = with_table("$readmemb(\"same.hex\", same, 15, 0)", &words);
    adder.passes();
    adder.0.write("same.hex", words.strip_suffix("0\n").unwrap());
    assert_ne!(adder.0.run("prove adder.toml").status, 0);
}

#[test]
fn a_bad_table_is_refused_by_its_line() {
    for (words, cause) in
        [("0\ng", "is no word"), ("0\n1f", "does not fit"), ("@f 0\n1", "would go to 16")]
    {
        with_table("$readmemh(\"same.hex\", same)", words)
            .is_refused()
            .says("same.hex:2")
            .says(cause);
    }
}

#[test]
fn nothing_in_a_list_that_changes_the_design_is_passed_over() {
    let body = "`ifdef WRONG\nassign q = 0;\n`else\n".to_owned() + ADDS + "\n`endif";
    let adder = Adder::new(PORTS, &body, "").edit("files = ['adder.sv']", "lists = ['all.f']");
    let listed = |name: &str, text: &str| {
        adder.0.write(name, text);
        adder.0.write("all.f", format!("adder.sv\n{name}"));
        adder.0.run("cosim adder.toml --cycles 20000")
    };
    listed("model.h", "#define WRONG").expect(0);
    listed("other.sv", "module adder; endmodule")
        .expect(3)
        .says("other.sv:1: this module differs from an earlier");
    listed("set.sv", "module set; defparam adder.BUG = 1; endmodule").expect(2).says("set.sv:1");
    listed("map.sv", "config map; design work.adder; instance adder.it use work.other; endconfig")
        .expect(3)
        .says("map.sv:1: this `config` is not applied");
    adder.0.write("synthesis.sv", "`ifndef SYNTHESIS\n`define WRONG\n`endif");
    for (options, status) in [
        ("-DWRONG -UWRONG", 0),
        ("-UWRONG -DWRONG", 1),
        ("synthesis.sv", 0),
        ("-U SYNTHESIS synthesis.sv", 1),
    ] {
        adder.0.write("all.f", format!("{options} adder.sv"));
        adder.0.run("cosim adder.toml --cycles 20000").expect(status);
    }
    adder.0.write("defines.h", "`define WRONG");
    adder.0.write("all.f", "defines.h adder.sv");
    adder.0.run("cosim adder.toml").expect(1);
    adder.0.write("all.f", "adder.sv --pipe-filter mine");
    let gaps = adder.0.gaps("cosim adder.toml --cycles 20000");
    assert!(
        matches!(&gaps[..], [name] if name.starts_with("option:all.f:--pipe-filter")),
        "{gaps:?}"
    );
    adder.0.write("all.f", "adder.sv -GSIZE=5");
    adder.0.run("cosim adder.toml --cycles 20000").expect(0);
    adder.0.edit("adder.sv", "int BUG = 0", "int BUG = 0, SIZE = 1");
    for option in ["-pvalue+SIZE=5", "-gSIZE=5", "-Padder.SIZE=5"] {
        adder.0.write("all.f", format!("adder.sv -g2012 {option}"));
        adder.0.run("cosim adder.toml").expect(2).says("SIZE=5");
    }
}
