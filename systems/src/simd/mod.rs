//! A vectoriser for straight-line code, and translation validation of any vectorisation.
//!
//! ```
//! use skipref_systems::simd::{Scalar, Vector, Verdict, validate, vectorize};
//!
//! let scalar: Scalar = "add x a b \n sub y a b".parse()?;
//! let vector = vectorize(&scalar);
//! assert_eq!(vector.to_string(), "format 1\nadd x a b | sub y a b\n");
//! assert!(matches!(validate(&scalar, &vector), Verdict::Pass(_)));
//!
//! let swapped: Vector = "add x a b | sub y b a".parse()?;
//! assert!(matches!(validate(&scalar, &swapped), Verdict::Fail(_)));
//! # Ok::<(), skipref_systems::ParseError>(())
//! ```

mod polynomial;
mod program;
mod prove;
mod refute;
mod terms;
mod validate;

pub use program::{Scalar, Vector, vectorize};
pub use validate::{Difference, FinalStores, Proof, Refutation, Undecided, Verdict, validate};
