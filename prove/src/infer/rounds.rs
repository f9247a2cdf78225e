//! Guesses what each round of a reset has done, with several clocks.
//!
//! A round may last any number of cycles, so no induction sees all of a synchronous reset.

use rustc_hash::FxHashMap;
use skipref_check::clocks::Clock;
use skipref_frontend::source::input_wire;
use skipref_netlist::wide::ones;
use skipref_netlist::{Bits, Kind, System, Term};

use super::phrase::{Phrase, Phrases};
use super::words::named;
use crate::problem::{Invariant, Problem};

/// What three-valued logic knows of `root`. `values` has some leaves, and gets all that it works out.
fn evaluate(system: &System, root: Term, values: &mut FxHashMap<Term, Bits>) -> Bits {
    for (term, node) in system.below(root, |it| values.contains_key(&it)) {
        let value = match (node.kind, system.value(term)) {
            (_, Some(value)) => Bits::known(node.width, value),
            (Kind::Op(op), _) => {
                op.apply(node.width, node.operands.each_ref().map(|it| &values[it]))
            }
            _ => Bits::any(node.width),
        };
        values.insert(term, value);
    }
    values[&root].clone()
}

/// For each register, that it has its reset value once its clock has ticked in enough rounds.
pub(super) fn guesses(problem: &Problem) -> Vec<Invariant> {
    let Problem { statement, system, .. } = problem;
    let (clocks, say) = (&statement.clocks, Phrases(system));
    let tick = |clock: &Clock| system.wire(&input_wire(&clock.name));
    let high = clocks
        .all
        .iter()
        .map(tick)
        .chain([problem.reset])
        .map(|it| (it, Bits::known(1, 1_u8.into())));
    let flips = clocks
        .catches()
        .map(|(_, it)| (system.wire(&it.flips.wire), Bits::known(it.flips.width, 0_u8.into())));
    let inputs = FxHashMap::from_iter(high.chain(flips));
    let own = clocks.all.iter().flat_map(|clock| clock.registers.iter().map(move |it| (clock, it)));
    let by_leaf = FxHashMap::from_iter(own.filter_map(|(clock, (variable, bit))| {
        let wire = system.find(&format!("dut.{}", problem.state[*variable].name))?;
        Some((system.storage(system.slice(wire, *bit, 1)).0[0]?.0, clock))
    }));
    let clock_of =
        |cell: Term| system.storage(cell).0.iter().flatten().find_map(|it| by_leaf.get(&it.0));
    let (mut state, mut shown, mut guesses) =
        (FxHashMap::default(), FxHashMap::default(), Vec::new());
    for round in (1..=statement.reset.cycles).filter(|_| !clocks.releases.is_empty()) {
        let mut values = inputs.clone();
        values.extend(state);
        let next = system.registers.iter().filter_map(|(leaf, it)| Some((*leaf, it.next?)));
        state = next
            .map(|(leaf, next)| (leaf, evaluate(system, next, &mut values)))
            .collect::<FxHashMap<_, _>>();
        let mut values = state.clone();
        for cell in problem.cells.all.iter().filter(|it| it.is_of_design()) {
            let Bits { value, unknown, .. } = evaluate(system, cell.term, &mut values);
            let known = ones(cell.width) ^ &unknown;
            if known.bits() == 0 || shown.insert(cell.term, known.clone()).as_ref() == Some(&known)
            {
                continue;
            }
            let Some((clock, ty)) = clock_of(cell.term).zip(cell.ty.as_ref()) else { continue };
            let (whole, name) =
                (named(&cell.name, ty, vec![cell.term], 0.0).0, clock.rounds_name());
            let part = match unknown.bits() {
                0 => whole,
                _ => Phrase {
                    text: format!("({} & {}'h{known:x})", whole.text, cell.width),
                    terms: vec![system.and(cell.term, system.number(cell.width, known))],
                    ..whole
                },
            };
            let count = Phrase {
                text: format!("skipref_{name}"),
                terms: vec![system.wire(&name)],
                is_signed: false,
                cost: 0.0,
            };
            let options =
                [say.below(&count, &say.number(round)), say.equal(&part, &say.number(value))];
            guesses.push(Invariant {
                from_power_up: true,
                ..say.invariant(&[(&options[0], true), (&options[1], true)])
            });
        }
    }
    guesses
}
