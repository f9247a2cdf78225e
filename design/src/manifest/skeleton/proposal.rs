//! Proposes a stock specification for a design with one channel in and one out.

use serde::Serialize;

use super::ends::{End, pair_members};
use super::quoted;
use crate::elaborate::Elaborated;
use crate::manifest::beside::MOST_ADDRESS_BITS;
use crate::manifest::handshakes::{self, Signal};
use crate::names::Meaning;
use crate::stock::Kind;

const ADDRESSES: &[&str] = &["addr", "address", "adr"];
const WRITES: &[&str] = &["write", "we", "wen", "wr", "is_write", "store"];
const ENABLES: &[&str] = &[
    "be",
    "strb",
    "wstrb",
    "strobe",
    "mask",
    "wmask",
    "enables",
    "sel",
    "byte_en",
    "byteen",
    "byteenable",
    "byte_enable",
    "ben",
];
/// Outside a channel, these are more often a setting.
const VAGUE_ENABLES: &[&str] = &["mask", "sel", "enables"];
const KEEPS: &[&str] = &["keep"];
const LASTS: &[&str] = &["last", "eop"];
const FLUSHES: &[&str] = &["flush", "clear", "clr", "sclr"];
/// With any other word, as in `clear_stats`, it is something else that is cleared.
const OF_ALL: &[&str] = &["n", "io", "in", "req", "sync", "all", "fifo", "queue", "buf", "buffer"];
const PAUSES: &[&str] = &["pause", "stall", "halt", "freeze"];
const RUNS: &[&str] = &["en", "enable", "ce"];
/// With a sideband's name, these make a parameter that switches it on.
const SWITCHES: &[&str] = &["enable", "enabled", "en", "has", "use", "opt", "with", "support"];
/// With more lanes, random bits are seldom a whole beat.
const FEW_LANES: usize = 4;

/// The entries of each section, as lines of TOML.
#[derive(Default, Serialize)]
pub(super) struct Proposal {
    pub kind: &'static str,
    channels: Vec<String>,
    spec: Vec<String>,
    fairness: Vec<String>,
    assumptions: Vec<String>,
    stimulus: Vec<String>,
    ignored: Vec<String>,
    /// The outputs of which only the user can say what they must show.
    open: Vec<String>,
    /// What the user should confirm, each with its topic.
    pub guesses: Vec<(&'static str, String)>,
    /// Whether it has no `"?"`.
    pub is_complete: bool,
    /// The ports that have a part in it.
    #[serde(skip)]
    used: Vec<String>,
}

fn bits(end: &End) -> usize {
    end.ports.iter().map(|(_, it)| it.width()).sum()
}

fn port<'e>(end: &'e End, roles: &[&str]) -> Option<&'e Signal> {
    end.ports.iter().find(|(role, _)| roles.contains(&role.as_str())).map(|(_, it)| it)
}

/// The kind that the names and widths of the ports suggest.
pub(super) fn likely_kind([from, to]: &[End; 2]) -> Kind {
    let is_repeated = |(role, _): &(String, Signal)| port(to, &[role]).is_some();
    let is_data = |end| port(end, &["data"]).is_some();
    match () {
        () if from.ports.iter().all(is_repeated) => Kind::Stream,
        () if port(from, ADDRESSES).and(port(from, WRITES)).is_some() && is_data(from) => {
            Kind::Memory
        }
        () if is_data(from) && is_data(to) && port(from, KEEPS).or(port(from, LASTS)).is_some() => {
            Kind::Stream
        }
        () => Kind::Function,
    }
}

/// The parameter like `ID_ENABLE = 0` that makes `output` constant. Without one, that may be a mistake.
fn switch_of<'a>(design: &'a Elaborated, role: &str, output: &Signal) -> Option<&'a str> {
    design.dependence.behind([output.stretch.signal.as_str()]).filter(|it| it.is_empty())?;
    let is_role = |word: &str| word == role || word.strip_prefix('t') == Some(role);
    let is_its_own = |word: &str| output.stem.split('_').any(|it| it == word);
    let is_switch = |(name, meaning): &(&String, &Meaning)| {
        let name = name.to_lowercase();
        let words = || name.split('_');
        matches!(meaning, Meaning::Constant { digits, is_item: false, .. } if !digits.contains('1'))
            && words().any(is_role)
            && words().any(|it| SWITCHES.contains(&it))
            && words().all(|it| is_role(it) || is_its_own(it) || SWITCHES.contains(&it))
    };
    design.names.0.iter().find(is_switch).map(|(name, _)| name.as_str())
}

