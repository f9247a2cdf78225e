// A packet switch with two inputs and two outputs. Each output has a register, and takes its inputs in turn.
// It stays with a packet to its end. Only the `s_dest` of a packet's first beat counts.
module switch (
    input  logic            clk,
    input  logic            rst_n,
    input  logic [1:0]      s_valid,
    output logic [1:0]      s_ready,
    input  logic [1:0][7:0] s_data,
    input  logic [1:0]      s_last,
    input  logic [1:0]      s_dest,
    output logic [1:0]      m_valid,
    input  logic [1:0]      m_ready,
    output logic [1:0][7:0] m_data,
    output logic [1:0]      m_last
);
  logic [1:0] in_packet, packet_dest;
  logic [1:0][1:0] takes;  // For each output, the input that it takes a beat from.

  wire [1:0] dest = in_packet & packet_dest | ~in_packet & s_dest;
  assign s_ready = takes[0] | takes[1];

  always_ff @(posedge clk) begin
    in_packet   <= rst_n ? s_ready & ~s_last | ~s_ready & in_packet : 2'b00;
    packet_dest <= dest;
  end

  for (genvar o = 0; o < 2; o++) begin : outputs
    logic owner;  // The input that it has served last.

    wire [1:0] bound_here = o == 1 ? dest : ~dest;
    wire [1:0] wants = s_valid & bound_here;
    wire stays = in_packet[owner] && bound_here[owner];
    wire source = stays || !wants[!owner] ? owner : !owner;
    wire loads = wants[source] && (!m_valid[o] || m_ready[o]);
    assign takes[o] = {loads && source, loads && !source};

    always_ff @(posedge clk) begin
      if (m_ready[o]) m_valid[o] <= 1'b0;
      if (loads) {m_valid[o], m_last[o], m_data[o], owner} <= {1'b1, s_last[source], s_data[source], source};
      if (!rst_n) m_valid[o] <= 1'b0;
    end
  end
endmodule
