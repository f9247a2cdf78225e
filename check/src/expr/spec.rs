//! The names that skipref adds to the language: `$i`, `$steps`, `$past`, `$fire`, `$held` and the specification's ports.

use super::analysis::Read;
use super::located::Register;
use super::scope::{Place, Scope, Visibility};
use super::syntax::{OrCause, Select, Syntax};
use super::typed::Expr;
use super::wire::Wire;
use skipref_frontend::source::Port;
use skipref_frontend::spelling::is_identifier;
use skipref_frontend::unknown;

pub(super) const SPECIALS: &[&str] = &[
    "$i", "$j", "$sum", "$any", "$all", "$steps", "$spec", "$last", "$after", "$past", "$fire",
    "$held", "$address",
];

impl Scope<'_> {
    /// The value of the name, and the selects that are not part of it.
    pub(super) fn special<'s>(
        &mut self,
        name: &str,
        selects: &'s [&'s Select],
        place: Place,
    ) -> OrCause<(Expr, &'s [&'s Select])> {
        let misplaced = |where_: &str| format!("`{name}` has a meaning only in {where_}");
        let steps = || place.steps.ok_or_else(|| misplaced("[outputs]"));
        let (step, port, rest) = match (name, selects) {
            ("$i", _) => {
                let index = place.index.ok_or_else(|| misplaced("[step] and with `each`"))?;
                return Ok((Expr::integer(index as i64), selects));
            }
            ("$j", _) => {
                let entry = place.entry.ok_or_else(|| misplaced("$sum, $any and $all"))?;
                return Ok((Expr::integer(entry as i64), selects));
            }
            ("$address", _) => {
                return Ok((self.address.clone().ok_or_else(|| misplaced("`decode`"))?, selects));
            }
            ("$steps", _) => return Ok((Expr::integer(steps()? as i64), selects)),
            ("$spec", [Select::Index(index), Select::Member(port), rest @ ..]) => {
                let step = usize::try_from(self.integer(index, place, "the index of $spec")?);
                (Some(step.map_err(|_| "steps are counted from 0")?), port, rest)
            }
            ("$spec", [Select::Member(port), rest @ ..]) => (Some(0), port, rest),
            ("$last", [Select::Member(port), rest @ ..]) => (steps()?.checked_sub(1), port, rest),
            ("$after", [Select::Member(port), rest @ ..]) => (Some(steps()?), port, rest),
            ("$spec" | "$last" | "$after", _) => return Err(format!("write {name}.PORT")),
            _ => return Err(unknown("name", name, SPECIALS.iter().copied())),
        };
        Ok((self.spec_port(port, step, place)?, rest))
    }

    /// A port of the specification in `step`. Before the first step, it is zero.
    fn spec_port(&self, name: &str, step: Option<usize>, place: Place) -> OrCause<Expr> {
        if place.visibility == Visibility::Rtl {
            return Err("the map cannot depend on the specification".to_owned());
        }
        let ports = || self.fields.iter().chain(&self.step_ports);
        let Some(Port { ty, width, .. }) = ports().find(|port| port.name == name) else {
            return Err(unknown(
                "port of the specification",
                name,
                ports().map(|port| port.name.as_str()),
            ));
        };
        let is_state = self.fields.iter().any(|field| field.name == name);
        let last = match place.visibility {
            Visibility::States(last) if is_state => last.min(self.unrolled),
            Visibility::Steps => self.unrolled - usize::from(!is_state),
            _ => return Err(format!("`{name}` is not state, so it is not known here")),
        };
        let bits = match step {
            Some(step) if step > last => {
                return Err(format!(
                    "`{name}` is known here for steps 0 to {last}, not for step {step}"
                ));
            }
            Some(step) if is_state => Expr::wire(Wire::State(step, name.to_owned()), *width),
            Some(step) => Expr::wire(Wire::Step(step, name.to_owned()), *width),
            None if is_state => {
                return Err(format!("`{name}` is state: write $spec.{name} or $after.{name}"));
            }
            None => Expr::number(&0_u8.into(), *width, false),
        };
        Ok(bits.retyped(ty.clone()))
    }

    pub(super) fn past(&mut self, argument: &Syntax, place: Place) -> OrCause<Expr> {
        let read = std::mem::take(&mut self.signals_read);
        let value = self.value(argument, place)?;
        self.signals_read = read;
        value.check_ranges()?;
        Ok(self.remembered(value))
    }

    /// `value` one cycle ago.
    pub fn remembered(&mut self, value: Expr) -> Expr {
        let (ty, shown) = (value.ty.clone(), value.shown());
        let known = self.pasts.iter().position(|past| past.next.expr == value);
        if known.is_none() {
            let name = match is_identifier(&shown) && value.origin() == Some((&shown, 0)) {
                true => format!("past_{shown}"),
                false => format!("past{}", self.pasts.len()),
            };
            let label = format!("$past({shown})");
            self.pasts.push(Register {
                name,
                label,
                width: ty.width,
                next: value.into(),
                reset: None,
            });
        }
        let name = self.pasts[known.unwrap_or(self.pasts.len() - 1)].name.clone();
        Expr::wire(Wire::Register(name), ty.width).retyped(ty)
    }

    /// `$fire` or `$held`. Of all the channels that one entry makes, it has a bit for each.
    pub(super) fn of_channel(
        &mut self,
        function: &str,
        arguments: &[Syntax],
        place: Place,
    ) -> OrCause<Expr> {
        let misuse = format!("`{function}` takes the name of a channel");
        let [channel] = arguments else { return Err(misuse) };
        let name = self.channel_name(channel, place)?.ok_or(misuse)?;
        let numbered = (0..).map(|at| format!("{name}[{at}]"));
        let numbered = Vec::from_iter(numbered.take_while(|it| self.channels.contains_key(it)));
        if numbered.is_empty() {
            return self.of_one_channel(function, &name);
        }
        let bits = numbered.iter().map(|it| self.of_one_channel(function, it));
        Ok(Expr::vector(bits.collect::<OrCause<_>>()?))
    }

    /// Such as `in[2]` or `s.aw`.
    fn channel_name(&mut self, syntax: &Syntax, place: Place) -> OrCause<Option<String>> {
        let (whole, part) = match syntax {
            Syntax::Name(name) => return Ok(Some(name.clone())),
            Syntax::Select(whole, Select::Member(name)) => (whole, format!(".{name}")),
            Syntax::Select(whole, Select::Index(at)) => {
                (whole, format!("[{}]", self.integer(at, place, "the number of a channel")?))
            }
            _ => return Ok(None),
        };
        Ok(self.channel_name(whole, place)?.map(|it| it + &part))
    }

    fn of_one_channel(&mut self, function: &str, name: &str) -> OrCause<Expr> {
        let known = self.channels.keys().map(String::as_str);
        let channel = self.channels.get(name).ok_or_else(|| unknown("channel", name, known))?;
        if function == "$held" {
            return channel.held.clone().ok_or(format!("`{name}` does not hold its offers"));
        }
        let fires = channel.valid.and(&channel.ready);
        for read in fires.reads(&|_| false) {
            if let Read::Signal(slice) = read {
                self.signals_read.insert(slice.signal);
            }
        }
        Ok(fires)
    }
}
