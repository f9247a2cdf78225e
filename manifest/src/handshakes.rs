//! Finds the ports that look like a handshake, by their names.

use std::sync::Arc;

use skipref_check::expr::BitSlice;
use skipref_frontend::elaborate::Elaborated;
use skipref_frontend::source::Port;
use skipref_frontend::spelling::{is_identifier, quoted};
use skipref_frontend::types::{Member, Type};

const PAIRS: [(&str, &str); 3] = [("valid", "ready"), ("vld", "rdy"), ("val", "rdy")];
/// These count only as whole words.
const SHORT_PAIRS: [(&str, &str); 7] = [
    ("req", "gnt"),
    ("v", "ready"),
    ("v", "ready_and"),
    ("v", "ready_param"),
    ("v", "yumi"),
    ("valid", "yumi"),
    ("valid", "accept"),
];
/// A bit that has one of these in its name says when data moves, and is never data itself.
const FLOW_CONTROL: &str = "valid tvalid vld v ready tready rdy stall busy full afull empty aempty ack gnt grant \
    credit wait waitrequest hold stop halt pause freeze yumi accept en enable ce flush clear clr push pop \
    backpressure bp xoff xon done go stb";
/// These may share a channel's prefix, and are no part of it.
const TIMING: &[&str] = &["clk", "aclk", "clock", "rst", "rstn", "reset", "resetn", "aresetn"];

/// A port, or a member of one.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Signal {
    /// As a manifest writes it.
    pub name: String,
    pub slice: BitSlice,
    pub is_input: bool,
    /// Its name in lower case, with nothing that only says which way it points.
    pub stem: String,
    pub ty: Arc<Type>,
}

impl Signal {
    pub fn width(&self) -> usize {
        self.slice.bits.len()
    }

    pub fn words(&self) -> impl Iterator<Item = &str> {
        self.stem.split('_')
    }

    /// Whether it is one bit, with one of `words` in its name.
    pub fn is_flag(&self, words: &[&str]) -> bool {
        self.width() == 1 && self.words().any(|it| words.contains(&it))
    }

    pub fn is_flow_control(&self) -> bool {
        self.is_flag(&Vec::from_iter(FLOW_CONTROL.split_whitespace()))
    }

    pub fn member(&self, member: &Member) -> Self {
        let low = self.slice.bits.start + member.offset;
        Self {
            name: format!("{}.{}", self.name, member.name),
            slice: BitSlice { bits: low..low + member.ty.width, ..self.slice.clone() },
            ty: member.ty.clone(),
            ..self.clone()
        }
    }
}

#[derive(Debug)]
pub(super) struct Guess {
    /// What the names of its ports share. It may be empty.
    pub prefix: String,
    pub valid: Signal,
    pub ready: Signal,
    pub data: Vec<Signal>,
}

impl Guess {
    /// Whether it has the names of Chisel's `Decoupled`, which does not promise to hold an offer.
    pub fn is_decoupled(&self) -> bool {
        self.data.iter().any(|it| it.words().any(|word| word == "bits"))
    }

    pub fn signals(&self) -> impl Iterator<Item = &Signal> {
        [&self.valid, &self.ready].into_iter().chain(&self.data)
    }

    pub fn has(&self, signal: &Signal) -> bool {
        self.signals().any(|it| it == signal)
    }
}

/// Every port, or its members if one of them looks like a part of a handshake.
pub(super) fn signals(rtl: &Elaborated) -> Vec<Signal> {
    let sides = [(&rtl.inputs, true), (&rtl.outputs, false)].into_iter();
    sides
        .flat_map(|(ports, is_input)| ports.iter().flat_map(move |port| signals_of(port, is_input)))
        .collect()
}

pub(super) fn guess(rtl: &Elaborated) -> Vec<Guess> {
    guess_up_to(rtl, 1)
}

/// The same where a `valid` and a `ready` may have a bit for each of `most` channels.
pub(super) fn guess_up_to(rtl: &Elaborated, most: usize) -> Vec<Guess> {
    let signals = signals(rtl);
    let bits = || signals.iter().filter(|signal| signal.width() <= most);
    let partner = |valid: &Signal, (word, answer): (&str, &str), is_reversed: bool| {
        let (before, after) = valid.stem.rsplit_once(word)?;
        let is_word =
            !before.ends_with(char::is_alphanumeric) && !after.starts_with(char::is_alphanumeric);
        let wanted = format!("{before}{answer}{after}");
        let wanted = if is_reversed { reversed(&wanted) } else { wanted };
        let ready = bits().find(|it| {
            it.stem == wanted && it.is_input != valid.is_input && it.width() == valid.width()
        })?;
        let prefix = if before.is_empty() { after } else { before }.to_owned();
        let guess = Guess { prefix, valid: valid.clone(), ready: ready.clone(), data: Vec::new() };
        (is_word || PAIRS.contains(&(word, answer))).then_some(guess)
    };
    let of_valid = |valid: &Signal| {
        let pairs = || PAIRS.into_iter().chain(SHORT_PAIRS);
        [false, true].into_iter().find_map(|way| pairs().find_map(|pair| partner(valid, pair, way)))
    };
    let mut guesses: Vec<Guess> = bits().filter_map(of_valid).collect();
    for signal in &signals {
        let is_timing = signal.words().any(|word| TIMING.contains(&word));
        if is_timing || signal.is_flow_control() || guesses.iter().any(|guess| guess.has(signal)) {
            continue;
        }
        let shares = |guess: &&mut Guess| {
            guess.valid.is_input == signal.is_input
                && (signal.stem.starts_with(&guess.prefix) || signal.stem.ends_with(&guess.prefix))
                && (!guess.prefix.is_empty() || signal.stem.contains("data"))
        };
        if let Some(guess) = guesses.iter_mut().filter(shares).max_by_key(|it| it.prefix.len()) {
            guess.data.push(signal.clone());
        }
    }
    guesses
}

