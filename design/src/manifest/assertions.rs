//! Makes rules of the design's own assertions.

use skipref_toolchain::Result;

use super::document::Item;
use super::reader::Reader;
use crate::channel::{Duty, Rule};
use crate::elaborate::Assertion;
use crate::expr::{Place, Register, Term, Wire};

const AGE: &str = "assertion_age";

/// An assertion that looks back is checked once all that it sees has come after reset. The register
/// has a bit for each cycle since.
pub(super) fn lower(
    item: Item,
    reader: &mut Reader,
    all: &[Assertion],
) -> Result<(Vec<Rule>, Option<Register>)> {
    let width = all.iter().map(|it| it.depth).max().unwrap_or(0);
    let age = Term::wire(Wire::Register(AGE.to_owned()), width.max(1));
    reader.scope.history.insert(AGE.to_owned(), age);
    let mut read = |text: String| reader.read((item, &text), Place::default(), None, Ok);
    let mut rules = Vec::new();
    for Assertion { signal, place, depth } in all {
        let is_early = depth.checked_sub(1).map(|bit| format!("{AGE} >> {bit} == 0 || "));
        rules.push(Rule {
            name: place.to_string(),
            complaint: format!("the assertion at {place} fails"),
            holds: read(format!("{}!{signal}", is_early.unwrap_or_default()))?,
            duty: Duty::Assertion,
        });
    }
    let next = (width > 0).then(|| read(format!("{width}'({{{AGE}, 1'b1}})"))).transpose()?;
    reader.scope.history.remove(AGE);
    let register = |next| Register {
        name: AGE.to_owned(),
        label: "the cycles since reset".to_owned(),
        width,
        next,
        reset: Some(Term::zero().into()),
    };
    Ok((rules, next.map(register)))
}
