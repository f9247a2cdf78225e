//! States a stock specification's data for the proof, by following one item that the solver picks.
//!
//! The solver fixes a value at power-up, and may pick any item that has it. The module counts what is
//! inside, so the item's *place* says when it must leave. A wrong beat is wrong about some item, and the
//! solver may pick that one. Nothing else is left out, so each counterexample is a real one.

use std::sync::Arc;

use skipref_frontend::source::Port;
use skipref_frontend::types::{Member, Parts, Type};

use crate::Statement;
use crate::expr::{Expr, Located, Read, Wire};
use crate::harness::{Harness, Instance, flag, named};
use crate::routes::Routes;
use crate::stock::{Access, Beats, Kind, Masked, Side, Stock, port};

/// How many entries must leave up to and with the item, or 0 if none is followed.
pub const PLACE: &str = "place";
/// Or else how many have entered since, the item included. See [`Follower::position`].
pub const AGE: &str = "age";
/// Its value. Of a memory, that is one lane of a word.
pub const ITEM: &str = "item";
/// Which word and which lane that is, and whether the last write there had that value.
pub const ADDRESS: &str = "address";
pub const LANE: &str = "lane";
pub const IS_STORED: &str = "is_stored";
/// While its packet is not all in and so may not leave, which beat of that it is, from 1.
pub const BEAT: &str = "beat_number";
pub const STATE: [&str; 7] = [PLACE, AGE, BEAT, ITEM, ADDRESS, LANE, IS_STORED];

/// The wire which says that the beat of the last cycle was right.
pub const FITS: &str = "follower_fits";
/// The one which says that it was a read of the word that is followed.
pub(crate) const COMPARED: &str = "follower_compared";
/// The one which says that a beat is due that comes after its transfer.
pub const HAS_GIVEN: &str = "follower_has_given";
/// The one with a function's response to the item.
pub const RESPONSE: &str = "follower_response";
/// The one which says that this is to be compared.
pub const DEFINED: &str = "follower_is_defined";

/// The follower of a stock specification that only counts.
#[derive(Clone, Copy)]
pub struct Follower<'a> {
    pub stock: &'a Stock,
}

impl Statement {
    pub fn follower(&self) -> Option<Follower<'_>> {
        Follower::of(self.stock.as_ref()?)
    }

    /// The routes along which its proof follows [tokens](crate::tokens), if it does.
    pub fn tokens(&self) -> Option<&Routes> {
        self.stock.as_ref()?.tokens()
    }

    /// Whether it is a memory whose reads are compared in a way that no manifest has a cover for.
    pub fn compares_reads(&self) -> bool {
        self.follower().is_some_and(|it| it.access().is_some())
            || self.buses.memory.as_ref().is_some_and(|it| it.compares_reads(&self.buses))
    }

    /// The lanes of its widest `keep`, if those are so many that a solver needs help to count them.
    pub fn counted_lanes(&self) -> Option<usize> {
        let sides = self.stock.iter().flat_map(|it| [&it.beats.input, &it.beats.output]);
        sides.filter(|it| it.keep.is_some()).map(|it| it.lanes).max().filter(|lanes| *lanes > 8)
    }

    /// Whether `expr` speaks of the item that the proof follows, of which a simulator knows nothing.
    pub fn reads_follower(&self, expr: &Located) -> bool {
        let is_own = |read: &Read| matches!(read, Read::Wire(Wire::State(_, name)) if STATE.contains(&name.as_str()));
        self.follower().is_some() && expr.expr.reads(&|_| false).iter().any(is_own)
    }
}

impl<'a> Follower<'a> {
    pub fn of(stock: &'a Stock) -> Option<Self> {
        (!stock.is_listed && stock.tokens().is_none()).then_some(Self { stock })
    }

