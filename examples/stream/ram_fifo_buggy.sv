// A FIFO on a RAM with a synchronous read port, whose read register is the output.
module ram_fifo #(
    parameter int DEPTH = 8
) (
    input  logic        clk,
    input  logic        rst_n,
    input  logic        in_valid,
    output logic        in_ready,
    input  logic [15:0] in_data,
    output logic        out_valid,
    input  logic        out_ready,
    output logic [15:0] out_data
);
  localparam int BITS = $clog2(DEPTH);

  logic [15:0] ram[DEPTH];
  logic [BITS:0] head, tail;  // The top bit counts laps.

  wire empty = head == tail;
  wire full = head == (tail ^ {1'b1, BITS'(0)});
  wire writes = in_valid && in_ready;
  // The bug: this waits for `out_ready`, which may itself wait for `out_valid`, unless a write wakes it.
  wire reads = !empty && (out_ready || !out_valid && writes);

  assign in_ready = !full;

  always_ff @(posedge clk) begin
    if (writes) ram[tail[BITS-1:0]] <= in_data;
    if (reads) out_data <= ram[head[BITS-1:0]];
  end

  always_ff @(posedge clk)
    if (!rst_n) begin
      head <= '0;
      tail <= '0;
      out_valid <= 1'b0;
    end else begin
      if (writes) tail <= tail + 1;
      if (reads) head <= head + 1;
      if (reads || out_ready) out_valid <= reads;
    end
endmodule
