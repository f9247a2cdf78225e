//! Makes rules of the design's own assertions.

use skipref_toolchain::Result;

use super::document::Item;
use super::reader::Reader;
use skipref_check::channel::{Duty, Rule};
use skipref_check::clocks::Clocks;
use skipref_check::expr::{Expr, Located, Place, Register, Wire};
use skipref_check::harness::flag;
use skipref_frontend::elaborate::Assertion;

/// Each has a bit for each cycle since the last reset, or since the first one.
const AGES: [&str; 2] = ["assertion_age", "assertion_life"];

/// An assertion that looks back is checked once all that it sees has come after reset. One that reads
/// the reset may look into any but the first, before which the design's state is noise.
pub(super) fn lower(
    item: Item,
    reader: &mut Reader,
    all: &[Assertion],
    clocks: &Clocks,
) -> Result<(Vec<Rule>, Vec<Register>)> {
    let (mut rules, mut registers) = (Vec::new(), Vec::new());
    let each = [None].into_iter().chain(clocks.all.iter().map(Some));
    for (clock, knows_reset) in each.flat_map(|it| [(it, false), (it, true)]) {
        let is_own = |it: &&Assertion| {
            it.knows_reset == knows_reset && it.clock.as_ref() == clock.map(|it| &it.name)
        };
        let own = all.iter().filter(is_own);
        let width = own.clone().map(|it| it.depth).max().unwrap_or(0);
        let name = AGES[usize::from(knows_reset)].to_owned()
            + &clock.map(|it| it.number.to_string()).unwrap_or_default();
        let age = Expr::wire(Wire::Register(name.clone()), width.max(1));
        let rests = Expr::any(clock.filter(|_| !knows_reset).map(|it| it.in_reset.clone()));
        let counts = Expr::all(clock.map(|it| it.ticks.clone())).and(&rests.negated());
        for Assertion { signal, place, depth, complaint, .. } in own {
            let is_due =
                counts.and(&Expr::all(depth.checked_sub(1).map(|bit| age.clone().bits_at(bit, 1))));
            let fails = reader.read((item, signal), Place::default(), None, Ok)?;
            rules.push(Rule {
                name: place.to_string(),
                complaint: complaint.replace("{}", &place.to_string()),
                holds: fails.map(|it| is_due.implies(&it.negated())),
                duty: Duty::Assertion,
                is_of_reset: false,
            });
        }
        if width > 0 {
            let older = Expr::concat(vec![age.clone(), Expr::bit(true)]).cast(width);
            let next = if clock.is_some() { counts.chooses(&older, &age) } else { older };
            let reset = if knows_reset { next.only_if(&flag("started")) } else { Expr::zero() };
            let at_item = |expr| Located { expr, line: Some(item.line()) };
            registers.push(Register {
                name,
                label: format!(
                    "the cycles since {}reset",
                    if knows_reset { "the first " } else { "" }
                ),
                width,
                next: at_item(next),
                reset: Some(at_item(reset)),
            });
        }
    }
    Ok((rules, registers))
}
