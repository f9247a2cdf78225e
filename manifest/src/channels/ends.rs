//! Reads the ports of each entry of `[channels]`.

use std::collections::BTreeSet;

use skipref_toolchain::Result;

use super::steering;
use crate::clocks::Clocking;
use crate::document::Item;
use crate::reader::Reader;
use skipref_check::channel::{Pin, wire_name};
use skipref_check::clocks::Clock;
use skipref_check::expr::{BitSlice, Expr, Handshake, Located, Place, Read, Share, Wire};
use skipref_frontend::elaborate::Elaborated;

const KEYS: &str = "valid ready data hold cancel owed allowed room lazy within protocol latency \
                    waits_for_valid waits_for_ready each shared clock";
pub(crate) const MOST_CHANNELS: usize = 64;
/// What a beat carries beside its data.
pub(crate) const MARKS: [&str; 4] = ["keep", "count", "tags", "last"];
const AXI_STREAM: &str = "axi-stream";

/// A `valid` or a `ready`: some ports that must all say yes.
pub(crate) struct Conjunction {
    /// The first is the channel's own. The others only qualify it.
    pub pins: Vec<Pin>,
    pub expr: Expr,
}

/// A port, or a part of one, that travels with an offer.
pub(crate) struct Carried<'a> {
    /// Where it is listed, under `data` or one of the [`MARKS`].
    pub item: Item<'a>,
    pub slice: BitSlice,
    /// Its bits, and an expression for them. Of an unpacked array, the lowest index is least significant.
    pub expr: Expr,
    pub text: String,
}

/// A channel as far as its ports go. Expressions may name it from here on.
pub(crate) struct Endpoints<'a> {
    pub entry: Item<'a>,
    /// Its key, and if the entry has `each`, its `index` in brackets.
    pub name: String,
    pub index: Option<usize>,
    pub is_input: bool,
    /// If there are several.
    pub clock: Option<Clock>,
    pub valid: Conjunction,
    pub ready: Option<Conjunction>,
    /// Its `data`, and then its marks.
    pub carried: Vec<Carried<'a>>,
    /// The other ports that say where an offer goes, each with its value.
    pub steering: Vec<(BitSlice, Expr)>,
    pub holds_offers: bool,
    pub is_axi_stream: bool,
    /// Whether what it carries shows in the cycle after the transfer.
    pub is_late: bool,
    /// Whether the environment says yes only while the design does.
    pub is_patient: bool,
    /// Whether `entry` is that of a bus, whose standard gives it its rules.
    pub is_of_bus: bool,
}

pub(crate) fn declare<'a>(
    root: Item<'a>,
    reader: &mut Reader,
    rtl: &Elaborated,
    clocking: &Clocking,
) -> Result<Vec<Endpoints<'a>>> {
    let mut all = Vec::new();
    for entry in root.entries_of("channels")? {
        entry.only(&Vec::from_iter(KEYS.split_whitespace().chain(MARKS)))?;
        let count = entry.get("each").map(|it| it.integer(1, MOST_CHANNELS)).transpose()?;
        for index in (0..count.unwrap_or(1)).map(|at| count.and(Some(at))) {
            let ends = with_share((entry, index), reader, rtl, |reader| {
                Endpoints::read(entry, index, reader, rtl)
            })?;
            let clock = clocking.clock_of(entry, &Vec::from_iter(ends.pins()), rtl)?;
            all.push(Endpoints { clock, ..ends });
        }
    }
    steering::add(root, &mut all, reader, rtl)?;
    for (index, ends) in all.iter().enumerate() {
        if ends.slices().any(|slice| slice.signal == clocking.reset.port) {
            return Err(ends.entry.error("the reset cannot be part of a channel"));
        }
        if ends.slices().any(|slice| clocking.clocks.is_own(&slice.signal)) {
            return Err(ends.entry.error("a clock cannot be part of a channel"));
        }
        // Holding the `ready` of one channel as the data of another would excuse every wait.
        let clash = |a: &Endpoints, b: &Endpoints| {
            b.is_input && a.pins().any(|pin| b.held_ports().any(|(data, _)| data.overlaps(pin)))
        };
        if all[..=index].iter().any(|other| clash(ends, other) || clash(other, ends)) {
            return Err(ends.entry.error("a `valid` or a `ready` cannot also be held as `data`"));
        }
        ends.make_known(reader);
    }
    Ok(all)
}

