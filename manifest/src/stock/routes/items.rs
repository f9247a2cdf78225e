//! What an item is where each beat is one: what enters at each input, and what each output shows of it.

use std::ops::Range;

use minijinja::{Value, context};
use skipref_toolchain::Result;

use super::Listed;
use crate::channels::{Endpoints, steering};
use crate::stock::{Parts, stream};
use skipref_check::expr::{BitSlice, Expr};
use skipref_check::stock::{Beats, Kind, Masked, port};
use skipref_frontend::elaborate::Elaborated;

pub(super) struct Entering {
    pub beat: Expr,
    pub matters: Expr,
    pub slices: Vec<BitSlice>,
}

pub(super) struct Leaving {
    pub beat: Expr,
    pub slices: Vec<BitSlice>,
    pub id: Option<Expr>,
    pub ports: Vec<(String, usize)>,
}

pub(super) struct Items {
    pub entering: Vec<Entering>,
    pub leaving: Vec<Leaving>,
    pub optional: Vec<Range<usize>>,
    pub traced: Range<usize>,
    /// Of the first input and the first output.
    pub beats: Beats,
    pub room: usize,
    pub summary: String,
    pub context: Value,
}

fn bits(ends: &Endpoints, key: &str) -> usize {
    ends.mark(key).map_or(0, |it| it.ty.width)
}

/// The ports under `keys`, the least significant first.
fn slices(ends: &Endpoints, keys: &[&str]) -> Vec<BitSlice> {
    ends.under(keys).iter().rev().map(|it| it.slice.clone()).collect()
}

/// The names and the bits of the ports under `keys`, the least significant first.
fn ports(ends: &Endpoints, keys: &[&str]) -> Vec<(String, usize)> {
    ends.under(keys).iter().rev().map(|it| (it.item.shown(), it.expr.ty.width)).collect()
}

/// The least significant first. A beat with no bits is a zero.
fn joined(parts: impl IntoIterator<Item = Option<Expr>>) -> Expr {
    let parts = Vec::from_iter(parts.into_iter().flatten());
    if parts.is_empty() { Expr::bit(false) } else { Expr::vector(parts) }
}

/// Refuses a channel among `all` that has other bits under one of `keys` than the first has.
fn insist_on_likeness(all: &[&Endpoints], keys: &[&str]) -> Result<()> {
    for (ends, key) in all.iter().flat_map(|ends| keys.iter().map(move |key| (ends, key))) {
        let [own, first] = [ends, &all[0]].map(|it| bits(it, key));
        if own != first {
            return Err(ends.entry.get(key).unwrap_or(ends.entry).error(&format!(
                "the `{key}` of `{}` has {own} bit(s), and that of `{}` has {first}. With several ports, or \
                 with a key such as `route` or `release`, each beat stays whole, so they must be alike",
                ends.name, all[0].name
            )));
        }
    }
    Ok(())
}

impl Items {
    pub fn read(
        parts: &mut Parts,
        kind: Kind,
        sides: &[Listed; 2],
        model: Option<&Elaborated>,
    ) -> Result<Self> {
        let [inputs, outputs] =
            sides.each_ref().map(|side| Vec::from_iter(side.iter().map(|it| it.0)));
        insist_on_likeness(&inputs, &["data", "last"])?;
        insist_on_likeness(&outputs, &["data", "last"])?;
        match kind {
            Kind::Function => Self::of_function(parts, sides, model),
            _ => Self::of_stream(parts, &inputs, &outputs),
        }
    }

