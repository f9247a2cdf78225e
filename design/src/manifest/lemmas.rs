//! Reads `[lemmas]`.

use skipref_toolchain::Result;

use super::abstraction::repeated;
use super::document::Item;
use super::reader::Reader;
use crate::expr::{Expr, Place, Sight, Wire};
use crate::statement::Lemma;

pub(super) fn read(root: Item, reader: &mut Reader) -> Result<Vec<Lemma>> {
    root.entries_of("lemmas")?.into_iter().map(|entry| lemma(entry, reader)).collect()
}

fn lemma(entry: Item, reader: &mut Reader) -> Result<Lemma> {
    let is_long_form = entry.get("holds").is_some() || entry.get("cuts").is_some();
    if is_long_form {
        entry.only(&["holds", "cuts"])?;
    }
    let holds = if is_long_form { entry.need("holds")? } else { entry };
    let parts = all(holds, |item, place| reader.condition(item, place))?;
    if parts.is_empty() {
        return Err(holds.error("a lemma needs at least one condition"));
    }
    let mut describes = Vec::new();
    if let Some(cuts) = entry.get("cuts") {
        all(cuts, |item, place| {
            let expr = reader.read((item, item.string()?), place, None, Ok)?;
            match expr.term.as_wire() {
                Some(wire @ (Wire::State(..) | Wire::Step(..))) => describes.push(wire.to_string()),
                _ => {
                    return Err(item.error(
                        "a cut is a whole port of the specification in one step, such as $spec[1].sum",
                    ));
                }
            }
            Ok(expr)
        })?;
    }
    Ok(Lemma { name: entry.name()?.to_owned(), parts, describes, shared_read: None })
}

/// An expression, one for each `$i`, or a list of either.
fn all(item: Item, mut read: impl FnMut(Item, Place) -> Result<Expr>) -> Result<Vec<Expr>> {
    let mut exprs = Vec::new();
    for part in item.one_or_many() {
        exprs.extend(repeated(part, Place::seeing(Sight::Steps), &mut read)?);
    }
    Ok(exprs)
}
