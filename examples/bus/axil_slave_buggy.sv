// A RAM of 256 words on AXI4-Lite. It takes a write's address and its data in either order.
module axil_slave (
    input  logic        clk,
    input  logic        rst_n,
    input  logic        s_awvalid,
    output logic        s_awready,
    input  logic [ 9:0] s_awaddr,
    input  logic        s_wvalid,
    output logic        s_wready,
    input  logic [31:0] s_wdata,
    input  logic [ 3:0] s_wstrb,
    output logic        s_bvalid,
    input  logic        s_bready,
    output logic [ 1:0] s_bresp,
    input  logic        s_arvalid,
    output logic        s_arready,
    input  logic [ 9:0] s_araddr,
    output logic        s_rvalid,
    input  logic        s_rready,
    output logic [31:0] s_rdata,
    output logic [ 1:0] s_rresp
);
  logic [31:0] words[256];
  logic has_address, has_data;
  logic [7:0] index;
  logic [31:0] data;
  logic [3:0] strobes;

  wire stores = has_address && has_data && (!s_bvalid || s_bready);
  wire takes_address = s_awvalid && s_awready;
  wire takes_data = s_wvalid && s_wready;
  wire loads = s_arvalid && s_arready;

  assign s_awready = !has_address;
  assign s_wready = !has_data;
  assign s_arready = !s_rvalid;
  assign {s_bresp, s_rresp} = '0;

  always_ff @(posedge clk) begin
    if (takes_address) index <= s_awaddr[9:2];
    if (takes_data) data <= s_wdata;
    // The bug: the strobes are taken with the address, which need not come with the data.
    if (takes_address) strobes <= s_wstrb;
    for (int i = 0; i < 4; i++) if (stores && strobes[i]) words[index][8*i+:8] <= data[8*i+:8];
    if (loads) s_rdata <= words[s_araddr[9:2]];
  end

  always_ff @(posedge clk) begin
    if (!rst_n) begin
      {has_address, has_data, s_bvalid, s_rvalid} <= '0;
    end else begin
      has_address <= takes_address || has_address && !stores;
      has_data <= takes_data || has_data && !stores;
      s_bvalid <= stores || s_bvalid && !s_bready;
      s_rvalid <= loads || s_rvalid && !s_rready;
    end
  end
endmodule
