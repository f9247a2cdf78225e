// Two sizes of each machine in one design.
module two_sizes (
  input wire clk, reset, run, load_enable,
  input wire [2:0] load_address,
  input wire [19:0] load_entry,
  output wire [47:0] out,
  output wire [3:0] out_valid
);
  bstk_p4_b1_d2_w8 small_stack (
    .load_address(load_address[1:0]), .load_entry(load_entry[9:0]),
    .out(out[7:0]), .out_valid(out_valid[0]), .*);
  bstk_p8_b3_d4_w16 large_stack (
    .load_entry(load_entry[17:0]), .out(out[23:8]), .out_valid(out_valid[1]), .*);
  optmemc_p4_b1_d2_w8 small_memory (
    .load_address(load_address[1:0]), .load_entry(load_entry[10:0]),
    .out(out[31:24]), .out_valid(out_valid[2]), .*);
  optmemc_p8_b3_d4_w16 large_memory (.out(out[47:32]), .out_valid(out_valid[3]), .*);
endmodule
