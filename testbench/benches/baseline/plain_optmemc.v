// OptMEMC at the reference size, as one would write it by hand. It is the yardstick for speed.
module top (
  input wire clk, reset, run, load_enable,
  input wire [9:0] load_address,
  input wire [25:0] load_entry,
  output reg [15:0] out,
  output reg out_valid
);
  localparam WRITE = 2'd1, READ = 2'd2;
  reg [25:0] reqs [0:1023];
  reg [25:0] rbuf [0:3];
  reg [15:0] mem [0:255];
  reg [9:0] pt;
  reg [2:0] count;
  wire [25:0] fetched = reqs[pt];
  integer i;

  always @(posedge clk) begin
    out_valid <= 0;
    if (reset) begin
      pt <= 0; count <= 0; out <= 0;
      if (load_enable) reqs[load_address] <= load_entry;
    end else if (run) begin
      pt <= pt + 1;
      if (fetched[25:24] == READ || count == 4)
        for (i = 0; i < 4; i = i + 1)
          if (i < count && rbuf[i][25:24] == WRITE && !(i + 1 < count && rbuf[(i + 1) % 4][25:16] == rbuf[i][25:16]))
            mem[rbuf[i][23:16]] = rbuf[i][15:0];
      if (fetched[25:24] == READ) begin
        out <= mem[fetched[23:16]];
        out_valid <= 1;
        count <= 0;
      end else begin
        rbuf[count[1:0]] <= fetched;
        count <= count[1:0] + 3'd1;
      end
    end
  end
endmodule
