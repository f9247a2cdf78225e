//! A stream or a function with several ports, or one that may drop or reorder what it takes.

mod items;
mod packets;

use minijinja::context;
use skipref_toolchain::{Result, render_with};

use super::{Expansion, PARTS, Parts, capacity, listing};
use crate::channels::Endpoints;
use crate::channels::steering::{self, says};
use crate::document::Item;
use items::Items;
use packets::Packets;
use skipref_check::Premise;
use skipref_check::expr::{Expr, Wire};
use skipref_check::routes::{Choice, Inlet, Order, Outlet, Routes};
use skipref_check::stock::{Kind, Stock};
use skipref_frontend::elaborate::Elaborated;
use skipref_frontend::source::{Source, file_stem};

/// The keys that a stream and a function have for this.
pub(super) const KEYS: &[&str] = &["route", "drop", "order_by", "priority"];
pub(super) const STREAM_KEYS: &[&str] = &["release", "max_packet", "overflow"];
const TEMPLATE: &str = include_str!("../../../templates/stock/routes.sv.j2");
/// The ports of its module of which a manifest may speak.
const SPOKEN: [&str; 7] = ["length", "early", "owed", "is_open", "goes_to", "beats", "was_full"];

/// The channels of `from` or `to`, each with its place among all and that of its name in the list.
pub(super) type Listed<'r, 'a> = Vec<(&'r Endpoints<'a>, usize, usize)>;

/// Whether each side is one channel, from an entry with no `each`.
fn is_one_to_one(sides: &[Listed; 2]) -> bool {
    sides.iter().all(|side| matches!(side[..], [(only, ..)] if only.index.is_none()))
}

pub(super) fn is_meant(section: Item, sides: &[Listed; 2]) -> bool {
    !is_one_to_one(sides)
        || KEYS.iter().chain(STREAM_KEYS).any(|key| section.get(key).is_some())
        || sides.iter().flatten().all(|it| it.0.payload().is_none())
            && says(section, "kind", "stream")
}

fn choice(section: Item, outputs: usize) -> Result<Choice> {
    match section.get("route") {
        None if outputs > 1 => Err(section.need("to")?.error(
            "with several outputs, [spec] needs `route`: the number of the output, such as \"s_dest\", or \
             \"all\" for a copy at each, or \"any\" for one of the design's choice",
        )),
        None => Ok(Choice::All),
        Some(_) if says(section, "route", "all") => Ok(Choice::All),
        Some(_) if says(section, "route", "any") => Ok(if outputs > 1 { Choice::Any } else { Choice::All }),
        Some(_) => Ok(Choice::Numbered),
    }
}

fn order(section: Item) -> Order {
    match section.get("order_by") {
        None => Order::All,
        Some(_) if says(section, "order_by", "none") => Order::None,
        Some(_) => Order::ByKey,
    }
}

/// The values of the module's inputs.
#[derive(Default)]
struct Given(Vec<(String, Expr)>);

impl Given {
    fn add(&mut self, parts: &mut Parts, input: &str, values: impl IntoIterator<Item = Expr>) {
        let name = format!("skipref_{input}");
        parts.supplement.step(input, &name);
        self.0.push((name, Expr::vector(values.into_iter().collect())));
    }
}

