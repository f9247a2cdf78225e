//! Asks Kissat, which ABC has built in, whether some truths can all hold.

use skipref_toolchain::{Result, Tool, Toolchain, files, process};

use crate::smt::Query;
use skipref_netlist::Blaster;
use skipref_netlist::Terms;
use skipref_netlist::aig::Signal;

/// The answer, unless this ABC gives none.
pub(crate) fn is_impossible(
    toolchain: &Toolchain,
    terms: &Terms,
    query: &Query,
) -> Result<Option<bool>> {
    let mut gates = Blaster::new(terms);
    let all = gates.word(terms.every(query.facts.iter().chain(&query.optional).copied()))[0];
    if all.plain() == Signal::LOW {
        return Ok(Some(all == Signal::LOW));
    }
    let folder = toolchain.cache().scratch()?;
    files::write_atomic(folder.path().join("query.aig"), gates.aig.file(&[], all).0)?;
    let mut abc = toolchain.command(Tool::Abc)?;
    abc.current_dir(folder.path()).args(["-s", "-c", "&r query.aig; &kissat"]);
    let finished = process::run(&mut abc, None)?;
    let answer = |word: &str| ["Satisfiable.", "Unsatisfiable."].iter().position(|it| *it == word);
    let answer = finished.stdout.split_whitespace().find_map(answer);
    Ok(answer.filter(|_| finished.status.success()).map(|place| place == 1))
}

#[cfg(test)]
mod tests {
    use super::*;
    use skipref_netlist::Op;

    #[test]
    fn only_the_inverse_of_a_sum_never_differs() {
        let terms = Terms::default();
        let (a, b) = (terms.free(16), terms.free(16));
        for (undo, is_inverse) in [(Op::Sub, true), (Op::Xor, false)] {
            let again = terms.binary(undo, terms.binary(Op::Add, a, b), b);
            let query =
                Query { facts: vec![terms.not(terms.equal(again, a))], optional: Vec::new() };
            assert_eq!(
                is_impossible(&Toolchain::from_env(), &terms, &query).unwrap(),
                Some(is_inverse)
            );
        }
    }
}
