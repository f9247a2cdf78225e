//! Reads the `[spec]` of a memory that has a bus, or something behind it.

use std::collections::BTreeMap;

use skipref_check::bus::{Bus, Direction, Handshake, Line, Memory, Party, Protocol, Writes};
use skipref_check::expr::{Expr, Place};
use skipref_frontend::unknown;
use skipref_toolchain::Result;

use super::ports::{MOST_LANES, mismatch};
use super::specification::{self, ALLOWED, OWED};
use super::{Declared, Site};
use crate::channels::{Endpoints, MARKS};
use crate::document::Item;

const KEYS: &[&str] = &["kind", "from", "behind", "writes", "decode"];
/// Those that say what a pair of plain channels does.
const OF_CHANNELS: &[&str] =
    &["from", "to", "write", "address", "data", "enables", "answers_writes", "outstanding"];
const MOST_BITS: usize = 64;

pub(super) fn read<'a>(
    root: Item<'a>,
    site: &mut Site<'a, '_, '_>,
    declared: &mut Declared<'a>,
) -> Result<()> {
    if !declared.buses.are_specification || specification::is_protocol(root) {
        return Ok(());
    }
    let section = root.need("spec")?;
    let from = section.need("from")?;
    let is_channel = from.value().as_str().and_then(|it| root.get("channels")?.get(it)).is_some();
    section.only(&[KEYS, if is_channel { OF_CHANNELS } else { &[] }].concat())?;
    let front = match is_channel {
        true => vec![site.pair(section, Party::Slave, declared)?],
        false => listed(from, Party::Slave, declared)?,
    };
    let behind = match section.get("behind") {
        Some(table) if table.is_table() => {
            table.only(OF_CHANNELS)?;
            vec![site.pair(table, Party::Master, declared)?]
        }
        Some(names) => listed(names, Party::Master, declared)?,
        None => Vec::new(),
    };
    let all = &mut declared.buses.all;
    let (fronts, both) =
        (Vec::from_iter(front.iter().map(|it| &all[*it])), [&front[..], &behind].concat());
    if behind.is_empty() && !Direction::BOTH.iter().all(|way| fronts.iter().any(|it| it.can(*way)))
    {
        return Err(
            from.error("with nothing `behind` it, a memory must have both writes and reads")
        );
    }
    if let Some(bus) =
        fronts.iter().find(|it| it.has("we") && !Direction::BOTH.iter().all(|way| it.can(*way)))
    {
        return Err(from.error(&format!(
            "`{}` has `we`, so as a memory it needs both `dat_w` and `dat_r`",
            bus.name
        )));
    }
    let writes = match writes(section)? {
        // With no response, nothing says when it must be there.
        Writes::Through if fronts.iter().any(|it| !it.answers_writes) => Writes::Posted,
        stated => stated,
    };
    let may_err = writes == Writes::Through && fronts.iter().all(|it| reports_errors(it));
    let unit = unit(section, &Vec::from_iter(both.iter().map(|it| &all[*it])))?;
    let has_decode = section.get("decode").is_some();
    let mut memory =
        Memory { front, behind, writes, unit, homes: vec![None; all.len()], has_decode };
    memory.behind.iter().for_each(|it| all[*it].may_err = may_err);
    site.decode(section, &mut memory, all)?;
    declared.buses.memory = Some(memory);
    Ok(())
}

fn reports_errors(bus: &Bus) -> bool {
    match bus.protocol.standard().access.errors {
        [write, read] => {
            Direction::BOTH.iter().all(|it| !bus.can(*it) || bus.has(it.of([write, read])))
        }
        signals => signals.iter().any(|it| bus.has(it)),
    }
}

fn writes(section: Item) -> Result<Writes> {
    let Some(item) = section.get("writes") else { return Ok(Writes::Through) };
    if section.get("behind").is_none() {
        return Err(
            item.error("`writes` says when a write must be `behind`, and there is nothing there")
        );
    }
    let found = Writes::ALL.into_iter().find(|it| item.value().as_str() == Some(it.name()));
    found.ok_or_else(|| item.error("`writes` is \"through\", \"posted\" or \"back\""))
}