    pub fn access(&self) -> Option<&'a Access> {
        self.stock.beats.access.as_ref()
    }

    /// The parts of a word of a memory that are written by themselves.
    pub fn lanes(&self) -> usize {
        self.access().map_or(1, |it| it.enables.ty.width)
    }

    /// The state variable that counts the entries among which the item has its place.
    pub fn count(&self) -> &'static str {
        if self.stock.beats.has_ends { "entries" } else { "length" }
    }

    /// The register that says where the item is. While a wide beat with gaps is given out piece by
    /// piece, the age of its items stays the same, which spares a solver most of the arithmetic.
    pub fn position(&self) -> &'static str {
        let Beats { input, output, .. } = &self.stock.beats;
        if input.keep.is_some() && input.lanes > output.lanes { AGE } else { PLACE }
    }

    /// Whether an item gets its place only once its packet is all in.
    pub fn holds_packets_back(&self) -> bool {
        self.stock.routes.as_ref().is_some_and(|it| it.releases_packets)
    }

    fn count_bits(&self) -> usize {
        self.stock.length.expr.ty.width + 2 * usize::from(self.stock.beats.has_ends)
    }

    /// What an entry consists of, with the bits of each part, the least significant first.
    pub fn members(&self) -> Vec<(&'static str, usize)> {
        let beats @ Beats { input, output, has_ends, .. } = &self.stock.beats;
        let last_matters = output.last.is_some() || input.last.is_some() && output.lanes > 1;
        let all = [
            ("data", beats.item_bits()),
            ("last", usize::from(last_matters && !has_ends)),
            ("tags", output.tags.as_ref().map_or(0, |it| it.ty.width)),
            ("ends", usize::from(*has_ends)),
        ];
        all.into_iter().filter(|(_, width)| *width > 0).collect()
    }

    fn item_type(&self) -> Arc<Type> {
        let (mut members, mut width) = (Vec::new(), 0);
        for (name, bits) in self.members() {
            let (name, ty) = (name.to_owned(), Type::vector(bits, false));
            members.insert(0, Member { verilog: name.clone(), name, offset: width, ty });
            width += bits;
        }
        match members.len() {
            1 => Type::vector(width / self.lanes(), false),
            _ => Arc::new(Type {
                width,
                signed: false,
                is_packed: true,
                parts: Parts::Members(members),
            }),
        }
    }

    /// Its registers, which an invariant may read like the specification's state.
    pub fn state(&self) -> Vec<Port> {
        let mut state = vec![
            Port::new(self.position(), self.count_bits()),
            Port::typed(ITEM, self.item_type()),
        ];
        state.extend(self.holds_packets_back().then(|| Port::new(BEAT, self.count_bits())));
        if let Some(access) = self.access() {
            state.extend([Port::new(ADDRESS, access.address.ty.width), Port::new(IS_STORED, 1)]);
            let lane_bits = self.lanes().next_power_of_two().ilog2() as usize;
            state.extend((lane_bits > 0).then(|| Port::new(LANE, lane_bits)));
        }
        state
    }

    pub(crate) fn add_to(&self, harness: &mut Harness, statement: &Statement) {
        harness.heading("One item, which the solver picks");
        for Port { name, width, .. } in
            self.state().iter().filter(|it| ![PLACE, AGE, BEAT, IS_STORED].contains(&&*it.name))
        {
            harness.register(register(name), *width, named(register(name), *width));
        }
        let (beats, item) = (&self.stock.beats, harness.get(register(ITEM)));
        let mut logic = Logic { follower: *self, beats, harness, item };
        let place = logic.follow();
        let is_shown = if beats.is_late { port("get", 1) } else { self.stock.is_valid.clone() };
        let mut shown = logic.count("shown_place", place.only_if(&is_shown));
        if beats.is_late {
            logic.harness.register_from(
                HAS_GIVEN,
                Expr::bit(false),
                flag("active").and(&flag("legal")).and(&is_shown),
            );
            shown = logic.harness.register("follower_was_shown", shown.ty.width, shown.clone());
        }
        let fits = match self.stock.kind {
            Kind::Stream => logic.beat_fits(&shown),
            Kind::Function => logic.response_fits(&shown, statement),
            Kind::Memory => logic.word_fits(&shown),
        };
        match beats.is_late {
            true => harness.flag(FITS, fits),
            false => harness.register(FITS, 1, fits),
        };
    }
}

/// What the harness calls a part of [`Follower::state`].
pub fn register(name: &str) -> String {
    Wire::State(0, name.to_owned()).to_string()
}

