//! Turns `[spec] kind` into a module, and the entries that tie it to the design.
//!
//! From there on, the manifest is read like any other. The module only counts what is inside, unless
//! the manifest needs a [list](listing) of it.

mod capacity;
mod function;
mod listing;
mod memory;
mod routes;
mod stream;
mod supplement;

use minijinja::{Value, context};
use skipref_toolchain::Result;

use super::channels::{self, Endpoints, steering};
use super::document::Item;
use super::ports;
use super::reader::Reader;
use skipref_check::Premise;
use skipref_check::expr::{Expr, Place, Wire};
use skipref_check::stock::{Beats, Kind, Shown, Stock, WrittenOut, fill_in};
use skipref_frontend::elaborate::Elaborated;
use skipref_frontend::source::Source;
use skipref_frontend::unknown;
use skipref_toolchain::render_with;
pub(crate) use supplement::Supplement;

/// What its templates share.
const PARTS: &[(&str, &str)] = &[
    ("queue.j2", include_str!("../../templates/stock/queue.j2")),
    ("response.j2", include_str!("../../templates/stock/response.j2")),
];
const COUNTS: &str = include_str!("../../templates/stock/counts.sv.j2");

const DATA: &[&str] = &["data"];
const KEYS: &[&str] = &["kind", "from", "to", "capacity", "flush"];

/// A stock specification, and what the manifest gains by it.
pub(super) struct Expansion {
    pub stock: Stock,
    pub supplement: toml::Table,
    /// Whether the module uses something that the RTL's files define.
    pub needs_design: bool,
}

/// What each kind starts from.
struct Parts<'a, 'r> {
    root: Item<'a>,
    section: Item<'a>,
    rtl: &'r Elaborated,
    reader: Reader<'r>,
    from: &'r Endpoints<'a>,
    to: &'r Endpoints<'a>,
    /// All of `to`, of which that is the first.
    outputs: Vec<&'r Endpoints<'a>>,
    /// When the output's data is compared, unless that is always.
    is_compared: Option<&'static str>,
    /// The entries for either module, for the one that lists, and for the one that counts.
    supplement: Supplement,
    listed: Supplement,
    counted: Supplement,
}

/// What a kind makes of them.
struct Filled {
    /// Of the module that lists.
    template: &'static str,
    context: Value,
    beats: Beats,
    /// The most items that the design could hold.
    room: usize,
    summary: String,
    needs_design: bool,
}

