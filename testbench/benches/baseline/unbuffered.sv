// STK and MEMC as hardware with no buffer: the specification's step in every running cycle, behind
// the ports of BSTK and OptMEMC. Define STACK for STK.
module unbuffered #(
    parameter int COUNTER_BITS = 10,
    parameter int ADDRESS_BITS = 8,
    parameter int WIDTH = 16,
    parameter int ENTRY_BITS = 18
) (
    input  logic clk,
    input  logic reset,
    input  logic run,
    input  logic load_enable,
    input  logic [COUNTER_BITS-1:0] load_address,
    input  logic [ENTRY_BITS-1:0] load_entry,
    output logic [WIDTH-1:0] out,
    output logic out_valid
);
  logic [ENTRY_BITS-1:0] entries[2**COUNTER_BITS];
  logic [WIDTH-1:0] data[2**ADDRESS_BITS];
  logic [COUNTER_BITS-1:0] counter, counter_next;
  logic [ADDRESS_BITS-1:0] read_address, write_address;
  logic [WIDTH-1:0] out_next, write_data;
  logic writes, observed;

`ifdef STACK
  logic [ADDRESS_BITS:0] sp, sp_next;
  always_ff @(posedge clk) sp <= reset ? '0 : run ? sp_next : sp;
  stk_spec #(COUNTER_BITS, ADDRESS_BITS, WIDTH) step (
      .pc(counter), .pc_next(counter_next), .sp, .sp_next, .out, .out_next, .observed,
      .imem_rdata(entries[counter]), .stk_raddr(read_address), .stk_rdata(data[read_address]),
      .stk_we(writes), .stk_waddr(write_address), .stk_wdata(write_data)
  );
`else
  memc_spec #(COUNTER_BITS, ADDRESS_BITS, WIDTH) step (
      .pt(counter), .pt_next(counter_next), .out, .out_next, .observed,
      .reqs_rdata(entries[counter]), .mem_raddr(read_address), .mem_rdata(data[read_address]),
      .mem_we(writes), .mem_waddr(write_address), .mem_wdata(write_data)
  );
`endif

  always_ff @(posedge clk) begin
    counter <= reset ? '0 : run ? counter_next : counter;
    out <= reset ? '0 : run ? out_next : out;
    out_valid <= !reset && run && observed;
    if (reset && load_enable) entries[load_address] <= load_entry;
    if (!reset && run && writes) data[write_address] <= write_data;
  end
endmodule
