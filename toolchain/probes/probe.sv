// The smallest design that shows a tool at work: two registers that always differ.
module probe (
    input logic clk,
    input logic d
);
  logic a = 1'b0;
  logic b = 1'b1;
  always_ff @(posedge clk) begin
    a <= d;
    b <= !d;
  end
  always_comb assert (a != b);
endmodule
