//! The machines and their export, against Verilator and Yosys.

mod behaviour;
mod export;
mod faults;
mod sample_sizes;
mod sizes;
mod stimulus;
mod tools;

use sample_sizes::{assorted_sizes, sized};