pub(super) fn expand(
    mut parts: Parts,
    kind: Kind,
    sides: &[Listed; 2],
    model: Option<&Elaborated>,
) -> Result<Expansion> {
    let Parts { root, section, rtl, from, to, .. } = parts;
    let ([entering, leaving], flush) = (sides, parts.flush()?);
    let (choice, order) = (choice(section, leaving.len())?, order(section));
    let is_one_queue = kind == Kind::Stream
        && order == Order::All
        && from.payload().is_some()
        && is_one_to_one(sides);
    refuse_misfits(&parts, sides, choice, is_one_queue)?;
    let items = Items::read(&mut parts, kind, sides, model)?;
    let packets = Packets::read(&mut parts, entering, is_one_queue)?;

    let mut inlets = Vec::new();
    for (&(ends, channel, place), item) in entering.iter().zip(&items.entering) {
        let mut value =
            |key| steering::value((section, key), (ends, place), &mut parts.reader, rtl);
        let (route, drops, key) = (value("route")?, value("drop")?, value("order_by")?);
        let unsigned = |it: Option<Expr>| it.map_or(Expr::bit(false), |it| Expr::concat(vec![it]));
        let drops = drops.map_or(Expr::bit(false), |it| it.is_nonzero());
        inlets.push(Inlet {
            name: ends.name.clone(),
            channel,
            offers: if parts.is_firm(ends)? { ends.valid.expr.clone() } else { ends.fires() },
            beat: item.beat.clone(),
            matters: item.matters.clone(),
            slices: item.slices.clone(),
            last: ends.mark("last"),
            // A negative number names no output.
            route: unsigned(
                route.map(|it| if it.ty.signed { it.clone().cast(it.ty.width.max(8)) } else { it }),
            ),
            drops: drops.or(&packets.overflows),
            key: unsigned(key),
        });
    }
    let outlets = leaving.iter().zip(&items.leaving).map(|(&(ends, channel, _), item)| Outlet {
        name: ends.name.clone(),
        channel,
        beat: item.beat.clone(),
        slices: item.slices.clone(),
        key: item.id.clone(),
        ports: item.ports.clone(),
    });
    let outlets = Vec::from_iter(outlets);

    let (mut given, route_bits) =
        (Given::default(), inlets.iter().map(|it| it.route.ty.width).max().unwrap_or(1));
    let each = |value: &dyn Fn(&Inlet) -> Expr| Vec::from_iter(inlets.iter().map(value));
    given.add(&mut parts, "put", entering.iter().map(|it| it.0.fires()));
    given.add(&mut parts, "get", leaving.iter().map(|it| it.0.fires()));
    given.add(&mut parts, "offers", each(&|it| it.offers.clone()));
    given.add(&mut parts, "last", each(&|it| it.last.clone().unwrap_or(Expr::bit(true))));
    given.add(&mut parts, "drop", each(&|it| it.drops.clone()));
    given.add(&mut parts, "route", each(&|it| it.route.clone().cast(route_bits)));
    if model.is_some() {
        given.add(&mut parts, "requests", entering.iter().filter_map(|it| it.0.payload()));
    }
    if packets.full.is_some() {
        given.add(&mut parts, "overflows", [packets.overflows.clone()]);
    }
    given.0.extend(packets.given.clone());
    parts.supplement.step("flush", flush.unwrap_or("1'b0".to_owned()));

    let capacity = capacity::stated(section)?.unwrap_or(items.room);
    let pools = choice.counts(outlets.len());
    let most_beats = packets.most_beats(capacity);
    let count_bits = (capacity + most_beats + 1).ilog2() as usize + 1;
    tie_channels(&mut parts, sides, is_one_queue)?;
    limit(&mut parts, sides, [capacity, pools], is_one_queue)?;
    let module = format!("{}_stock", file_stem(&rtl.name));
    let context = context! {
        module, capacity, count_bits, pools, route_bits, most_beats, is_one_queue,
        inputs => inlets.len(),
        outputs => outlets.len(),
        early_bits => inlets.len().ilog2() + 1,
        sum_bits => count_bits + 2 + inlets.len().max(outlets.len()).ilog2() as usize,
        is_numbered => choice == Choice::Numbered,
        has_last => inlets[0].last.is_some(),
        releases => packets.are_released,
        full => packets.full,
        ..items.context
    };
    let text = model.map_or(String::new(), |it| it.module.source.text.clone() + "\n");
    let lengths = Expr::wire(Wire::State(0, "length".to_owned()), pools * count_bits);
    let lengths = (0..pools).map(|at| lengths.clone().bits_at(at * count_bits, count_bits));
    let held_back = (is_one_queue && packets.are_released)
        .then(|| Expr::wire(Wire::State(0, "beats".to_owned()), count_bits));
    let stock = Stock {
        kind,
        premise: Premise::new("specification", parts.summary(&items.summary)),
        source: Source {
            name: format!("{module}.sv"),
            text: text + &render_with(PARTS, TEMPLATE, &context)?,
        },
        module,
        is_listed: false,
        written_out: None,
        from: from.name.clone(),
        to: to.name.clone(),
        shown: super::shown(to),
        beats: items.beats,
        is_valid: to.valid.expr.clone(),
        capacity,
        is_capacity_stated: section.get("capacity").is_some(),
        length: held_back
            .into_iter()
            .fold(greatest(&Vec::from_iter(lengths)), |all, it| all.plus(&it))
            .into(),
        routes: Some(Routes {
            inlets,
            outlets,
            choice,
            order,
            optional: items.optional,
            traced: items.traced,
            releases_packets: packets.are_released,
            has_priority: section.truth_or("priority", false)?,
            is_one_queue,
            given: given.0,
            wires: packets.wires,
            overflow_ports: packets.ports,
        }),
    };
    listing::refuse(root, &SPOKEN, is_one_queue)?;
    Ok(Expansion { stock, supplement: parts.supplement.0, needs_design: model.is_some() })
}

