  reg @range@@name@ [0:@last@];

  assign @name@_read_data = @name@[@name@_read_address];
  always @(posedge @name@_clk) begin
@write_ports@  end
