// A direct-mapped write-back cache of four words, between two classic Wishbone buses.
module cache (
    input  logic        clk,
    input  logic        rst,
    input  logic        cpu_cyc,
    input  logic        cpu_stb,
    input  logic        cpu_we,
    input  logic [15:0] cpu_adr,
    input  logic [31:0] cpu_dat_i,
    output logic [31:0] cpu_dat_o,
    output logic        cpu_ack,
    output logic        mem_cyc,
    output logic        mem_stb,
    output logic        mem_we,
    output logic [15:0] mem_adr,
    output logic [31:0] mem_dat_o,
    input  logic [31:0] mem_dat_i,
    input  logic        mem_ack
);
  logic [31:0] lines[4];
  logic [13:0] tags[4];
  logic [3:0] present, dirty;

  wire [1:0] index = cpu_adr[1:0];
  wire [13:0] tag = cpu_adr[15:2];
  wire asks = cpu_cyc && cpu_stb;
  wire hit = present[index] && tags[index] == tag;
  wire stores = cpu_ack && cpu_we;
  wire fills = mem_ack && !mem_we;

  // A miss writes a dirty line back, and then fetches the word.
  assign {mem_cyc, mem_stb} = {2{asks && !hit}};
  assign mem_we = dirty[index];
  assign mem_adr = {mem_we ? tags[index] : tag, index};
  assign mem_dat_o = lines[index];
  assign cpu_dat_o = lines[index];
  assign cpu_ack = asks && hit;

  always_ff @(posedge clk) begin
    if (stores) lines[index] <= cpu_dat_i;
    if (fills) {tags[index], lines[index]} <= {tag, mem_dat_i};
  end

  always_ff @(posedge clk) begin
    if (rst) begin
      {present, dirty} <= '0;
    end else begin
      if (fills) present[index] <= 1'b1;
      if (mem_ack) dirty[index] <= 1'b0;
      if (stores) dirty[index] <= 1'b1;
    end
  end
endmodule
