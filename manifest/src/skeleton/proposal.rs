//! Proposes a stock specification for a design whose channels have been found.

use serde::Serialize;

use super::choices::{Choice, Choices};
use super::ends::{End, Manner};
use crate::beside::MOST_ADDRESS_BITS;
use crate::handshakes::{self, Signal};
use skipref_check::stock::Kind;
use skipref_frontend::elaborate::Elaborated;
use skipref_frontend::spelling::{quoted, toml_key};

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
pub(super) const KEEPS: &[&str] = &["keep"];
pub(super) const LASTS: &[&str] = &["last", "eop"];
/// Ends the doubt about a guess that a simulation has picked.
pub(super) const AS_SIMULATED: &str =
    "A short simulation fails without that, which may be a bug. If it is meant, delete this line.";

/// What `init` has to say of a manifest.
#[derive(Clone, Default)]
pub(super) struct Remarks {
    /// Each with its topic.
    pub guesses: Vec<(&'static str, String)>,
    /// The ports that are not placed, and the guesses that weaken the check.
    pub unconfirmed: Vec<(String, String)>,
}

impl Remarks {
    pub fn guess(&mut self, topic: &'static str, text: impl Into<String>) {
        self.guesses.push((topic, text.into()));
    }

    pub fn doubt(&mut self, key: &str, text: impl Into<String>) {
        let mut key = key.to_owned();
        while self.unconfirmed.iter().any(|it| it.0 == key) {
            key.push('_');
        }
        self.unconfirmed.push((key, text.into()));
    }

    pub fn followed_by(&self, more: &Self) -> Self {
        let mut all = self.clone();
        all.guesses.extend(more.guesses.clone());
        more.unconfirmed.iter().for_each(|(key, text)| all.doubt(key, text));
        all
    }

    /// The lines of `[unconfirmed]`.
    pub fn entries(&self) -> Vec<String> {
        let line = |(key, text): &(String, String)| format!("{} = {}", toml_key(key), quoted(text));
        self.unconfirmed.iter().map(line).collect()
    }
}

/// The entries of each section, as lines of TOML.
#[derive(Default, Serialize)]
pub(super) struct Proposal {
    pub buses: Vec<String>,
    pub channels: Vec<String>,
    pub spec: Vec<String>,
    pub fairness: Vec<String>,
    pub assumptions: Vec<String>,
    pub stimulus: Vec<String>,
    pub ignored: Vec<String>,
    /// The outputs of which only the user can say what they must show.
    pub open: Vec<String>,
    #[serde(skip)]
    pub remarks: Remarks,
    /// Whether it has no `"?"`.
    pub is_complete: bool,
    /// The ports that have a part in it.
    #[serde(skip)]
    pub used: Vec<String>,
    /// The sidebands that a parameter switches off, each with that parameter.
    #[serde(skip)]
    pub switched_off: Vec<(String, String)>,
    #[serde(skip)]
    pub choices: Choices,
}

/// The kind that the names and widths of the ports suggest.
pub(super) fn likely_kind([from, to]: &[End; 2]) -> Kind {
    let is_repeated = |(role, _): &(String, Signal)| to.port(&[role]).is_some();
    let is_data = |end: &End| end.port(&["data"]).is_some();
    match () {
        () if from.ports.iter().all(is_repeated) || from.count() + to.count() > 2 => Kind::Stream,
        () if from.port(ADDRESSES).and(from.port(WRITES)).is_some() && is_data(from) => {
            Kind::Memory
        }
        () if is_data(from) && is_data(to) && from.port(KEEPS).or(from.port(LASTS)).is_some() => {
            Kind::Stream
        }
        () => Kind::Function,
    }
}

impl Proposal {
    /// `others` are the clock and the reset.
    pub fn of(
        design: &Elaborated,
        kind: Kind,
        mut ends: [End; 2],
        others: &[&str],
        choices: Choices,
    ) -> Self {
        let mut proposal = Self { is_complete: true, choices, ..Self::default() };
        let all = ends.each_ref().map(End::all);
        let pins = all.iter().flatten().flat_map(End::pins).chain(others.iter().copied());
        proposal.used.extend(pins.map(str::to_owned));
        proposal.set("kind", kind.name());
        for (key, side) in ["from", "to"].into_iter().zip(&all) {
            proposal.set_names(key, side.iter().map(|it| it.name.as_str()));
        }
        let is_plain_stream = match kind {
            Kind::Stream => proposal.stream(design, &mut ends),
            Kind::Function => proposal.function(),
            Kind::Memory => proposal.memory(design, &ends[0]),
        };
        let mut all = ends.each_ref().map(End::all).concat();
        proposal.used.extend(all.iter().flat_map(End::carried).map(|it| it.name.clone()));
        let enable = proposal.place_the_rest(design, &ends, is_plain_stream);
        for end in &mut all {
            proposal.enable(end, enable.as_deref(), kind);
            proposal.channel(end);
        }
        proposal
    }

