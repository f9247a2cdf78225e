// Ordinary simulation of the example's asynchronous FIFO, with edges that often coincide.
module two_clocks;
  logic wclk = 0, rclk = 0, wrst_n = 0, rrst_n = 0, in_valid = 0, out_ready = 0, in_ready, out_valid, stalled = 0;
  logic [7:0] in_data = 0, out_data;
  int given = 0, errors = 0, period = 2;
  async_fifo fifo (.*);

  always #4 wclk = !wclk;
  always #(period) rclk = !rclk;
  always #4000 period = 1 + $urandom % 16;

  always @(posedge wclk) begin
    if (!in_valid || in_ready) in_valid <= wrst_n && $urandom % 2;
    if (in_valid && in_ready) in_data <= in_data + 1;
  end

  always @(posedge rclk) begin
    out_ready <= $urandom % 2;
    stalled <= out_valid && !out_ready;
    if (out_valid ? out_data !== given[7:0] : stalled) errors++;
    if (out_valid && out_ready) given++;
  end

  initial begin
    #41 {wrst_n, rrst_n} = '1;
    #400000 $display("%0d %0d", given, errors);
    $finish;
  end
endmodule
