  reg @range@@name@;
  always @(posedge @name@_clk) @name@ <= @name@_reset ? @zero@ : @name@_next;
