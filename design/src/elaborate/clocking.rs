//! Judges what a design does with its clock. The proof knows one edge of one clock, and nothing
//! of its level, so anything else would mislead it.

use serde::Deserialize;
use skipref_toolchain::{Code, Span};

use super::Elaborated;
use super::front_end::Problem;
use crate::statement::Reset;

/// A signal on whose edge a block runs.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
pub struct Edge {
    /// The signal, followed back through plain wires and inverters.
    pub signal: String,
    /// Whether that is an input port of the top. If not, logic makes it.
    pub is_port: bool,
    /// Whether the block runs when that signal rises, rather than falls.
    pub rising: bool,
}

/// One of the blocks that wait for the same edges.
#[derive(Clone, Debug, Deserialize)]
pub struct ClockedBlock {
    /// The edges.
    pub edges: Vec<Edge>,
    /// Where it is.
    pub place: Span,
}

impl Elaborated {
    /// Shows that every register runs on the rising edge of `clock`, and that nothing else depends
    /// on it. Says whether any register also follows `reset` at once.
    pub(crate) fn check_clocking(&self, clock: &str, reset: &Reset) -> Result<bool, Problem> {
        let refusal = |code, message| Err(Problem { code, place: None, message, subject: None });
        let edge = |signal: &str, rising| Edge { signal: signal.to_owned(), is_port: true, rising };
        let (tick, assertion) = (edge(clock, true), edge(&reset.port, reset.active_high));
        let mut asynchronous = false;
        for ClockedBlock { edges, place } in &self.clocked_blocks {
            let has_clock = edges.contains(&tick);
            match edges.iter().find(|edge| **edge != tick && !(has_clock && **edge == assertion)) {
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
                Some(Edge { signal, is_port, .. }) => {
                    let message = format!(
                        "more than one clock: the registers at {place} run on edges of `{signal}`{}, \
                         and skipref knows only the clock `{clock}` and the reset `{}`, through \
                         plain wires and inverters",
                        if *is_port { "" } else { " (derived)" },
                        reset.port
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
