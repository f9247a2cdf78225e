// A program entry is {op[1:0], address[@address_top@:0], value[@value_top@:0]}; op is 0 refresh, 1 write,
// 2 read; 3 is unused and acts as refresh.
