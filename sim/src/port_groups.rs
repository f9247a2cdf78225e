//! Sorts a design's ports by channel, as a timing diagram and a waveform viewer show them.

use skipref_check::Statement;
use skipref_check::bus::Bus;
use skipref_check::channel::Channel;
use skipref_check::expr::BitSlice;
use skipref_frontend::source::Port;
use skipref_frontend::types::{Parts, Type};

/// The ports of one channel, or all that belong to none.
#[derive(Clone, Debug)]
pub struct PortGroup {
    /// The channel's name, or "other ports".
    pub name: String,
    /// The channel's place in the statement.
    pub channel: Option<usize>,
    /// The handshake comes first.
    pub ports: Vec<BitSlice>,
}

/// A group for each channel of `statement`, and then one for the rest. Clocks and resets are in none.
pub fn port_groups(statement: &Statement) -> Vec<PortGroup> {
    let group = |(place, channel): (usize, &Channel)| PortGroup {
        name: channel.name.clone(),
        channel: Some(place),
        ports: ports_of(statement, place),
    };
    let mut groups = Vec::from_iter(statement.channels.iter().enumerate().map(group));
    let is_shown = |port: &BitSlice| {
        let all = groups.iter().flat_map(|it| &it.ports).filter(|it| it.overlaps(port));
        port.bits.clone().all(|bit| all.clone().any(|it| it.bits.contains(&bit)))
    };
    let ports = statement.inputs.iter().chain(&statement.outputs);
    let ports = ports.filter(|it| !statement.is_timing(&it.name)).map(Port::bit_slice);
    let ports = Vec::from_iter(ports.filter(|it| !is_shown(it)));
    let name = if groups.is_empty() { "ports" } else { "other ports" }.to_owned();
    groups.extend((!ports.is_empty()).then_some(PortGroup { name, channel: None, ports }));
    groups
}

/// Those of the channel at `place`.
pub(crate) fn ports_of(statement: &Statement, place: usize) -> Vec<BitSlice> {
    let channel = &statement.channels[place];
    let own = channel.pins().map(|it| &it.bit).chain(channel.held());
    let mut ports = Vec::<BitSlice>::new();
    for port in own.chain(statement.buses.all.iter().flat_map(|bus| lines_of(bus, place))) {
        if !ports.iter().any(|it| it.holds(port)) {
            ports.push(port.clone());
        }
    }
    ports
}

/// A signal with no handshake of its own, such as PRDATA, goes with the first channel of its bus.
fn lines_of(bus: &Bus, place: usize) -> impl Iterator<Item = &BitSlice> {
    let signals = bus.protocol.standard().signals().filter(move |it| {
        bus.channels.get(it.channel).or(bus.channels.values().min()) == Some(&place)
    });
    signals.filter_map(|it| bus.lines.get(it.name())).flat_map(|it| &it.slices)
}

/// `slice` as the source would select it, such as `m_data[15:8]` or `request.address`.
pub(crate) fn spelled(statement: &Statement, slice: &BitSlice) -> String {
    let ty = statement.lexicon.names.signal(&slice.signal);
    let select = ty.map(|ty| select(ty, slice.bits.start, slice.bits.len()));
    slice.signal.clone() + &select.unwrap_or_default()
}

fn select(ty: &Type, low: usize, width: usize) -> String {
    if width == ty.width {
        return String::new();
    }
    let high = (low + width).saturating_sub(1);
    let member = ty.members().iter().find(|it| it.offset <= low && high < it.offset + it.ty.width);
    if let Some(member) = member {
        return format!(".{}{}", member.name, select(&member.ty, low - member.offset, width));
    }
    let Parts::Elements(range, element) = &ty.parts else {
        return if width == 1 { format!("[{low}]") } else { format!("[{high}:{low}]") };
    };
    let index = |bit: usize| match (ty.is_packed, (bit / element.width) as i64) {
        (false, position) => range.lower() + position,
        (true, position) if range.is_ascending() => range.right - position,
        (true, position) => range.right + position,
    };
    match index(low) == index(high) {
        true => format!("[{}]{}", index(low), select(element, low % element.width, width)),
        false => format!("[{}:{}]", index(high), index(low)),
    }
}

#[cfg(test)]
mod tests {
    use skipref_frontend::types::Range;

    use super::*;

    #[test]
    fn a_part_of_a_port_is_named_by_its_declared_indices() {
        let byte = Type::vector(8, false);
        let lanes = Type::array(Range { left: 2, right: 1 }, byte.clone(), true);
        let rising = Type::array(Range { left: 0, right: 1 }, byte.clone(), true);
        assert_eq!(select(&byte, 0, 8), "");
        assert_eq!(select(&byte, 4, 4), "[7:4]");
        assert_eq!(select(&lanes, 8, 8), "[2]");
        assert_eq!(select(&lanes, 3, 1), "[1][3]");
        assert_eq!(select(&rising, 0, 8), "[1]");
    }
}
