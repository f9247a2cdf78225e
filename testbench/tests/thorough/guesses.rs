//! From RTL to a verdict with the manifest that `init` writes. `BUG = 1` breaks each design.

use serde_json::Value;

use crate::support::Sandbox;

const CHECK: &str = "check dut.toml --cycles 20000 --timeout 600";
const PLAIN: &str = "input clk, rst, in_valid, out_ready, input [7:0] in_data,
    output logic in_ready, out_valid, output logic [7:0] out_data";
const STAGE: &str = "assign in_ready = !out_valid || out_ready;
    always_ff @(posedge clk) if (rst) out_valid <= 0; else if (in_ready) out_valid <= in_valid;
    always_ff @(posedge clk) if (in_ready || BUG) out_data <= in_data;";
/// A ring of four words, with `put`, `get`, `word` and `head` for a test to connect.
const RING: &str = "logic [2:0] wp, rp; logic [7:0] slot[4];
    wire is_full = 3'(wp - rp) == (BUG ? 5 : 4), is_empty = wp == rp; wire [7:0] head = slot[rp[1:0]];
    wire put, get; wire [7:0] word;
    always_ff @(posedge clk) if (put) slot[wp[1:0]] <= word;
    always_ff @(posedge clk) {wp, rp} <= rst ? '0 : {wp + 3'(put), rp + 3'(get)};";

struct Guessed(Sandbox, Value);

impl Guessed {
    fn of(ports: &str, body: &str) -> Self {
        let sandbox = Sandbox::new();
        sandbox.write("dut.sv", format!("module dut #(BUG = 0) ({ports});\n{body}\nendmodule\n"));
        let answer = sandbox.json("init dut.sv --top dut", 0);
        Self(sandbox, answer)
    }

    /// Expects these entries of `[unconfirmed]`, which keep it from passing, and deletes them.
    #[track_caller]
    fn confirming(self, names: &[&str]) -> Self {
        let (manifest, entries) =
            (self.0.read("dut.toml"), self.1["unconfirmed"].as_array().unwrap());
        assert_eq!(Vec::from_iter(entries.iter().map(|it| &it["name"])), names, "{manifest}");
        assert_eq!(self.0.gaps("cosim dut.toml --cycles 20000").len(), names.len());
        let (before, rest) = manifest.split_once("[unconfirmed]").unwrap();
        self.0.write("dut.toml", before.to_owned() + rest.split_once("\n\n").unwrap_or_default().1);
        self
    }

    #[track_caller]
    fn writes(self, words: &str) -> Self {
        assert!(self.0.read("dut.toml").contains(words), "{}", self.0.read("dut.toml"));
        self
    }

    #[track_caller]
    fn fails_only_with_its_bug(&self) {
        self.0.run(CHECK).expect(0);
        self.0.edit("dut.sv", "BUG = 0", "BUG = 1");
        self.0.run(CHECK).expect(1);
    }
}

#[test]
fn ports_that_are_named_for_their_own_direction() {
    let renamed = |text: &str| {
        let names = [
            ("in_valid", "valid_in"),
            ("in_ready", "ready_out"),
            ("out_valid", "valid_out"),
            ("out_ready", "ready_in"),
        ];
        names.iter().fold(text.to_owned(), |text, (old, new)| text.replace(old, new))
    };
    Guessed::of(&renamed(PLAIN), &renamed(STAGE)).fails_only_with_its_bug();
}

#[test]
fn a_synchronous_reset_has_the_polarity_of_the_code() {
    Guessed::of(PLAIN, &STAGE.replace("if (rst)", "if (rst == 0)"))
        .writes("\"!rst\"")
        .fails_only_with_its_bug();
}

#[test]
fn an_ignored_output_and_a_pause_are_unconfirmed() {
    let body = STAGE.replace("!out_valid || out_ready", "en && !out_valid").replace(
        "out_valid <= in_valid;",
        "out_valid <= in_valid; else if (out_ready) out_valid <= 0;",
    );
    Guessed::of(
        &format!("{PLAIN}, output level, input en"),
        &format!("{body} assign level = out_valid;"),
    )
    .confirming(&["level", "fairness"])
    .fails_only_with_its_bug();
}

#[test]
fn a_flush_must_do_its_work() {
    let flushed = |name: &str| {
        let body = STAGE
            .replace(" || BUG", "")
            .replace("if (rst)", &format!("if (rst || !BUG && {name})"));
        Guessed::of(&format!("{PLAIN}, input {name}"), &body)
    };
    flushed("flush").fails_only_with_its_bug();
    flushed("pipe_flush").confirming(&["flush"]).fails_only_with_its_bug();
    flushed("kill").confirming(&["flush"]).fails_only_with_its_bug();
    flushed("mystery").writes("\"!mystery\"").confirming(&["mystery"]);
}

