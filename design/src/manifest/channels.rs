//! Reads `[channels]`, and works out what each one assumes, checks and owes.

use skipref_toolchain::Result;

use super::document::Item;
use super::excuses::Excuse;
use super::reader::Reader;
use crate::channel::{Channel, Condition, Duty, Fairness, Pin, Rule};
use crate::elaborate::Elaborated;
use crate::expr::Register;
use crate::expr::{Expr, Handshake, Place, Stretch, Term, Visibility, Wire};
use crate::source::Port;
use crate::statement::{Assumption, Named};

const KEYS: &[&str] =
    &["valid", "ready", "data", "hold", "cancel", "owed", "allowed", "drops", "lazy", "within"];
/// What a beat carries beside its data.
pub(super) const MARKS: [&str; 3] = ["keep", "count", "last"];
const LONGEST_DEADLINE: usize = 1 << 20;

/// A channel as far as its ports go. Expressions may name it from here on.
pub(super) struct Ends<'a> {
    pub entry: Item<'a>,
    pub is_input: bool,
    pub valid: (Pin, Term),
    pub ready: Option<(Pin, Term)>,
    /// Its `data`, and then its marks.
    pub data: Vec<(Stretch, Term)>,
    marks: Vec<&'a str>,
    pub holds_offers: bool,
}

/// What the channels add to a statement.
#[derive(Default)]
pub(super) struct Lowered<'a> {
    pub channels: Vec<Channel>,
    pub history: Vec<Register>,
    pub assumptions: Vec<Assumption>,
    pub rules: Vec<Rule>,
    pub fairness: Vec<Fairness>,
    pub covers: Vec<Named>,
    pub excuses: Vec<Excuse<'a>>,
    pub debts: Vec<Debt>,
    /// For each channel.
    pub dues: Vec<Dues>,
    pub standing: Vec<Standing>,
    /// For each output, whether it holds the design up in this cycle.
    pub stalls: Vec<Term>,
    compared: Option<String>,
}

/// The conditions of a channel, with their defaults.
pub(super) struct Dues {
    pub owed: Term,
    /// Whether nothing is cancelled.
    pub stands: Term,
    pub may_offer: Term,
    pub drops: Term,
}

/// What an input channel remembers of an offer that it must hold.
pub(super) struct Standing {
    /// Whether the offer of the cycle before binds in this one.
    pub binds: Term,
    /// Its data, or zero if it was taken or there was none.
    pub carried: Option<Term>,
}

/// What a channel may not leave undone.
pub(super) struct Debt {
    pub channel: String,
    pub line: usize,
    /// What is wrong while it is open.
    pub complaint: String,
    pub is_open: Term,
    /// Whether the offer is that of the cycle before.
    pub is_same: Term,
    /// Whether the environment lets a lazy output become valid.
    pub is_invited: Term,
    pub within: Option<usize>,
}

pub(super) fn declare<'a>(
    root: Item<'a>,
    reader: &mut Reader,
    rtl: &Elaborated,
    reset: &str,
) -> Result<Vec<Ends<'a>>> {
    let entries = root.entries_of("channels")?;
    let all: Vec<Ends> =
        entries.into_iter().map(|it| Ends::read(it, reader, rtl)).collect::<Result<_>>()?;
    for (index, ends) in all.iter().enumerate() {
        if ends.stretches().any(|stretch| stretch.signal == reset) {
            return Err(ends.entry.error("the reset cannot be part of a channel"));
        }
        // Holding the `ready` of one channel as the data of another would excuse every wait.
        for other in &all[..=index] {
            let clash = |a: &Ends, b: &Ends| {
                a.pins().any(|pin| b.data.iter().any(|(data, _)| b.is_input && data.overlaps(pin)))
            };
            if clash(ends, other) || clash(other, ends) {
                return Err(ends
                    .entry
                    .error("a `valid` or a `ready` cannot also be held as `data`"));
            }
        }
        let handshake = Handshake {
            valid: ends.valid.1.clone(),
            ready: ends.takes(),
            held: ends.holds_offers.then(|| ends.held()),
        };
        reader.scope.channels.insert(ends.entry.name()?.to_owned(), handshake);
    }
    Ok(all)
}

