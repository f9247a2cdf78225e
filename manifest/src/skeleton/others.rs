//! Finds a flush and pauses among the ports that are in no channel, and lists all the rest as unconfirmed.

use super::choices::Choice;
use super::ends::End;
use super::proposal::{AS_SIMULATED, Proposal};
use crate::handshakes::{self, Signal};
use skipref_frontend::elaborate::Elaborated;
use skipref_frontend::spelling::{is_word_char, quoted};

const FLUSHES: &[&str] = &["flush", "clear", "clr", "sclr"];
/// With any other word, as in `clear_stats`, it may be something else that is cleared.
const OF_ALL: &[&str] = &["n", "io", "in", "req", "sync", "all", "fifo", "queue", "buf", "buffer"];
const VAGUE_FLUSHES: &[&str] =
    &["clear", "clr", "kill", "abort", "cancel", "squash", "purge", "reset", "rst", "srst"];
const PAUSES: &[&str] = &["pause", "stall", "halt", "freeze"];
const RUNS: &[&str] = &["en", "enable", "ce", "cke", "clken"];

/// A one-bit input as a condition that holds while it `is_on`.
fn level(input: &Signal, is_on: bool) -> String {
    format!("{}{}", if is_on == input.stem.ends_with("_n") { "!" } else { "" }, input.name)
}

impl Proposal {
    /// Returns the condition under which the design runs, if some inputs seem to pause it.
    pub fn place_the_rest(
        &mut self,
        design: &Elaborated,
        ends: &[End; 2],
        is_plain_stream: bool,
    ) -> Option<String> {
        let outputs = design.outputs.iter().map(|it| it.name.as_str());
        let behind = design.dependence.behind(outputs.filter(|name| {
            self.used.iter().any(|it| it == name || it.split('.').next() == Some(name))
        }));
        let mut rest = handshakes::signals(design);
        let is_member =
            |used: &str, of: &str| used.strip_prefix(of).is_some_and(|it| it.starts_with('.'));
        rest.retain(|it| {
            !self.used.iter().any(|used| *used == it.name || is_member(used, &it.name))
        });
        let (mut flushes, mut runs, mut is_sure) = (Vec::new(), Vec::new(), is_plain_stream);
        for port in &rest {
            let matters = behind.as_ref().is_none_or(|all| all.contains(&*port.slice.signal));
            let switch = self.switched_off.iter().find(|it| it.0 == port.name).map(|it| &it.1);
            let is_flag = |words: &[&str]| port.is_input && port.is_flag(words);
            let is_of_all = port.words().all(|it| FLUSHES.contains(&it) || OF_ALL.contains(&it));
            let is_tried = matters && is_flag(VAGUE_FLUSHES) && self.choices.has(Choice::Flushed);
            let text = match switch {
                // A flush that does nothing is a bug, and so it need not matter.
                _ if is_flag(FLUSHES) && is_of_all || is_flag(&["flush"]) || is_tried => {
                    flushes.push(level(port, true));
                    is_sure &= is_of_all;
                    continue;
                }
                _ if matters && (is_flag(PAUSES) || is_flag(RUNS)) => {
                    runs.push(level(port, !is_flag(PAUSES)));
                    continue;
                }
                Some(switch) => format!(
                    "This {}, since {switch} is 0. If that is meant, delete this line.",
                    if port.is_input {
                        "input has no effect"
                    } else {
                        "output is constant, and is ignored"
                    }
                ),
                None if !port.is_input => {
                    "This output is ignored. Give it a check, or delete this line.".to_owned()
                }
                None if matters && self.choices.has(Choice::Quiet) => {
                    let rests = match port.width() {
                        1 => level(port, false),
                        _ => format!("{} == 0", port.name),
                    };
                    let key = format!("{}_rests", port.name.replace(|it| !is_word_char(it), "_"));
                    self.assumptions.push(format!("{key} = {}", quoted(&rests)));
                    format!(
                        "`{rests}` is assumed, so what this input does is not checked. {AS_SIMULATED}"
                    )
                }
                None => format!(
                    "This input is random, and must make no difference to what leaves at `{}`{}. If it should, \
                     say how, as with `flush` or `data`. Then delete this line.",
                    ends[1].name,
                    if matters { "" } else { ", which does not read it" }
                ),
            };
            self.remarks.doubt(&port.name, text);
            self.ignored.extend((!port.is_input).then(|| quoted(&port.name)));
        }
        if !flushes.is_empty() {
            let flush = flushes.join(" || ");
            self.set("flush", &flush);
            self.remarks.guess("flush", format!("{flush} drops all that is inside"));
            // A packer or a write buffer is often flushed so that it gives up what it holds.
            if !is_sure {
                let text =
                    format!("`{flush}` drops all that is inside. If that is so, delete this line.");
                self.remarks.doubt("flush", text);
            }
        }
        let runs = (!runs.is_empty()).then(|| runs.join(" && "))?;
        self.fairness.push(format!("runs = {}", quoted(&runs)));
        self.remarks.doubt(
            "fairness",
            format!(
                "The design may wait until `{runs}`, which is assumed to hold again and again. If that is a \
                 mode and no pause, delete [fairness]. Then delete this line."
            ),
        );
        Some(runs)
    }
}