#[test]
fn chisels_offers_are_not_held() {
    let ports = "input clock, reset, io_enq_valid, io_deq_ready, input [7:0] io_enq_bits,
        output logic io_enq_ready, io_deq_valid, output logic [7:0] io_deq_bits";
    let body = "always_ff @(posedge clock) begin
          if (!io_deq_valid && !(BUG && io_enq_ready)) io_deq_bits <= io_enq_bits;
          io_enq_ready <= !reset && io_enq_valid && !io_enq_ready && !io_deq_valid;
          io_deq_valid <= !reset && (io_deq_valid ? !io_deq_ready : io_enq_valid && io_enq_ready);
        end";
    Guessed::of(ports, body).writes("hold = false").fails_only_with_its_bug();
}

#[test]
fn the_designs_own_assertions_are_run_or_unconfirmed() {
    let (stage, claim) =
        (STAGE.replace(" || BUG", ""), "always @(posedge clk) assert (!BUG || !out_valid);");
    Guessed::of(PLAIN, &format!("{stage} {claim}")).fails_only_with_its_bug();
    let hidden = Guessed::of(PLAIN, &format!("{stage}\n`ifndef SYNTHESIS\n{claim}\n`endif"));
    hidden.confirming(&["assertions"]).0.run(CHECK).expect(0).says("Accepted gaps");
}

#[test]
fn a_reader_that_says_yumi_takes_only_what_is_offered() {
    let ports =
        "input clk, rst, v_i, yumi_i, input [7:0] data_i, output ready_o, v_o, output [7:0] data_o";
    let body = format!(
        "{RING} assign {{ready_o, v_o, data_o, put, get, word}} = {{!is_full, !is_empty, head, v_i && !is_full, yumi_i, data_i}};"
    );
    let guessed = Guessed::of(ports, &body).writes("waits_for_valid = true");
    guessed.confirming(&["get_waits"]).fails_only_with_its_bug();
}

#[test]
fn only_the_side_that_a_fifo_does_not_guard_must_wait() {
    let ports = "input clk, rst, push, pop, input [7:0] din, output full, empty, output [7:0] dout";
    let body = format!(
        "{RING} assign {{full, empty, put, get, word, dout}} = {{is_full, is_empty, push, pop && !empty, din, head}};"
    );
    Guessed::of(ports, &body).confirming(&["put_waits"]).fails_only_with_its_bug();
}

#[test]
fn a_word_may_come_a_cycle_after_its_pop() {
    let ports = "input clk, rst, wr_en, rd_en, input [7:0] din, output full, empty, output logic [7:0] dout";
    let body = format!(
        "{RING} assign {{full, empty, put, get, word}} = {{is_full, is_empty, wr_en && !full, rd_en && !empty, din}};
        always_ff @(posedge clk) if (get) dout <= head;"
    );
    let guessed = Guessed::of(ports, &body).writes("latency = 1").confirming(&["get_latency"]);
    guessed.fails_only_with_its_bug();
    guessed.0.edit("dut.sv", "BUG = 1", "BUG = 0");
    guessed.0.run("generate dut.toml --out own").expect(0);
    guessed.0.run("cosim own/dut_stock.toml --cycles 20000").expect(0);
    guessed.0.edit("dut.sv", "dout <= head", "dout <= head & ~8'(is_full)");
    guessed.0.run(CHECK).expect(1);
}

#[test]
fn an_engine_with_start_busy_and_done_is_a_function() {
    let ports =
        "input clk, rst, start, input [3:0] x, output logic busy, done, output logic [3:0] y";
    let body = "logic [3:0] held; always_ff @(posedge clk) begin
          {busy, done} <= rst ? '0 : {!busy && start, busy};
          if (!busy || BUG) held <= x;
          y <= (BUG ? x : held) * 4'd3;
        end";
    let guessed = Guessed::of(ports, body).writes("kind = \"function\"");
    guessed.0.edit("dut.toml", "result = \"?\"", "result = \"4'(3 * x)\"");
    guessed.confirming(&["get_ready"]).fails_only_with_its_bug();
}

