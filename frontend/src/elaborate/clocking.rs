//! Judges what a design does with its clock. The proof knows one edge of one clock, and nothing
//! of its level, so anything else would mislead it.

use skipref_toolchain::Code;

use super::module::{ClockedBlock, Edge, Elaborated};
use crate::Problem;
use crate::source::Reset;

impl Elaborated {
    /// Shows that every register runs on the rising edge of `clock`, and that nothing else depends
    /// on it. Says whether any register also follows `reset` at once.
    pub fn check_clocking(&self, clock: &str, reset: &Reset) -> Result<bool, Problem> {
        let refusal =
            |code, message| Err(Problem { code, place: None, message, subject: None, mark: None });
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
                    let (level, prefix) = if other.rising { ("high", "") } else { ("low", "!") };
                    let message = format!(
                        "{place} resets while `{0}` is {level}: write reset = \"{prefix}{0}\"",
                        reset.port
                    );
                    return refusal(Code::ResetPolarity, message);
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
                                ". If that is the same clock as `{clock}`, list both in `clock`"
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
        let Some(place) = &self.clock_as_data else { return Ok(asynchronous) };
        let message = format!(
            "{place} uses the clock `{clock}` as data, and skipref knows only its rising edge"
        );
        refusal(Code::Clock, message)
    }
}