/// Where each port is named for its own direction, `valid_in` is answered by `ready_out`.
fn reversed(stem: &str) -> String {
    let words = stem.split('_').map(|word| match word {
        "in" => "out",
        "out" => "in",
        other => other,
    });
    Vec::from_iter(words).join("_")
}

/// The name of each guess as a channel.
pub(super) fn names(guesses: &[Guess]) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for guess in guesses {
        // AXI-Stream puts a `t` before each of its names.
        let own = guess.prefix.strip_suffix("_t").unwrap_or(&guess.prefix).trim_matches('_');
        let own = own.strip_prefix("io_").unwrap_or(own);
        let own = if is_identifier(own) && own.len() > 1 {
            own
        } else if guess.valid.is_input {
            "put"
        } else {
            "get"
        };
        let is_taken = names.iter().any(|name| name == own);
        names.push(if is_taken { format!("{own}{}", names.len()) } else { own.to_owned() });
    }
    names
}

/// The guesses as entries of `[channels]`, with a `"?"` for what only the user can say if
/// they go with a specification of the user's own.
pub(super) fn entries(guesses: &[Guess], has_own_spec: bool) -> Vec<String> {
    let entry = |(name, guess): (String, &Guess)| {
        let data = match &guess.data[..] {
            [] => String::new(),
            all => format!(", data = {}", listed(all)),
        };
        let is_input = guess.valid.is_input;
        let hold = if is_input && guess.is_decoupled() { ", hold = false" } else { "" };
        let open = match (has_own_spec, is_input) {
            (false, _) => "",
            (true, true) => ", room = \"?\"",
            (true, false) => ", owed = \"?\"",
        };
        let (valid, ready) = (quoted(&guess.valid.name), quoted(&guess.ready.name));
        let each =
            Some(guess.valid.width()).filter(|it| *it > 1).map(|it| format!("each = {it}, "));
        let each = each.unwrap_or_default();
        format!("{name} = {{ {each}valid = {valid}, ready = {ready}{data}{hold}{open} }}")
    };
    names(guesses).into_iter().zip(guesses).map(entry).collect()
}

/// `signals` as the value of a key that takes one or a list.
pub(super) fn listed(signals: &[Signal]) -> String {
    match signals {
        [only] => quoted(&only.name),
        all => {
            format!("[{}]", all.iter().map(|it| quoted(&it.name)).collect::<Vec<_>>().join(", "))
        }
    }
}

fn signals_of(port: &Port, is_input: bool) -> Vec<Signal> {
    let lower = port.name.to_lowercase().replace(['.', '['], "_").replace(']', "");
    // In `flush_ni`, the `n` says that it is active low.
    let lower = lower.strip_suffix("_ni").map_or(lower.clone(), |it| format!("{it}_n_i"));
    let stem = ["_i", "_o"].iter().find_map(|it| lower.strip_suffix(it));
    let stem = stem.or(["i_", "o_"].iter().find_map(|it| lower.strip_prefix(it))).unwrap_or(&lower);
    let (name, ty) = (port.name.clone(), port.ty.clone());
    let whole = Signal { name, slice: port.bit_slice(), is_input, stem: stem.to_owned(), ty };
    let members = port.ty.members();
    let has_pin = members.iter().any(|member| {
        PAIRS
            .iter()
            .any(|(valid, ready)| member.name.ends_with(valid) || member.name.ends_with(ready))
    });
    if !has_pin {
        return vec![whole];
    }
    // The two halves of a bus are often `bus_req` and `bus_rsp`.
    let bus = ["req", "rsp", "resp"].iter().find_map(|it| stem.strip_suffix(it)).unwrap_or(stem);
    let member = |it: &Member| {
        let stem = format!("{}_{}", bus.trim_end_matches('_'), it.name.to_lowercase());
        Signal { stem, ..whole.member(it) }
    };
    members.iter().map(member).collect()
}