    fn of_stream(parts: &Parts, inputs: &[&Endpoints], outputs: &[&Endpoints]) -> Result<Self> {
        let Parts { section, from, to, .. } = *parts;
        let misfit = section
            .get("packed")
            .or(section.get("item").filter(|it| it.value().as_str() != Some("beat")));
        let counts = inputs.iter().chain(outputs).find_map(|it| it.entry.get("count"));
        if let Some(item) = misfit.or(counts) {
            return Err(item.error(&format!(
                "with several ports, or with a key such as `route` or `release`, each beat stays whole, so {}",
                if item.key == "count" { "list this port in `data`" } else { "leave this out" }
            )));
        }
        insist_on_likeness(&[inputs, outputs].concat(), &["data", "keep", "tags"])?;
        stream::refuse_lone_last(from, to)?;
        if from.payload().is_none() && (inputs.len() > 1 || from.mark("keep").is_some()) {
            return Err(from.entry.error(
                "only `data` can show which input a beat is from, so this channel needs that",
            ));
        }
        let (beats, shows_last) = (stream::whole_beats(from, to)?, to.mark("last").is_some());
        let beat = |ends: &Endpoints| {
            joined([ends.vector(stream::BEAT), ends.mark("last").filter(|_| shows_last)])
        };
        let lanes = beats.masked.iter().flat_map(|Masked { lanes, bits, data_at, .. }| {
            (0..*lanes).map(move |at| data_at + at * bits..data_at + (at + 1) * bits)
        });
        let tags = bits(from, "tags");
        let slices =
            |ends: &Endpoints| [slices(ends, stream::BEAT), slices(ends, &["last"])].concat();
        let entering = |ends: &&Endpoints| Entering {
            beat: beat(ends),
            matters: joined([ends.mark("keep")]),
            slices: slices(ends),
        };
        let leaving = |ends: &&Endpoints| Leaving {
            beat: beat(ends),
            slices: slices(ends),
            id: None,
            ports: [ports(ends, stream::BEAT), ports(ends, &["last"])].concat(),
        };
        let [put, get] =
            ["from", "to"].map(|key| section.get(key).map(|it| it.shown()).unwrap_or_default());
        Ok(Self {
            entering: inputs.iter().map(entering).collect(),
            leaving: outputs.iter().map(leaving).collect(),
            optional: lanes.collect(),
            // A lane that is not kept may be lost on the way.
            traced: match bits(from, "keep") {
                0 => tags..tags + bits(from, "data"),
                lanes => tags..tags + lanes,
            },
            room: match bits(from, "data") {
                0 => parts.room_for_requests(1, usize::MAX),
                bits => parts.room_for_items(bits),
            },
            summary: format!("a stream of whole beats from {put} to {get}"),
            context: context! {},
            beats,
        })
    }

    fn of_function(
        parts: &mut Parts,
        [entering, leaving]: &[Listed; 2],
        model: Option<&Elaborated>,
    ) -> Result<Self> {
        let Parts { section, from, to, rtl, .. } = *parts;
        entering.iter().chain(leaving).try_for_each(|it| crate::stock::refuse_marks(it.0))?;
        let [request, response] = [from, to].map(|it| bits(it, "data"));
        let (ids, (result, gives)) = (steering::ids(section)?, parts.gives(model)?);
        let mut items = Self {
            entering: Vec::new(),
            leaving: Vec::new(),
            optional: Vec::new(),
            traced: 0..response,
            beats: Beats::plain(joined([from.payload()]), joined([to.payload()]), false),
            room: parts.room_for_requests(request.min(response), usize::MAX),
            summary: format!(
                "each request on {} gets {gives} on {}",
                section.need("from")?.shown(),
                section.need("to")?.shown()
            ),
            context: match model {
                Some(model) => {
                    context! { model => model.module, pins => parts.pins(model, response)?, item => request, response }
                }
                None => context! {},
            },
        };
        let mut id_bits = 0;
        for (at, &(ends, _, place)) in entering.iter().enumerate() {
            let answer = match result {
                Some(item) => parts.over_request(ends, item, response)?,
                None => {
                    port("responses", entering.len() * response).bits_at(at * response, response)
                }
            };
            let id = steering::value((section, "order_by"), (ends, place), &mut parts.reader, rtl)?;
            let is_defined =
                section.get("defined").map(|it| parts.over_request(ends, it, 1)).transpose()?;
            id_bits = id.as_ref().map_or(0, |it| it.ty.width);
            let slices =
                id.iter().filter_map(Expr::bit_slice).chain(slices(ends, &["data"])).collect();
            items.entering.push(Entering {
                beat: joined([id, Some(answer)]),
                matters: joined([is_defined]),
                slices,
            });
        }
        items.optional.extend(section.get("defined").map(|_| id_bits..id_bits + response));
        for &(ends, ..) in leaving {
            let id = ids
                .map(|[_, item]| steering::shown_id(ends, item, &mut parts.reader, rtl))
                .transpose()?;
            if let Some(([_, item], id)) =
                ids.zip(id.as_ref()).filter(|it| it.1.ty.width != id_bits)
            {
                return Err(item.error(&format!(
                    "this id has {} bit(s), and that of a request has {id_bits}",
                    id.ty.width
                )));
            }
            items.leaving.push(Leaving {
                beat: joined([id.clone(), ends.payload()]),
                slices: id
                    .iter()
                    .filter_map(Expr::bit_slice)
                    .chain(slices(ends, &["data"]))
                    .collect(),
                ports: ids
                    .iter()
                    .map(|it| (it[1].shown(), id_bits))
                    .chain(ports(ends, &["data"]))
                    .collect(),
                id: id.map(|it| Expr::concat(vec![it])),
            });
        }
        Ok(items)
    }
}