/// Does `read` with each port that is not `shared` standing for the part that one channel of `entry` has.
pub(crate) fn with_share<T>(
    (entry, index): (Item, Option<usize>),
    reader: &mut Reader,
    rtl: &Elaborated,
    read: impl FnOnce(&mut Reader) -> Result<T>,
) -> Result<T> {
    let Some(index) = index else {
        return match entry.get("shared") {
            Some(item) => Err(item.error("`shared` is for an entry with `each`")),
            None => read(reader),
        };
    };
    let all = || rtl.inputs.iter().chain(&rtl.outputs).map(|it| it.name.as_str());
    let mut ports = BTreeSet::from_iter(all().map(str::to_owned));
    for item in entry.get("shared").into_iter().flat_map(Item::one_or_many) {
        if !all().any(|it| item.string().is_ok_and(|name| name == it)) {
            return Err(item.error(&skipref_frontend::unknown("port", item.string()?, all())));
        }
        ports.remove(item.string()?);
    }
    reader.scope.share =
        Some(Share { index, count: entry.integer_or("each", 1, MOST_CHANNELS)?, ports });
    let value = read(reader);
    reader.scope.share = None;
    value
}

/// The bits that `text` names, their value, and whether they are an input.
pub(crate) fn port(
    (item, text): (Item, &str),
    reader: &mut Reader,
    rtl: &Elaborated,
) -> Result<(BitSlice, Expr, bool)> {
    let ports = [&rtl.inputs[..], &rtl.outputs[..]].concat();
    // A name with `$i`, such as one in an array of interfaces, picks its channel's part by itself.
    let share = reader.scope.share.take_if(|_| text.contains("$i"));
    let text =
        share.as_ref().map_or(text.to_owned(), |it| text.replace("$i", &it.index.to_string()));
    let part = reader.port_part((item, &text), "port", &ports);
    reader.scope.share = reader.scope.share.take().or(share);
    let part = part?;
    Ok((part.bit_slice(), part.expr, rtl.inputs.contains(part.port)))
}

fn way(is_input: bool) -> &'static str {
    if is_input { "an input" } else { "an output" }
}

impl Conjunction {
    /// Also says whether the environment drives it.
    fn read(item: Item, reader: &mut Reader, rtl: &Elaborated) -> Result<(Self, bool)> {
        let (mut all, mut is_input) = (Self { pins: Vec::new(), expr: Expr::bit(true) }, None);
        for text in item.string()?.split("&&").map(str::trim) {
            let inverted = text.strip_prefix(['!', '~']);
            let text = inverted.unwrap_or(text).trim();
            let (bit, expr, points_in) = port((item, text), reader, rtl)?;
            if bit.bits.len() != 1 || !expr.ty.is_packed {
                let width = bit.bits.len();
                return Err(item.error(&format!("`{text}` has {width} bits, and must have one")));
            }
            if *is_input.get_or_insert(points_in) && !points_in {
                return Err(item.error(&format!(
                    "this `{}` starts with an input, so it cannot also read the output `{text}`",
                    item.key
                )));
            }
            all.expr = all.expr.and(&if inverted.is_some() { expr.negated() } else { expr });
            all.pins.push(Pin { bit, level: inverted.is_none() });
        }
        Ok((all, is_input == Some(true)))
    }
}

impl<'a> Endpoints<'a> {
    fn read(
        entry: Item<'a>,
        index: Option<usize>,
        reader: &mut Reader,
        rtl: &Elaborated,
    ) -> Result<Self> {
        let (valid, is_input) = Conjunction::read(entry.need("valid")?, reader, rtl)?;
        let ready = entry.get("ready").map(|it| Conjunction::read(it, reader, rtl)).transpose()?;
        if ready.as_ref().is_some_and(|(_, points_in)| *points_in == is_input) {
            let item = entry.need("ready")?;
            let cause = format!("is {}, and `ready` must point against `valid`", way(is_input));
            return Err(item.error(&format!("`{}` {cause}", item.shown())));
        }
        let mut carried = Vec::new();
        for key in ["data"].into_iter().chain(MARKS) {
            let is_list = ["data", "tags"].contains(&key);
            let items = entry.get(key).map(|it| if is_list { it.one_or_many() } else { vec![it] });
            for item in items.unwrap_or_default() {
                let text = item.string()?.trim();
                let (slice, expr, points_in) = port((item, text), reader, rtl)?;
                if points_in != is_input {
                    return Err(item.error(&format!(
                        "`{text}` is {}, and `{key}` must point the same way as `valid`",
                        way(points_in)
                    )));
                }
                let (expr, text) = match expr.ty.elements().filter(|_| !expr.ty.is_packed) {
                    Some((range, _)) => {
                        let indices = (range.lower()..range.lower() + range.size() as i64).rev();
                        let elements = Vec::from_iter(indices.map(|at| format!("{text}[{at}]")));
                        (expr.bits_at(0, slice.bits.len()), elements.join(", "))
                    }
                    None => (expr.streamed().map_err(|cause| item.error(&cause))?, text.to_owned()),
                };
                if key == "last" && expr.ty.width != 1 {
                    let width = expr.ty.width;
                    return Err(item.error(&format!("this has {width} bits, and must have one")));
                }
                carried.push(Carried { item, slice, expr, text });
            }
        }
        let is_axi_stream = match entry.get("protocol") {
            Some(item) if item.string()? != AXI_STREAM => {
                return Err(item.error(&skipref_frontend::unknown(
                    "protocol",
                    item.string()?,
                    [AXI_STREAM],
                )));
            }
            protocol => protocol.is_some(),
        };
        let patience = if is_input { "waits_for_ready" } else { "waits_for_valid" };
        let is_patient = entry.truth_or(patience, false)?;
        let ends = Self {
            holds_offers: entry.truth_or("hold", true)?
                && ready.is_some()
                && !(is_input && is_patient),
            is_late: entry.get("latency").map_or(Ok(0), |it| it.integer(0, 1))? == 1,
            ready: ready.map(|it| it.0),
            name: entry.name()?.to_owned() + &index.map(|at| format!("[{at}]")).unwrap_or_default(),
            steering: Vec::new(),
            clock: None,
            entry,
            index,
            is_input,
            valid,
            carried,
            is_axi_stream,
            is_patient,
            is_of_bus: false,
        };
        ends.check_keys().map(|()| ends)
    }

