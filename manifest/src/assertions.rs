//! Makes rules of the design's own assertions.

use skipref_toolchain::Result;

use super::document::Item;
use super::reader::Reader;
use skipref_check::channel::{Duty, Rule};
use skipref_check::expr::{Expr, Place, Register, Wire};
use skipref_check::harness::flag;
use skipref_frontend::elaborate::Assertion;

/// Each has a bit for each cycle since the last reset, or since the first one.
const AGES: [&str; 2] = ["assertion_age", "assertion_life"];
const STARTED: &str = "assertion_started";

/// An assertion that looks back is checked once all that it sees has come after reset. One that reads
/// the reset may look into any but the first, before which the design's state is noise.
pub(super) fn lower(
    item: Item,
    reader: &mut Reader,
    all: &[Assertion],
) -> Result<(Vec<Rule>, Vec<Register>)> {
    let (mut rules, mut registers) = (Vec::new(), Vec::new());
    let wire = |name: &str, width| Expr::wire(Wire::Register(name.to_owned()), width);
    reader.scope.history.insert(STARTED.to_owned(), flag("started"));
    for (age, knows_reset) in AGES.into_iter().zip([false, true]) {
        let own = all.iter().filter(|it| it.knows_reset == knows_reset);
        let width = own.clone().map(|it| it.depth).max().unwrap_or(0);
        reader.scope.history.insert(age.to_owned(), wire(age, width.max(1)));
        let mut read = |text: String| reader.read((item, &text), Place::default(), None, Ok);
        for Assertion { signal, place, depth, complaint, .. } in own {
            let is_early = depth.checked_sub(1).map(|bit| format!("{age} >> {bit} == 0 || "));
            rules.push(Rule {
                name: place.to_string(),
                complaint: complaint.replace("{}", &place.to_string()),
                holds: read(format!("{}!{signal}", is_early.unwrap_or_default()))?,
                duty: Duty::Assertion,
                is_of_reset: false,
            });
        }
        if width > 0 {
            let next = format!("{width}'({{{age}, 1'b1}})");
            let reset = if knows_reset {
                format!("{STARTED} ? {next} : {width}'d0")
            } else {
                "0".to_owned()
            };
            registers.push(Register {
                name: age.to_owned(),
                label: format!(
                    "the cycles since {}reset",
                    if knows_reset { "the first " } else { "" }
                ),
                width,
                next: read(next)?,
                reset: Some(read(reset)?),
            });
        }
        reader.scope.history.remove(age);
    }
    reader.scope.history.remove(STARTED);
    Ok((rules, registers))
}
