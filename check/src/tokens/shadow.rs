//! The witness that follows the design's logic. Each place that may hold a bit of data gets marks, which
//! go wherever that bit goes.
//!
//! Marks are only ever chosen among, and no choice depends on a token. So they are those of one item.

use skipref_netlist::{System, Term};

use super::copies::{Copies, Way};
use super::lemmas::{self, Holding, Store};
use super::token::Token;
use super::{Marks, Site, remembered};
use crate::Statement;
use crate::expr::Expr;
use crate::harness::named;
use crate::netlist_wires::Writer;

/// From the lowest bit: it is an item, that has the later token, that has the earlier, and that came no later than the later.
const MARKS: usize = 4;
/// A larger memory is beyond PDR anyway.
const MOST_WORDS: usize = 256;

struct Shadow<'a> {
    system: &'a System,
    copies: &'a Copies,
    writer: Writer<'a>,
    /// The registers with the marks of the later token.
    of_later: Vec<Expr>,
}

fn name(spot: usize) -> String {
    format!("token_marks{spot}")
}

pub(super) fn marks(
    site: &mut Site,
    statement: &Statement,
    copies: &Copies,
    tokens: [&Token; 2],
) -> Vec<Marks> {
    let Some(netlist) = &statement.rtl.netlist else { return Vec::new() };
    let names = (&statement.lexicon.names, statement.state.as_deref().unwrap_or_default());
    let mut shadow = Shadow {
        system: &netlist.system,
        copies,
        writer: Writer::new(netlist, names, "token_select"),
        of_later: Vec::new(),
    };
    site.harness.comment(
        "The marks beside one bit of data: it is an item's, which has the later token, has the earlier, and is no younger than the later.",
    );
    let is_shared = Expr::bit(copies.shares_a_memory());
    for (spot, way) in
        copies.ways.iter().enumerate().filter_map(|(at, it)| Some((at, it.as_ref()?)))
    {
        let value = match way {
            Way::Inlet(at) => {
                let entry = &site.entries[*at];
                let [later, earlier] = tokens.map(|it| it.is_offered.and(&entry.is_chosen));
                let is_old = entry.offers.and(&tokens[0].is_picked.negated().or(&later));
                // The items of other inputs cost PDR dear, and help only where they queue up with the token.
                let is_old = is_old.and(&entry.is_chosen.or(&is_shared));
                Expr::vector(vec![entry.offers.clone(), later, earlier, is_old])
            }
            Way::Register(next) => {
                // Each is a register of its own, so that an engine can leave out those that it does not need.
                let mut keep = |at| {
                    site.harness.register_from(
                        format!("{}_{at}", name(spot)),
                        Expr::bit(false),
                        shadow.of(*next).bits(at, 1),
                    )
                };
                let own = Vec::from_iter((0..MARKS).map(&mut keep));
                site.state.extend_from_slice(&own[..2]);
                shadow.of_later.push(own[1].clone());
                Expr::vector(own)
            }
            Way::Column(memory, written) => {
                shadow.add_column(site, spot, *memory, written);
                continue;
            }
            way => shadow.choice(way),
        };
        site.harness.wire(name(spot), MARKS, value);
    }
    let is_marked = Expr::any(shadow.of_later.iter().map(Expr::is_nonzero));
    site.lemmas.push(is_marked.implies(&tokens[0].is_picked));
    for holding in lemmas::holdings(shadow.system, site.routes, copies) {
        shadow.add_lemma(site, &holding);
    }
    for (name, value) in &shadow.writer.wires {
        site.harness.wire(name, value.ty.width, value.clone());
    }
    let at_output = |root: &usize| match copies.ways[*root] {
        Some(_) => {
            let [is_item, later, earlier, is_old] =
                [0, 1, 2, 3].map(|at| shadow.of(*root).bits(at, 1));
            Marks { is_item, later, earlier, is_old }
        }
        None => Marks::none(),
    };
    copies.roots.iter().map(at_output).collect()
}