    pub fn set(&mut self, key: &str, value: &str) {
        self.is_complete &= value != "?";
        self.spec.push(format!("{key} = {}", quoted(value)));
    }

    /// Sets a key that takes one name or a list, unless there is none.
    pub fn set_names<'n>(&mut self, key: &str, names: impl Iterator<Item = &'n str>) {
        match &Vec::from_iter(names.map(quoted))[..] {
            [] => {}
            [only] => self.spec.push(format!("{key} = {only}")),
            names => self.spec.push(format!("{key} = [{}]", names.join(", "))),
        }
    }

    /// Counts a transfer only while the design runs, if that is the choice.
    fn enable(&mut self, end: &mut End, runs: Option<&str>, kind: Kind) {
        // No simulation can decide for a function, whose result is not known yet.
        let is_likely = kind == Kind::Function && end.ready.is_none();
        let is_chosen = self.choices.has(Choice::Enabled)
            || self.choices.has(Choice::EnabledInput) && end.is_input && end.ready.is_none();
        if let Some(runs) = runs.filter(|_| is_likely || is_chosen) {
            *end.ready.as_mut().unwrap_or(&mut end.valid) += &format!(" && {runs}");
            let text = format!("A transfer on `{}` counts only while `{runs}`.", end.name);
            let advice =
                if is_likely { "If that is meant, delete this line." } else { AS_SIMULATED };
            self.remarks.doubt(&format!("{}_enable", end.name), format!("{text} {advice}"));
        }
    }

    fn channel(&mut self, end: &End) {
        let mut keys = Vec::from_iter((end.each > 1).then(|| format!("each = {}", end.each)));
        keys.push(format!("valid = {}", quoted(&end.valid)));
        keys.extend(end.ready.iter().map(|it| format!("ready = {}", quoted(it))));
        let data = Vec::from_iter(end.ports.iter().map(|(_, it)| it.clone()));
        keys.extend((!data.is_empty()).then(|| format!("data = {}", handshakes::listed(&data))));
        keys.extend(
            end.marks.iter().map(|(key, it)| format!("{key} = {}", handshakes::listed(it))),
        );
        keys.extend(end.asks_for_keep.then(|| "keep = \"?\"".to_owned()));
        let shared = Vec::from_iter(
            end.shared.iter().filter(|it| self.used.contains(it)).map(|it| quoted(it)),
        );
        keys.extend((!shared.is_empty()).then(|| format!("shared = [{}]", shared.join(", "))));
        let pins = Vec::from_iter([&end.valid].into_iter().chain(&end.ready).cloned());
        let carried = Vec::from_iter(end.carried().map(|it| it.name.as_str()));
        let name = if end.each > 1 {
            format!("{}[0] to {0}[{}]", end.name, end.each - 1)
        } else {
            end.name.clone()
        };
        let carried = if carried.is_empty() { "no data".to_owned() } else { carried.join(", ") };
        let text = format!("{name}: {} with {carried}", pins.join(" and "));
        self.remarks.guess("channel", text);
        keys.extend(self.handshake(end).into_iter().map(str::to_owned));
        self.channels.push(format!("{} = {{ {} }}", end.name, keys.join(", ")));
    }

