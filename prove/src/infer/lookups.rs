//! The few words of large memories that samples keep.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;
use skipref_check::follower;
use skipref_frontend::StateVariable;
use skipref_netlist::{Kind, Op, Term};

use super::words::named;
use crate::cells::{SPEC, selectable};
use crate::problem::Problem;

const MOST_LOOKUPS: usize = 64;
/// An array with several dimensions may be this many banks.
const MOST_BANKS: usize = 16;
const MOST_POINTERS: usize = 6;
/// How many words on either side of a pointer are kept of a ring.
pub(super) const REACH: usize = 3;

/// The word of a large memory at an address that some bits of a cell give.
pub(super) struct Lookup {
    /// As an invariant would spell it.
    pub name: String,
    pub term: Term,
    /// The same, but for an index past the end.
    pub read: Term,
    pub variable: usize,
    pub index: Term,
    /// The number of the word is the index times the first, plus the second.
    pub scale: [usize; 2],
}

/// A large memory that may be a ring of items.
pub(super) struct Ring {
    pub variable: usize,
    pub memory: usize,
    /// The cells from which the design works out its addresses.
    pub pointers: Vec<Term>,
}

fn large<'a>(problem: &'a Problem) -> impl Iterator<Item = (usize, &'a StateVariable, usize)> {
    let all = problem.state.iter().enumerate().filter(|(_, it)| it.is_large());
    let plain = all.filter(|(_, it)| it.dimensions.iter().all(|range| range.lower() == 0));
    plain.filter_map(|(at, it)| Some((at, it, problem.system.memory_of(&it.name)?)))
}

/// Where `bits` of the followed address may begin that index something.
pub(super) fn lows(address_bits: usize, bits: usize) -> BTreeSet<usize> {
    address_bits
        .checked_sub(bits)
        .into_iter()
        .flat_map(|most| (0..most.min(5)).chain([most]))
        .collect()
}

pub(super) fn all(problem: &Problem) -> Vec<Lookup> {
    let (system, mut lookups) = (problem.system, Vec::new());
    for (variable, it, memory) in large(problem) {
        let Some((long, (range, stride))) = it.strides().enumerate().max_by_key(|it| it.1.0.size())
        else {
            continue;
        };
        let bits = range.size().next_power_of_two().ilog2() as usize;
        let mut indices = Vec::new();
        for cell in &problem.cells.all {
            let Some(ty) = &cell.ty else { continue };
            if cell.width == bits {
                indices.push((named(&cell.name, ty, Vec::new(), 0.0).0.text, cell.term));
            } else if cell.name.strip_prefix(SPEC) == Some(follower::ADDRESS) {
                let part = |low| {
                    (
                        format!("{}[{}:{low}]", selectable(&cell.name, ty), low + bits - 1),
                        system.slice(cell.term, low, bits),
                    )
                };
                indices.extend(lows(cell.width, bits).into_iter().map(part));
            }
        }
        indices.sort_by_key(|(text, _)| !text.contains(SPEC));
        let banks = Some(it.words() / range.size()).filter(|it| *it <= MOST_BANKS).unwrap_or(0);
        for ((text, index), bank) in
            indices.iter().flat_map(|it| (0..banks).map(move |bank| (it, bank)))
        {
            let first = bank / stride * stride * range.size() + bank % stride;
            let select =
                |(at, (range, stride)): (usize, (skipref_frontend::types::Range, usize))| match at
                    == long
                {
                    true => format!("[{text}]"),
                    false => format!("[{}]", first / stride % range.size()),
                };
            let width = system.memories[memory].address_bits;
            let mut address = system.resized(*index, width);
            if stride > 1 {
                address = system.binary(Op::Mul, address, system.number(width, stride));
            }
            let mut name =
                it.name.clone() + &String::from_iter(it.strides().enumerate().map(select));
            let read =
                system.word(memory, system.binary(Op::Add, address, system.number(width, first)));
            let mut term = read;
            // In an invariant, an index past the end would read anything.
            if !range.size().is_power_of_two() {
                name = format!("{{{text} < {} ? {name} : {}'d0}}", range.size(), it.width);
                term = system.choice(
                    system.is_below(*index, range.size()),
                    term,
                    system.zero(it.width),
                );
            }
            lookups.push(Lookup {
                name,
                term,
                variable,
                index: *index,
                read,
                scale: [stride, first],
            });
        }
    }
    let mut seen = FxHashSet::default();
    lookups.retain(|lookup| seen.insert(lookup.term));
    lookups.sort_by_key(|it| !it.name.contains(SPEC));
    lookups.truncate(MOST_LOOKUPS);
    lookups
}

pub(super) fn rings(problem: &Problem) -> Vec<Ring> {
    let (system, cells) = (problem.system, &problem.cells);
    let ring = |(variable, _, memory): (usize, &StateVariable, usize)| {
        let nodes = system.all().take_while(|it| *it < system.powered).map(|it| system.node(it));
        let reads = nodes.filter(|it| it.kind == Kind::Read { memory }).map(|it| it.operands[0]);
        let addresses = reads.chain(system.memories[memory].ports.iter().map(|it| it.address));
        let behind: BTreeSet<usize> = addresses.flat_map(|it| cells.behind(system, it)).collect();
        let widths = system.memories[memory].address_bits..=64;
        let pointers =
            behind.iter().map(|at| &cells.all[*at]).filter(|it| widths.contains(&it.width));
        Ring {
            variable,
            memory,
            pointers: pointers.map(|it| it.term).take(MOST_POINTERS).collect(),
        }
    };
    let all = large(problem)
        .filter(|it| it.1.dimensions.len() == 1 && problem.statement.follower().is_some());
    all.map(ring).filter(|it| !it.pointers.is_empty()).collect()
}