/// As a tree, since each operand stands twice.
fn greatest(numbers: &[Expr]) -> Expr {
    let [_, _, ..] = numbers else { return numbers[0].clone() };
    let (low, high) = numbers.split_at(numbers.len() / 2);
    let [low, high] = [low, high].map(greatest);
    low.is_less(&high).chooses(&high, &low)
}

fn refuse_misfits(
    parts: &Parts,
    [entering, leaving]: &[Listed; 2],
    choice: Choice,
    is_one_queue: bool,
) -> Result<()> {
    let section = parts.section;
    if let Some(item) = section.get("priority").filter(|_| entering.len() == 1) {
        return Err(item.error("`priority` is about several inputs, and `from` has one"));
    }
    for (ends, ..) in leaving {
        if ends.is_late && !is_one_queue {
            let cause =
                "`latency` is for one stream in order. Here, each beat must show with its `valid`";
            return Err(ends.entry.need("latency")?.error(cause));
        }
        if let Some(item) = ends.entry.get("owed").filter(|_| !is_one_queue) {
            return Err(
                item.error("each item that is taken and not dropped is owed, so leave `owed` out")
            );
        }
        if let Some(item) = ends.entry.get("within").filter(|_| choice == Choice::Any) {
            return Err(item.error(
                "with `route = \"any\"` no one output owes an item, so `within` would say nothing",
            ));
        }
    }
    Ok(())
}

/// Says what each output owes, and has a flush cancel all.
fn tie_channels(
    parts: &mut Parts,
    [entering, leaving]: &[Listed; 2],
    is_one_queue: bool,
) -> Result<()> {
    for (ends, ..) in entering.iter().chain(leaving) {
        parts.cancel_with_flush(ends)?;
    }
    if is_one_queue {
        parts.owe();
        return Ok(());
    }
    for (at, (ends, ..)) in leaving.iter().enumerate().filter(|it| it.1.0.index.unwrap_or(0) == 0) {
        let (key, index) = (ends.entry.key, if ends.index.is_some() { " + $i" } else { "" });
        parts.supplement.set(&["channels", key, "owed"], format!("$spec.owed[{at}{index}]"));
        if ends.entry.get("allowed").is_none() {
            parts.supplement.set(&["channels", key, "allowed"], "1'b1");
        }
    }
    Ok(())
}

/// Holds the design to its capacity. The tokens need no counts, so with them that is left out unless something reads those.
fn limit(
    parts: &mut Parts,
    [_, leaving]: &[Listed; 2],
    [capacity, pools]: [usize; 2],
    is_one_queue: bool,
) -> Result<()> {
    let is_stated = parts.section.get("capacity").is_some();
    let is_timed = leaving.iter().any(|it| it.0.entry.get("within").is_some());
    if is_stated || is_timed || is_one_queue || listing::reads_counts(parts.root)? {
        parts.supplement.set(&["requires", Stock::FITS], "$spec.fits");
    }
    if is_stated {
        let index = |at| if pools > 1 { format!("[{at}]") } else { String::new() };
        let full =
            Vec::from_iter((0..pools).map(|at| format!("$spec.length{} == {capacity}", index(at))));
        parts.supplement.set(&["covers", Stock::FILLS], full.join(" || "));
    }
    Ok(())
}
