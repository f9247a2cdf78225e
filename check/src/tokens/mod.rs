//! States routed data for the proof, by giving tokens to two items that the solver picks.
//!
//! A design need not say which item an output beat is. So the proof brings a *witness*: logic that gives
//! each beat at most one item, whichever items have the tokens. If every claim holds for every pick, that
//! assignment explains the run. A poor witness can only make a claim fail, and the scoreboard has the
//! last word on each counterexample.

mod copies;
mod lemmas;
mod places;
mod shadow;
mod token;

use crate::Statement;
use crate::channel::Items;
use crate::expr::Expr;
use crate::harness::{Harness, flag, named};
use crate::routes::{Choice, Order, Routes};
use crate::stock::port;
use copies::Copies;
use token::{Entry, Token};

/// The wire with all that the proof remembers of the item that may wait.
pub(crate) const STATE: &str = "token_state";

/// What is proved of the tokens. Each may build on those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Claim {
    /// Each beat is some item, and leaves where that is due.
    Due,
    /// It overtakes no item that must stay ahead, and splits no packet.
    InOrder,
    /// It has that item's value.
    Unchanged,
}

impl Claim {
    pub const ALL: [Self; 3] = [Self::Due, Self::InOrder, Self::Unchanged];

    /// The label of its assertion.
    pub fn label(self) -> &'static str {
        match self {
            Self::Due => "items_are_due",
            Self::InOrder => "items_keep_order",
            Self::Unchanged => "items_keep_value",
        }
    }

    /// What reports call it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Due => "each beat is an item that is due",
            Self::InOrder => "items keep their order",
            Self::Unchanged => "items keep their values",
        }
    }

    /// The wire which says that this cycle keeps it.
    pub(crate) fn wire(self) -> String {
        format!("keeps_{}", self.label())
    }
}

/// The wire which says that the later token is on one of these items, which is owed, and that no older one leaves.
pub(crate) fn waits(Items { inlet, are_open }: Items) -> String {
    format!("token_waits{inlet}{}", if are_open { "_open" } else { "" })
}

/// The wires of an input that say whether it offers a new item or the same again, what is to leave for that,
/// and whether all of it matters.
pub fn entry(inlet: usize) -> [String; 4] {
    ["begins", "stays", "beat", "is_whole"].map(|it| format!("token_{it}{inlet}"))
}

/// A wire that is likely to be high in every cycle. Their numbers have no gaps.
pub fn lemma(number: usize) -> String {
    format!("token_lemma{number}")
}

/// What a witness says of the beat that an output shows.
struct Marks {
    is_item: Expr,
    /// Whether it is the item with the later token, and the one with the earlier.
    later: Expr,
    earlier: Expr,
    /// Whether it is one of the few that came no later than the later one.
    is_old: Expr,
}

/// What all parts of the logic work from.
struct Site<'a> {
    harness: &'a mut Harness,
    routes: &'a Routes,
    entries: Vec<Entry>,
    /// For each output, whether it is valid and whether it makes a transfer.
    shows: Vec<Expr>,
    gets: Vec<Expr>,
    /// Whether what is inside outlasts this cycle.
    goes_on: Expr,
    /// Which input both items are from, and the key that they share.
    inlet: Expr,
    key: Expr,
    /// What the later one must be when it leaves, and which of its optional parts matter.
    item: Expr,
    matters: Expr,
    /// Whether it has had that value from the start.
    has_value: Expr,
    /// Guesses at what always holds.
    lemmas: Vec<Expr>,
    /// The registers that bear on the later token.
    state: Vec<Expr>,
    /// What must hold for the witness to be one.
    limits: Vec<Expr>,
}

impl Site<'_> {
    /// A register that starts at zero.
    fn register(&mut self, name: &str, width: usize, next: Expr) -> Expr {
        self.harness.register_from(format!("token_{name}"), Expr::zeros(width), next)
    }

    /// The same for one that a reset or a flush clears.
    fn memo(&mut self, name: &str, width: usize, next: &Expr) -> Expr {
        self.register(name, width, next.only_if(&self.goes_on))
    }

    fn wire(&mut self, name: &str, value: Expr) -> Expr {
        self.harness.wire(format!("token_{name}"), value.ty.width, value)
    }

    /// What `of` says of the input that the tokens are from.
    fn chosen(&self, of: impl Fn(&Entry) -> Expr) -> Expr {
        self.inlet.picks(0, &Vec::from_iter(self.entries.iter().map(of)))
    }
}

