//! `kind = "stream"`: what enters leaves, in order, once.

use minijinja::context;
use skipref_toolchain::Result;

use super::{DATA, Filled, Parts, capacity, listing, text_of, vector_text};
use crate::channels::Endpoints;
use skipref_check::expr::Expr;
use skipref_check::stock::{Beats, Masked, Side, port};
use skipref_frontend::elaborate::Elaborated;

pub(super) const KEYS: &[&str] = &["item", "packed"];
/// The keys whose ports are one item, if that is a beat.
pub(super) const BEAT: &[&str] = &["data", "keep", "tags"];
const MOST_LANES: usize = 1024;
/// A list of more items or bits is a ring in a memory, which costs a cycle only the items that move.
const LONGEST_SHIFTED: usize = 80;
const WIDEST_SHIFTED: usize = 8192;
/// Each item of a longer queue that the manifest reads costs a read port.
const MOST_SHOWN: usize = 512;

fn width(ends: &Endpoints) -> usize {
    ends.payload().map_or(0, |data| data.ty.width)
}

/// How beats are cut into items.
struct Shape {
    item: usize,
    in_lanes: usize,
    out_lanes: usize,
    /// The keys whose ports are items.
    beat: &'static [&'static str],
    masked: Option<Masked>,
}

impl Shape {
    fn of_lanes(parts: &Parts) -> Result<Self> {
        let Parts { section, from, to, .. } = *parts;
        let by_keep =
            |ends: &Endpoints| Some(width(ends) / ends.mark("keep")?.ty.width).filter(|it| *it > 0);
        let default = by_keep(from).or(by_keep(to)).unwrap_or(width(from).min(width(to)));
        let item = section.integer_or("item", default, 1 << 16)?;
        let (in_lanes, out_lanes) = (lanes(from, item)?, lanes(to, item)?);
        Ok(Self { item, in_lanes, out_lanes, beat: DATA, masked: None })
    }

    fn of_beats(parts: &Parts) -> Result<Self> {
        let Parts { section, from, to, .. } = *parts;
        let refuse =
            |cause: &str| Err(section.need("item")?.error(&format!("with whole beats, {cause}")));
        let [data, keep, tags] =
            ["data", "keep", "tags"].map(|key| [from, to].map(|it| bits(it, key)));
        if data[0] != data[1] || keep[0] != keep[1] {
            return refuse("`data` and `keep` must be as wide on one side as on the other");
        }
        if from.mark("count").or(to.mark("count")).is_some() {
            return refuse("list `count` in `data`");
        }
        let (item, masked) = (data[0] + keep[0] + tags[0], masked(from)?);
        Ok(Self { item, in_lanes: 1, out_lanes: 1, beat: BEAT, masked })
    }
}

/// Where a whole beat of `ends` has its lanes, if it has `keep`.
fn masked(ends: &Endpoints) -> Result<Option<Masked>> {
    let [data, keep, tags] = ["data", "keep", "tags"].map(|key| bits(ends, key));
    let Some(lane) = data.checked_div(keep) else { return Ok(None) };
    lanes(ends, lane.max(1))?;
    Ok(Some(Masked { lanes: keep, bits: lane, keep_at: tags, data_at: tags + keep }))
}

/// Two sides that are alike, and whose beats are one item each.
pub(super) fn whole_beats(from: &Endpoints, to: &Endpoints) -> Result<Beats> {
    let [input, output] = [from, to].map(|it| it.vector(BEAT).unwrap_or(Expr::bit(false)));
    let mut beats = Beats { masked: masked(from)?, ..Beats::plain(input, output, to.is_late) };
    (beats.input.last, beats.output.last) = (from.mark("last"), to.mark("last"));
    Ok(beats)
}

pub(super) fn refuse_lone_last(from: &Endpoints, to: &Endpoints) -> Result<()> {
    match to.entry.get("last").filter(|_| from.mark("last").is_none()) {
        Some(last) => {
            Err(last.error(&format!("`{}` has no `last` for this to repeat", from.entry.key)))
        }
        None => Ok(()),
    }
}

fn bits(ends: &Endpoints, key: &str) -> usize {
    ends.mark(key).map_or(0, |it| it.ty.width)
}