impl<'a> Ends<'a> {
    fn read(entry: Item<'a>, reader: &mut Reader, rtl: &Elaborated) -> Result<Self> {
        entry.only(&[KEYS, &MARKS].concat())?;
        let ports = [&rtl.inputs[..], &rtl.outputs[..]].concat();
        let mut part = |item: Item, text: &str, is_input: Option<bool>| {
            let part = reader.port_part((item, text), "port", &ports)?;
            let points_in = rtl.inputs.contains(part.port);
            if is_input.is_some_and(|is_input| is_input != points_in) {
                let way = if item.key == "ready" { "against" } else { "the same way as" };
                return Err(item.error(&format!(
                    "`{text}` is an {}, and `{}` must point {way} `valid`",
                    if points_in { "input" } else { "output" },
                    item.key
                )));
            }
            Ok((part.stretch(), part.term, points_in))
        };
        let mut pin = |item: Item, is_input: Option<bool>| {
            let inverted = item.string()?.trim().strip_prefix(['!', '~']);
            let text = inverted.unwrap_or(item.string()?).trim();
            let (bit, term, points_in) = part(item, text, is_input)?;
            if bit.bits.len() != 1 || !term.ty.is_packed {
                let width = bit.bits.len();
                return Err(item.error(&format!("`{text}` has {width} bits, and must have one")));
            }
            let term = if inverted.is_some() { term.negated() } else { term };
            Ok(((Pin { bit, level: inverted.is_none() }, term), points_in))
        };
        let (valid, is_input) = pin(entry.need("valid")?, None)?;
        let ready = entry.get("ready").map(|item| pin(item, Some(!is_input))).transpose()?;
        let mut data = Vec::new();
        let marks: Vec<Item> = MARKS.iter().filter_map(|key| entry.get(key)).collect();
        for &item in entry.get("data").map(Item::one_or_many).iter().flatten().chain(&marks) {
            let (stretch, term, _) = part(item, item.string()?.trim(), Some(is_input))?;
            let term = term.streamed().map_err(|cause| item.error(&cause))?;
            if item.key == "last" && term.ty.width != 1 {
                return Err(
                    item.error(&format!("this has {} bits, and must have one", term.ty.width))
                );
            }
            data.push((stretch, term));
        }
        let holds_offers = entry.truth_or("hold", true)? && ready.is_some();
        let (ready, marks) = (ready.map(|it| it.0), marks.iter().map(|it| it.key).collect());
        Ok(Self { entry, is_input, valid, ready, data, marks, holds_offers })
    }

    fn data_and_marks(&self) -> [Vec<Term>; 2] {
        let (data, marks) = self.data.split_at(self.data.len() - self.marks.len());
        [data, marks].map(|parts| parts.iter().map(|(_, term)| term.clone()).collect())
    }

    /// Its `data` as one vector.
    pub fn payload(&self) -> Option<Term> {
        let [data, _] = self.data_and_marks();
        (!data.is_empty()).then(|| Term::concat(data))
    }

    /// One of the [`MARKS`].
    pub fn mark(&self, key: &str) -> Option<Term> {
        let [_, marks] = self.data_and_marks();
        self.marks.iter().zip(marks).find(|(own, _)| **own == key).map(|(_, term)| term)
    }

    pub fn pins(&self) -> impl Iterator<Item = &Stretch> {
        [&self.valid].into_iter().chain(&self.ready).map(|(pin, _)| &pin.bit)
    }

    /// The pin with which the design decides on a transfer, or else `valid`.
    pub fn own_pin(&self) -> &Pin {
        &self.ready.as_ref().filter(|_| self.is_input).unwrap_or(&self.valid).0
    }

    pub fn stretches(&self) -> impl Iterator<Item = &Stretch> {
        self.pins().chain(self.data.iter().map(|(stretch, _)| stretch))
    }

    fn takes(&self) -> Term {
        self.ready.as_ref().map_or(Term::bit(true), |(_, term)| term.clone())
    }

    pub fn fires(&self) -> Term {
        self.valid.1.and(&self.takes())
    }

    fn held_name(&self) -> String {
        format!("held_{}", self.entry.key)
    }

    pub fn held(&self) -> Term {
        Term::wire(Wire::Register(self.held_name()), 1)
    }

    pub fn at_entry(&self, term: Term) -> Expr {
        Expr { term, line: Some(self.entry.line()) }
    }

    /// Refuses the keys that mean nothing on a channel of this kind.
    fn check_keys(&self) -> Result<()> {
        let entry = self.entry;
        let misplaced = [
            ("lazy", self.is_input, "`lazy` is for an output channel"),
            ("drops", !self.is_input, "`drops` is for an input channel"),
            ("lazy", self.ready.is_none(), "with no `ready`, there is nothing to wait for"),
            (
                "owed",
                self.is_input && self.ready.is_none(),
                "with no `ready`, every offer is taken",
            ),
            ("within", self.is_input && self.ready.is_none(), "with no `ready`, no offer waits"),
        ];
        if let Some((item, cause)) = misplaced
            .iter()
            .find_map(|(key, is, cause)| Some((entry.get(key).filter(|_| *is)?, cause)))
        {
            return Err(item.error(cause));
        }
        if !self.is_input && entry.get("owed").is_none() {
            return Err(entry.error(&format!(
                "`{}` is an output channel, so it needs `owed`: when the specification has something \
                 to deliver, such as \"$spec.length != 0\"",
                entry.key
            )));
        }
        Ok(())
    }
}

