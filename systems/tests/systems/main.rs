//! The tests of both systems, in one binary.

mod des;
mod simd;