struct Logic<'a, 'h> {
    follower: Follower<'a>,
    beats: &'a Beats,
    harness: &'h mut Harness,
    item: Expr,
}

fn is_one(count: &Expr) -> Expr {
    count.clone().equals(1)
}

impl Logic<'_, '_> {
    fn wire(&mut self, name: &str, value: &Expr) -> Expr {
        self.harness.wire(format!("follower_{name}"), value.ty.width, value.clone())
    }

    fn count(&mut self, name: &str, value: Expr) -> Expr {
        self.wire(name, &value.cast(self.follower.count_bits()).with_sign(false))
    }

    /// A count that the module gives.
    fn counted(&self, name: &str) -> Expr {
        match self.follower.stock.routes {
            // Each beat is one item there.
            Some(_) => Expr::bit(true).cast(self.follower.count_bits()),
            None => port(name, self.follower.count_bits()),
        }
    }

    fn member(&self, name: &str) -> Option<Expr> {
        let members = self.follower.members();
        let at = members.iter().position(|it| it.0 == name)?;
        let low = members[..at].iter().map(|it| it.1).sum();
        Some(self.item.bits(low, members[at].1.min(self.item.ty.width)))
    }

    /// For each lane of `side`: its data, whether it has an item, and how many items it and the later lanes have.
    fn lanes_of(&mut self, name: &str, side: &Side) -> Vec<[Expr; 3]> {
        let data = self.wire(&format!("{name}_data"), &side.data);
        let (bits, mut lanes) = (side.lanes.ilog2() as usize + 1, Vec::new());
        let mut rest = Expr::zeros(bits);
        for lane in (0..side.lanes).rev() {
            let is_kept = side.keep.as_ref().map_or(Expr::bit(true), |it| it.bits(lane, 1));
            rest = self.wire(&format!("{name}_from{lane}"), &rest.plus(&is_kept));
            lanes.push([data.lane(lane, side.lanes), is_kept, rest.clone()]);
        }
        lanes.reverse();
        lanes
    }

    /// The lane of a memory's `word` that is followed.
    fn lane_of(&mut self, name: &str, word: &Expr) -> Expr {
        let (word, lanes) = (self.wire(name, word), self.follower.lanes());
        let options = Vec::from_iter((0..lanes).map(|at| word.lane(at, lanes)));
        self.harness.find(&register(LANE)).map_or(word, |lane| lane.picks(0, &options))
    }

    /// Keeps track of the word that is followed. Returns whether the request on offer reads the item there.
    fn reads_item(&mut self, Access { write, address, enables, .. }: &Access) -> Expr {
        let is_stored = flag(register(IS_STORED));
        let is_there = address.same_as(&self.harness.get(register(ADDRESS)));
        let lane = self.harness.find(&register(LANE));
        let hits = Expr::all([
            port("put", 1),
            port("flush", 1).negated(),
            write.clone(),
            is_there.clone(),
            self.lane_of("enables", enables),
            lane.map_or(Expr::bit(true), |it| it.is_below(self.follower.lanes())),
        ]);
        let stores = self.lane_of("written", &self.beats.input.data).same_as(&self.item);
        let next = flag("resetting").negated().and(&hits.chooses(&stores, &is_stored));
        self.harness.register(register(IS_STORED), 1, next);
        Expr::all([write.negated(), is_there, is_stored])
    }