    /// Refuses the keys that mean nothing on a channel of this kind.
    fn check_keys(&self) -> Result<()> {
        let Self { entry, is_input, is_axi_stream, .. } = *self;
        let is_open = self.ready.is_none();
        let breaks_axi = "AXI-Stream forbids this, so leave it out, or leave `protocol` out";
        let misplaced = [
            ("lazy", is_input, "`lazy` is for an output channel"),
            ("latency", is_input, "`latency` is for an output channel"),
            ("waits_for_valid", is_input, "`waits_for_valid` is for an output channel"),
            ("waits_for_ready", !is_input, "`waits_for_ready` is for an input channel"),
            ("room", !is_input, "`room` is for an input channel"),
            ("lazy", is_open, "with no `ready`, there is nothing to wait for"),
            ("waits_for_ready", is_open, "with no `ready`, there is nothing to wait for"),
            ("waits_for_valid", is_open, "there is no `ready` to wait"),
            ("owed", is_input && is_open, "with no `ready`, every offer is taken"),
            ("within", is_input && is_open, "with no `ready`, no offer waits"),
            ("lazy", self.is_patient, "`valid` and `ready` cannot wait for each other"),
            ("lazy", is_axi_stream && entry.truth_or("lazy", false)?, breaks_axi),
            ("hold", is_axi_stream && !entry.truth_or("hold", true)?, breaks_axi),
            ("latency", is_axi_stream && self.is_late, breaks_axi),
            ("waits_for_ready", is_axi_stream && self.is_patient, breaks_axi),
        ];
        let first = misplaced.iter().find(|(key, is, _)| *is && entry.get(key).is_some());
        first.map_or(Ok(()), |(key, _, cause)| Err(entry.need(key)?.error(cause)))
    }

    /// Lets expressions name it.
    pub fn make_known(&self, reader: &mut Reader) {
        let held = self.holds_offers.then(|| self.held());
        let handshake = Handshake { valid: self.valid.expr.clone(), ready: self.takes(), held };
        reader.scope.channels.insert(self.name.clone(), handshake);
    }

    /// Reads `item`, which may read only its data. With no `width`, that has its own.
    pub fn over_request(
        &self,
        item: Item,
        width: Option<usize>,
        reader: &mut Reader,
        rtl: &Elaborated,
    ) -> Result<Expr> {
        let place = self.place(Place::default());
        let read = |reader: &mut Reader| match width {
            Some(width) => reader.bits(item, place, width),
            None => reader.read((item, &item.text()?), place, None, Ok),
        };
        let expr = with_share((self.entry, self.index), reader, rtl, read)?.expr;
        let is_asked = |read: &BitSlice| {
            let own = || self.data().filter(|data| data.signal == read.signal);
            read.bits.clone().all(|bit| own().any(|data| data.bits.contains(&bit)))
        };
        for read in expr.reads(&|_| false) {
            let name = match read {
                Read::Signal(read) if is_asked(&read) => continue,
                Read::Signal(read) => format!("`{}`", read.signal),
                Read::Wire(_) => "the past".to_owned(),
            };
            let (key, channel) = (item.key, self.entry.key);
            return Err(item.error(&format!(
                "`{key}` reads {name}, which is not in the `data` of `{channel}`"
            )));
        }
        let width = width.unwrap_or(expr.ty.width);
        Ok(expr.cast(width).with_sign(false))
    }

