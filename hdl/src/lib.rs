//! BSTK and OptMEMC in rust-hdl, and their export to Verilog.