fn remembered(name: &str, width: usize) -> Expr {
    named(format!("token_{name}"), width)
}

/// A register that the solver fixes at power-up.
fn constant(harness: &mut Harness, name: &str, width: usize) -> Expr {
    harness.register(format!("token_{name}"), width, remembered(name, width))
}

pub(crate) fn add(harness: &mut Harness, statement: &Statement, routes: &Routes) {
    harness.heading("Two items of one input, which the solver picks");
    let (first, count) = (&routes.inlets[0], routes.inlets.len());
    let inlet = match count {
        1 => Expr::bit(false),
        _ => constant(harness, "inlet", count.next_power_of_two().ilog2() as usize),
    };
    let key_bits = routes.inlets.iter().map(|it| it.key.ty.width).max().unwrap_or(1);
    let key = if routes.order == Order::ByKey {
        constant(harness, "key", key_bits)
    } else {
        Expr::bit(false)
    };
    let item = constant(harness, "item", first.beat.ty.width);
    let matters = constant(harness, "matters", first.matters.ty.width);
    let channels = || routes.outlets.iter().map(|it| &statement.channels[it.channel]);
    let mut site = Site {
        shows: channels().map(|it| it.offers.expr.clone()).collect(),
        gets: channels().map(|it| it.fires.expr.clone()).collect(),
        goes_on: flag("active").and(&port("flush", 1).negated()),
        entries: Vec::new(),
        state: Vec::new(),
        limits: Vec::new(),
        harness,
        routes,
        inlet,
        key,
        item: item.clone(),
        matters: matters.clone(),
        has_value: Expr::bit(false),
        lemmas: Vec::new(),
    };
    site.entries = (0..count).map(|at| Entry::add(&mut site, statement, at)).collect();

    let has_value = site.chosen(|it| it.beat.same_as(&item).and(&it.matters.same_as(&matters)));
    let later = Token::pick(&mut site, "later", &Expr::bit(true));
    // Only the last claim is about values, so the others need not look at the data at all.
    let had_value = remembered("had_value", 1);
    site.has_value = site.wire("has_value", later.starts.chooses(&has_value, &had_value));
    site.register("had_value", 1, site.has_value.clone());
    let earlier = Token::pick(&mut site, "earlier", &later.is_picked.or(&later.starts).negated());
    let copies = Copies::find(statement, routes);
    let can_count = routes.is_determined() && !routes.releases_packets;
    let (marks, is_counted) = match copies {
        Some(copies) if copies.is_exact || !can_count => {
            (shadow::marks(&mut site, statement, &copies, [&later, &earlier]), false)
        }
        _ if can_count => (places::marks(&mut site, statement, &later), true),
        _ => (routes.outlets.iter().map(|_| Marks::none()).collect(), false),
    };
    let leaves = |site: &Site, mark: fn(&Marks) -> &Expr| {
        Expr::vector(site.gets.iter().zip(&marks).map(|(get, it)| get.and(mark(it))).collect())
    };
    let left = [leaves(&site, |it| &it.later), leaves(&site, |it| &it.earlier)];
    let left =
        [site.wire("later_leaves", left[0].clone()), site.wire("earlier_leaves", left[1].clone())];
    let state = later.finish(&mut site, &left[0]);
    site.state.extend(state);
    earlier.finish(&mut site, &left[1]);

    let claims = [
        is_due(&site, &marks, &later, &left[0]),
        if is_counted {
            Expr::bit(true)
        } else {
            is_in_order(&mut site, &marks, [&later, &earlier], &left)
        },
        is_unchanged(&mut site, &marks),
    ];
    for (claim, holds) in Claim::ALL.into_iter().zip(claims) {
        site.harness.flag(claim.wire(), holds);
    }
    // Each older item leaves only once, so a wait without end has a last cycle in which one does.
    let advances = Expr::any(site.gets.iter().zip(&marks).map(|(get, it)| get.and(&it.is_old)));
    let is_stuck = site.wire("is_stuck", later.is_owed().and(&advances.negated()));
    let is_held = Expr::all([
        flag("active"),
        flag("legal"),
        later.is_offered.clone(),
        site.has_value.clone(),
    ])
    .implies(&has_value);
    let is_in_turn = later.was_offered().implies(&later.is_picked);
    for (at, holds) in [is_held, is_in_turn].into_iter().chain(site.lemmas.clone()).enumerate() {
        site.harness.flag(lemma(at), holds);
    }
    for items in statement.waits.iter().filter_map(|it| it.items) {
        let is_among = site.entries[items.inlet]
            .is_chosen
            .and(&Expr::bit(items.are_open).implies(&later.is_open));
        site.harness.flag(waits(items), is_among.and(&is_stuck));
    }
    let state = Expr::concat(site.state);
    site.harness.wire(STATE, state.ty.width, state);
}