impl Proposal {
    /// `others` are the clock and the reset.
    pub fn of(design: &Elaborated, kind: Kind, ends: [End; 2], others: &[&str]) -> Self {
        let [from, to] = &ends;
        let mut proposal = Self { kind: kind.name(), is_complete: true, ..Self::default() };
        let pins = from.pins().chain(to.pins()).chain(others.iter().copied());
        proposal.used.extend(pins.map(str::to_owned));
        for (key, value) in [("kind", kind.name()), ("from", &from.name), ("to", &to.name)] {
            proposal.set(key, value);
        }
        if !from.holds_offers {
            proposal.guess(
                "handshake",
                "a push is ignored while it is full, and the oldest word shows until it is popped",
            );
        }
        match kind {
            Kind::Stream => proposal.stream(design, ends),
            Kind::Function => proposal.function(ends),
            Kind::Memory => proposal.memory(design, ends),
        }
        proposal.deal_with_the_rest(design);
        proposal
    }

    fn set(&mut self, key: &str, value: &str) {
        self.is_complete &= value != "?";
        self.spec.push(format!("{key} = {}", quoted(value)));
    }

    fn guess(&mut self, topic: &'static str, text: impl Into<String>) {
        self.guesses.push((topic, text.into()));
    }

    fn channel(&mut self, end: &End, marks: &[(&str, Option<String>)]) {
        let mut keys = vec![format!("valid = {}", quoted(&end.valid))];
        keys.extend(end.ready.iter().map(|it| format!("ready = {}", quoted(it))));
        let data: Vec<Signal> = end.ports.iter().map(|(_, it)| it.clone()).collect();
        keys.push(format!("data = {}", handshakes::listed(&data)));
        let marks = marks.iter().filter_map(|(key, it)| Some((key, it.as_ref()?)));
        keys.extend(marks.clone().map(|(key, it)| format!("{key} = {}", quoted(it))));
        keys.extend((!end.holds_offers).then(|| "hold = false".to_owned()));
        self.channels.push(format!("{} = {{ {} }}", end.name, keys.join(", ")));
        let marks = marks.map(|(_, it)| it).filter(|it| *it != "?");
        let carried = Vec::from_iter(data.iter().map(|it| &it.name).chain(marks).cloned());
        let pins = Vec::from_iter([&end.valid].into_iter().chain(&end.ready).cloned());
        self.guess(
            "channel",
            format!("{}: {} with {}", end.name, pins.join(" and "), carried.join(", ")),
        );
        self.used.extend(carried);
    }

