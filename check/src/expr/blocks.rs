//! Lets an index that is no constant choose among generate blocks or instances.

use super::operator::Binary;
use super::syntax::{self, OrCause, Select, Syntax};

/// `root` with the selects around `index`, as a choice among the `blocks` that it may name, or else 0.
pub(super) fn choice_of_block(
    root: &str,
    [before, after]: [&[&Select]; 2],
    index: &Syntax,
    blocks: &[i64],
) -> OrCause<Syntax> {
    let Some((last, others)) = blocks.split_last() else {
        return Err(format!("`{root}` has no blocks to choose from"));
    };
    let signal = |at: &i64| -> OrCause<Syntax> {
        let at = Select::Index(Box::new(syntax::parse(&at.to_string())?));
        let selects = before.iter().copied().chain([&at]).chain(after.iter().copied());
        Ok(selects.fold(Syntax::Name(root.to_owned()), |whole, it| {
            Syntax::Select(Box::new(whole), it.clone())
        }))
    };
    // Halving keeps a long chain shallow.
    let (low, high) = blocks.split_at(blocks.len() / 2);
    let (limit, arms) = match others {
        [] => (last, [signal(last)?, syntax::parse("1'sb0")?]),
        _ => (
            &high[0],
            [
                choice_of_block(root, [before, after], index, low)?,
                choice_of_block(root, [before, after], index, high)?,
            ],
        ),
    };
    let test = Binary::of(if others.is_empty() { "==" } else { "<" }).ok_or("no such operator")?;
    let test = Syntax::Binary(test, Box::new([index.clone(), syntax::parse(&limit.to_string())?]));
    let [yes, no] = arms;
    Ok(Syntax::Conditional(Box::new([test, yes, no])))
}