/// `model` is the module that `[spec] files` holds, if any.
pub(super) fn expand(
    root: Item,
    rtl: &Elaborated,
    model: Option<&Elaborated>,
) -> Result<Expansion> {
    let section = root.need("spec")?;
    let named = section.need("kind")?;
    let kind = Kind::ALL.into_iter().find(|kind| named.string().is_ok_and(|it| it == kind.name()));
    let kinds = Kind::ALL.map(Kind::name).into_iter().chain(["protocol"]);
    let wrong = || named.error(&unknown("kind", &named.shown(), kinds));
    let kind = kind.ok_or_else(wrong)?;
    let (own_keys, fill): (_, fn(&mut Parts, _) -> _) = match kind {
        Kind::Stream => (stream::KEYS, stream::fill),
        Kind::Function => (function::KEYS, function::fill),
        Kind::Memory => (memory::KEYS, memory::fill),
    };
    let of_routes = match kind {
        Kind::Stream => [routes::KEYS, routes::STREAM_KEYS].concat(),
        Kind::Function => routes::KEYS.to_vec(),
        Kind::Memory => Vec::new(),
    };
    section.only(&[KEYS, own_keys, &of_routes].concat())?;
    let stated = |key| root.get("refinement")?.get(key);
    if let Some(item) = root.get("step").or(stated("steps")).or(stated("bound")) {
        return Err(item.error(&format!(
            "a stock specification takes one step in each cycle, so it has no use for `{}`",
            item.key
        )));
    }

    let mut reader = Reader::new(root, rtl, true)?;
    let ends = channels::declare(root, &mut reader, rtl, &ports::clocking(root, rtl)?)?;
    let side = |key| -> Result<routes::Listed> {
        Ok(steering::listed(section, key, &ends)?
            .into_iter()
            .map(|(at, place)| (&ends[at], at, place))
            .collect())
    };
    let sides = [side("from")?, side("to")?];
    let (is_routed, [from, to]) =
        (routes::is_meant(section, &sides), sides.each_ref().map(|it| it[0].0));
    if let Some((ends, ..)) = sides
        .iter()
        .flatten()
        .find(|it| it.0.payload().is_none() && !(is_routed && kind == Kind::Stream))
    {
        let cause =
            format!("a stock specification compares data, so `{}` needs `data`", ends.entry.key);
        return Err(ends.entry.error(&cause));
    }
    let (supplement, listed, counted) = Default::default();
    let outputs = sides[1].iter().map(|it| it.0).collect();
    let mut parts = Parts {
        root,
        section,
        rtl,
        reader,
        from,
        to,
        outputs,
        is_compared: None,
        supplement,
        listed,
        counted,
    };
    match (is_routed, kind) {
        (true, Kind::Memory) => {
            return Err(named.error("a memory has one channel in `from` and one in `to`"));
        }
        (true, _) => return routes::expand(parts, kind, &sides, model),
        (false, _) => {}
    }
    parts.tie_channels()?;
    let filled = fill(&mut parts, model)?;
    let capacity = capacity::stated(section)?.unwrap_or(filled.room);
    if section.get("capacity").is_some() {
        parts.supplement.set(&["covers", Stock::FILLS], format!("$spec.length == {capacity}"));
    }

    let is_listed = listing::is_needed(&parts, &filled.beats)?;
    let Beats { input, output, has_ends, has_nulls, is_packed, .. } = &filled.beats;
    let count_bits = (capacity + input.lanes.max(output.lanes)).ilog2() as usize + 1;
    let module = format!("{}_stock", skipref_frontend::source::file_stem(&rtl.name));
    let (from_name, to_name) = (from.entry.key.to_owned(), to.entry.key.to_owned());
    let context = context! {
        module, capacity, count_bits, has_ends, has_nulls, is_packed,
        chooses => output.keep.is_some(),
        has_last => input.last.is_some(),
        has_tags => input.tags.is_some(),
        tag_bits => input.tags.as_ref().map_or(0, |it| it.ty.width),
        from => from_name,
        to => to_name,
        in_lanes => input.lanes,
        out_lanes => output.lanes,
        entry_bits => count_bits + 2 * usize::from(*has_ends),
        early_bits => (input.lanes + usize::from(*has_ends)).ilog2() + 1,
        ..filled.context
    };
    let source = |template| -> Result<Source> {
        let text = model.map_or(String::new(), |it| it.module.source.text.clone() + "\n");
        let text = text + &render_with(PARTS, template, &context)?;
        Ok(Source { name: format!("{module}.sv"), text })
    };
    let written_out = source(filled.template)?;
    let mut stock = Stock {
        kind,
        premise: Premise::new("specification", parts.summary(&filled.summary)),
        source: if is_listed { written_out.clone() } else { source(COUNTS)? },
        module,
        is_listed,
        written_out: None,
        routes: None,
        from: from_name,
        to: to_name,
        shown: shown(to),
        beats: filled.beats,
        is_valid: to.valid.expr.clone(),
        capacity,
        is_capacity_stated: section.get("capacity").is_some(),
        length: Expr::wire(Wire::State(0, "length".to_owned()), count_bits).into(),
    };

    let Parts { supplement, mut listed, mut counted, .. } = parts;
    listed.set(&["requires", Stock::FITS], "$spec.fits");
    if !stock.is_throttled() {
        counted.set(&["requires", Stock::FITS], "$spec.fits");
    }
    let [listed, counted] = [listed, counted].map(|own| {
        let mut all = supplement.0.clone();
        fill_in(&mut all, own.0);
        all
    });
    stock.written_out = Some(WrittenOut { source: written_out, manifest: listed.clone() });
    let supplement = if is_listed { listed } else { counted };
    Ok(Expansion { stock, supplement, needs_design: filled.needs_design })
}

fn shown(to: &Endpoints) -> Vec<Shown> {
    let shown = |it: &channels::Carried| Shown {
        name: it.item.shown(),
        key: it.item.key.to_owned(),
        width: it.expr.ty.width,
    };
    to.carried.iter().map(shown).collect()
}

/// Refuses what only a stream's channels can have.
fn refuse_marks(ends: &Endpoints) -> Result<()> {
    channels::MARKS.iter().find_map(|key| ends.entry.get(key)).map_or(Ok(()), |item| {
        Err(item.error(&format!("`{}` is for a stream. Here, list that port in `data`", item.key)))
    })
}

/// The text of one key of a channel, in parentheses.
fn text_of(ends: &Endpoints, key: &str) -> Option<String> {
    ends.entry.get(key).map(|item| format!("({})", item.shown()))
}

/// The ports under some keys of a channel, as one vector.
fn vector_text(ends: &Endpoints, keys: &[&str]) -> String {
    let ports = Vec::from_iter(ends.under(keys).iter().map(|it| it.text.as_str()));
    format!("{{>>{{{}}}}}", ports.join(", "))
}

