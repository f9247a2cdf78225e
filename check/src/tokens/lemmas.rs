//! Guesses that whatever has the later token has its item's value, so that no engine must find that bit by bit.
//!
//! The marks follow one bit of the data. The others most likely take the same ways beside it.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;
use skipref_netlist::{Kind, Op, System, Term};

use super::copies::{Copies, Way, bits_of};
use crate::routes::Routes;

/// Some neighbouring bits of a register, or of each word of a memory, and where an item has them.
pub(super) struct Holding {
    /// The spot with the marks.
    pub spot: usize,
    pub store: Store,
    pub low: usize,
    pub in_item: usize,
    pub width: usize,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Store {
    Register(Term),
    Memory(usize),
}

/// The bits beside those that `way` is from, for the one at `bit` of `term`, if that takes a like way.
fn beside(
    system: &System,
    copies: &Copies,
    way: &Way,
    (term, bit): (Term, usize),
) -> Vec<(usize, Term, usize)> {
    let node = system.node(term);
    let [a, b, c] = node.operands;
    match (way, node.kind) {
        (Way::Choice(select, [yes, no]), Kind::Op(Op::Choice)) if *select == a => {
            vec![(*yes, b, bit), (*no, c, bit)]
        }
        (Way::Shift(amount, arms), Kind::Op(op @ (Op::Sll | Op::Srl | Op::Sra)))
            if *amount == b =>
        {
            let from = |by: usize| if op == Op::Sll { bit.checked_sub(by) } else { Some(bit + by) };
            arms.iter()
                .filter_map(|(by, spot)| Some((*spot, a, from(*by).filter(|it| *it < node.width)?)))
                .collect()
        }
        (Way::Both(_), Kind::Op(Op::And)) | (Way::Merge(_), Kind::Op(Op::Or)) => {
            way.sources().into_iter().zip([a, b]).map(|(spot, it)| (spot, it, bit)).collect()
        }
        (Way::Register(next), Kind::Free(_)) => Vec::from_iter(
            system.registers.get(&term).and_then(|it| it.next).map(|it| (*next, it, bit)),
        ),
        (Way::Read(column, _), Kind::Read { memory }) => {
            let written = copies.ways[*column].iter().flat_map(Way::sources);
            written
                .zip(&system.memories[memory].ports)
                .map(|(spot, it)| (spot, it.data, bit))
                .collect()
        }
        _ => Vec::new(),
    }
}

pub(super) fn holdings(system: &System, routes: &Routes, copies: &Copies) -> Vec<Holding> {
    let leaving = Vec::from_iter(routes.outlets.iter().map(|it| bits_of(system, &it.slices)));
    let mut runs: BTreeMap<(usize, Store), Vec<Holding>> = BTreeMap::new();
    for in_item in 0..leaving[0].len() {
        let roots = copies
            .roots
            .iter()
            .zip(&leaving)
            .map(|(spot, bits)| (*spot, bits[in_item].0, bits[in_item].1));
        let (mut open, mut seen) = (Vec::from_iter(roots), FxHashSet::default());
        while let Some((spot, term, bit)) = open.pop() {
            let (term, bit) = system.origin(term, bit);
            let Some(way) = copies.ways[spot].as_ref().filter(|_| seen.insert((spot, term, bit)))
            else {
                continue;
            };
            open.extend(beside(system, copies, way, (term, bit)));
            let (spot, store) = match (way, system.node(term).kind) {
                (Way::Register(_), Kind::Free(_)) if system.is_state(term) => {
                    (spot, Store::Register(term))
                }
                (Way::Read(column, _), Kind::Read { memory }) => (*column, Store::Memory(memory)),
                _ => continue,
            };
            let (own, is_cut) = (
                runs.entry((spot, store)).or_default(),
                routes.optional.iter().any(|it| [it.start, it.end].contains(&in_item)),
            );
            match own.last_mut() {
                Some(it)
                    if (it.low + it.width, it.in_item + it.width) == (bit + 1, in_item + 1) => {}
                Some(it)
                    if (it.low + it.width, it.in_item + it.width) == (bit, in_item) && !is_cut =>
                {
                    it.width += 1
                }
                _ => own.push(Holding { spot, store, low: bit, in_item, width: 1 }),
            }
        }
    }
    runs.into_values().flatten().collect()
}
