//! Drives any design through its ports, by what its statement says of them.

mod agents;
mod clockwork;
mod driver;
mod episode;
mod mend;
mod port;
mod repair;
mod rivals;
mod sampler;
mod shrink;
mod shrink_clocks;
mod stimulus;
mod traffic;
mod untoggled;

pub use driver::PortDriver;
pub use sampler::{Observer, Sample, Sampler, Survey};
pub(crate) use untoggled::untoggled;
