//! Guesses the channels into a design and those out of it, by looser rules than a gap could use.

use std::collections::BTreeSet;

use super::routes::find_steering;
use crate::channels::MOST_CHANNELS;
use crate::handshakes::{self, Guess, Signal};
use skipref_frontend::elaborate::Elaborated;

const PUSHES: &[&str] = &[
    "push", "wr_en", "wren", "wen", "we", "wr", "write", "write_en", "enq", "put", "winc", "wrreq",
    "w_en", "enq_en", "en_enq", "push_en", "put_en",
];
const POPS: &[&str] = &[
    "pop", "rd_en", "rden", "ren", "re", "rd", "read", "read_en", "deq", "get", "rinc", "rdreq",
    "r_en", "deq_en", "en_deq", "pop_en", "get_en",
];
const FULLS: &[&str] = &["full", "wfull", "full_n", "notfull", "w_rdy", "rdy_enq", "enq_rdy"];
const EMPTIES: &[&str] = &["empty", "rempty", "empty_n", "notempty", "r_rdy", "rdy_deq", "deq_rdy"];
const VALIDS: &[&str] = &["valid", "vld", "tvalid", "v"];
/// Words for a `valid` of one cycle, on an input and on an output.
const STARTS: &[&str] = &["start", "stb", "strobe", "go"];
const DONES: &[&str] = &["done", "stb", "strobe"];
/// Words for a `ready` that is active low.
const STALLS: &[&str] = &["stall", "busy", "wait", "waitrequest", "backpressure"];
/// Words for the data itself, or that only say which way a port points.
const PLAIN: &[&str] = &[
    "", "data", "dat", "d", "q", "din", "dout", "wdata", "rdata", "bits", "payload", "word", "byte",
];
const WAYS: &[&str] =
    &["in", "out", "wr", "rd", "i", "o", "if", "w", "r", "enq", "deq", "push", "pop"];

/// How the two sides of a channel behave, as far as their names say.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Manner {
    /// `valid` and `ready`: an offer is held.
    Held,
    AxiStream,
    /// Chisel's, which may withdraw an offer.
    Decoupled,
    /// Other names, under which some designs hold an offer and some do not.
    Loose,
    /// The same, with a `ready` that may be no more than a status.
    Status,
    /// A FIFO's `push` and `full`, or its `empty` and `pop`.
    Flags,
    /// The reader takes only what is offered.
    Patient,
}

