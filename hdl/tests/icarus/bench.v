// Plays stimulus.hex into `TOP and prints the outputs after each clock edge.
module bench;
  reg clk = 0, reset, run, load_enable;
  reg [`COUNTER_BITS-1:0] load_address;
  reg [`ENTRY_BITS-1:0] load_entry;
  wire [`WIDTH-1:0] out;
  wire out_valid;
  integer word, stimulus;

  `TOP dut (.*);

  initial begin
    // Only the memories start at zero: the registers are unknown until reset.
    for (word = 0; word < 2 ** `COUNTER_BITS; word = word + 1) dut.core.`PROGRAM[word] = 0;
    for (word = 0; word < `DEPTH; word = word + 1) dut.core.`DATA[word] = 0;
`ifdef ZERO_AT_POWER_UP
    dut.core.`ZERO_AT_POWER_UP = 0;
`endif
    stimulus = $fopen("stimulus.hex", "r");
    while ($fscanf(stimulus, "%h %h %h %h %h\n", reset, run, load_enable, load_address, load_entry) == 5) begin
      #1 clk = 1;
      #1 clk = 0;
      // The ports need not betray a stale count, since reset also fills the buffer with nops.
      if (reset && dut.core.count != 0) $display("count survived reset");
      else $display("%0d %0d", out_valid, out);
    end
  end
endmodule