    /// Whether the entry of the input beat that the solver picks is the item, how many come before it there, and its age.
    fn pick(&mut self) -> [Expr; 3] {
        let Beats { input, access, .. } = self.beats;
        if let Some(access) = access {
            return [self.reads_item(access), Expr::zero(), Expr::bit(true)];
        }
        let (lanes, items) = (self.lanes_of("in", input), self.counted("items"));
        // It names a lane by the items from there on, as the check of a beat and most invariants do.
        let rest = match input.lanes {
            1 => Expr::bit(true),
            count => self.harness.input("picks_rest", count.ilog2() as usize + 1),
        };
        let in_last = input.last.clone().unwrap_or(Expr::bit(false));
        let has =
            |name, value: Expr| self.member(name).map_or(Expr::bit(true), |it| it.same_as(&value));
        let has_tags = has("tags", input.tags.clone().unwrap_or(Expr::zero()));
        let is_there = |[data, is_kept, own]: &[Expr; 3]| {
            Expr::all([is_kept.clone(), own.same_as(&rest), has("data", data.clone())])
        };
        let is_item =
            Expr::any(lanes.iter().map(is_there)).and(&has("last", in_last.and(&is_one(&rest))));
        let before = items.minus(&rest);
        match self.member("ends") {
            Some(ends) => [
                has_tags.and(&ends.chooses(&in_last, &is_item)),
                ends.chooses(&items, &before),
                rest.only_if(&ends.negated()).plus(&in_last),
            ],
            None => [has_tags.and(&is_item), before, rest],
        }
    }

    /// Adds the register of the item's position. Returns its place in this cycle, in which it may be only on offer.
    fn follow(&mut self) -> Expr {
        let (bits, name, count) =
            (self.follower.count_bits(), self.follower.position(), self.follower.count());
        let (position, inside) = (named(register(name), bits), named(register(count), bits));
        let [is_item, before, age] = self.pick();
        let (before, early) = (self.count("before", before), self.harness.get(register("early")));
        let (picks, one) = (self.harness.input("picks", 1), Expr::bit(true));
        let is_kept = self.follower.stock.routes.as_ref().map_or(one.clone(), Routes::targets);
        let is_picked =
            Expr::all([picks, port("offers", 1), is_item, before.is_less(&early).negated()]);
        let is_inside = position.is_nonzero();
        let on_offer = match self.follower.holds_packets_back() {
            true => self.release(&is_picked.and(&is_inside.negated()), &inside, &is_kept),
            false => {
                inside.plus(&before).minus(&early).plus(&one).only_if(&is_picked.and(&is_kept))
            }
        };
        let place = if name == AGE { inside.minus(&position).plus(&one) } else { position.clone() };
        let now = self.count("place", is_inside.chooses(&place, &on_offer));
        let (next, has_not_left) = match name {
            AGE => {
                let older = position.plus(&self.counted("offer").only_if(&port("put", 1)));
                let next = self.count("age", is_inside.chooses(&older, &age.only_if(&is_picked)));
                let has_left = self.harness.get(Wire::State(1, count.to_owned())).is_less(&next);
                (next, has_left.negated())
            }
            _ => {
                let leaving = self.count("leaving", self.counted("spent").only_if(&port("get", 1)));
                (now.minus(&leaving), leaving.is_less(&now))
            }
        };
        let is_kept = flag("resetting").or(&port("flush", 1)).negated();
        let stays = Expr::all([is_kept, is_inside.or(&port("put", 1)), has_not_left]);
        self.harness.register(register(name), bits, next.only_if(&stays));
        now
    }

    /// Adds the register of the item's number in a packet that is coming in. Returns its place if that ends now.
    fn release(&mut self, is_picked: &Expr, inside: &Expr, is_kept: &Expr) -> Expr {
        let (bits, put) = (self.follower.count_bits(), port("put", 1));
        let (number, beats) = (named(register(BEAT), bits), named(register("beats"), bits));
        // The count of beats stops where a packet is too long to be kept.
        let counted = self.harness.get(Wire::State(1, "beats".to_owned()));
        let fresh = port("last", 1)
            .chooses(&beats.plus(&Expr::bit(true)), &counted)
            .only_if(&is_picked.and(&put));
        let now = self.count("beat_number", number.is_nonzero().chooses(&number, &fresh));
        let ends = put.and(&port("last", 1));
        let is_dropped = put.and(&is_kept.negated());
        let stays =
            Expr::any([flag("resetting"), port("flush", 1), ends.clone(), is_dropped]).negated();
        self.harness.register(register(BEAT), bits, now.only_if(&stays));
        inside.plus(&now).only_if(&Expr::all([ends, is_kept.clone(), now.is_nonzero()]))
    }

