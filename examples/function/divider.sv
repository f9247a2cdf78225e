// Divides by restoring, one bit in a cycle. It starts on the next request while a quotient waits.
module divider (
    input  logic       clk,
    input  logic       rst,
    input  logic       in_valid,
    output logic       in_ready,
    input  logic [5:0] in_dividend,
    input  logic [5:0] in_divisor,
    output logic       out_valid,
    input  logic       out_ready,
    output logic [5:0] out_quotient
);
  logic busy;
  logic [2:0] left;
  logic [5:0] bits, divisor, remainder;  // The quotient takes the place of the dividend in `bits`.

  wire [6:0] trial = {remainder, bits[5]};
  wire fits = trial >= 7'(divisor);
  wire finishes = busy && left == 0 && (!out_valid || out_ready);

  assign in_ready = !busy || finishes;

  always_ff @(posedge clk) begin
    if (in_valid && in_ready) begin
      {left, bits, divisor, remainder} <= {3'd6, in_dividend, in_divisor, 6'd0};
    end else if (left != 0) begin
      left <= left - 1;
      bits <= {bits[4:0], fits};
      remainder <= 6'(fits ? trial - 7'(divisor) : trial);
    end
    if (finishes) out_quotient <= bits;
  end

  always_ff @(posedge clk)
    if (rst) begin
      busy <= 1'b0;
      out_valid <= 1'b0;
    end else begin
      if (in_ready) busy <= in_valid;
      if (finishes || out_ready) out_valid <= finishes;
    end
endmodule
