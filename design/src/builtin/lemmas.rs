//! The lemmas that keep the proof of a long buffer quick.
//!
//! The RTL and the specification each work down a chain with one link for each slot. Left to compare
//! the two ends, a solver tries the ways through. These lemmas tie the chains together link by link.

use skipref_hdl::{Machine, Sizes};

use super::{Fit, Names, names, read};
use crate::expr::{Expr, Scope, Wire};
use crate::statement::{Lemma, Port};

/// Up to here, starting more tasks costs more than lemmas save.
const LONGEST_PLAIN_BUFFER: usize = 4;

/// Those that fit the RTL. An edited copy is free to lack the [`wires`] that they read.
pub(super) fn lemmas(scope: &mut Scope, machine: Machine, sizes: Sizes) -> Vec<Lemma> {
    if sizes.buffer() <= LONGEST_PLAIN_BUFFER {
        return Vec::new();
    }
    let names = names(machine);
    let mut lemmas = vec![fetches(scope, machine, sizes)];
    if let Some(sp) = names.live {
        // As one task, these two take four times as long.
        lemmas.extend([levels(scope, sp, sizes), tops(scope, names, sp, sizes)]);
    }
    lemmas.push(reads(scope, names, sizes));
    lemmas.into_iter().flatten().collect()
}

/// The wires inside the RTL that only lemmas read.
pub(super) fn wires(machine: Machine, sizes: Sizes) -> Vec<Port> {
    let address_bits = sizes.address_bits() as usize;
    let levels = (1..=sizes.buffer()).map(|slots| Port::new(&level(slots), address_bits + 1));
    let address = Port::new(&read_address(names(machine)), address_bits);
    levels.chain([address, Port::new(&forwarded(sizes), sizes.width() as usize)]).collect()
}

fn lemma(scope: &mut Scope, name: &str, parts: impl Iterator<Item = String>) -> Fit<Lemma> {
    let parts: Vec<Expr> = parts.map(|part| read(scope, &part)).collect::<Fit<_>>()?;
    Ok(Lemma { name: name.to_owned(), parts, describes: Vec::new(), shared_read: None })
}

/// The wires on which the steps read `memory`.
fn read_data(memory: &str, sizes: Sizes) -> Vec<String> {
    (0..=sizes.buffer())
        .map(|step| Wire::Step(step, format!("{memory}_rdata")).to_string())
        .collect()
}

/// The specification fetches the buffered entries, and then the one that the RTL fetches.
///
/// Later tasks do without the invariant, so this repeats what they need of it.
fn fetches(scope: &mut Scope, machine: Machine, sizes: Sizes) -> Fit<Lemma> {
    let Names { program, counter, buffer, live, observer, .. } = names(machine);
    let capacity = sizes.buffer();
    let operation = machine.entry_bits(sizes) - 2;
    let fetched = |step: usize| format!("$spec[{step}].{program}_rdata");
    let ranges = std::iter::once(format!("core.count <= {capacity}"))
        .chain(live.map(|sp| format!("core.{sp} <= {}", sizes.depth())));
    let buffered = (0..capacity).map(|slot| {
        let entry = format!("core.{buffer}_{slot}");
        format!(
            "core.count <= {slot} || {} == {entry} && {entry}[{operation} +: 2] != 2'd{observer}",
            fetched(slot)
        )
    });
    let next = format!("core.{program}[core.{counter}]");
    let parts = ranges.chain(buffered).chain(after_the_buffer(sizes, fetched, next));
    Ok(Lemma { describes: read_data(program, sizes), ..lemma(scope, "fetches", parts)? })
}

/// Both have the same stack pointer after each buffered entry.
fn levels(scope: &mut Scope, sp: &str, sizes: Sizes) -> Fit<Lemma> {
    let agrees = |slots| format!("core.count < {slots} || $spec[{slots}].{sp} == {}", level(slots));
    lemma(scope, "levels", (1..=sizes.buffer()).map(agrees))
}

/// Empty slots leave the RTL's stack pointer alone, so both look for the top in the same place.
fn tops(scope: &mut Scope, names: Names, sp: &str, sizes: Sizes) -> Fit<Lemma> {
    let pointer = |steps: usize| format!("$spec[{steps}].{sp}");
    let address = |step: usize| format!("$spec[{step}].{}_raddr", names.data);
    let parts = after_the_buffer(sizes, pointer, level(sizes.buffer())).chain(after_the_buffer(
        sizes,
        address,
        read_address(names),
    ));
    lemma(scope, "tops", parts)
}

/// The step after the buffer reads the word that the RTL forwards.
fn reads(scope: &mut Scope, names: Names, sizes: Sizes) -> Fit<Lemma> {
    let word = |step: usize| format!("$spec[{step}].{}_rdata", names.data);
    Ok(Lemma {
        describes: read_data(names.data, sizes),
        shared_read: Some((names.data.to_owned(), read(scope, &read_address(names))?)),
        ..lemma(scope, "reads", after_the_buffer(sizes, word, forwarded(sizes)))?
    })
}

/// The RTL's stack pointer after the first `slots` slots.
fn level(slots: usize) -> String {
    format!("core.level_{slots}")
}

/// Where the RTL reads its data memory.
fn read_address(names: Names) -> String {
    format!("core.{}_read_address", names.data)
}

/// The word that it reads there, under the whole buffer.
fn forwarded(sizes: Sizes) -> String {
    format!("core.forwarded_{}", sizes.buffer())
}

/// With n entries in the buffer, `signal(n)` equals `value`.
fn after_the_buffer(
    sizes: Sizes,
    signal: impl Fn(usize) -> String,
    value: String,
) -> impl Iterator<Item = String> {
    (0..=sizes.buffer())
        .map(move |count| format!("core.count != {count} || {} == {value}", signal(count)))
}
