//! Skipping refinement (Jain and Manolios, CAV 2015) as a library.

pub mod lockstep;
