// A program entry is {op[1:0], value[@value_top@:0]}; op is 0 nop, 1 push, 2 pop, 3 top.