/// A channel as `init` writes it.
#[derive(Clone)]
pub(super) struct End {
    pub name: String,
    pub is_input: bool,
    pub valid: String,
    pub ready: Option<String>,
    pub manner: Manner,
    /// Its `data`. Each port has its role: what is left of its name.
    pub ports: Vec<(String, Signal)>,
    /// The ports under its other keys.
    pub marks: Vec<(&'static str, Vec<Signal>)>,
    /// Whether only the user can say what its `keep` is.
    pub asks_for_keep: bool,
    /// How many channels share its ports. Each of those then has only one channel's bits.
    pub each: usize,
    /// The ports that they all have the whole of.
    pub shared: Vec<String>,
    /// The other entries on its side, which have ports like its own.
    pub siblings: Vec<End>,
    /// The role that each of its ports was found with, and the port's name.
    roles: Vec<(String, String)>,
    /// The ports that `route` and `drop` are to read.
    pub steering: Vec<(&'static str, Signal)>,
}

impl End {
    fn new(is_input: bool, valid: String, ready: Option<String>, manner: Manner) -> Self {
        let name = if is_input { "put" } else { "get" }.to_owned();
        let (ports, marks, asks_for_keep, shared, siblings, roles, steering) = Default::default();
        Self {
            name,
            is_input,
            valid,
            ready,
            manner,
            ports,
            marks,
            asks_for_keep,
            each: 1,
            shared,
            siblings,
            roles,
            steering,
        }
    }

    fn of(guess: &Guess, name: &str) -> Self {
        let Guess { valid, ready, .. } = guess;
        let manner = match () {
            () if valid.stem.ends_with("tvalid") => Manner::AxiStream,
            () if ready.is_flag(&["yumi"]) && ready.is_input => Manner::Patient,
            () if guess.is_decoupled() => Manner::Decoupled,
            () if valid.is_flag(&["v", "req"]) && !valid.stem.contains("val") => Manner::Loose,
            () => Manner::Held,
        };
        Self {
            name: name.to_owned(),
            each: valid.width(),
            ports: guess.data.iter().map(|it| (role(it, &guess.prefix), it.clone())).collect(),
            ..Self::new(valid.is_input, valid.name.clone(), Some(ready.name.clone()), manner)
        }
    }

    pub fn port(&self, roles: &[&str]) -> Option<&Signal> {
        self.ports.iter().find(|(role, _)| roles.contains(&role.as_str())).map(|(_, it)| it)
    }

    pub fn marked(&self, key: &str) -> Option<&Signal> {
        self.marks.iter().find(|it| it.0 == key)?.1.first()
    }

    /// The channels of its side.
    pub fn count(&self) -> usize {
        self.each + self.siblings.len()
    }

    /// What one of its channels has of `port`.
    pub fn share_of(&mut self, port: &Signal) -> Signal {
        let mut share = port.clone();
        match port.width().is_multiple_of(self.each) {
            true => share.slice.bits.end -= port.width() - port.width() / self.each,
            false => self.shared.push(port.name.clone()),
        }
        share
    }

    /// Itself, and its siblings with their ports under the keys that its own have come to be.
    pub fn all(&self) -> Vec<Self> {
        let like = |sibling: &Self| {
            let twin = |own: &Signal| {
                let role = self.roles.iter().find(|it| it.1 == own.name).map(|it| it.0.as_str())?;
                sibling.port(&[role]).cloned()
            };
            Self {
                ports: self
                    .ports
                    .iter()
                    .filter_map(|(role, it)| Some((role.clone(), twin(it)?)))
                    .collect(),
                marks: self
                    .marks
                    .iter()
                    .map(|(key, all)| (*key, all.iter().filter_map(twin).collect()))
                    .collect(),
                steering: self
                    .steering
                    .iter()
                    .filter_map(|(key, it)| Some((*key, twin(it)?)))
                    .collect(),
                ..sibling.clone()
            }
        };
        [self.clone()].into_iter().chain(self.siblings.iter().map(like)).collect()
    }

    /// The roles and the widths of its ports.
    fn shape(&self) -> BTreeSet<(&str, usize)> {
        self.ports.iter().map(|(role, it)| (role.as_str(), it.width())).collect()
    }

    pub fn carried(&self) -> impl Iterator<Item = &Signal> {
        self.ports.iter().map(|(_, it)| it).chain(self.marks.iter().flat_map(|(_, all)| all))
    }

    /// Moves the port that has one of `roles` from `data` to `key`.
    pub fn mark(&mut self, key: &'static str, roles: &[&str]) {
        let port = self.take(roles);
        self.marks.extend(port.map(|it| (key, vec![it])));
    }

    /// Takes out the port that has one of `roles`.
    pub fn take(&mut self, roles: &[&str]) -> Option<Signal> {
        let at = self.ports.iter().position(|(role, _)| roles.contains(&role.as_str()))?;
        Some(self.ports.remove(at).1)
    }

    /// The same, if that is one bit.
    pub fn take_flag(&mut self, roles: &[&str]) -> Option<Signal> {
        let is_flag =
            |(role, it): &(String, Signal)| roles.contains(&role.as_str()) && it.width() == 1;
        self.ports.iter().any(is_flag).then(|| self.take(roles))?
    }

    pub fn pins(&self) -> impl Iterator<Item = &str> {
        [&self.valid].into_iter().chain(&self.ready).map(|it| it.trim_start_matches('!'))
    }
}

/// Puts their members in place of two structs that have the same ones in another order.
pub(super) fn pair_members(from: &mut End, to: &mut End) {
    for (role, own) in from.ports.clone() {
        let Some(at) = to.ports.iter().position(|it| it.0 == role) else { continue };
        let pairs = paired(&own, &to.ports[at].1).into_iter();
        let (entering, leaving): (Vec<_>, Vec<_>) =
            pairs.map(|[own, other]| ((role.clone(), own), (role.clone(), other))).unzip();
        to.ports.splice(at..=at, leaving);
        if let Some(at) = from.ports.iter().position(|it| it.1 == own) {
            from.ports.splice(at..=at, entering);
        }
    }
}

fn paired(input: &Signal, output: &Signal) -> Vec<[Signal; 2]> {
    let twins = input.ty.members().iter().map(|own| {
        let mut others = output.ty.members().iter();
        let other = others.find(|it| it.name == own.name && it.ty.width == own.ty.width)?;
        Some(paired(&input.member(own), &output.member(other)))
    });
    let pairs = twins.collect::<Option<Vec<_>>>().unwrap_or_default().concat();
    let offset = |part: &Signal, whole: &Signal| part.slice.bits.start - whole.slice.bits.start;
    let is_moved = |[own, other]: &[Signal; 2]| offset(own, input) != offset(other, output);
    match input.width() == output.width() && pairs.iter().any(is_moved) {
        true => pairs,
        false => vec![[input.clone(), output.clone()]],
    }
}

pub(super) fn role(signal: &Signal, prefix: &str) -> String {
    let stem = &signal.stem;
    let rest = stem.strip_prefix(prefix).or(stem.strip_suffix(prefix)).unwrap_or(stem);
    // By itself, `wr` is a flag and no direction.
    let is_flag = rest.trim_matches('_') == "wr" && signal.width() == 1;
    let words = rest.split('_').filter(|it| !it.is_empty() && (is_flag || !WAYS.contains(it)));
    let words: Vec<&str> = words.collect();
    // Chisel puts `bits` before each field.
    let role = words.strip_prefix(&["bits"]).unwrap_or(&words).join("_");
    if PLAIN.contains(&role.as_str()) { "data".to_owned() } else { role }
}

/// The inputs and the outputs, if those of each side are alike. `others` are in neither.
pub(super) fn guess(design: &Elaborated, others: &[&str]) -> Option<[End; 2]> {
    let guesses = handshakes::guess_up_to(design, MOST_CHANNELS);
    let names = handshakes::names(&guesses);
    let mut signals = handshakes::signals(design);
    signals.retain(|it| {
        !others.contains(&it.name.as_str()) && !guesses.iter().any(|guess| guess.has(it))
    });
    let end = |is_input: bool, other: Option<&End>| {
        let own = guesses.iter().zip(&names).filter(|(it, _)| it.valid.is_input == is_input);
        let mut own = own.map(|(guess, name)| End::of(guess, name));
        let mut end = own.next().or_else(|| unpaired(&signals, is_input, other))?;
        end.siblings = own.collect();
        if !end.siblings.is_empty() {
            end.roles =
                end.ports.iter().map(|(role, it)| (role.clone(), it.name.clone())).collect();
            let is_alike = |it: &End| (it.each, end.each) == (1, 1) && it.shape() == end.shape();
            return end.siblings.iter().all(is_alike).then_some(end);
        }
        let side = || {
            let own = signals.iter().filter(|it| it.is_input == is_input && !it.is_flow_control());
            own.map(|it| (role(it, ""), it.clone()))
        };
        if end.ports.iter().all(|(role, _)| role != "data") {
            end.ports.extend(side().filter(|(role, _)| role == "data"));
        }
        if end.ports.is_empty() {
            end.ports.extend(side().filter(|(_, it)| it.width() > 1));
        }
        if !end.ports.iter().any(|(role, _)| role == "last") {
            end.ports.extend(side().filter(|(role, _)| ["last", "keep"].contains(&role.as_str())));
        }
        Some(end)
    };
    let from = end(true, None)?;
    let mut ends = [from.clone(), end(false, Some(&from))?];
    if ends.iter().all(|it| it.siblings.is_empty()) {
        add_sidebands(&signals, &mut ends);
    }
    // Outputs whose data is no wider than that of the one input all show the same.
    let widths = ends.each_ref().map(|it| it.port(&["data"]).map(Signal::width));
    let is_whole = widths[0] == widths[1] && ends[0].each == 1;
    for end in &mut ends {
        for (role, port) in std::mem::take(&mut end.ports) {
            let is_shared = end.each > 1 && is_whole;
            end.shared.extend(is_shared.then(|| port.name.clone()));
            let port = if is_shared { port } else { end.share_of(&port) };
            end.ports.push((role, port));
        }
    }
    find_steering(&signals, &mut ends);
    let [from, to] = &ends;
    let [entering, leaving] = [from, to].map(|it| it.port(&["data"]).map(Signal::width));
    match (from.count(), to.count()) {
        (1, 1) => !from.ports.is_empty() && !to.ports.is_empty(),
        (1, _) if from.ports.is_empty() && to.ports.is_empty() => true,
        _ => entering.is_some() && entering == leaving,
    }
    .then_some(ends)
}

/// Ports such as `tag_i` and `tag_o` travel with the data, although they share no prefix with it.
fn add_sidebands(signals: &[Signal], [from, to]: &mut [End; 2]) {
    let is_taken = |end: &End, signal: &Signal| {
        end.pins().any(|it| it == signal.name) || end.ports.iter().any(|(_, it)| it == signal)
    };
    let free = Vec::from_iter(
        signals
            .iter()
            .filter(|it| !it.is_flow_control() && !is_taken(from, it) && !is_taken(to, it)),
    );
    for input in free.iter().filter(|it| it.is_input) {
        let own = role(input, &from.name);
        let output = free.iter().find(|it| !it.is_input && role(it, &to.name) == own);
        if let Some(output) = output.filter(|_| from.ports.iter().all(|(role, _)| *role != own)) {
            from.ports.push((own.clone(), (*input).clone()));
            to.ports.push((own, (*output).clone()));
        }
    }
}

/// A FIFO's flags, or a `valid` or a strobe, with a stall if there is one. `from` is the input channel,
/// once that is known.
fn unpaired(signals: &[Signal], is_input: bool, from: Option<&End>) -> Option<End> {
    let only = |points_in: bool, words: &[&str]| {
        let fits = |it: &&Signal| {
            let stem = format!("_{}", it.stem);
            let is_named =
                |word: &&str| stem.ends_with(&format!("_{word}")) || role(it, "") == **word;
            it.is_input == points_in && it.width() == 1 && words.iter().any(is_named)
        };
        signals.iter().filter(fits).min_by_key(|it| it.stem.len())
    };
    let unless = |it: &Signal| {
        let is_inverse =
            it.stem.ends_with("_n") || ["rdy", "not"].iter().any(|word| it.stem.contains(word));
        format!("{}{}", if is_inverse { "" } else { "!" }, it.name)
    };
    let flag = |words| only(false, words).map(unless);
    let request = |words| only(true, words).map(|it| it.name.clone());
    let of_fifo =
        if is_input { request(PUSHES).zip(flag(FULLS)) } else { flag(EMPTIES).zip(request(POPS)) };
    if let Some((valid, ready)) = of_fifo {
        return Some(End::new(is_input, valid, Some(ready), Manner::Flags));
    }
    let valid = only(is_input, VALIDS).or(only(is_input, if is_input { STARTS } else { DONES }))?;
    // A stall that the input cannot pass on stops the whole design, and so is no `ready`.
    let stall = only(!is_input, STALLS).filter(|_| from.is_none_or(|it| it.ready.is_some()));
    let manner = match stall {
        Some(stall) if stall.is_flag(&["busy"]) && is_input && !valid.is_flag(STARTS) => {
            Manner::Status
        }
        Some(_) => Manner::Loose,
        None if valid.stem.ends_with("tvalid") => Manner::AxiStream,
        None => Manner::Held,
    };
    let prefix =
        VALIDS.iter().chain(STARTS).chain(DONES).find_map(|it| valid.stem.strip_suffix(it));
    let prefix = prefix.unwrap_or_default();
    let shares = |it: &&Signal| {
        it.is_input == is_input
            && !it.is_flow_control()
            && it.stem.starts_with(prefix)
            && !prefix.is_empty()
    };
    let ports = signals.iter().filter(shares).map(|it| (role(it, prefix), it.clone())).collect();
    Some(End { ports, ..End::new(is_input, valid.name.clone(), stall.map(unless), manner) })
}
