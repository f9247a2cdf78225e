//! One file for each command: its options, and what it does with them.

pub(crate) mod check;
pub(crate) mod completions;
pub(crate) mod cosim;
pub(crate) mod des;
pub(crate) mod doctor;
pub(crate) mod faults;
pub(crate) mod generate;
pub(crate) mod init;
pub(crate) mod mutate;
pub(crate) mod prove;
pub(crate) mod regress;
pub(crate) mod replay;
pub(crate) mod reports;
pub(crate) mod simd;
pub(crate) mod sweep;
mod systems;
pub(crate) mod upgrade;