impl Parts<'_, '_> {
    /// The text of `flush`, if there is one.
    fn flush(&mut self) -> Result<Option<String>> {
        let read = |it| self.reader.condition(it, Place::STATE).map(|_| it.shown());
        self.section.get("flush").map(read).transpose()
    }

    fn cancel_with_flush(&mut self, ends: &Endpoints) -> Result<()> {
        if let Some(flush) = self.flush()?.filter(|_| ends.entry.get("cancel").is_none()) {
            self.supplement.set(&["channels", ends.entry.key, "cancel"], flush);
        }
        Ok(())
    }

    /// An offer that may be taken back cannot leave before it has entered.
    fn is_firm(&mut self, input: &Endpoints) -> Result<bool> {
        let cancel = input.entry.get("cancel").map(Item::shown);
        Ok(input.holds_offers && (cancel.is_none() || cancel == self.flush()?))
    }

    /// Has the module say when the one output must be valid, and when it may.
    fn owe(&mut self) {
        let (get, Self { to, supplement, .. }) = (self.to.entry.key, self);
        if to.entry.get("owed").is_none() {
            supplement.set(&["channels", get, "owed"], "$spec.owed");
        }
        match (to.entry.get("allowed"), text_of(to, "valid")) {
            (Some(_), Some(valid)) => {
                supplement
                    .set(&["requires", "stock_allowed"], format!("!{valid} || $spec.allowed"));
            }
            _ => supplement.set(&["channels", get, "allowed"], "$spec.allowed"),
        }
    }

    /// What all kinds have: the transfers, a flush, and what is owed.
    fn tie_channels(&mut self) -> Result<()> {
        let Self { root, from, to, .. } = *self;
        [from, to].into_iter().try_for_each(|ends| self.cancel_with_flush(ends))?;
        self.owe();
        let (fires, flush, is_firm) =
            (format!("$fire({})", from.name), self.flush()?, self.is_firm(from)?);
        let (offers, supplement) =
            (text_of(from, "valid").filter(|_| is_firm), &mut self.supplement);
        supplement.step("put", &fires);
        supplement.step("get", format!("$fire({})", to.name));
        supplement.step("offers", offers.unwrap_or(fires));
        supplement.step("flush", flush.unwrap_or("1'b0".to_owned()));
        if root.get("map").is_some_and(|map| map.get("early").is_none()) {
            supplement.set(&["map", "early"], "'0");
        }
        Ok(())
    }

    /// The entries by which the output's `port` shows `value` with each offer, or else just after each transfer.
    fn check(&self, port: &str, value: String) -> Supplement {
        let (key, when) = match self.to.is_late {
            true => ("next", format!("$fire({})", self.to.entry.key)),
            false => ("equals", self.to.entry.get("valid").map(Item::shown).unwrap_or_default()),
        };
        let when = self.is_compared.map_or(when.clone(), |it| format!("({when}) && {it}"));
        let mut entries = Supplement::default();
        entries.set(&["outputs", port, key], value);
        entries.set(&["outputs", port, "when"], when);
        entries
    }

    /// Has the output's ports under `keys` show the port `value` of the module that lists.
    fn check_all(&mut self, keys: &[&str], value: &str) {
        let (ports, mut low) = (self.to.under(keys), 0);
        for port in ports.iter().rev() {
            let high = low + port.expr.ty.width;
            let part = match ports.len() {
                1 => format!("$spec.{value}"),
                _ => format!("{{$spec.{value}}}[{}:{low}]", high - 1),
            };
            self.listed.add(self.check(&port.item.shown(), part));
            low = high;
        }
    }

    /// Tells the module that counts of requests, each of which `is_answered` or else leaves no trace.
    fn count_requests(&mut self, is_answered: &str) {
        self.counted.step("in_keep", is_answered);
        self.counted.step("out_keep", "1'b1");
        self.counted.step("in_last", "1'b0");
        self.counted.step("out_last", "1'b0");
    }

    /// A specification that follows the design's choices needs to see them in the cycle of a transfer.
    fn refuse_latency(&self, cause: &str) -> Result<()> {
        match self.to.is_late {
            true => Err(self
                .to
                .entry
                .need("latency")?
                .error(&format!("`latency` cannot go with {cause}"))),
            false => Ok(()),
        }
    }

    fn summary(&self, own: &str) -> String {
        let stated =
            [routes::KEYS, routes::STREAM_KEYS, &["defined", "flush", "capacity"]].concat();
        let stated = stated.into_iter().filter_map(|key| self.section.get(key));
        stated.fold(own.to_owned(), |text, it| format!("{text}; {}: {}", it.key, it.shown()))
    }
}