/// The ports of AXI-Stream, with these many lanes on each side, and any `more` on both.
fn axi([entering, leaving]: [usize; 2], more: &str) -> String {
    let side = |way: &str, prefix: &str, lanes: usize| {
        let more = more.split_whitespace().map(|it| format!(", {prefix}_t{it}"));
        let keep = if lanes > 1 {
            format!(", {way} logic [{}:0] {prefix}_tkeep", lanes - 1)
        } else {
            String::new()
        };
        format!(
            "{way} logic {prefix}_tvalid{}, {way} logic [{}:0] {prefix}_tdata{keep}",
            String::from_iter(more),
            8 * lanes - 1
        )
    };
    format!(
        "input aclk, aresetn, m_tready, output s_tready, {}, {}",
        side("input", "s", entering),
        side("output", "m", leaving)
    )
}

#[test]
fn axi_stream_has_null_bytes_and_a_quiet_cycle_after_reset() {
    let body = "logic in_reset, full; assign m_tvalid = full && !in_reset, s_tready = !m_tvalid || m_tready;
        always_ff @(posedge aclk) begin
          in_reset <= !aresetn;
          if (s_tready) {full, m_tkeep, m_tlast} <= {s_tvalid, s_tkeep, s_tlast};
          for (int i = 0; i < 2; i++) if (s_tready && s_tkeep[BUG ? 0 : i]) m_tdata[8*i+:8] <= s_tdata[8*i+:8];
          if (in_reset) full <= 0;
        end";
    let guessed = Guessed::of(&axi([2, 2], "last"), body);
    let manifest = guessed.0.read("dut.toml");
    guessed.0.write("plain.toml", manifest.replace(", protocol = \"axi-stream\"", ""));
    guessed.0.run("prove plain.toml").expect(1);
    guessed.fails_only_with_its_bug();
}

