//! Names the registers that a run never changed, and the inputs that it never varied.

use std::collections::BTreeMap;

use num_bigint::BigUint;
use skipref_frontend::StateVariable;
use skipref_frontend::types::{Parts, Type};
use skipref_netlist::wide::ones;

use crate::coverage::{Activity, Untoggled};
use crate::lockstep::Harness;

/// The most parts of one signal that are named one by one.
const PARTS_SHOWN: usize = 4;

/// What `activity` leaves out, of a design with this `state`.
pub(crate) fn untoggled(
    harness: &Harness,
    activity: &Activity,
    state: &[StateVariable],
) -> Untoggled {
    let is_mapped = |it: &StateVariable| {
        harness.statement.memories.iter().any(|memory| memory.array == it.name)
    };
    let mut registers = Vec::new();
    for (variable, changed) in state.iter().zip(&activity.changed) {
        // The logic of an assertion that holds never changes, and a shell's is not the design's.
        let is_ours =
            ["skipref_assert", "skipref_lingers"].iter().any(|it| variable.name.contains(it));
        let Some(changed) = changed.as_ref().filter(|_| !is_ours) else {
            continue;
        };
        let (name, all) = (&variable.name, variable.stored_parts());
        registers.extend(match &all ^ (&all & changed) {
            _ if is_mapped(variable) => Vec::from_iter((changed.bits() == 0).then(|| name.clone())),
            still if still == all => vec![name.clone()],
            still if variable.dimensions.is_empty() => {
                let plain = Type::vector(variable.width, false);
                parts(name, variable.ty.as_ref().unwrap_or(&plain), &still)
            }
            still => {
                few(name, set_bits(&still).map(|word| variable.word_name(word as usize)).collect())
            }
        });
    }
    let varied = &activity.high & &activity.low;
    let mut moved: BTreeMap<&str, BigUint> = BTreeMap::new();
    for piece in &harness.wiring.inputs {
        let own = (&varied >> (64 * piece.input.slot.start + piece.input.shift))
            & ones(piece.input.width);
        *moved.entry(&piece.port).or_default() |= own << piece.low;
    }
    let ports = harness.statement.inputs.iter().filter(|it| !harness.statement.is_timing(&it.name));
    let inputs = ports
        .flat_map(|port| parts(&port.name, &port.ty, &(ones(port.width) ^ &moved[&*port.name])));
    Untoggled { registers, inputs: inputs.collect() }
}

/// Names the bits `still` of a value.
fn parts(name: &str, ty: &Type, still: &BigUint) -> Vec<String> {
    let part =
        |name: String, ty: &Type, low: usize| parts(&name, ty, &((still >> low) & ones(ty.width)));
    match &ty.parts {
        _ if still.bits() == 0 => Vec::new(),
        _ if *still == ones(ty.width) => vec![name.to_owned()],
        Parts::Members(members) => members
            .iter()
            .flat_map(|it| part(format!("{name}.{}", it.name), &it.ty, it.offset))
            .collect(),
        Parts::Elements(range, element) if element.width > 1 || range.is_ascending() => {
            let position = |index: i64| match ty.is_packed {
                true => index.abs_diff(range.right) as usize,
                false => (index - range.lower()) as usize,
            };
            let element = |at| part(format!("{name}[{at}]"), element, position(at) * element.width);
            few(name, range.indices().flat_map(element).collect())
        }
        Parts::Elements(range, _) => ranges(name, still, range.right),
        Parts::Bits => ranges(name, still, 0),
    }
}

fn set_bits(mask: &BigUint) -> impl Iterator<Item = u64> {
    (0..mask.bits()).filter(|bit| mask.bit(*bit))
}

/// Each run of bits as a select, in a vector whose lowest bit has the index `first`.
fn ranges(name: &str, mask: &BigUint, first: i64) -> Vec<String> {
    let starts = set_bits(mask).filter(|bit| *bit == 0 || !mask.bit(bit - 1));
    let ends = set_bits(mask).filter(|bit| !mask.bit(bit + 1));
    let select = |(low, high): (u64, u64)| match (first + low as i64, first + high as i64) {
        (low, high) if low == high => format!("{name}[{low}]"),
        (low, high) => format!("{name}[{high}:{low}]"),
    };
    few(name, starts.zip(ends).map(select).collect())
}

fn few(name: &str, parts: Vec<String>) -> Vec<String> {
    if parts.len() > PARTS_SHOWN { vec![format!("{} parts of {name}", parts.len())] } else { parts }
}
