//! The lemmas that keep the proof of a long buffer quick.
//!
//! The RTL and the specification each work down a chain with one link for each slot. Left to compare
//! the two ends, a solver tries the ways through. These lemmas tie the chains together link by link.

use skipref_hdl::{Machine, Sizes};

use super::{Names, names};
use crate::statement::{Expr, Lemma, Port};

/// Up to here, starting more tasks costs more than lemmas save.
const LONGEST_PLAIN_BUFFER: usize = 4;

pub(super) fn lemmas(machine: Machine, sizes: Sizes) -> Vec<Lemma> {
    if sizes.buffer() <= LONGEST_PLAIN_BUFFER {
        return Vec::new();
    }
    let names = names(machine);
    let mut lemmas = vec![fetches(machine, sizes)];
    if let Some(sp) = names.live {
        // As one task, these two take four times as long.
        lemmas.extend([levels(sp, sizes), tops(names, sp, sizes)]);
    }
    lemmas.push(reads(names, sizes));
    lemmas
}

/// The specification fetches the buffered entries, and then the one that the RTL fetches.
///
/// Later tasks do without the invariant, so this repeats what they need of it.
fn fetches(machine: Machine, sizes: Sizes) -> Lemma {
    let Names { program, counter, buffer, live, observer, .. } = names(machine);
    let capacity = sizes.buffer();
    let operation = machine.entry_bits(sizes) - 2;
    let fetched = |step: usize| format!("step{step}_{program}_rdata");
    let ranges = std::iter::once(format!("dut.core.count <= {capacity}"))
        .chain(live.map(|sp| format!("dut.core.{sp} <= {}", sizes.depth())));
    let buffered = (0..capacity).map(|slot| {
        let entry = format!("dut.core.{buffer}_{slot}");
        format!(
            "dut.core.count <= {slot} || {} == {entry} && {entry}[{operation} +: 2] != 2'd{observer}",
            fetched(slot)
        )
    });
    let next = format!("dut.core.{program}[dut.core.{counter}]");
    Lemma {
        name: "fetches".to_owned(),
        parts: (ranges.chain(buffered).map(Expr::from))
            .chain(after_the_buffer(sizes, fetched, &next))
            .collect(),
        describes: (0..=capacity).map(fetched).collect(),
        needs: Vec::new(),
        shared_read: None,
    }
}

/// Both have the same stack pointer after each buffered entry.
fn levels(sp: &str, sizes: Sizes) -> Lemma {
    let slots = 1..=sizes.buffer();
    let agrees = |slots: usize| {
        let level = level(slots, sizes).name;
        format!("dut.core.count < {slots} || state{slots}_{sp} == dut.{level}").into()
    };
    Lemma {
        name: "levels".to_owned(),
        parts: slots.clone().map(agrees).collect(),
        describes: Vec::new(),
        needs: slots.map(|slots| level(slots, sizes)).collect(),
        shared_read: None,
    }
}

/// Empty slots leave the RTL's stack pointer alone, so both look for the top in the same place.
fn tops(names: Names, sp: &str, sizes: Sizes) -> Lemma {
    let (last, top) = (level(sizes.buffer(), sizes), read_address(names, sizes));
    let pointer = |steps: usize| format!("state{steps}_{sp}");
    let address = |step: usize| format!("step{step}_{}_raddr", names.data);
    Lemma {
        name: "tops".to_owned(),
        parts: after_the_buffer(sizes, pointer, &format!("dut.{}", last.name))
            .chain(after_the_buffer(sizes, address, &format!("dut.{}", top.name)))
            .collect(),
        describes: Vec::new(),
        needs: vec![last, top],
        shared_read: None,
    }
}

/// The step after the buffer reads the word that the RTL forwards.
fn reads(names: Names, sizes: Sizes) -> Lemma {
    let read = |step: usize| format!("step{step}_{}_rdata", names.data);
    let word = Port::new(&format!("core.forwarded_{}", sizes.buffer()), sizes.width() as usize);
    let address = read_address(names, sizes);
    Lemma {
        name: "reads".to_owned(),
        parts: after_the_buffer(sizes, read, &format!("dut.{}", word.name)).collect(),
        describes: (0..=sizes.buffer()).map(read).collect(),
        shared_read: Some((names.data.to_owned(), format!("dut.{}", address.name).into())),
        needs: vec![word, address],
    }
}

/// The RTL's stack pointer after the first `slots` slots.
fn level(slots: usize, sizes: Sizes) -> Port {
    Port::new(&format!("core.level_{slots}"), sizes.address_bits() as usize + 1)
}

/// Where the RTL reads its data memory.
fn read_address(names: Names, sizes: Sizes) -> Port {
    Port::new(&format!("core.{}_read_address", names.data), sizes.address_bits() as usize)
}

/// With n entries in the buffer, `signal(n)` equals `value`.
fn after_the_buffer(
    sizes: Sizes,
    signal: impl Fn(usize) -> String,
    value: &str,
) -> impl Iterator<Item = Expr> {
    (0..=sizes.buffer()).map(move |count| {
        format!("dut.core.count != {count} || {} == {value}", signal(count)).into()
    })
}