impl Shadow<'_> {
    fn is_reached(&self, spot: usize) -> bool {
        self.copies.ways[spot].is_some()
    }

    fn of(&self, spot: usize) -> Expr {
        if self.is_reached(spot) { named(name(spot), MARKS) } else { Expr::zeros(MARKS) }
    }

    /// What no name leads to counts as zero, which makes a poorer witness and no wrong one.
    fn control(&mut self, term: Term) -> Expr {
        self.writer.expr(term).unwrap_or(Expr::zeros(self.system.width(term)))
    }

    fn first_item(&self, spots: impl DoubleEndedIterator<Item = usize>) -> Expr {
        let reached = spots.filter(|it| self.is_reached(*it)).map(|it| self.of(it));
        reached
            .rev()
            .reduce(|others, own| own.bits(0, 1).chooses(&own, &others))
            .unwrap_or(Expr::zeros(MARKS))
    }

    fn choice(&mut self, way: &Way) -> Expr {
        let arms = match way {
            Way::Choice(select, [yes, no]) => {
                return self.control(*select).chooses(&self.of(*yes), &self.of(*no));
            }
            Way::Shift(amount, arms) => {
                let (system, reached) =
                    (self.system, arms.iter().filter(|it| self.is_reached(it.1)));
                reached
                    .map(|(by, spot)| {
                        (system.equal(*amount, system.number(system.width(*amount), *by)), *spot)
                    })
                    .collect()
            }
            Way::Both([a, b]) if self.is_reached(a.1) && self.is_reached(b.1) => {
                return self.first_item([a.1, b.1].into_iter());
            }
            Way::Both([a, b]) => vec![(b.0, a.1), (a.0, b.1)],
            Way::Merge(all) => return self.first_item(all.iter().copied()),
            Way::Read(column, address) => {
                let (words, address) = (1 << self.system.width(*address), self.control(*address));
                let mark = |at| named(format!("{}_{at}", name(*column)), words).word(&address);
                return Expr::vector((0..MARKS).map(mark).collect());
            }
            _ => Vec::new(),
        };
        let reached = Vec::from_iter(arms.into_iter().filter(|it| self.is_reached(it.1)));
        reached.into_iter().rfold(Expr::zeros(MARKS), |others, (when, spot)| {
            self.control(when).chooses(&self.of(spot), &others)
        })
    }

    fn add_lemma(
        &mut self,
        site: &mut Site,
        &Holding { spot, store, low, in_item, width }: &Holding,
    ) {
        let system = self.system;
        let words = match store {
            Store::Register(register) => vec![(self.of(spot).bits(1, 1), register)],
            Store::Memory(memory) => {
                let words = 1 << system.memories[memory].address_bits;
                let marks = named(format!("{}_1", name(spot)), words);
                (0..words)
                    .filter(|_| words <= MOST_WORDS)
                    .map(|at| (marks.bits(at, 1), system.word_at(memory, at)))
                    .collect()
            }
        };
        let item = site.item.bits(in_item, width);
        let mut has_it = |(mark, word): (Expr, Term)| {
            mark.implies(&self.control(system.slice(word, low, width)).same_as(&item))
        };
        let lemma = Expr::all(words.into_iter().map(&mut has_it));
        let optional = site.routes.optional.iter().position(|it| it.contains(&in_item));
        let applies = Expr::all(
            optional
                .map(|at| site.matters.bits(at, 1))
                .into_iter()
                .chain([remembered("had_value", 1)]),
        );
        site.lemmas.push(applies.implies(&lemma));
    }

    /// A register for each mark, with a bit for each word.
    fn add_column(&mut self, site: &mut Site, spot: usize, memory: usize, written: &[usize]) {
        let memory = &self.system.memories[memory];
        let words = 1 << memory.address_bits;
        for mark in 0..MARKS {
            let own = format!("{}_{mark}", name(spot));
            let mut next = named(&own, words);
            for (at, (port, data)) in memory.ports.iter().zip(written).enumerate() {
                let word =
                    self.control(port.enable).cast(words).shifted_left(&self.control(port.address));
                let word = site.harness.wire(format!("{own}_word{at}"), words, word);
                let is_set = if self.is_reached(*data) {
                    self.of(*data).bits(mark, 1)
                } else {
                    Expr::bit(false)
                };
                let value = is_set.chooses(&next.union(&word), &next.without(&word));
                next = site.harness.wire(format!("{own}_after{at}"), words, value);
            }
            let own = site.harness.register_from(own, Expr::zeros(words), next);
            self.of_later.extend((mark == 1).then(|| own.clone()));
            site.state.extend((mark < 2).then_some(own));
        }
    }
}
