// BSTK at the reference size, as one would write it by hand. It is the yardstick for speed.
module top (
  input wire clk, reset, run, load_enable,
  input wire [9:0] load_address,
  input wire [17:0] load_entry,
  output reg [15:0] out,
  output reg out_valid
);
  localparam PUSH = 2'd1, POP = 2'd2, TOP = 2'd3;
  reg [17:0] imem [0:1023];
  reg [17:0] ibuf [0:3];
  reg [15:0] stk [0:255];
  reg [9:0] pc;
  reg [2:0] count;
  reg [8:0] sp;
  wire [17:0] fetched = imem[pc];
  integer i;

  always @(posedge clk) begin
    out_valid <= 0;
    if (reset) begin
      pc <= 0; count <= 0; sp = 0; out <= 0;
      if (load_enable) imem[load_address] <= load_entry;
    end else if (run) begin
      pc <= pc + 1;
      if (fetched[17:16] == TOP || count == 4)
        for (i = 0; i < 4; i = i + 1)
          if (i < count) begin
            if (ibuf[i][17:16] == PUSH && sp != 256) begin
              stk[sp[7:0]] = ibuf[i][15:0];
              sp = sp + 1;
            end else if (ibuf[i][17:16] == POP && sp != 0) sp = sp - 1;
          end
      if (fetched[17:16] == TOP) begin
        out <= sp == 0 ? 0 : stk[sp[7:0] - 8'd1];
        out_valid <= 1;
        count <= 0;
      end else begin
        ibuf[count[1:0]] <= fetched;
        count <= count[1:0] + 3'd1;
      end
    end
  end
endmodule