impl<'a> Lowered<'a> {
    /// A stock specification says what the beats of the channel `compared` must be.
    pub fn of(
        all: &[Ends<'a>],
        reader: &mut Reader,
        inputs: &[Port],
        compared: Option<&str>,
    ) -> Result<Self> {
        let mut lowered = Self { compared: compared.map(str::to_owned), ..Self::default() };
        all.iter().try_for_each(|ends| lowered.add(ends, reader, inputs))?;
        Ok(lowered)
    }

    fn add(&mut self, ends: &Ends<'a>, reader: &mut Reader, inputs: &[Port]) -> Result<()> {
        ends.check_keys()?;
        let (entry, name) = (ends.entry, ends.entry.key);
        let mut condition = |key: &str, is_excuse: bool| -> Result<Option<Condition>> {
            let Some(item) = entry.get(key) else { return Ok(None) };
            let Expr { term, line } = reader.condition(item, Place::seeing(Visibility::Steps))?;
            let (term, role) = (term.narrowed(), format!("the `{key}` of `{name}`"));
            self.excuses.extend(is_excuse.then(|| Excuse {
                item,
                role,
                term: term.clone(),
                may_read_held: false,
            }));
            Ok(Some(Condition { holds: Expr { term, line }, ports: reader.inputs_read(inputs) }))
        };
        let (cancel, owed) = (condition("cancel", true)?, condition("owed", true)?);
        let allowed = condition("allowed", ends.is_input)?;
        let drops = condition("drops", true)?.map_or(Term::bit(false), |it| it.holds.term);
        let stands = cancel.as_ref().map_or(Term::bit(true), |it| it.holds.term.negated());
        let owed = owed.map_or(Term::bit(true), |it| it.holds.term);
        let (valid, stalled) = (&ends.valid.1, ends.valid.1.and(&ends.takes().negated()));

        let stays = stalled.and(&stands).and(&Term::bit(ends.holds_offers));
        if ends.holds_offers {
            self.add_hold(ends, reader, &stays, &stands);
        }
        let may_offer = allowed.as_ref().map_or(owed.clone(), |it| it.holds.term.clone());
        self.add_allowed(ends, allowed, &owed);
        let is_due = owed.and(&stands);
        self.dues.push(Dues {
            owed: owed.clone(),
            stands: stands.clone(),
            may_offer: may_offer.clone(),
            drops,
        });
        let is_lazy = entry.truth_or("lazy", false)?;
        let (is_open, complaint) = match ends.is_input {
            true => (stalled.and(&is_due), format!("the offer on `{name}` is not taken")),
            false => (is_due.and(&valid.negated()), format!("`{name}` is owed and is not valid")),
        };
        let within = entry.get("within").map(|it| it.integer(0, LONGEST_DEADLINE)).transpose()?;
        if !is_open.is_false() {
            let is_same = match ends.is_input && !ends.holds_offers {
                true => unchanged(ends, reader).0,
                false => Term::bit(true),
            };
            let is_invited = if is_lazy { ends.takes() } else { Term::bit(true) };
            let (channel, line) = (name.to_owned(), entry.line());
            self.debts.push(Debt {
                channel,
                line,
                complaint,
                is_open,
                is_same,
                is_invited,
                within,
            });
        }
        if !ends.is_input && ends.ready.is_some() {
            // The environment keeps taking what is offered, and keeps inviting a lazy output.
            let persists = ends.holds_offers && cancel.is_none();
            self.add_fairness(ends, [stalled.clone(), ends.fires(), may_offer], persists);
            if is_lazy {
                self.add_fairness(ends, [is_due.clone(), ends.takes(), owed.clone()], false);
            }
            self.stalls.push(if is_lazy { ends.takes().negated() } else { stalled });
        }
        // A transfer that is never owed, or always cancelled, would leave nothing to check.
        // A stock specification also checks what falls through.
        let is_stock = entry.get("owed").is_some_and(Item::is_supplied);
        let counts = if owed.is_false() || is_stock { stands } else { is_due };
        let holds = ends.at_entry(ends.fires().and(&counts));
        self.covers.push(Named { name: format!("{name}_transfers"), holds });
        self.channels.push(Channel {
            name: name.to_owned(),
            is_input: ends.is_input,
            valid: ends.valid.0.clone(),
            ready: ends.ready.as_ref().map(|(pin, _)| pin.clone()),
            data: ends.data.iter().map(|(stretch, _)| stretch.clone()).collect(),
            offers: ends.at_entry(valid.clone()),
            fires: ends.at_entry(ends.fires()),
            stays: ends.at_entry(stays),
            cancel,
            has_leeway: entry
                .get(if ends.is_input { "owed" } else { "allowed" })
                .or(entry.get("drops"))
                .is_some(),
        });
        Ok(())
    }

    fn add_hold(&mut self, ends: &Ends, reader: &mut Reader, stays: &Term, stands: &Term) {
        let name = ends.entry.key;
        self.history.push(Register {
            name: ends.held_name(),
            label: format!("$held({name})"),
            width: 1,
            next: ends.at_entry(stays.clone()),
            reset: Some(Term::zero().into()),
        });
        let (is_free, (is_same, carried)) =
            (ends.held().and(stands).negated(), unchanged(ends, reader));
        if ends.is_input {
            let holds = ends.at_entry(is_free.or(&ends.valid.1.and(&is_same)));
            let own = [&ends.valid.0.bit].into_iter().chain(ends.data.iter().map(|it| &it.0));
            self.assumptions.push(Assumption {
                condition: Named { name: format!("{name}.hold"), holds },
                covers_reset: false,
                ports: own.map(|stretch| stretch.signal.clone()).collect(),
                hints: Vec::new(),
                is_hold: true,
            });
            let carried = carried.map(|data| data.only_if(&ends.held()));
            self.standing.push(Standing { binds: ends.held().and(stands), carried });
            return;
        }
        // Lanes that are not kept do not matter, and the others are compared in every cycle.
        let is_partial = ends.mark("keep").or(ends.mark("count")).is_some();
        let is_same = match is_partial && self.compared.as_deref() == Some(name) {
            true => {
                let [_, marks] = ends.data_and_marks();
                Term::all(
                    marks.iter().map(|now| now.same_as(&reader.scope.remembered(now.clone()))),
                )
            }
            false => is_same,
        };
        for (what, holds) in [("valid fell", &ends.valid.1), ("the data changed", &is_same)] {
            self.rules.push(Rule {
                name: format!("{name}.hold"),
                complaint: format!("on `{name}`, {what} before the offer was taken"),
                holds: ends.at_entry(is_free.or(holds)),
                duty: Duty::Protocol,
            });
        }
    }

    fn add_allowed(&mut self, ends: &Ends, allowed: Option<Condition>, owed: &Term) {
        let (channel, is_quiet) = (ends.entry.key, ends.valid.1.negated());
        let name = format!("{channel}.allowed");
        match allowed {
            None if ends.is_input => {}
            Some(Condition { holds, mut ports }) if ends.is_input => {
                ports.push(ends.valid.0.bit.signal.clone());
                // An offer that was allowed when it was made has to stay.
                let is_old = ends.held().and(&Term::bit(ends.holds_offers));
                let holds = Expr { term: is_quiet.or(&is_old).or(&holds.term), ..holds };
                let condition = Named { name, holds };
                self.assumptions.push(Assumption {
                    condition,
                    covers_reset: false,
                    ports,
                    hints: Vec::new(),
                    is_hold: false,
                });
            }
            allowed => {
                let (key, term) =
                    allowed.as_ref().map_or(("owed", owed), |it| ("allowed", &it.holds.term));
                self.rules.push(Rule {
                    name,
                    complaint: format!("`{channel}` is valid, and `{key}` does not hold"),
                    holds: ends.at_entry(is_quiet.or(term)),
                    duty: Duty::Protocol,
                });
            }
        }
    }

    /// By the specification, the channel can ask only while `may_ask` holds.
    fn add_fairness(&mut self, ends: &Ends, [asks, grants, may_ask]: [Term; 3], persists: bool) {
        self.fairness.push(Fairness {
            name: ends.entry.key.to_owned(),
            is_stated: false,
            possible: ends.at_entry(may_ask.negated().or(&ends.takes())),
            asks: ends.at_entry(asks),
            grants: Condition { holds: ends.at_entry(grants), ports: Vec::new() },
            persists,
        });
    }
}

/// Whether the data is that of the cycle before, and that data if there is any.
fn unchanged(ends: &Ends, reader: &mut Reader) -> (Term, Option<Term>) {
    let now = ends.data.iter().map(|(_, term)| term);
    let before: Vec<Term> = now.clone().map(|term| reader.scope.remembered(term.clone())).collect();
    let is_same = Term::all(now.zip(&before).map(|(now, before)| now.same_as(before)));
    (is_same, (!before.is_empty()).then(|| Term::concat(before)))
}
