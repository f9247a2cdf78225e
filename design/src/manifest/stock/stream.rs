//! `kind = "stream"`: what enters leaves, in order, once.

use minijinja::context;
use skipref_toolchain::Result;

use super::{Filled, Parts, capacity, data_text, text_of};
use crate::elaborate::Elaborated;
use crate::manifest::channels::Ends;

pub(super) const KEYS: &[&str] = &["item", "packed"];
const MOST_LANES: usize = 1024;
/// A longer queue is a ring in a memory, which costs a cycle only the items that move.
const LONGEST_SHIFTED: usize = 80;

fn width(ends: &Ends) -> usize {
    ends.payload().map_or(0, |data| data.ty.width)
}

pub(super) fn fill(parts: &mut Parts, _: Option<&Elaborated>) -> Result<Filled> {
    let (section, from, to) = (parts.section, parts.from, parts.to);
    let by_keep =
        |ends: &Ends| Some(width(ends) / ends.mark("keep")?.ty.width).filter(|it| *it > 0);
    let default = by_keep(from).or(by_keep(to)).unwrap_or(width(from).min(width(to)));
    let item = section.integer_or("item", default, 1 << 16)?;
    let (in_lanes, out_lanes) = (lanes(from, item)?, lanes(to, item)?);
    let has_last = from.mark("last").is_some();
    if let (Some(last), false) = (to.entry.get("last"), has_last) {
        return Err(last.error(&format!("`{}` has no `last` for this to repeat", from.entry.key)));
    }

    let supplement = &mut parts.supplement;
    supplement.step("in_data", data_text(from));
    supplement.step("in_keep", keep_text(from, in_lanes));
    supplement.step("in_last", text_of(from, "last").unwrap_or("1'b0".to_owned()));
    supplement.step("out_data", data_text(to));
    supplement.step("out_keep", keep_text(to, out_lanes));
    let (put, valid) = (from.entry.key, text_of(from, "valid").unwrap_or_default());
    let mut summary = format!("a stream of {item}-bit items from {put} to {}", to.entry.key);
    if let Some(count) = text_of(from, "count") {
        let holds = format!("!{valid} || {count} <= {in_lanes}");
        supplement.set(&["assumptions", &format!("{put}_count_fits")], holds);
    }
    let size = text_of(from, "keep").or(text_of(from, "count"));
    if let Some((size, last)) = size.zip(text_of(from, "last")) {
        let holds = format!("!{valid} || !{last} || {size} != 0");
        supplement.set(&["assumptions", &format!("{put}_last_has_an_item")], holds);
    }
    parts.check_beat();
    for (key, value) in [("keep", "$spec.keep"), ("last", "$spec.last"), ("count", "$spec.size")] {
        if let Some((port, term)) = to.entry.get(key).zip(to.mark(key)) {
            let cast = format!("{}'({value})", term.ty.width);
            parts.check(&port.shown(), if key == "count" { cast } else { value.to_owned() });
        }
    }

    let is_packed = section.truth_or("packed", false)?;
    let chooses = to.mark("keep").or(to.mark("count")).is_some();
    if chooses && !is_packed && out_lanes > 1 {
        summary += ", in beats that may be partial";
    }
    let room = parts.room_for_items(item);
    let capacity = capacity::stated(section)?.unwrap_or(room);
    let is_ring = capacity > LONGEST_SHIFTED && parts.root.get("map").is_none();
    let ring_bits = is_ring.then(|| (capacity + in_lanes).next_power_of_two().ilog2());
    Ok(Filled {
        template: include_str!("../../../templates/stock/stream.sv.j2"),
        context: context! { item, in_lanes, out_lanes, has_last, chooses, is_packed, ring_bits },
        item_bits: item,
        lanes: in_lanes.max(out_lanes),
        room,
        summary,
        needs_design: false,
    })
}

fn lanes(ends: &Ends, item: usize) -> Result<usize> {
    let (name, bits) = (ends.entry.key, width(ends));
    let lanes = bits / item;
    let (key, cause) = match (ends.mark("keep"), ends.mark("count")) {
        _ if !bits.is_multiple_of(item) => (
            "data",
            format!(
                "its {bits} bits are no whole number of {item}-bit items; give `item` in [spec]"
            ),
        ),
        _ if lanes > MOST_LANES => ("data", format!("a beat may have at most {MOST_LANES} items")),
        (Some(_), Some(_)) => ("count", "give either `keep` or `count`".to_owned()),
        (Some(keep), _) if keep.ty.width != lanes => (
            "keep",
            format!(
                "`keep` has {} bit(s), and there are {lanes} lane(s) of {item} bits",
                keep.ty.width
            ),
        ),
        (_, Some(count)) if count.ty.width <= lanes.ilog2() as usize => (
            "count",
            format!(
                "`count` has {} bit(s), too few to say that a beat has all {lanes} lanes",
                count.ty.width
            ),
        ),
        _ => return Ok(lanes),
    };
    Err(ends.entry.need(key)?.error(&format!("on `{name}`, {cause}")))
}

fn keep_text(ends: &Ends, lanes: usize) -> String {
    let by_count = text_of(ends, "count").map(|count| format!("~({{{lanes}{{1'b1}}}} << {count})"));
    text_of(ends, "keep").or(by_count).unwrap_or("'1".to_owned())
}