    fn response_fits(&mut self, place: &Expr, statement: &Statement) -> Expr {
        let shown = &self.beats.output.data;
        let Some(spec) = &statement.spec else { return Expr::bit(false) };
        let mut copy = Instance::new("follower", &Arc::new(spec.module.clone()));
        copy.input("request", self.item.clone());
        let right = copy.output("beat", RESPONSE, shown.ty.width);
        let is_defined = copy.output("is_defined", DEFINED, 1);
        self.harness.instance(copy);
        is_one(place).and(&is_defined).implies(&shown.same_as(&right))
    }

    fn word_fits(&mut self, place: &Expr) -> Expr {
        self.harness.register(COMPARED, 1, is_one(place).and(&port("get", 1)));
        is_one(place).implies(&self.lane_of("read", &self.beats.output.data).same_as(&self.item))
    }

    /// Whether one lane shows the item's data.
    fn shows(&self, data: &Expr) -> Expr {
        let item = self.member("data").unwrap_or(self.item.clone());
        let Some(Masked { lanes, bits, keep_at, data_at }) = self.beats.masked else {
            return data.same_as(&item);
        };
        let same = |low, width| data.bits(low, width).same_as(&self.item.bits(low, width));
        let lane = |at| self.item.bits(keep_at + at, 1).implies(&same(data_at + at * bits, bits));
        Expr::all((0..lanes).map(lane).chain([same(0, data_at)]))
    }

    fn beat_fits(&mut self, place: &Expr) -> Expr {
        let Beats { output, has_nulls, is_packed, .. } = self.beats;
        let (size, lanes) = (self.counted("size"), self.lanes_of("out", output));
        let size = if output.keep.is_some() { size } else { Expr::integer(output.lanes as i64) };
        let after = self.count("after", size.plus(&Expr::bit(true)));
        let is_within = place.is_nonzero().and(&place.is_less(&after));
        let is_next = place.same_as(&after);
        let has_tags =
            self.member("tags").zip(output.tags.as_ref()).map(|(own, it)| it.same_as(&own));
        let has_tags = has_tags.unwrap_or(Expr::bit(true));
        let (out_last, ends) =
            (output.last.clone().unwrap_or(Expr::bit(false)), self.member("ends"));

        let rest = self.count("shown_rest", after.minus(place));
        let shows = lanes.iter().map(|[data, is_kept, own]| {
            Expr::all([is_kept.clone(), own.same_as(&rest), self.shows(data)])
        });
        let mut all = vec![is_within.implies(&has_tags.and(&Expr::any(shows)))];
        if let Some(last) = self.member("last") {
            let is_marked = output.last.as_ref().map_or(Expr::bit(true), |it| it.same_as(&last));
            all.push(is_within.implies(&place.same_as(&size).chooses(&is_marked, &last.negated())));
        }
        let closes = ends.clone().unwrap_or(Expr::bit(false)).and(&has_tags);
        if let Some(ends) = &ends {
            all.push(is_within.implies(&ends.negated()));
            all.push(is_next.implies(&if *has_nulls {
                out_last.implies(&closes)
            } else {
                out_last.same_as(&closes)
            }));
        }
        let (is_valid, ready) = (&self.follower.stock.is_valid, self.counted("ready"));
        if output.keep.is_some() || ends.is_some() {
            let is_possible = ready.is_less(&self.counted("spent")).negated();
            all.push(
                is_valid.implies(&is_possible.and(&size.is_nonzero().or(&Expr::bit(*has_nulls)))),
            );
        }
        if let Some(keep) = output.keep.as_ref().filter(|_| *is_packed) {
            let has_no_gaps =
                keep.plus(&Expr::bit(true)).cast(output.lanes).intersection(keep).equals(0);
            // A beat that is short without `last` must be all that could be in it.
            let is_short = is_valid.and(&size.is_below(output.lanes)).and(&out_last.negated());
            let is_cut = size.is_nonzero().and(&has_tags.negated());
            let is_all = size
                .is_less(&ready)
                .and(&is_next.implies(&ends.unwrap_or(Expr::bit(false)).or(&is_cut)));
            all.extend([is_valid.implies(&has_no_gaps), is_short.implies(&is_all)]);
        }
        Expr::all(all)
    }
}
