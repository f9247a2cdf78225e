//! Reads an entry of `[map]` that lists the stages and rings of a queue, from the oldest item on.

use std::sync::Arc;

use skipref_toolchain::Result;

use super::document::Item;
use super::ports;
use super::reader::{Reader, places};
use skipref_check::expr::{Located, Place};
use skipref_check::statement::Field;
use skipref_frontend::source::Port;
use skipref_frontend::types::Type;

/// Some neighbouring items. Its expressions are text, each known to be sound.
struct Segment {
    count: String,
    /// Over `$i`, if there can be several.
    value: String,
    /// How many values `$i` has.
    size: usize,
    head: Option<String>,
}

/// The state variable that counts the items of `entry`, if that is a queue.
pub(super) fn length_of(entry: Item<'_>) -> Result<Option<&str>> {
    let length = entry.get("length").map_or(Ok("length"), Item::identifier);
    entry.get("queue").map(|_| length).transpose()
}

/// The fields of the items, and of their number.
pub(super) fn read(entry: Item, reader: &mut Reader, state: &[Port]) -> Result<[Field; 2]> {
    entry.only(&["queue", "length"])?;
    let items = ports::find(entry, "state variable", entry.key, state)?;
    let length =
        ports::find(entry, "state variable", length_of(entry)?.unwrap_or_default(), state)?;
    let Some((range, ty)) = items.ty.elements() else {
        return Err(entry.error("a queue is a packed array of items, the oldest lowest"));
    };
    let mut segments = Vec::new();
    for part in entry.need("queue")?.one_or_many() {
        segments.extend(segments_of(part, reader, &ty)?);
    }
    // Wide enough that no sum wraps round, so that an overflow shows as one.
    let bits = segments.iter().map(|it| 2 * it.size).sum::<usize>().max(1).ilog2() as usize + 1;
    let bits = bits.max(length.width);
    let before = |at: usize| {
        let counts = segments[..at].iter().map(|it| format!(" + {bits}'({{{}}})", it.count));
        format!("{bits}'({bits}'d0{})", counts.collect::<String>())
    };
    let mut read = |text: String, ty: &Arc<Type>| -> Result<Located> {
        reader.read((entry, &text), Place::default(), Some(ty), |expr| expr.fitting(ty.width))
    };
    let item = |place: usize| {
        let choice = |(at, segment): (usize, &Segment)| {
            format!(
                "{place} < {} ? ({}) : ",
                before(at + 1),
                segment.at(&format!("{place} - {}", before(at)))
            )
        };
        segments.iter().enumerate().map(choice).collect::<String>() + "'0"
    };
    let parts = (0..range.size()).map(|place| read(item(place), &ty)).collect::<Result<_>>()?;
    let total = read(format!("{}'({})", length.width, before(segments.len())), &length.ty)?;
    let field = |port: &Port, parts| Field {
        name: port.name.clone(),
        width: port.width,
        own_width: port.width,
        parts,
    };
    Ok([field(items, parts), field(length, vec![total])])
}

impl Segment {
    /// Its item that has `older` before it.
    fn at(&self, older: &str) -> String {
        let index = match &self.head {
            Some(head) if self.size.is_power_of_two() && self.size > 1 => {
                format!("$unsigned({}'(({head}) + {older}))", self.size.ilog2())
            }
            Some(head) => format!("((({head}) + {older}) % {})", self.size),
            None => format!("({older})"),
        };
        with_index(&self.value, &index)
    }
}

fn with_index(text: &str, index: &str) -> String {
    text.replace("$i", index)
}

fn segments_of(part: Item, reader: &mut Reader, ty: &Arc<Type>) -> Result<Vec<Segment>> {
    part.only(&["value", "valid", "count", "each", "head"])?;
    let (value, all) = (part.need("value")?, places(part, Place::default())?);
    all.iter().try_for_each(|place| reader.typed(value, *place, ty).map(drop))?;
    let (value, size) = (reader.written_out(value)?, all.len());
    match (part.get("valid"), part.get("count"), part.get("head")) {
        (Some(valid), None, None) => {
            all.iter().try_for_each(|place| reader.condition(valid, *place).map(drop))?;
            let valid = format!("1'({})", reader.written_out(valid)?);
            let stage = |at: usize| {
                let [count, value] = [&valid, &value].map(|it| with_index(it, &at.to_string()));
                Segment { count, value, size: 1, head: None }
            };
            Ok((0..size).map(stage).collect())
        }
        (None, Some(count), head) if part.get("each").is_some() => {
            let mut text = |item: Item| reader.count(item, Place::default()).and_then(|_| item.text());
            Ok(vec![Segment { count: text(count)?, head: head.map(text).transpose()?, value, size }])
        }
        _ => Err(part.error(
            "a stage has `value` and `valid`; lanes have `value`, `each` and `count`; and a ring also has `head`",
        )),
    }
}