/// The places of the buses that `names` lists. The design must be the `design` of each.
fn listed(names: Item, design: Party, declared: &Declared) -> Result<Vec<usize>> {
    let mut found = Vec::new();
    for item in names.one_or_many() {
        let (name, entries) = (item.string()?, declared.entries.iter().enumerate());
        let own = Vec::from_iter(entries.filter(|it| it.1.key == name).map(|it| it.0));
        let cause = match own.first() {
            None => unknown("bus", name, declared.entries.iter().map(|it| it.key)),
            Some(at) if found.contains(at) => format!("`{name}` is listed twice"),
            Some(at) if declared.buses.all[*at].design != design => format!(
                "the design is the {} of `{name}`, and it must be the {} of a bus in `{}`",
                design.other().name(),
                design.name(),
                names.key
            ),
            Some(_) => {
                found.extend(own);
                continue;
            }
        };
        return Err(item.error(&cause));
    }
    if found.is_empty() {
        Err(names.error(&format!("`{}` needs a bus", names.key)))
    } else {
        Ok(found)
    }
}

/// The bits of a cell: the narrowest lane of any of `buses`, or an equal part of that.
fn unit(section: Item, buses: &[&Bus]) -> Result<usize> {
    let mut unit = buses.iter().map(|it| it.data_bits() / it.strobe_count()).min().unwrap_or(8);
    while unit > MOST_BITS && unit.is_multiple_of(2) {
        unit /= 2;
    }
    for bus in buses {
        let (bits, name) = (bus.data_bits(), &bus.name);
        let is_whole = bits.is_multiple_of(unit)
            && (bits / unit).is_power_of_two()
            && bits / unit <= MOST_LANES;
        let cause = if !is_whole
            || unit > MOST_BITS
            || bus.protocol.standard().access.counts_bytes && unit != 8
        {
            format!(
                "a word of `{name}` has {bits} bits. Each word of a memory must be 1, 2, 4 or up to {MOST_LANES} \
                 lanes of one width, which here would be {unit} bits, and which has at most {MOST_BITS}"
            )
        } else if bus.address(Direction::Write, unit).ty.width > MOST_BITS {
            format!("with its lanes, an address of `{name}` has more than {MOST_BITS} bits")
        } else {
            continue;
        };
        return Err(section.error(&cause));
    }
    Ok(unit)
}

impl<'a> Site<'a, '_, '_> {
    /// Gives `memory` the home of each request.
    fn decode(&mut self, section: Item, memory: &mut Memory, buses: &[Bus]) -> Result<()> {
        let (conditions, count) = (section.get("decode").map(Item::one_or_many), memory.nowhere());
        match (section.get("decode"), &conditions) {
            (Some(item), Some(all)) if all.len() != count => {
                return Err(item.error(&format!(
                    "give {count} condition(s): one for each bus of `behind`, in order"
                )));
            }
            (None, _) if count > 1 => {
                return Err(section.need("behind")?.error(
                    "with several buses behind, `decode` must say which addresses each has, as in \
                     decode = [\"$address < 'h1000\", \"$address >= 'h1000\"]",
                ));
            }
            _ => {}
        }
        let unit = memory.unit;
        // Bytes are counted wherever a word is made of them.
        let in_bytes = |bus: &Bus, direction| {
            let is_bytes =
                bus.data_bits().is_multiple_of(8) && (bus.data_bits() / 8).is_power_of_two();
            bus.address(direction, if is_bytes { 8 } else { unit })
        };
        let widths = memory.front.iter().map(|it| in_bytes(&buses[*it], Direction::Write).ty.width);
        let width = widths.max().unwrap_or(1);
        let number = |it: usize| Expr::number(&it.into(), count.ilog2() as usize + 1, false);
        for place in Vec::from_iter(memory.places()) {
            let mut homes = Direction::BOTH.map(|_| number(0));
            for (direction, home) in Direction::BOTH.into_iter().zip(&mut homes) {
                let address = in_bytes(&buses[place], direction);
                let bits = width.max(address.ty.width);
                self.reader.scope.address = Some(address.cast(bits).cast(width).with_sign(false));
                for (at, item) in conditions.as_deref().unwrap_or_default().iter().enumerate().rev()
                {
                    let holds = self.condition_on_address(*item, at)?;
                    let rest = if at + 1 == count { number(count) } else { home.clone() };
                    *home = holds.chooses(&number(at), &rest);
                }
            }
            let is_whole = in_bytes(&buses[place], Direction::Write).ty.width >= width;
            memory.homes[place] = (is_whole || memory.front.contains(&place)).then_some(homes);
        }
        self.reader.scope.address = None;
        Ok(())
    }

