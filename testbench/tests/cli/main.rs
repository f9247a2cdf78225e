//! The `skipref` command, run as a user runs it.

mod des;
mod simd;
mod support;
mod systems;
