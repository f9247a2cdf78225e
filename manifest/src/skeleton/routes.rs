//! Proposes where the items of a stream go, and whether its packets are kept back or dropped.

use super::choices::Choice;
use super::ends::{End, role};
use super::proposal::{AS_SIMULATED, Proposal};
use crate::handshakes::{self, Signal};
use skipref_frontend::elaborate::Elaborated;
use skipref_frontend::spelling::quoted;

const ROUTES: &[&str] = &["dest", "dst", "destination", "sel", "select", "route", "port", "target"];
const DROPS: &[&str] = &["drop", "discard", "error", "err", "bad"];
const OVERFLOWS: &[&str] = &["overflow", "dropped"];
const IF_SO: &str = "If that is so, delete this line.";

/// Sets apart the ports of `from` that seem to say where an item goes. `others` are in no channel.
pub(super) fn find_steering(others: &[Signal], [from, to]: &mut [End; 2]) {
    let has_last = from.port(&["last", "eop"]).is_some();
    let wanted = [("route", ROUTES, to.count() > 1), ("drop", DROPS, has_last || to.count() > 1)];
    for (key, roles, _) in wanted.into_iter().filter(|it| it.2) {
        let is_apt = |it: &&Signal| {
            it.is_input && roles.contains(&role(it, "").as_str()) && from.siblings.is_empty()
        };
        let stray = others.iter().find(is_apt).map(|it| from.share_of(it));
        let is_repeated = |own: &Signal| to.port(roles).is_some_and(|it| it.width() == own.width());
        // A port of the channel may only be passing through, so one beside it comes first.
        let port = match (stray, from.port(roles).cloned()) {
            (Some(stray), _) => Some(stray),
            (_, Some(own)) if is_repeated(&own) => Some(own).filter(|_| key == "route"),
            _ => from.take(roles),
        };
        from.steering
            .extend(port.filter(|it| key == "route" || it.width() == 1).map(|it| (key, it)));
    }
}

impl Proposal {
    pub fn routes(&mut self, design: &Elaborated, ends @ [from, to]: &[End; 2]) {
        self.used.extend(from.all().iter().flat_map(|it| &it.steering).map(|it| it.1.name.clone()));
        if to.count() > 1 {
            self.route(from, to.count());
        }
        if from.count() > 1 && self.choices.has(Choice::Priority) {
            self.spec.push("priority = true".to_owned());
            let text =
                "An input may starve for as long as one before it in `from` goes on offering.";
            self.remarks.doubt("priority", format!("{text} {AS_SIMULATED}"));
        }
        let mut drops = self.steer(from, "drop", |it| it.name.clone()).map(|it| (it, IF_SO));
        if let Some(last) = from.marked("last").filter(|_| from.count() == 1 && to.count() == 1) {
            let user = from.carried().find(|it| it.width() == 1 && it.stem.ends_with("user"));
            let marked = user.filter(|_| self.choices.has(Choice::DropsMarked));
            drops = drops
                .or(marked
                    .map(|it| (quoted(&format!("{} && {}", last.name, it.name)), AS_SIMULATED)));
            self.release(design, ends);
        }
        if let Some((value, advice)) = drops {
            self.spec.push(format!("drop = {value}"));
            self.remarks.doubt(
                "drop",
                format!("What comes with {} must not leave. {advice}", value.replace('"', "`")),
            );
        }
    }

    /// The value of `key`: what `say` makes of its port, for each entry of `from`.
    fn steer(&self, from: &End, key: &str, say: impl Fn(&Signal) -> String) -> Option<String> {
        let of_entry =
            |end: &End| end.steering.iter().find(|it| it.0 == key).map(|it| quoted(&say(&it.1)));
        match &from.all().iter().map(of_entry).collect::<Option<Vec<_>>>()?[..] {
            [only] => Some(only.clone()),
            all => Some(format!("[{}]", all.join(", "))),
        }
    }

    fn route(&mut self, from: &End, outputs: usize) {
        let (bits, is_high) =
            (outputs.next_power_of_two().ilog2() as usize, self.choices.has(Choice::HighRoute));
        let number = |port: &Signal| match port.width().saturating_sub(bits) {
            spare @ 1.. if is_high => format!("{} >> {spare}", port.name),
            _ => port.name.clone(),
        };
        let (value, text) = match self.steer(from, "route", number) {
            Some(value) => {
                let text = format!(
                    "{} is taken as the number of the output. A number that names no output drops the item.",
                    value.replace('"', "`")
                );
                (value, text)
            }
            None if self.choices.has(Choice::AnyOutput) => {
                (quoted("any"), "Each item leaves at one output of the design's choice.".to_owned())
            }
            None => (quoted("all"), "Each item leaves at every output.".to_owned()),
        };
        self.spec.push(format!("route = {value}"));
        self.remarks.doubt("route", format!("{text} {IF_SO}"));
    }

    /// A packet FIFO, whose longest array is taken for its depth.
    fn release(&mut self, design: &Elaborated, [from, _]: &[End; 2]) {
        let depth =
            design.state.iter().filter(|it| !it.dimensions.is_empty()).map(|it| it.words()).max();
        let is_flag = |it: &Signal| !it.is_input && it.is_flag(OVERFLOWS);
        let overflow = handshakes::signals(design)
            .into_iter()
            .find(is_flag)
            .filter(|_| self.choices.has(Choice::Overflows));
        let is_chosen = self.choices.has(Choice::Released)
            || self.choices.has(Choice::DropsMarked)
            || overflow.is_some();
        let Some(depth) = depth.filter(|it| *it > 1 && is_chosen) else { return };
        self.set("release", "packet");
        self.remarks.guess("release", "a packet FIFO: a packet leaves only once it is all in");
        self.remarks.doubt(
            "release",
            format!("The design may wait for the end of each packet. {AS_SIMULATED}"),
        );
        match overflow {
            Some(Signal { name, .. }) => {
                self.spec.push(format!(
                    "overflow = {{ when = {}, latency = 1, full = {depth} }}",
                    quoted(&name)
                ));
                let text = format!(
                    "With {depth} beats inside, the design may drop a packet, and then raises `{name}`."
                );
                self.remarks.doubt("overflow", format!("{text} {AS_SIMULATED}"));
                self.used.push(name);
            }
            None => {
                self.spec.push(format!("max_packet = {depth}"));
                let text = format!(
                    "No packet on `{}` is assumed to have more than {depth} beats.",
                    from.name
                );
                self.remarks.doubt("max_packet", format!("{text} {IF_SO}"));
            }
        }
    }
}
