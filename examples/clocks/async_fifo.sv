// A FIFO between two unrelated clocks. Each pointer crosses in Gray code, through two flip-flops.
module async_fifo #(
    parameter int WIDTH = 8,
    parameter int LOG_DEPTH = 3
) (
    input  logic             wclk,
    input  logic             wrst_n,
    input  logic             in_valid,
    output logic             in_ready,
    input  logic [WIDTH-1:0] in_data,
    input  logic             rclk,
    input  logic             rrst_n,
    output logic             out_valid,
    input  logic             out_ready,
    output logic [WIDTH-1:0] out_data
);
  typedef logic [LOG_DEPTH:0] pointer_t;  // The top bit counts laps.

  function automatic pointer_t gray(pointer_t count);
    return count ^ (count >> 1);
  endfunction

  logic [WIDTH-1:0] memory[2**LOG_DEPTH];
  pointer_t w_count, w_code, r_code_meta, r_code_seen;  // On wclk.
  pointer_t r_count, r_code, w_code_meta, w_code_seen;  // On rclk.

  assign in_ready = r_code_seen != gray(w_count ^ pointer_t'(2 ** LOG_DEPTH));
  assign out_valid = w_code_seen != r_code;
  assign out_data = memory[r_count[LOG_DEPTH-1:0]];

  always_ff @(posedge wclk) begin
    if (in_valid && in_ready) memory[w_count[LOG_DEPTH-1:0]] <= in_data;
  end

  always_ff @(posedge wclk or negedge wrst_n) begin
    if (!wrst_n) begin
      {w_count, w_code, r_code_meta, r_code_seen} <= '0;
    end else begin
      if (in_valid && in_ready) begin
        w_count <= w_count + 1'b1;
        w_code <= gray(w_count + 1'b1);
      end
      r_code_meta <= r_code;
      r_code_seen <= r_code_meta;
    end
  end

  always_ff @(posedge rclk or negedge rrst_n) begin
    if (!rrst_n) begin
      {r_count, r_code, w_code_meta, w_code_seen} <= '0;
    end else begin
      if (out_valid && out_ready) begin
        r_count <= r_count + 1'b1;
        r_code <= gray(r_count + 1'b1);
      end
      w_code_meta <= w_code;
      w_code_seen <= w_code_meta;
    end
  end
endmodule