    /// What is listed under any of `keys`, in the order of [`MARKS`].
    pub fn under(&self, keys: &[&str]) -> Vec<&Carried<'a>> {
        self.carried.iter().filter(|it| keys.contains(&it.item.key)).collect()
    }

    /// The same as one vector.
    pub fn vector(&self, keys: &[&str]) -> Option<Expr> {
        let parts = Vec::from_iter(self.under(keys).into_iter().map(|it| it.expr.clone()));
        (!parts.is_empty()).then(|| Expr::concat(parts))
    }

    /// Its `data` as one vector.
    pub fn payload(&self) -> Option<Expr> {
        self.vector(&["data"])
    }

    /// One of the [`MARKS`].
    pub fn mark(&self, key: &str) -> Option<Expr> {
        self.vector(&[key])
    }

    /// All that it carries.
    pub fn data(&self) -> impl DoubleEndedIterator<Item = &BitSlice> + Clone {
        self.carried.iter().map(|it| &it.slice)
    }

    /// All that stays while an offer is held, each with its value.
    pub fn held_ports(&self) -> impl Iterator<Item = (&BitSlice, &Expr)> + Clone {
        let steering = self.steering.iter().map(|(slice, expr)| (slice, expr));
        self.carried.iter().map(|it| (&it.slice, &it.expr)).chain(steering)
    }

    /// Its `data`, with zeros in the lanes that `keep` leaves out.
    pub fn kept_data(&self) -> Option<Expr> {
        let (data, keep) = (self.payload()?, self.mark("keep")?);
        let bits = data.ty.width / keep.ty.width;
        let lane = |at| {
            data.clone().bits_at(at * bits, bits).only_if(&keep.clone().bits_at(at, 1)).cast(bits)
        };
        Some(Expr::vector((0..keep.ty.width).map(lane).collect()))
    }

    /// Where the expressions of its entry stand.
    pub fn place(&self, place: Place) -> Place {
        Place { index: self.index, ..place }
    }

    fn sides(&self) -> impl Iterator<Item = &Conjunction> {
        [&self.valid].into_iter().chain(&self.ready)
    }

    pub fn pins(&self) -> impl Iterator<Item = &BitSlice> {
        self.sides().flat_map(|it| &it.pins).map(|pin| &pin.bit)
    }

    pub fn slices(&self) -> impl Iterator<Item = &BitSlice> {
        self.pins().chain(self.held_ports().map(|it| it.0))
    }

    /// The same without the ports that only qualify a `valid` or a `ready`.
    pub fn own_slices(&self) -> impl Iterator<Item = &BitSlice> {
        self.sides()
            .filter_map(|it| it.pins.first())
            .map(|it| &it.bit)
            .chain(self.held_ports().map(|it| it.0))
    }

    pub fn is_ready(&self) -> Expr {
        self.ready.as_ref().map_or(Expr::bit(true), |it| it.expr.clone())
    }

    /// Whether it would take an offer in this cycle. Between the ticks of its clock, it stalls.
    pub fn takes(&self) -> Expr {
        Expr::all([self.is_ready()].into_iter().chain(self.clock.as_ref().map(Clock::moves)))
    }

    /// Whether this cycle ends one of its own.
    pub fn ticks(&self) -> Expr {
        self.clock.as_ref().map_or(Expr::bit(true), |it| it.ticks.clone())
    }

    pub fn given_name(&self) -> String {
        format!("has_given_{}", wire_name(&self.name))
    }

    /// With `latency` and several clocks, whether it made a transfer at its last tick.
    pub fn has_given(&self) -> Expr {
        Expr::wire(Wire::Register(self.given_name()), 1)
    }

    pub fn fires(&self) -> Expr {
        self.valid.expr.and(&self.takes())
    }

    /// Whether `expr` is its `$fire`, however that is written.
    pub fn is_transfer(&self, expr: &Expr) -> bool {
        match &self.ready {
            None if self.clock.is_none() => *expr == self.valid.expr,
            _ => expr.is_both(&self.valid.expr, &self.takes()),
        }
    }

    pub fn held_name(&self) -> String {
        format!("held_{}", wire_name(&self.name))
    }

    pub fn held(&self) -> Expr {
        Expr::wire(Wire::Register(self.held_name()), 1)
    }

    /// The same for any channel.
    pub fn is_held(&self) -> Expr {
        self.held().and(&Expr::bit(self.holds_offers))
    }

    pub fn at_entry(&self, expr: Expr) -> Located {
        Located { expr, line: Some(self.entry.line()) }
    }
}