impl Marks {
    fn none() -> Self {
        Self {
            is_item: Expr::bit(false),
            later: Expr::bit(false),
            earlier: Expr::bit(false),
            is_old: Expr::bit(false),
        }
    }
}

/// That `claim` holds of each output, by its number, while that is valid.
fn at_each_output(site: &Site, marks: &[Marks], claim: impl Fn(usize, &Marks) -> Expr) -> Expr {
    Expr::all(
        site.shows
            .iter()
            .zip(marks)
            .enumerate()
            .map(|(at, (shows, it))| shows.implies(&claim(at, it))),
    )
}

fn is_due(site: &Site, marks: &[Marks], later: &Token, left: &Expr) -> Expr {
    let fits = |at, it: &Marks| it.is_item.and(&it.later.implies(&later.may_leave_at(at)));
    let is_once = left.minus(&Expr::bit(true)).cast(left.ty.width).intersection(left).equals(0);
    let is_once = Expr::bit(site.routes.choice == Choice::Any).implies(&is_once);
    Expr::all([at_each_output(site, marks, fits), is_once].into_iter().chain(site.limits.clone()))
}

fn is_in_order(
    site: &mut Site,
    marks: &[Marks],
    [later, earlier]: [&Token; 2],
    left: &[Expr; 2],
) -> Expr {
    let (routes, count) = (site.routes, marks.len());
    let keeps_order = match (routes.order, routes.choice) {
        (Order::None, _) => Expr::bit(true),
        (_, Choice::Any) => {
            let has_left = site.memo(
                "later_has_left",
                count,
                &remembered("later_has_left", count).union(&left[0]),
            );
            at_each_output(site, marks, |at, it| it.earlier.and(&has_left.bits(at, 1)).negated())
        }
        _ => at_each_output(site, marks, |at, it| it.later.and(&earlier.due.bits(at, 1)).negated()),
    };
    if !routes.has_packets() {
        return keeps_order;
    }
    // The later token is on the next beat of the earlier one's packet, or that beat has yet to come.
    let (begins, last) = (site.chosen(|it| it.begins.clone()), site.chosen(|it| it.last.clone()));
    let is_skipped = Expr::all([begins, later.is_picked.negated(), later.starts.negated()]);
    let is_broken_off = is_skipped.or(&site.chosen(|it| it.withdraws.clone()));
    let is_next = site.wire("is_next", remembered("was_next", 1).and(&is_broken_off.negated()));
    site.memo("was_next", 1, &earlier.starts.chooses(&last.negated(), &is_next));
    let (was_last_out, gets) = (remembered("was_last_out", count), Expr::vector(site.gets.clone()));
    let kept = was_last_out.without(&gets);
    site.memo("was_last_out", count, &kept.union(&left[1]));
    let follows = at_each_output(site, marks, |at, it| it.later.same_as(&was_last_out.bits(at, 1)));
    keeps_order.and(&is_next.implies(&follows))
}

fn is_unchanged(site: &mut Site, marks: &[Marks]) -> Expr {
    let (routes, item, matters) = (site.routes, &site.item.clone(), site.matters.clone());
    let outlets = routes.outlets.iter().enumerate();
    let beats =
        Vec::from_iter(outlets.map(|(at, it)| site.wire(&format!("shown{at}"), it.beat.clone())));
    let (mut parts, mut low) = (Vec::new(), 0);
    for (at, bits) in routes.optional.iter().enumerate() {
        parts.extend([(low..bits.start, Expr::bit(true)), (bits.clone(), matters.bits(at, 1))]);
        low = bits.end;
    }
    parts.push((low..item.ty.width, Expr::bit(true)));
    parts.retain(|it| !it.0.is_empty());
    at_each_output(site, marks, |at, it| {
        let is_same = parts.iter().map(|(bits, matters)| {
            let [shown, own] = [&beats[at], item].map(|it| it.bits(bits.start, bits.len()));
            matters.implies(&shown.same_as(&own))
        });
        it.later.and(&site.has_value).implies(&Expr::all(is_same))
    })
}
