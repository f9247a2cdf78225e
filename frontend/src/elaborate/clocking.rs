//! Judges what a design does with its clock. The proof knows one edge of one clock, and nothing
//! of its level, so anything else would mislead it.

use skipref_toolchain::{Code, Span};

use super::module::{ClockedBlock, Edge, Elaborated};
use crate::Problem;
use crate::source::Reset;

/// The input of a shell from which it makes several clocks.
pub const CYCLE: &str = "skipref_cycle";

fn refusal<T>(code: Code, message: String) -> Result<T, Problem> {
    Err(Problem { code, place: None, message, subject: None, mark: None })
}

fn wrong_level<T>(place: &Span, reset: &str, is_high: bool) -> Result<T, Problem> {
    let (level, prefix) = if is_high { ("high", "") } else { ("low", "!") };
    let message =
        format!("{place} resets while `{reset}` is {level}: write reset = \"{prefix}{reset}\"");
    refusal(Code::ResetPolarity, message)
}

impl Elaborated {
    /// Shows that every register runs on the rising edge of `clock`, and that nothing else depends
    /// on it. Says whether any register also follows `reset` at once.
    pub fn check_clocking(&self, clock: &str, reset: &Reset) -> Result<bool, Problem> {
        let edge = |signal: &str, rising| Edge { signal: signal.to_owned(), is_port: true, rising };
        let (tick, assertion) = (edge(clock, true), edge(&reset.port, reset.active_high));
        let mut asynchronous = self.derived.passes_reset_on;
        for ClockedBlock { edges, is_stopped, place } in &self.clocked_blocks {
            let has_clock = edges.contains(&tick) || *is_stopped;
            let others =
                edges.iter().filter(|edge| **edge != tick && !(has_clock && **edge == assertion));
            // A block on another clock may well have the right reset.
            match others.min_by_key(|edge| edge.signal == reset.port) {
                None => asynchronous |= edges.contains(&assertion),
                Some(other) if *other == edge(clock, false) => {
                    let message =
                        format!("more than one clock: {place} uses the falling edge of `{clock}`");
                    return refusal(Code::Clock, message);
                }
                Some(other) if has_clock && *other == edge(&reset.port, !reset.active_high) => {
                    return wrong_level(place, &reset.port, other.rising);
                }
                Some(Edge { signal, is_port, .. }) if edges.contains(&tick) => {
                    let message = format!(
                        "more than one clock or reset: the registers at {place} also run on edges of `{signal}`{}. \
                         If that is a reset, list the input in `reset`, or hold it still with `tie`",
                        if *is_port { "" } else { ", which an input changes at once" },
                    );
                    return refusal(Code::Clock, message);
                }
                Some(Edge { signal, is_port, .. }) => {
                    let message = format!(
                        "more than one clock: the registers at {place} run on edges of `{signal}`{}",
                        match is_port {
                            true => format!(
                                ". If that is the same clock as `{clock}`, list both in `clock`. \
                                 If it is not, list both under [clocks]"
                            ),
                            false => format!(
                                " (derived), which is not `{clock}` through wires, inverters and clock gates with a latch"
                            ),
                        },
                    );
                    return refusal(Code::Clock, message);
                }
            }
        }
        self.check_levels(&format!("the clock `{clock}`")).map(|()| asynchronous)
    }

    /// The same as [`Self::check_clocking`] behind a shell that makes several clocks, and these `resets`.
    pub fn check_domains(&self, resets: &[(&str, bool)]) -> Result<bool, Problem> {
        for ClockedBlock { edges, is_stopped, place } in &self.clocked_blocks {
            let is_tick = |it: &Edge| it.signal == CYCLE && it.rising;
            let has_clock = edges.iter().any(is_tick) || *is_stopped;
            let reset_of = |edge: &Edge| resets.iter().find(|it| it.0 == edge.signal);
            let others =
                edges.iter().filter(|it| !(is_tick(it) || it.rising && reset_of(it).is_some()));
            let Some(other @ Edge { signal, is_port, .. }) =
                others.min_by_key(|it| reset_of(it).is_some())
            else {
                continue;
            };
            let advice = match (reset_of(other), has_clock, is_port) {
                (Some((reset, is_high)), ..) => return wrong_level(place, reset, !is_high),
                (_, true, _) => {
                    "If that is a reset, give it to its clock under [clocks], or hold it still with `tie`"
                }
                (_, _, true) => "If that is a clock, list it under [clocks]",
                _ => {
                    "skipref knows only the rising edges of those under [clocks], through wires and clock gates with a latch"
                }
            };
            return refusal(
                Code::Clock,
                format!("the registers at {place} run on edges of `{signal}`. {advice}"),
            );
        }
        self.check_levels("a clock").map(|()| self.derived.passes_reset_on)
    }

    fn check_levels(&self, clock: &str) -> Result<(), Problem> {
        let Some(place) = &self.clock_as_data else { return Ok(()) };
        let message =
            format!("{place} uses {clock} as data, and skipref knows only its rising edge");
        refusal(Code::Clock, message)
    }
}
