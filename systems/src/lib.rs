//! The two software systems of "Skipping Refinement" (Jain and Manolios, CAV 2015).
//!
//! - [`des`]: a discrete-event simulator that jumps over idle time, run under a monitor.
//! - [`simd`]: a vectoriser for straight-line code, and a validator for its translations.
//!
//! Both compute with 64-bit integers that wrap, and read their text formats from strings.

pub mod des;
mod operation;
pub mod simd;
mod text;

pub use text::ParseError;
