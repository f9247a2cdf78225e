// Applies one line of `stimulus.hex` in each cycle, and prints `y` just before the clock's edge.
module bench;
  reg clk = 0, rst;
  reg [7:0] a, b;
  reg [5:0] s;
  reg [39:0] w;
  reg [62:0] stimulus[0:`CYCLES-1];
  wire [`BITS-1:0] y;
  integer cycle;

  dut dut (.clk(clk), .rst(rst), .a(a), .b(b), .s(s), .w(w), .y(y));

  initial begin
    $readmemh("stimulus.hex", stimulus);
    for (cycle = 0; cycle < `CYCLES; cycle = cycle + 1) begin
      #1 {a, b, s, w} = stimulus[cycle][61:0];
      #1 rst = stimulus[cycle][62];
      #1 $display("%b", y);
      clk = 1;
      #1 clk = 0;
    end
  end
endmodule
