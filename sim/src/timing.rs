//! What the ports do in the last cycles of a failing run: the data of a timing diagram.

use num_bigint::BigUint;
use serde::{Deserialize, Serialize};
use skipref_check::Statement;
use skipref_check::expr::BitSlice;
use skipref_frontend::Signals;
use skipref_netlist::wide::ones;

use crate::explanation::{Suspect, show};
use crate::port_groups::{PortGroup, port_groups, spelled};

/// The most cycles that are shown. They are the last.
const MOST_CYCLES: usize = 48;
/// Of a stretch in which no port changes, this many cycles are shown at each end.
const QUIET_CYCLES: usize = 2;

/// The design's ports in one cycle.
#[derive(Clone, Debug, Default)]
pub(crate) struct PortCycle {
    pub clock: u64,
    pub inputs: Signals,
    pub outputs: Signals,
    /// With several clocks, whether each of their resets lasts.
    pub resets: Vec<bool>,
    /// The bits of synchronisers that take the other level at its end.
    pub flips: Signals,
    /// The place of each channel that makes a transfer, and what that carries, if it has a name.
    pub transfers: Vec<(usize, Option<String>)>,
}

impl PortCycle {
    pub fn value(&self, BitSlice { signal, bits }: &BitSlice) -> Option<BigUint> {
        let whole = self.inputs.get(signal).or(self.outputs.get(signal))?;
        Some((whole >> bits.start) & ones(bits.len()))
    }
}

/// Each list of values has an entry for each of `cycles`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Timing {
    /// The numbers of the cycles. Those in the middle of a quiet stretch are left out.
    pub cycles: Vec<u64>,
    /// One for each clock.
    pub clocks: Vec<ClockTicks>,
    /// One for each reset.
    pub resets: Vec<Wave>,
    /// One for each channel, and one for any other ports.
    pub groups: Vec<WaveGroup>,
}

/// When a clock ticks.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct ClockTicks {
    /// Its port.
    pub name: String,
    /// Whether it rises at the end of each cycle.
    pub ticks: Vec<bool>,
}

/// A port, or a part of one.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Wave {
    /// As the source would select it.
    pub name: String,
    /// Its bits.
    pub width: usize,
    /// Whether the design drives it.
    pub is_output: bool,
    /// Whether the failure is about it.
    pub is_wrong: bool,
    /// Its value in each cycle.
    pub values: Vec<String>,
}

/// The ports of one channel.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct WaveGroup {
    /// The channel's name, or "other ports".
    pub name: String,
    /// Whether the design accepts on it, and does not deliver.
    pub is_input: bool,
    /// The handshake comes first.
    pub signals: Vec<Wave>,
    /// In their order.
    pub transfers: Vec<Transfer>,
}

/// A cycle in which `valid` and `ready` are both high.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Transfer {
    /// Its number.
    pub cycle: u64,
    /// The item or the transaction, by the same name on each channel that it passes.
    pub item: Option<String>,
}

impl Timing {
    /// A design with no channels has none.
    pub(crate) fn of(statement: &Statement, all: &[PortCycle], wrong: &[Suspect]) -> Option<Self> {
        if statement.channels.is_empty() || all.is_empty() {
            return None;
        }
        let groups = port_groups(statement);
        let shown = worth_showing(all, statement.clocks.is_empty());
        let wave = |port: &BitSlice| {
            Some(Wave {
                name: spelled(statement, port),
                width: port.bits.len(),
                is_output: statement.outputs.iter().any(|it| it.name == port.signal),
                is_wrong: wrong.iter().any(|it| it.touches(port)),
                values: shown
                    .iter()
                    .map(|it| Some(show(&it.value(port)?)))
                    .collect::<Option<_>>()?,
            })
        };
        let group = |PortGroup { name, channel, ports }| {
            let transfers = shown.iter().flat_map(|cycle| {
                let own = cycle.transfers.iter().filter(|it| Some(it.0) == channel);
                own.map(|(_, item)| Transfer { cycle: cycle.clock, item: item.clone() })
            });
            WaveGroup {
                name,
                is_input: channel.is_some_and(|it| statement.channels[it].is_input),
                signals: ports.iter().filter_map(wave).collect(),
                transfers: transfers.collect(),
            }
        };
        let reset = BitSlice { signal: statement.reset.port.clone(), bits: 0..1 };
        let has_reset = statement.clocks.is_empty() && !statement.reset.is_absent;
        let releases = statement.clocks.releases.iter().enumerate().map(|(at, release)| Wave {
            name: format!("{} is active", release.name),
            width: 1,
            values: shown.iter().map(|it| u8::from(it.resets[at]).to_string()).collect(),
            ..Wave::default()
        });
        Some(Self {
            cycles: shown.iter().map(|it| it.clock).collect(),
            clocks: clocks(statement, &shown),
            resets: wave(&reset).filter(|_| has_reset).into_iter().chain(releases).collect(),
            groups: groups.into_iter().map(group).collect(),
        })
    }
}

fn clocks(statement: &Statement, shown: &[&PortCycle]) -> Vec<ClockTicks> {
    if statement.clocks.is_empty() {
        return vec![ClockTicks { name: statement.clock.clone(), ticks: vec![true; shown.len()] }];
    }
    let ticks = |name: &String| ClockTicks {
        name: name.clone(),
        ticks: shown.iter().map(|it| it.inputs.get(name).is_some_and(|it| it.bit(0))).collect(),
    };
    statement.clocks.all.iter().map(|it| ticks(&it.name)).collect()
}

/// With several clocks every cycle counts, since the order of their ticks may be the cause.
fn worth_showing(all: &[PortCycle], has_one_clock: bool) -> Vec<&PortCycle> {
    let is_quiet = |before: &PortCycle, after: &PortCycle| {
        has_one_clock
            && after.transfers.is_empty()
            && (&before.inputs, &before.outputs) == (&after.inputs, &after.outputs)
    };
    let mut shown = Vec::new();
    for stretch in all.chunk_by(is_quiet) {
        // To leave one cycle out would take as much room as to show it.
        let middle = QUIET_CYCLES..stretch.len().saturating_sub(QUIET_CYCLES);
        let kept =
            stretch.iter().enumerate().filter(|it| middle.len() < 2 || !middle.contains(&it.0));
        shown.extend(kept.map(|it| it.1));
    }
    shown.split_off(shown.len().saturating_sub(MOST_CYCLES))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Of ten cycles in which only `busy` makes a transfer.
    fn shown(busy: u64, has_one_clock: bool) -> Vec<u64> {
        let cycle = |clock| PortCycle {
            clock,
            transfers: Vec::from_iter((clock == busy).then_some((0, None))),
            ..PortCycle::default()
        };
        let all = Vec::from_iter((0..10).map(cycle));
        worth_showing(&all, has_one_clock).iter().map(|it| it.clock).collect()
    }

    #[test]
    fn the_middle_of_a_long_quiet_stretch_is_left_out() {
        assert_eq!(shown(1, true), [0, 1, 2, 8, 9]);
        assert_eq!(shown(5, true).len(), 10);
        assert_eq!(shown(1, false).len(), 10);
    }
}
