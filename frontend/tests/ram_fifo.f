--top-module ram_fifo
-GDEPTH=4
../examples/stream/ram_fifo.sv