#[test]
fn no_beat_mixes_the_items_of_two_ids() {
    let body = "wire is_other = m_tkeep == 1 && m_tid != s_tid && !BUG;
        assign s_tready = !m_tvalid && !is_other;
        always_ff @(posedge aclk) begin
          if (m_tvalid && m_tready) {m_tvalid, m_tkeep} <= '0;
          else if (s_tvalid && is_other) m_tvalid <= 1;
          else if (s_tvalid && s_tready) begin
            m_tdata[8*m_tkeep[0]+:8] <= s_tdata;
            {m_tvalid, m_tkeep, m_tid} <= {m_tkeep[0], m_tkeep[0], 1'b1, s_tid};
          end
          if (!aresetn) {m_tvalid, m_tkeep} <= '0;
        end";
    Guessed::of(&axi([1, 2], "id"), body).writes("tags = ").fails_only_with_its_bug();
}

#[test]
fn a_sideband_stays_with_its_items_at_any_widths() {
    let body = "logic [15:0] word; logic [1:0] left; logic user, last, is_empty;
        assign s_tready = !m_tvalid, m_tvalid = left != 0, m_tdata = left[0] ? word[7:0] : word[15:8];
        assign m_tuser = BUG ? s_tuser : user;
        always_ff @(posedge aclk)
          if (!aresetn) left <= 0;
          else if (s_tready) {word, user, left} <= {s_tdata, s_tuser, s_tvalid ? s_tkeep : 2'b0};
          else if (m_tready) left <= left & left - 1;";
    Guessed::of(&axi([2, 1], "user"), body).writes("tags = ").fails_only_with_its_bug();
}

#[test]
fn a_short_last_beat_starts_at_lane_0() {
    let ports = PLAIN.replace(
        "[7:0] out_data",
        "[15:0] out_data, output [1:0] out_keep, output logic out_last, input in_last",
    );
    let body = "logic [15:0] word; logic [1:0] count; assign in_ready = !out_valid;
        assign {out_data, out_keep} = count == 2 ? {word, 2'b11} : BUG ? {word, 2'b10} : {word >> 8, 2'b01};
        always_ff @(posedge clk) begin
          if (in_valid && in_ready) {word, out_last} <= {in_data, word[15:8], in_last};
          if (rst || out_valid && out_ready) {out_valid, count} <= '0;
          else if (in_valid && in_ready) {out_valid, count} <= {in_last || count == 1, count + 2'd1};
        end";
    Guessed::of(&ports, body).writes("packed = true").fails_only_with_its_bug();
}

#[test]
fn a_simulation_tells_a_packer_from_a_slice() {
    let body = "logic [7:0] lane[3]; logic [1:0] n;
        assign {s_tready, m_tvalid, m_tdata, m_tkeep} = {n < 2, n >= 2, lane[1], lane[0], 2'b11};
        always_ff @(posedge aclk) begin
          if (s_tvalid && s_tready) begin
            if (s_tkeep[0]) lane[n] <= s_tdata[7:0];
            if (s_tkeep[1]) lane[n + 2'(s_tkeep[0])] <= s_tdata[15:8];
            n <= n + 2'(s_tkeep[0]) + 2'(s_tkeep[1]);
          end
          if (m_tvalid && m_tready) begin lane[0] <= lane[BUG ? 1 : 2]; n <= n - 2; end
          if (!aresetn) n <= 0;
        end";
    Guessed::of(&axi([2, 2], ""), body)
        .writes("item = 8")
        .confirming(&["item"])
        .fails_only_with_its_bug();
}

#[test]
fn the_lowest_index_of_an_unpacked_port_goes_first() {
    let ports = PLAIN.replace("in_data", "in_data[2]");
    let both = STAGE
        .replace(" || BUG) out_data <= in_data", ") out_data <= '{in_data[BUG], in_data[!BUG]}");
    Guessed::of(&ports.replace("out_data", "out_data[2]"), &both).fails_only_with_its_bug();
    let splits = "logic [7:0] later; logic more; assign in_ready = !out_valid;
        always_ff @(posedge clk)
          if (rst) {out_valid, more} <= 0;
          else if (in_ready) {out_valid, more, out_data, later} <= {{2{in_valid}}, in_data[BUG], in_data[!BUG]};
          else if (out_ready) {out_valid, more, out_data} <= {more, 1'b0, later};";
    Guessed::of(&ports, splits).fails_only_with_its_bug();
}

#[test]
fn a_replay_waits_for_a_design_that_is_only_slower() {
    let body = "logic early; assign in_ready = !out_valid && !early;
        always_ff @(posedge clk) begin
          early <= !rst && in_ready && in_valid && SLOW;
          out_valid <= !rst && (early || (out_valid ? !out_ready : in_valid && !SLOW));
          if (in_ready) out_data <= in_data ^ 8'(BUG);
        end";
    let Guessed(sandbox, _) = Guessed::of(PLAIN, &format!("localparam SLOW = 0; {body}"));
    sandbox.edit("dut.sv", "BUG = 0", "BUG = 1");
    let failure = sandbox.json("cosim dut.toml", 1);
    let replay =
        format!("replay {} --rtl dut.sv", failure["violation"]["reproducer"].as_str().unwrap());
    sandbox.edit("dut.sv", "SLOW = 0", "SLOW = 1");
    sandbox.run(&replay).expect(1);
    sandbox.edit("dut.sv", "BUG = 1", "BUG = 0");
    sandbox.run(&replay).expect(0);
}

#[test]
fn instances_that_differ_are_refused() {
    let sandbox = Sandbox::new();
    let soc = "module soc; dut #(0) first (); dut #(`SECOND) second (); endmodule";
    sandbox.write("dut.sv", format!("module dut #(BUG = 0) ({PLAIN});\n{STAGE}\nendmodule\n{soc}"));
    let init = "init dut.sv --top dut --within soc -D SECOND";
    sandbox.run(&format!("{init}=1")).expect(2).says("`BUG` is 0 in `first`, and 1 in `second`");
    sandbox.run(&format!("{init}=1 -G BUG=1 --out one")).expect(0);
    sandbox.run(&format!("{init}=0")).expect(0);
}

#[test]
fn a_report_names_what_its_own_reproducer_shows() {
    // It keeps its words until it has four, and drops what comes while it sends them.
    let body = "logic [2:0] count; logic [3:0][7:0] row; assign in_ready = 1, out_data = row[0];
        always_ff @(posedge clk)
          if (rst) {count, out_valid} <= 0;
          else if (out_valid) begin if (out_ready) {row, count, out_valid} <= {row >> 8, count - 3'd1, count != 1}; end
          else if (in_valid) begin row[count[1:0]] <= in_data; {count, out_valid} <= {count + 3'd1, count == 3}; end";
    let Guessed(sandbox, _) = Guessed::of(PLAIN, body);
    for seed in 1..=6 {
        let found = &sandbox.json(&format!("cosim dut.toml --seed {seed}"), 1)["violation"];
        let (path, obligation) = (found["reproducer"].as_str().unwrap(), &found["obligation"]);
        assert!(path.contains(obligation.as_str().unwrap()));
        assert_eq!(
            &sandbox.json(&format!("replay {path}"), 1)["violation"]["obligation"],
            obligation
        );
    }
}
