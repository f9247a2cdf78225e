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
    let levels = names.live.map(|sp| levels(names, sp, sizes));
    [Some(fetches(machine, sizes)), levels, Some(reads(names, sizes))]
        .into_iter()
        .flatten()
        .collect()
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

/// Both have the same stack pointer after each buffered entry, and so the same top.
fn levels(Names { data, .. }: Names, sp: &str, sizes: Sizes) -> Lemma {
    let (capacity, bits) = (sizes.buffer(), sizes.address_bits() as usize);
    let level = |slots: usize| format!("core.level_{slots}");
    let pointer = |steps: usize| format!("state{steps}_{sp}");
    let top = format!("core.{data}_read_address");
    let agrees = |slots: usize| {
        Expr::from(format!(
            "dut.core.count < {slots} || {} == dut.{}",
            pointer(slots),
            level(slots)
        ))
    };
    let address = |step: usize| format!("step{step}_{data}_raddr");
    Lemma {
        name: "levels".to_owned(),
        parts: ((1..=capacity).map(agrees))
            .chain(after_the_buffer(sizes, pointer, &format!("dut.{}", level(capacity))))
            .chain(after_the_buffer(sizes, address, &format!("dut.{top}")))
            .collect(),
        describes: Vec::new(),
        needs: ((1..=capacity).map(|slots| Port::new(&level(slots), bits + 1)))
            .chain([Port::new(&top, bits)])
            .collect(),
        shared_read: None,
    }
}

/// The step after the buffer reads the word that the RTL forwards.
fn reads(Names { data, .. }: Names, sizes: Sizes) -> Lemma {
    let read = |step: usize| format!("step{step}_{data}_rdata");
    let forwarded = format!("core.forwarded_{}", sizes.buffer());
    let address = format!("core.{data}_read_address");
    Lemma {
        name: "reads".to_owned(),
        parts: after_the_buffer(sizes, read, &format!("dut.{forwarded}")).collect(),
        describes: (0..=sizes.buffer()).map(read).collect(),
        needs: vec![
            Port::new(&forwarded, sizes.width() as usize),
            Port::new(&address, sizes.address_bits() as usize),
        ],
        shared_read: Some((data.to_owned(), format!("dut.{address}").into())),
    }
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
