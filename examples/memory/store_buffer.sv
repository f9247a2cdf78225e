// A memory of 1,024 words with one port. The last write waits in a buffer until the next one comes,
// and a read takes the bytes that it has.
module store_buffer (
    input  logic        clk,
    input  logic        rst,
    input  logic        req_valid,
    output logic        req_ready,
    input  logic        req_write,
    input  logic [9:0]  req_address,
    input  logic [31:0] req_data,
    input  logic [3:0]  req_enables,
    output logic        rsp_valid,
    input  logic        rsp_ready,
    output logic [31:0] rsp_data
);
  logic [31:0] memory[1024];
  logic waiting;
  logic [9:0] address;
  logic [31:0] data;
  logic [3:0] enables;

  wire writes = req_valid && req_ready && req_write;
  wire reads = req_valid && req_ready && !req_write;
  wire [3:0] forwards = waiting && address == req_address ? enables : '0;

  assign req_ready = !rsp_valid || rsp_ready;

  always_ff @(posedge clk) begin
    if (writes) {address, data, enables} <= {req_address, req_data, req_enables};
    for (int i = 0; i < 4; i++) begin
      if (writes && waiting && enables[i]) memory[address][8*i+:8] <= data[8*i+:8];
      if (reads) rsp_data[8*i+:8] <= forwards[i] ? data[8*i+:8] : memory[req_address][8*i+:8];
    end
  end

  always_ff @(posedge clk)
    if (rst) begin
      waiting <= 1'b0;
      rsp_valid <= 1'b0;
    end else begin
      if (writes) waiting <= 1'b1;
      if (req_ready) rsp_valid <= reads;
    end
endmodule
