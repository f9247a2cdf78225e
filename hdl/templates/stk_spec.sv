// STK: one step of the stack machine. Its program and its stack are memories outside this module.
module stk_spec #(
    parameter int COUNTER_BITS = 10,
    parameter int ADDRESS_BITS = 8,
    parameter int WIDTH = 16
) (
    input  logic [COUNTER_BITS-1:0] pc,
    output logic [COUNTER_BITS-1:0] pc_next,
    input  logic [ADDRESS_BITS:0]   sp,
    output logic [ADDRESS_BITS:0]   sp_next,
    input  logic [WIDTH-1:0]        out,
    output logic [WIDTH-1:0]        out_next,

    output logic [COUNTER_BITS-1:0] imem_raddr,
    input  logic [WIDTH+1:0]        imem_rdata,
    output logic [ADDRESS_BITS-1:0] stk_raddr,
    input  logic [WIDTH-1:0]        stk_rdata,
    output logic                    stk_we,
    output logic [ADDRESS_BITS-1:0] stk_waddr,
    output logic [WIDTH-1:0]        stk_wdata,

    output logic observed,
    output logic progress,
    output logic is_initial
);
  localparam logic [1:0] PUSH = 1, POP = 2, TOP = 3;

  wire [1:0] operation = imem_rdata[WIDTH+:2];
  wire empty = sp == 0;
  wire full = sp[ADDRESS_BITS];

  assign imem_raddr = pc;
  assign pc_next = pc + 1'b1;

  assign stk_we = operation == PUSH && !full;
  assign stk_waddr = sp[ADDRESS_BITS-1:0];
  assign stk_wdata = imem_rdata[WIDTH-1:0];
  assign sp_next = stk_we ? sp + 1'b1 : operation == POP && !empty ? sp - 1'b1 : sp;

  assign observed = operation == TOP;
  assign stk_raddr = sp[ADDRESS_BITS-1:0] - 1'b1;
  assign out_next = !observed ? out : empty ? '0 : stk_rdata;

  assign progress = 1'b1;  // Every step executes an instruction.
  assign is_initial = pc == 0 && sp == 0 && out == 0;
endmodule
