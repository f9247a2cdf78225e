//! Which bits of the outputs are compared, and when.

use skipref_check::Statement;
use skipref_check::channel::{Channel, Pin};
use skipref_check::expr::BitSlice;
use skipref_check::follower::{self, Follower};
use skipref_check::stock::{Kind, Stock};
use skipref_toolchain::Result;

use super::miter::wire;
use skipref_netlist::{Image, Register, System, Term};

/// Some bits of one output.
pub(super) struct Watch {
    pub port: String,
    /// The whole port, in the original and in the mutant.
    pub values: [Term; 2],
    /// Whether the bits differ while they matter.
    pub differs: Term,
    pub role: Role,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Handshake,
    /// What the channel with this number carries.
    Data(usize),
    /// Whether its check applies shows only one cycle later.
    Delayed,
    Checked,
    /// No check or channel names it.
    Other,
}

/// That all of `pins` do.
pub(super) fn says_yes<'a>(
    system: &System,
    image: &Image,
    pins: impl IntoIterator<Item = &'a Pin>,
) -> Result<Term> {
    let level = |pin: &Pin| {
        let port = wire(image, &format!("dut.{}", pin.bit.signal))?;
        Ok(system.equal(system.slice(port, pin.bit.bits.start, 1), system.truth(pin.level)))
    };
    Ok(system.every(pins.into_iter().map(level).collect::<Result<Vec<_>>>()?))
}

pub(super) fn fires(system: &System, image: &Image, channel: &Channel) -> Result<Term> {
    says_yes(system, image, channel.pins())
}

/// The wire with a bit for each lane of a stream's output that has an item.
pub(super) fn keep_of(stream: &Stock) -> &'static str {
    if stream.is_listed { "step0_keep" } else { "step0_out_keep" }
}

/// Stretches of outputs with when they matter. Of two that overlap, the first counts.
fn conditions(
    system: &System,
    statement: &Statement,
    original: &Image,
) -> Result<Vec<(BitSlice, Term, Role)>> {
    let (now, mut all) = (system.and(system.wire("active"), system.wire("legal")), Vec::new());
    let pins = statement.channels.iter().flat_map(Channel::pins);
    all.extend(pins.map(|pin| (pin.bit.clone(), now, Role::Handshake)));
    for (at, channel) in statement.channels.iter().enumerate().filter(|(_, it)| !it.is_input) {
        let offered = system.and(now, says_yes(system, original, &channel.valid)?);
        let stream = statement
            .stock
            .as_ref()
            .filter(|it| it.kind == Kind::Stream && it.routes.is_none() && it.to == channel.name);
        let mut left = stream.map_or(0, |it| it.beats.output.data.ty.width);
        for slice in &channel.data {
            // The lanes that a stream does not keep may hold anything.
            for bit in slice.bits.clone().rev() {
                let is_kept = match (stream, left.checked_sub(1)) {
                    (Some(stream), Some(place)) => system.slice(
                        system.wire(keep_of(stream)),
                        place / stream.beats.item_bits(),
                        1,
                    ),
                    _ => system.truth(true),
                };
                left = left.saturating_sub(1);
                let bit = BitSlice { signal: slice.signal.clone(), bits: bit..bit + 1 };
                all.push((bit, system.and(offered, is_kept), Role::Data(at)));
            }
        }
    }
    if let Some(Follower { stock }) = statement.follower().filter(|it| it.stock.beats.is_late) {
        let late = statement
            .outputs
            .iter()
            .filter(|port| stock.shown.iter().any(|it| it.name == port.name));
        all.extend(
            late.map(|port| (port.bit_slice(), system.wire(follower::HAS_GIVEN), Role::Checked)),
        );
    }
    for (at, check) in statement.checks.iter().enumerate() {
        all.push(match (check.is_conditional(), check.after_edge) {
            (false, _) => (check.slice.clone(), now, Role::Checked),
            (true, after_edge) => {
                let role = if after_edge { Role::Checked } else { Role::Delayed };
                (check.slice.clone(), system.wire(&format!("output_{at}_seen")), role)
            }
        });
    }
    all.extend(statement.outputs.iter().map(|port| (port.bit_slice(), now, Role::Other)));
    Ok(all)
}

pub(super) fn all(
    system: &mut System,
    statement: &Statement,
    images: &[Image; 2],
) -> Result<Vec<Watch>> {
    let (conditions, mut watches) = (conditions(system, statement, &images[0])?, Vec::new());
    for port in &statement.outputs {
        let name = format!("dut.{}", port.name);
        let values = [wire(&images[0], &name)?, wire(&images[1], &name)?];
        let own = Vec::from_iter(conditions.iter().filter(|it| it.0.signal == port.name));
        let of_bit = |bit| own.iter().find(|it| it.0.bits.contains(&bit)).map(|it| (it.1, it.2));
        let (bits, mut low) = (Vec::from_iter((0..port.width).filter_map(of_bit)), 0);
        for run in bits.chunk_by(PartialEq::eq) {
            let ((matters, role), [own, other]) =
                (run[0], values.map(|it| system.slice(it, low, run.len())));
            let mut differs = system.not(system.equal(own, other));
            if role == Role::Delayed {
                let (next, initial) = (Some(differs), Some(system.truth(false)));
                differs = system.free(1);
                system.registers.insert(differs, Register { initial, next });
            }
            watches.push(Watch {
                port: port.name.clone(),
                values,
                differs: system.and(matters, differs),
                role,
            });
            low += run.len();
        }
    }
    Ok(watches)
}
