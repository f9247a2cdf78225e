// MEMC: one step of the memory controller. Its requests and its data are memories outside this module.
module memc_spec #(
    parameter int COUNTER_BITS = 10,
    parameter int ADDRESS_BITS = 8,
    parameter int WIDTH = 16
) (
    input  logic [COUNTER_BITS-1:0] pt,
    output logic [COUNTER_BITS-1:0] pt_next,
    input  logic [WIDTH-1:0]        out,
    output logic [WIDTH-1:0]        out_next,

    output logic [COUNTER_BITS-1:0]       reqs_raddr,
    input  logic [ADDRESS_BITS+WIDTH+1:0] reqs_rdata,
    output logic [ADDRESS_BITS-1:0]       mem_raddr,
    input  logic [WIDTH-1:0]              mem_rdata,
    output logic                          mem_we,
    output logic [ADDRESS_BITS-1:0]       mem_waddr,
    output logic [WIDTH-1:0]              mem_wdata,

    output logic observed,
    output logic progress,
    output logic is_initial
);
  localparam logic [1:0] WRITE = 1, READ = 2;

  wire [1:0] operation = reqs_rdata[ADDRESS_BITS+WIDTH+:2];
  wire [ADDRESS_BITS-1:0] address = reqs_rdata[WIDTH+:ADDRESS_BITS];

  assign reqs_raddr = pt;
  assign pt_next = pt + 1'b1;

  assign mem_we = operation == WRITE;
  assign mem_waddr = address;
  assign mem_wdata = reqs_rdata[WIDTH-1:0];

  assign observed = operation == READ;
  assign mem_raddr = address;
  assign out_next = observed ? mem_rdata : out;

  assign progress = 1'b1;  // Every step executes a request.
  assign is_initial = pt == 0 && out == 0;
endmodule