    fn stream(&mut self, design: &Elaborated, [mut from, mut to]: [End; 2]) {
        let has_data = port(&from, &["data"]).and(port(&to, &["data"])).is_some();
        // The two lists of `data` are compared by position, whatever order the ports are declared in.
        let place = |role: &String| from.ports.iter().position(|it| it.0 == *role);
        to.ports.sort_by_key(|(role, _)| place(role).unwrap_or(usize::MAX));
        let mut off = Vec::new();
        to.ports.retain(|(role, it)| {
            let switch = switch_of(design, role, it).filter(|_| has_data && role != "data");
            off.extend(switch.map(|name| format!("{} ({name} = 0)", it.name)));
            switch.is_none()
        });
        if !off.is_empty() {
            self.guess("switched off", format!("{}: constant, so not carried", off.join(", ")));
        }
        let lasts = [from.take_flag(LASTS), to.take_flag(LASTS)];
        let [in_last, out_last] =
            if lasts.contains(&None) && port(&to, KEEPS).is_none() { [None, None] } else { lasts };
        let out_last = out_last.filter(|_| in_last.is_some());
        let widths = [&from, &to]
            .map(|end| port(end, &["data"]).filter(|_| has_data).map_or(bits(end), Signal::width));
        let (mut in_keep, mut out_keep, mut strobes) = (None, None, Vec::new());
        if widths[0] == widths[1] {
            self.guess("kind", "stream: each beat leaves as it came, in order, once");
            if has_data {
                let twin = |(role, own): &(String, Signal)| {
                    port(&to, &[role]).filter(|it| it.width() == own.width())
                };
                let pairs = from
                    .ports
                    .iter()
                    .filter_map(|it| Some((it.clone(), (it.0.clone(), twin(it)?.clone()))));
                let (entering, leaving): (_, Vec<_>) = pairs.unzip();
                for (role, odd) in to.ports.iter().filter(|it| !leaving.contains(it)) {
                    port(&from, &[role]).into_iter().for_each(|it| self.leave_open(odd, it));
                }
                (from.ports, to.ports) = (entering, leaving);
            }
            pair_members(&mut from, &mut to);
        } else {
            // One lane has no use for a `keep`, and must not depend on it.
            (in_keep, out_keep) = (from.take(KEEPS).filter(|it| it.width() > 1), to.take(KEEPS));
            [&mut from, &mut to]
                .into_iter()
                .for_each(|end| end.ports.retain(|(role, _)| !has_data || role == "data"));
            let by_keep =
                |(bits, keep): (usize, &Option<Signal>)| Some(bits / keep.as_ref()?.width());
            let divisor = (1..=widths[0]).rev().find(|it| widths.iter().all(|bits| bits % it == 0));
            let item = widths
                .into_iter()
                .zip([&in_keep, &out_keep])
                .find_map(by_keep)
                .or(divisor)
                .unwrap_or(1);
            self.spec.push(format!("item = {item}"));
            self.guess(
                "kind",
                format!("stream: {item}-bit items leave in order, once, the lowest lane first"),
            );
            in_keep.iter().for_each(|keep| self.assume_low_lanes(&from, keep));
            if in_keep.is_none() {
                strobes = self.stray_enables(design, None);
                strobes.retain(|name| from.ports.iter().all(|(_, it)| it.name != *name));
            }
        }
        let name = |mark: Option<Signal>| mark.map(|it| it.name);
        let mut in_keep = name(in_keep);
        if !strobes.is_empty() {
            self.guess(
                "keep",
                format!("perhaps {}. If every lane counts, delete the key", strobes.join(", ")),
            );
            (in_keep, self.is_complete) = (Some("?".to_owned()), false);
        }
        self.channel(&from, &[("keep", in_keep), ("last", name(in_last))]);
        self.channel(&to, &[("keep", name(out_keep)), ("last", name(out_last))]);
    }

    fn leave_open(&mut self, output: &Signal, input: &Signal) {
        self.guess("widths", format!("{} is not as wide as {}", output.name, input.name));
        self.open.push(quoted(&output.name));
        self.used.push(output.name.clone());
        self.is_complete = false;
    }

    fn assume_low_lanes(&mut self, from: &End, keep: &Signal) {
        let (name, lanes) = (&keep.name, keep.width());
        let holds =
            format!("!{} || {name} != 0 && ({name} & {lanes}'({name} + 1)) == 0", from.valid);
        self.assumptions.push(format!("keeps_low_lanes = {}", quoted(&holds)));
        self.guess("assumption", format!("{name} keeps lane 0, and has no gaps"));
        if lanes > FEW_LANES {
            let weight = |kept| {
                format!(
                    "{:#x} = {}",
                    crate::wide::ones(kept),
                    if kept == lanes { lanes } else { 1 }
                )
            };
            let weights = Vec::from_iter((1..=lanes).rev().map(weight));
            self.stimulus.push(format!("{} = {{ {} }}", quoted(name), weights.join(", ")));
        }
    }

    fn function(&mut self, ends: [End; 2]) {
        self.guess("kind", "function: each request gets one response, in order. Give its `result`");
        ends.iter().for_each(|end| self.channel(end, &[]));
        self.set("result", "?");
    }

