//! `$sum`, `$any` and `$all`, which join the values that an expression has for each `$j`.

use super::operator::Binary;
use super::scope::{Place, Scope};
use super::syntax::{OrCause, Syntax};
use super::term::Term;

const MOST_ENTRIES: usize = 4096;

impl Scope<'_> {
    pub(super) fn over_entries(
        &mut self,
        function: &str,
        arguments: &[Syntax],
        place: Place,
    ) -> OrCause<Term> {
        let [count, value] = arguments else {
            return Err(format!("`{function}` takes a number of entries, and a value in `$j`"));
        };
        let count = usize::try_from(self.integer(count, place, "the number of entries")?).ok();
        let count = count.filter(|count| (1..=MOST_ENTRIES).contains(count));
        let count =
            count.ok_or(format!("the number of entries must be from 1 to {MOST_ENTRIES}"))?;
        let values = (0..count).map(|at| self.value(value, Place { entry: Some(at), ..place }));
        let values: Vec<Term> = values.collect::<OrCause<_>>()?;
        if function != "$sum" {
            let truths = values.into_iter().map(|it| it.fitting(1).map(Term::narrowed));
            let op = if function == "$any" { Binary::Or } else { Binary::And };
            return Ok(joined(op, &truths.collect::<OrCause<Vec<_>>>()?));
        }
        // As many bits as the sum can need, so that no context makes it wrap round.
        // A number with no size is signed too, and is no reason to make a count so.
        let signed = values.iter().all(|it| it.ty.signed)
            && values.iter().any(|it| it.needs() == it.ty.width);
        let widest = values
            .iter()
            .map(|it| if signed { it.ty.width } else { it.needs() })
            .max()
            .unwrap_or(1);
        let width = if widest == 1 && !signed {
            count.ilog2() + 1
        } else {
            widest as u32 + count.next_power_of_two().ilog2()
        };
        let widened =
            values.into_iter().map(|it| it.cast(widest).with_sign(signed).cast(width as usize));
        Ok(joined(Binary::Add, &widened.collect::<Vec<_>>()).at_least(width as usize))
    }
}

/// As a tree, since a chain would be too deep to walk.
fn joined(op: Binary, terms: &[Term]) -> Term {
    match terms.split_at(terms.len() / 2) {
        ([], only) => only[0].clone(),
        (low, high) => Term::binary(op, joined(op, low), joined(op, high)),
    }
}
