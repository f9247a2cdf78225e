    if (@name@_write_enable_@port@) @name@[@name@_write_address_@port@] <= @name@_write_data_@port@;
