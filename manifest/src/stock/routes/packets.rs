//! Reads `release`, `max_packet` and `overflow`.

use skipref_toolchain::Result;

use super::Listed;
use crate::document::Item;
use crate::ports;
use crate::stock::Parts;
use skipref_check::channel::wire_name;
use skipref_check::cofactors;
use skipref_check::expr::{BitSlice, Expr, Place, Read};
use skipref_check::harness::flag;
use skipref_check::stock::Stock;
use skipref_frontend::unknown;

const LONGEST: usize = 1 << 22;
/// What the entries of the supplement call the design's word that it drops the beat which it takes now.
const COMING: &str = "skipref_coming_overflow";

pub(super) struct Packets {
    pub are_released: bool,
    longest: Option<usize>,
    /// Whether the design takes a beat, and says that it drops its packet.
    pub overflows: Expr,
    /// With how many beats inside it may do so.
    pub full: Option<usize>,
    /// The ports on which it says so.
    pub ports: Vec<BitSlice>,
    pub wires: Vec<(String, Expr)>,
    pub given: Vec<(String, Expr)>,
}

impl Packets {
    pub fn read(parts: &mut Parts, entering: &Listed, is_one_queue: bool) -> Result<Self> {
        let (section, has_last) = (parts.section, parts.from.mark("last").is_some());
        if let Some(item) =
            super::STREAM_KEYS.iter().find_map(|key| section.get(key)).filter(|_| !has_last)
        {
            return Err(item.error(&format!(
                "`{}` is about packets, and `{}` has no `last`",
                item.key, parts.from.entry.key
            )));
        }
        let release = section.get("release");
        if let Some(item) = release.filter(|it| it.string().ok() != Some("packet")) {
            return Err(item.error(&unknown("release", &item.shown(), ["packet"])));
        }
        let mut packets = Self {
            are_released: release.is_some(),
            longest: section.get("max_packet").map(|it| it.integer(1, LONGEST)).transpose()?,
            overflows: Expr::bit(false),
            full: None,
            ports: Vec::new(),
            wires: Vec::new(),
            given: Vec::new(),
        };
        for (at, (ends, ..)) in entering.iter().enumerate() {
            let (Some(longest), Some(last)) = (packets.longest, ends.mark("last")) else { break };
            let (goes_on, index) = (
                format!("skipref_goes_on{at}"),
                if entering.len() > 1 { format!("[{at}]") } else { String::new() },
            );
            let name = format!("{}_max_packet", wire_name(&ends.name));
            parts.supplement.set(
                &["assumptions", &name],
                format!("!{goes_on} || $spec.beats{index} < {}", longest - 1),
            );
            packets.given.push((goes_on, ends.valid.expr.and(&last.negated())));
        }
        match section.get("overflow") {
            Some(item) if is_one_queue && packets.are_released => {
                packets.read_overflow(parts, item)?
            }
            Some(item) => {
                return Err(item
                    .error("`overflow` is for one stream in order, with `release = \"packet\"`"));
            }
            None => {}
        }
        Ok(packets)
    }

    fn read_overflow(&mut self, parts: &mut Parts, item: Item) -> Result<()> {
        if !item.is_table() {
            return Err(item.error(
                "`overflow` is a table, such as { when = \"status_overflow\", latency = 1, full = 16 }",
            ));
        }
        item.only(&["when", "latency", "full"])?;
        let (when, fires) = (item.need("when")?, parts.from.fires());
        self.full = Some(item.need("full")?.integer(1, LONGEST)?);
        let mut says = parts.reader.condition(when, Place::default())?.expr.narrowed();
        for read in says.reads(&|_| false) {
            let Read::Signal(slice) = read else {
                return Err(when.error("`when` cannot read the past"));
            };
            self.ports.push(slice);
        }
        if item.get("latency").map_or(Ok(0), |it| it.integer(0, 1))? == 1 {
            let is_output =
                |it: &BitSlice| parts.rtl.outputs.iter().any(|port| port.name == it.signal);
            let port = says.bit_slice().filter(is_output);
            let port =
                port.ok_or_else(|| when.error("with `latency`, `when` must be one output bit"))?;
            let reset = ports::clocking(parts.root, parts.rtl)?.reset.port;
            self.wires = cofactors::coming(parts.rtl, "coming_overflow", &port, &reset).map_err(
                |cause| when.error(&format!("with `latency`, `when` must be a register: {cause}")),
            )?;
            says = flag("coming_overflow");
            self.given.push((COMING.to_owned(), says.clone()));
            // That is worked out from the netlist, so the port itself must bear it out.
            parts.supplement.set(&["outputs", &when.shown(), "next"], COMING);
            parts
                .supplement
                .set(&["outputs", &when.shown(), "when"], format!("$fire({})", parts.from.name));
        }
        self.overflows = fires.and(&says);
        parts
            .supplement
            .set(&["requires", Stock::DROPS_WHEN_FULL], "!$spec.overflows || $spec.may_overflow");
        Ok(())
    }

    /// How far the beats of a packet must be counted. That is 0 if nothing asks.
    pub fn most_beats(&self, capacity: usize) -> usize {
        let stored = if self.are_released { capacity.max(self.full.unwrap_or(0)) } else { 0 };
        stored.max(self.longest.unwrap_or(0))
    }
}