    /// The keys that say how the two sides of a channel wait for each other.
    fn handshake(&mut self, end: &End) -> Vec<&'static str> {
        let End { name, valid, manner, is_input, .. } = end;
        let (choices, remarks) = (self.choices, &mut self.remarks);
        let mut keys =
            Vec::from_iter((*manner == Manner::AxiStream).then_some("protocol = \"axi-stream\""));
        let Some(ready) = &end.ready else {
            let text = match is_input {
                true => "so the design must take every offer",
                false => "so it is never stalled",
            };
            remarks.doubt(
                &format!("{name}_ready"),
                format!("`{name}` has no `ready`, {text}. Name the port that holds it up, or delete this line."),
            );
            return keys;
        };
        if *manner == Manner::Status {
            let text = format!(
                "An offer on `{name}` counts only while `{ready}`. If that is so, delete this line."
            );
            remarks.doubt(&format!("{name}_ready"), text);
        }
        let may_wait = matches!(manner, Manner::Flags | Manner::Loose | Manner::Status);
        let is_eager =
            choices.has(if *is_input { Choice::EagerInput } else { Choice::EagerOutput });
        let is_chosen = choices.has(Choice::Patient)
            && !is_eager
            && may_wait
            && (*is_input || *manner == Manner::Flags);
        if is_chosen || *manner == Manner::Patient {
            let (own, other) = if *is_input { (valid, ready) } else { (ready, valid) };
            let advice = if is_chosen { AS_SIMULATED } else { "If that is so, delete this line." };
            let text = format!("`{own}` is assumed to be high only while `{other}` is. {advice}");
            remarks.doubt(&format!("{name}_waits"), text);
            keys.push(if *is_input { "waits_for_ready = true" } else { "waits_for_valid = true" });
        } else if *is_input && *manner == Manner::Loose && choices.has(Choice::Held) {
            let text = format!(
                "An offer on `{name}` is assumed to stay until it is taken. {AS_SIMULATED}"
            );
            remarks.doubt(&format!("{name}_hold"), text);
        } else if *is_input && (may_wait || *manner == Manner::Decoupled) {
            remarks.guess(
                "handshake",
                format!("an offer on {name} may be withdrawn, and counts only if it is taken"),
            );
            keys.push("hold = false");
        } else if !is_input && ready.starts_with('!') && choices.has(Choice::Lazy) {
            remarks.doubt(
                &format!("{name}_lazy"),
                format!("`{valid}` may wait for `{ready}`. {AS_SIMULATED}"),
            );
            keys.push("lazy = true");
        }
        if !is_input && *manner == Manner::Flags {
            let is_late = choices.has(Choice::Late) && end.marks.iter().all(|it| it.0 != "keep");
            let when =
                if is_late { "in the cycle after it is popped" } else { "until it is popped" };
            remarks.guess("handshake", format!("the oldest word shows {when}"));
            if is_late {
                let text =
                    "A word shows only in the cycle after it is popped, and does not fall through.";
                remarks.doubt(&format!("{name}_latency"), format!("{text} {AS_SIMULATED}"));
                keys.push("latency = 1");
            }
        }
        keys
    }

    fn function(&mut self) -> bool {
        let text = "function: each request gets one response, in order. Give its `result`";
        self.remarks.guess("kind", text);
        self.set("result", "?");
        false
    }

    fn memory(&mut self, design: &Elaborated, from: &End) -> bool {
        let text = "memory: a read gets the last write, in order, and a write gets no response";
        self.remarks.guess("kind", text);
        let keys =
            [("write", WRITES), ("address", ADDRESSES), ("data", &["data"]), ("enables", ENABLES)];
        let is_read = |it: &Signal| keys.iter().any(|(_, roles)| from.port(roles) == Some(it));
        let unread = from.ports.iter().filter(|(_, it)| !is_read(it));
        let mut unread = Vec::from_iter(unread.map(|(_, it)| it.name.clone()));
        if from.port(ENABLES).is_none() {
            let strays =
                self.stray_enables(design, from, from.port(&["data"]).map(|it| it.width() / 8));
            unread.extend(strays.into_iter().map(|it| format!("{it} (add it to the channel)")));
        }
        for (key, roles) in keys {
            let (value, remark) = match from.port(roles) {
                Some(it) if key == "address" && it.width() > MOST_ADDRESS_BITS => {
                    ("?", format!("at most {MOST_ADDRESS_BITS} bits of {}", it.name))
                }
                Some(it) => (it.name.as_str(), it.name.clone()),
                None if key != "enables" => ("?", "not found".to_owned()),
                None if unread.is_empty() => continue,
                None => (
                    "?",
                    format!(
                        "perhaps {}. If every write is whole, delete the key",
                        unread.join(", ")
                    ),
                ),
            };
            self.set(key, value);
            self.remarks.guess(key, remark);
        }
        for name in unread.iter().filter(|_| from.port(ENABLES).is_some()) {
            let text = "This part of a request must not change any response. If that is so, delete this line.";
            self.remarks.doubt(name, text);
        }
        false
    }

    /// The inputs outside `from` that are named like byte enables, or have a bit for each of `bytes`.
    /// A design that ignores them would pass.
    pub fn stray_enables(
        &self,
        design: &Elaborated,
        from: &End,
        bytes: Option<usize>,
    ) -> Vec<String> {
        let is_named = |it: &Signal| {
            let mut plain = ENABLES.iter().filter(|it| !VAGUE_ENABLES.contains(it));
            plain.any(|end| format!("_{}", it.stem).ends_with(&format!("_{end}")))
        };
        let is_stray = |it: &Signal| {
            it.is_input
                && it.width() > 1
                && !self.used.contains(&it.name)
                && from.carried().all(|own| own != it)
        };
        let signals = handshakes::signals(design).into_iter();
        signals
            .filter(|it| is_stray(it) && (is_named(it) || Some(it.width()) == bytes))
            .map(|it| it.name)
            .collect()
    }
}