pub(super) fn fill(parts: &mut Parts, _: Option<&Elaborated>) -> Result<Filled> {
    let (section, from, to) = (parts.section, parts.from, parts.to);
    let is_whole = section.get("item").is_some_and(|it| it.value().as_str() == Some("beat"));
    let Shape { item, in_lanes, out_lanes, beat, masked } =
        if is_whole { Shape::of_beats(parts)? } else { Shape::of_lanes(parts)? };
    let has_last = from.mark("last").is_some();
    refuse_lone_last(from, to)?;
    if bits(from, "tags") != bits(to, "tags") {
        let ([put, get], [entering, leaving]) =
            ([from, to].map(|it| it.entry.key), [from, to].map(|it| bits(it, "tags")));
        let cause =
            format!("the `tags` of `{put}` have {entering} bits, and those of `{get}` {leaving}");
        return Err(to.entry.get("tags").unwrap_or(to.entry).error(&cause));
    }
    let has_lanes = |ends: &Endpoints| !ends.under(&["keep", "count"]).is_empty();
    if has_lanes(to) {
        parts.refuse_latency("`keep` or `count`. List that port in `data`")?;
    }
    let tag_bits = if is_whole { 0 } else { bits(from, "tags") };
    let [is_partial, chooses] = [from, to].map(|it| has_lanes(it) && !is_whole);
    let (has_empty, has_nulls) =
        (is_partial && has_last && from.is_axi_stream, chooses && to.is_axi_stream);

    let Parts { supplement, listed, counted, .. } = parts;
    let keep = |ends, lanes| if is_whole { "'1".to_owned() } else { keep_text(ends, lanes) };
    listed.step("in_data", vector_text(from, beat));
    supplement.step("in_keep", keep(from, in_lanes));
    supplement.step("in_last", text_of(from, "last").unwrap_or("1'b0".to_owned()));
    listed.step("out_data", vector_text(to, beat));
    supplement.step("out_keep", keep(to, out_lanes));
    counted.step("out_last", text_of(to, "last").unwrap_or("1'b0".to_owned()));
    if tag_bits > 0 && out_lanes > 1 {
        counted.step("in_tags", vector_text(from, &["tags"]));
    }
    if has_nulls && has_last {
        listed.step("out_last", text_of(to, "last").unwrap_or("1'b1".to_owned()));
        if parts.root.get("map").is_some_and(|map| map.get("closing").is_none()) {
            listed.set(&["map", "closing"], "'0");
        }
    }
    let (put, valid) = (from.entry.key, text_of(from, "valid").unwrap_or_default());
    if let Some(count) = text_of(from, "count") {
        let holds = format!("!{valid} || {count} <= {in_lanes}");
        supplement.set(&["assumptions", &format!("{put}_count_fits")], holds);
    }
    let size =
        text_of(from, "keep").or(text_of(from, "count")).filter(|_| is_partial && !has_empty);
    if let Some((size, last)) = size.zip(text_of(from, "last")) {
        let holds = format!("!{valid} || !{last} || {size} != 0");
        supplement.set(&["assumptions", &format!("{put}_last_has_an_item")], holds);
    }
    parts.check_all(beat, "beat");
    parts.check_all(&["last"], "last");
    if tag_bits > 0 {
        parts.listed.step("in_tags", vector_text(from, &["tags"]));
        parts.listed.step("out_tags", vector_text(to, &["tags"]));
        parts.check_all(&["tags"], "tags");
    }
    if chooses {
        parts.check_all(&["keep"], "keep");
    }
    for count in to.under(&["count"]) {
        let size = format!("{}'($spec.size)", count.expr.ty.width);
        parts.supplement.add(parts.check(&count.item.shown(), size));
    }

    let is_packed = section.truth_or("packed", false)?;
    let items = if is_whole { "whole beats".to_owned() } else { format!("{item}-bit items") };
    let mut summary = format!("a stream of {items} from {put} to {}", to.entry.key);
    if chooses && !is_packed && out_lanes > 1 {
        summary += ", in beats that may be partial";
    }
    let room = parts.room_for_items(if is_whole { width(from) } else { item });
    // The end of a packet may be all that a beat brings.
    let room = room + if has_empty { room.div_ceil(in_lanes.max(out_lanes)) } else { 0 };
    let capacity = capacity::stated(section)?.unwrap_or(room);
    let items_read = listing::items_read(parts.root)?.min(capacity);
    let is_long = capacity > LONGEST_SHIFTED || capacity * item > WIDEST_SHIFTED && items_read == 0;
    let is_ring = is_long && parts.root.get("map").is_none();
    let shown_items = if is_ring { items_read } else { 0 };
    if shown_items > MOST_SHOWN {
        return Err(section.error(&format!(
            "the manifest may read {shown_items} of `$spec.items`, and at most {MOST_SHOWN} can be read. \
             Use plain numbers below that as its indices, or give a smaller `capacity`"
        )));
    }
    let side = |ends: &Endpoints, lanes, keep: Option<&str>| Side {
        data: ends.vector(beat).unwrap_or(Expr::zero()),
        lanes,
        keep: keep.map(|name| port(name, lanes)),
        last: ends.mark("last"),
        tags: ends.mark("tags").filter(|_| !is_whole),
    };
    let beats = Beats {
        input: side(from, in_lanes, is_partial.then_some("in_keep")),
        output: side(to, out_lanes, chooses.then_some("out_keep")),
        is_packed,
        has_nulls,
        has_ends: has_empty || has_nulls && has_last,
        is_late: to.is_late,
        masked,
        access: None,
    };
    let ring_bits = is_ring.then(|| (capacity + in_lanes).next_power_of_two().ilog2());
    Ok(Filled {
        template: include_str!("../../templates/stock/stream.sv.j2"),
        context: context! { item, ring_bits, shown_items, masked, has_empty },
        beats,
        room,
        summary,
        needs_design: false,
    })
}

fn lanes(ends: &Endpoints, item: usize) -> Result<usize> {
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

fn keep_text(ends: &Endpoints, lanes: usize) -> String {
    let by_count = text_of(ends, "count").map(|count| format!("~({{{lanes}{{1'b1}}}} << {count})"));
    let own = ends.mark("keep").map(|_| vector_text(ends, &["keep"]));
    own.or(by_count).unwrap_or("'1".to_owned())
}