    fn condition_on_address(&mut self, item: Item, index: usize) -> Result<Expr> {
        let pasts = self.reader.scope.pasts.len();
        let holds = self.reader.condition(item, Place::default().at(index))?.expr.narrowed();
        match self.reader.scope.signals_read.is_empty() && self.reader.scope.pasts.len() == pasts {
            true => Ok(holds),
            false => Err(item.error("`decode` may read only `$address` and constants")),
        }
    }

    /// The channel that `key` names, which the design must receive on if it `is_input`.
    fn channel(&self, section: Item, key: &str, is_input: bool) -> Result<usize> {
        let (item, plain) = (section.need(key)?, || self.ends.iter().filter(|it| !it.is_of_bus));
        let name = item.string()?;
        let found = plain().position(|it| it.entry.key == name);
        let at = found
            .ok_or_else(|| item.error(&unknown("channel", name, plain().map(|it| it.entry.key))))?;
        let ends = &self.ends[at];
        let keys = MARKS.iter().chain(&["each", "cancel", "latency"]);
        if let Some(item) = keys.into_iter().find_map(|it| ends.entry.get(it)) {
            return Err(item.error(&format!(
                "a memory with something behind it has no use for `{}`",
                item.key
            )));
        }
        match (ends.is_input == is_input, ends.payload()) {
            (false, _) => Err(item.error(&format!(
                "`{name}` must be an {} channel here",
                if is_input { "input" } else { "output" }
            ))),
            (_, None) => {
                Err(ends.entry.error(&format!("a memory compares data, so `{name}` needs `data`")))
            }
            _ => Ok(at),
        }
    }

    /// Makes a bus of the two channels that `section` names, and returns its place.
    fn pair(
        &mut self,
        section: Item<'a>,
        design: Party,
        declared: &mut Declared<'a>,
    ) -> Result<usize> {
        let is_slave = design == Party::Slave;
        let places =
            [self.channel(section, "from", is_slave)?, self.channel(section, "to", !is_slave)?];
        let [from, to] = places.map(|at| &self.ends[at]);
        let value = to.payload().unwrap_or(Expr::zero());
        let word = value.ty.width;
        let mut lines = BTreeMap::from([(
            "response",
            Line { value, slices: to.data().rev().cloned().collect() },
        )]);
        for (key, width) in
            [("write", Some(1)), ("address", None), ("data", Some(word)), ("enables", None)]
        {
            if key != "enables" || section.get(key).is_some() {
                let value = from.over_request(section.need(key)?, width, self.reader, self.rtl)?;
                lines.insert(
                    key,
                    Line {
                        slices: value
                            .pins()
                            .into_iter()
                            .filter(|it| it.bits.len() == value.ty.width)
                            .collect(),
                        value,
                    },
                );
            }
        }
        let mut bus =
            self.blank((section, from.name.clone()), Protocol::Channels, (design, lines))?;
        bus.answers_writes = section.truth_or("answers_writes", false)?;
        for ((name, ends), place) in ["req", "rsp"].into_iter().zip([from, to]).zip(places) {
            bus.channels.insert(name, place);
            bus.handshakes.insert(name, handshake(ends, name == "req"));
        }
        if let Some(cause) = mismatch(&bus) {
            return Err(
                section.error(&format!("the requests on `{}` do not fit: {cause}", bus.name))
            );
        }
        for (name, port) in
            [(OWED, "is_owed"), (ALLOWED, "may_answer")].into_iter().filter(|_| is_slave)
        {
            self.reader.scope.history.insert(name.to_owned(), bus.flag(port));
        }
        declared.entries.push(section.need("from")?);
        declared.buses.all.push(bus);
        Ok(declared.buses.all.len() - 1)
    }
}

/// A request that may be taken back counts only once it is taken.
fn handshake(ends: &Endpoints, is_request: bool) -> Handshake {
    let offers =
        if is_request && !ends.holds_offers { ends.fires() } else { ends.valid.expr.clone() };
    Handshake { offers, takes: ends.takes(), held: ends.is_held() }
}
