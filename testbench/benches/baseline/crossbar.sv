// A packet switch of any size, with a FIFO at each input, at each output, or at neither.
module crossbar #(parameter IN = 2, OUT = 2, WIDTH = 8, IN_DEPTH = 0, OUT_DEPTH = 0) (
    input  logic clk, rst,
    input  logic [IN-1:0] s_valid, s_last,
    output logic [IN-1:0] s_ready,
    input  logic [IN-1:0][WIDTH-1:0] s_data,
    input  logic [IN-1:0][1:0] s_dest,
    output logic [OUT-1:0] m_valid, m_last,
    input  logic [OUT-1:0] m_ready,
    output logic [OUT-1:0][WIDTH-1:0] m_data
);
  logic [IN-1:0] head_valid, head_last, pop;
  logic [IN-1:0][1:0] head_dest;
  logic [IN-1:0][WIDTH-1:0] head_data;
  logic [OUT-1:0][IN-1:0] takes;

  for (genvar i = 0; i < IN; i++) begin : inputs
    logic in_packet;
    logic [1:0] packet_dest;
    wire [1:0] dest = in_packet ? packet_dest : s_dest[i];
    ring #(WIDTH + 3, IN_DEPTH) buffer (
        clk, rst, s_valid[i], s_ready[i], {dest, s_last[i], s_data[i]},
        head_valid[i], pop[i], {head_dest[i], head_last[i], head_data[i]});
    always_comb begin
      pop[i] = head_valid[i] && head_dest[i] >= OUT;
      for (int o = 0; o < OUT; o++) pop[i] |= takes[o][i];
    end
    always_ff @(posedge clk) begin
      if (s_valid[i] && s_ready[i]) {in_packet, packet_dest} <= {!s_last[i], dest};
      if (rst) in_packet <= 1'b0;
    end
  end

  for (genvar o = 0; o < OUT; o++) begin : outputs
    logic [1:0] owner, source;
    logic [IN-1:0] wants;
    logic busy, ready;
    always_comb begin
      for (int i = 0; i < IN; i++) wants[i] = head_valid[i] && head_dest[i] == o;
      source = owner;
      for (int k = IN; k > 0; k--) if (!busy && wants[(owner+k)%IN]) source = 2'((owner + k) % IN);
    end
    assign takes[o] = IN'(wants[source] && ready) << source;
    ring #(WIDTH + 1, OUT_DEPTH) buffer (
        clk, rst, wants[source], ready, {head_last[source], head_data[source]},
        m_valid[o], m_ready[o], {m_last[o], m_data[o]});
    always_ff @(posedge clk) begin
      if (wants[source]) {owner, busy} <= {source, !(head_last[source] && ready)};
      if (rst) {owner, busy} <= '0;
    end
  end
endmodule

// With a depth of 0 it is only wires.
module ring #(parameter WIDTH = 8, DEPTH = 4) (
    input  logic clk, rst, in_valid,
    output logic in_ready,
    input  logic [WIDTH-1:0] in_data,
    output logic out_valid,
    input  logic out_ready,
    output logic [WIDTH-1:0] out_data
);
  if (DEPTH == 0) begin : wires
    assign {out_valid, in_ready, out_data} = {in_valid && !rst, out_ready, in_data};
  end else begin : stored
    localparam BITS = $clog2(DEPTH);
    logic [WIDTH-1:0] words[DEPTH];
    logic [BITS:0] tail, head;
    assign {in_ready, out_valid, out_data} = {(BITS + 1)'(tail - head) != DEPTH, tail != head, words[head[BITS-1:0]]};
    always_ff @(posedge clk) begin
      if (in_valid && in_ready) {words[tail[BITS-1:0]], tail} <= {in_data, tail + 1'b1};
      if (out_valid && out_ready) head <= head + 1'b1;
      if (rst) {tail, head} <= '0;
    end
  end
endmodule