    fn memory(&mut self, design: &Elaborated, ends: [End; 2]) {
        self.guess(
            "kind",
            "memory: a read gets the last write, in order, and a write gets no response",
        );
        ends.iter().for_each(|end| self.channel(end, &[]));
        let [from, _] = &ends;
        let keys =
            [("write", WRITES), ("address", ADDRESSES), ("data", &["data"]), ("enables", ENABLES)];
        let is_read = |it: &Signal| keys.iter().any(|(_, roles)| port(from, roles) == Some(it));
        let unread = from.ports.iter().filter(|(_, it)| !is_read(it));
        let mut unread = Vec::from_iter(unread.map(|(_, it)| it.name.clone()));
        if port(from, ENABLES).is_none() {
            unread.extend(
                self.stray_enables(design, port(from, &["data"]).map(|it| it.width() / 8))
                    .into_iter()
                    .map(|it| format!("{it} (add it to the channel)")),
            );
        }
        let unread = unread.join(", ");
        for (key, roles) in keys {
            let (value, remark) = match port(from, roles) {
                Some(it) if key == "address" && it.width() > MOST_ADDRESS_BITS => {
                    ("?", format!("at most {MOST_ADDRESS_BITS} bits of {}", it.name))
                }
                Some(it) => (it.name.as_str(), it.name.clone()),
                None if key != "enables" => ("?", "not found".to_owned()),
                None if unread.is_empty() => continue,
                None => ("?", format!("perhaps {unread}. If every write is whole, delete the key")),
            };
            self.set(key, value);
            self.guess(key, remark);
        }
        if !unread.is_empty() && port(from, ENABLES).is_some() {
            self.guess("no meaning", format!("{unread}: must not change any response"));
        }
    }

    /// The inputs in no channel that are named like byte enables, or have a bit for each of `bytes`.
    /// A design that ignores them would pass.
    fn stray_enables(&self, design: &Elaborated, bytes: Option<usize>) -> Vec<String> {
        let is_named = |it: &Signal| {
            let mut plain = ENABLES.iter().filter(|it| !VAGUE_ENABLES.contains(it));
            plain.any(|end| format!("_{}", it.stem).ends_with(&format!("_{end}")))
        };
        let is_stray = |it: &Signal| it.is_input && it.width() > 1 && !self.used.contains(&it.name);
        let signals = handshakes::signals(design).into_iter();
        signals
            .filter(|it| is_stray(it) && (is_named(it) || Some(it.width()) == bytes))
            .map(|it| it.name)
            .collect()
    }

    /// Finds a flush and pauses among the other inputs, and ignores the other outputs.
    fn deal_with_the_rest(&mut self, design: &Elaborated) {
        let outputs = design.outputs.iter().map(|it| it.name.as_str());
        let behind = design.dependence.behind(outputs.filter(|name| {
            self.used.iter().any(|it| it == name || it.split('.').next() == Some(name))
        }));
        let mut rest = handshakes::signals(design);
        rest.retain(|it| !self.used.contains(&it.name));
        let (inputs, outputs): (Vec<_>, Vec<_>) = rest.into_iter().partition(|it| it.is_input);
        let (mut flushes, mut runs) = (Vec::new(), Vec::new());
        let (mut free, mut unused) = (Vec::new(), Vec::new());
        for input in &inputs {
            let matters = behind.as_ref().is_none_or(|all| all.contains(&*input.stretch.signal));
            let words = || input.stem.split('_');
            let is_named =
                |names: &[&str]| input.width() == 1 && words().any(|it| names.contains(&it));
            let level = |is_on: bool| {
                format!(
                    "{}{}",
                    if is_on == input.stem.ends_with("_n") { "!" } else { "" },
                    input.name
                )
            };
            // A flush that does nothing is a bug, and so it need not matter.
            if is_named(FLUSHES) && words().all(|it| FLUSHES.contains(&it) || OF_ALL.contains(&it))
            {
                flushes.push(level(true));
            } else if matters && (is_named(PAUSES) || is_named(RUNS)) {
                runs.push(level(!is_named(PAUSES)));
            } else {
                if matters { &mut free } else { &mut unused }.push(input.name.as_str());
            }
        }
        if !runs.is_empty() {
            let runs = runs.join(" && ");
            self.fairness.push(format!("runs = {}", quoted(&runs)));
            self.guess("fairness", format!("{runs} holds again and again"));
        }
        if !flushes.is_empty() {
            self.set("flush", &flushes.join(" || "));
            self.guess("flush", format!("{} drops all that is inside", flushes.join(" || ")));
        }
        if !free.is_empty() {
            self.guess("free inputs", format!("{}: random in each cycle", free.join(", ")));
        }
        if !unused.is_empty() {
            self.guess(
                "no effect",
                format!("{}: in no channel, and unused by both", unused.join(", ")),
            );
        }
        if !outputs.is_empty() {
            self.guess(
                "not checked",
                Vec::from_iter(outputs.iter().map(|it| it.name.as_str())).join(", "),
            );
            self.ignored = outputs.iter().map(|it| quoted(&it.name)).collect();
        }
    }
}
