//! Guesses the one channel into a design and the one out of it, by looser rules than a warning could use.

use crate::elaborate::Elaborated;
use crate::manifest::handshakes::{self, Signal};

const PUSHES: &[&str] = &[
    "push", "wr_en", "wren", "wen", "we", "wr", "write", "write_en", "enq", "put", "winc", "wrreq",
    "w_en",
];
const POPS: &[&str] = &[
    "pop", "rd_en", "rden", "ren", "re", "rd", "read", "read_en", "deq", "get", "rinc", "rdreq",
    "r_en",
];
const FULLS: [&str; 4] = ["full", "wfull", "full_n", "w_rdy"];
const EMPTIES: [&str; 4] = ["empty", "rempty", "empty_n", "r_rdy"];
/// Words for the data itself, or that only say which way a port points.
const PLAIN: &[&str] = &[
    "", "data", "dat", "d", "q", "din", "dout", "wdata", "rdata", "bits", "payload", "word", "byte",
];
const WAYS: &[&str] = &["in", "out", "wr", "rd", "i", "o", "if", "w", "r"];

/// A channel as `init` writes it.
#[derive(Clone)]
pub(super) struct End {
    pub name: String,
    pub valid: String,
    pub ready: Option<String>,
    pub holds_offers: bool,
    /// Its other ports, each with its role: what is left of its name.
    pub ports: Vec<(String, Signal)>,
}

impl End {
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
    let offset = |part: &Signal, whole: &Signal| part.stretch.bits.start - whole.stretch.bits.start;
    let is_moved = |[own, other]: &[Signal; 2]| offset(own, input) != offset(other, output);
    match input.width() == output.width() && pairs.iter().any(is_moved) {
        true => pairs,
        false => vec![[input.clone(), output.clone()]],
    }
}

fn role(signal: &Signal, prefix: &str) -> String {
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

/// The input channel and the output channel, if there is just one of each. `others` are in neither.
pub(super) fn guess(design: &Elaborated, others: &[&str]) -> Option<[End; 2]> {
    let guesses = handshakes::guess(design);
    let names = handshakes::names(&guesses);
    let mut signals = handshakes::signals(design);
    signals.retain(|it| {
        !others.contains(&it.name.as_str()) && !guesses.iter().any(|guess| guess.has(it))
    });
    let end = |is_input: bool| {
        let mut own = guesses.iter().zip(&names).filter(|(it, _)| it.valid.is_input == is_input);
        let mut end = match (own.next(), own.next()) {
            (Some((guess, name)), None) => End {
                name: name.clone(),
                valid: guess.valid.name.clone(),
                ready: Some(guess.ready.name.clone()),
                holds_offers: true,
                ports: guess.data.iter().map(|it| (role(it, &guess.prefix), it.clone())).collect(),
            },
            (None, _) => unpaired(&signals, is_input)?,
            _ => return None,
        };
        let side = || {
            signals.iter().filter(|it| it.is_input == is_input).map(|it| (role(it, ""), it.clone()))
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
        Some(end).filter(|it| !it.ports.is_empty())
    };
    let mut ends = [end(true)?, end(false)?];
    add_sidebands(&signals, &mut ends);
    Some(ends)
}

/// Ports such as `tag_i` and `tag_o` travel with the data, although they share no prefix with it.
fn add_sidebands(signals: &[Signal], [from, to]: &mut [End; 2]) {
    let is_taken = |end: &End, signal: &Signal| {
        end.pins().any(|it| it == signal.name) || end.ports.iter().any(|(_, it)| it == signal)
    };
    let free = Vec::from_iter(signals.iter().filter(|it| !is_taken(from, it) && !is_taken(to, it)));
    for input in free.iter().filter(|it| it.is_input) {
        let own = role(input, &from.name);
        let output = free.iter().find(|it| !it.is_input && role(it, &to.name) == own);
        if let Some(output) = output.filter(|_| from.ports.iter().all(|(role, _)| *role != own)) {
            from.ports.push((own.clone(), (*input).clone()));
            to.ports.push((own, (*output).clone()));
        }
    }
}

/// A `valid` with no `ready`, or a FIFO's `push` and `full`, or its `empty` and `pop`.
fn unpaired(signals: &[Signal], is_input: bool) -> Option<End> {
    let only = |points_in: bool, words: &[&str]| {
        let fits = |it: &&Signal| {
            let stem = format!("_{}", it.stem);
            let is_named =
                |word: &&str| stem.ends_with(&format!("_{word}")) || role(it, "") == **word;
            it.is_input == points_in && it.width() == 1 && words.iter().any(is_named)
        };
        signals.iter().filter(fits).min_by_key(|it| it.stem.len())
    };
    let name = if is_input { "put" } else { "get" }.to_owned();
    let flag = |words| {
        only(false, words).map(|it| {
            format!(
                "{}{}",
                if it.stem.ends_with("_n") || it.stem.ends_with("rdy") { "" } else { "!" },
                it.name
            )
        })
    };
    let request = |words| only(true, words).map(|it| it.name.clone());
    let of_fifo = if is_input {
        request(PUSHES).zip(flag(&FULLS))
    } else {
        flag(&EMPTIES).zip(request(POPS))
    };
    if let Some((valid, ready)) = of_fifo {
        return Some(End {
            name,
            valid,
            ready: Some(ready),
            holds_offers: !is_input,
            ports: Vec::new(),
        });
    }
    let valid = only(is_input, &["valid", "vld", "tvalid"])?;
    let prefix = valid.stem.trim_end_matches("valid").trim_end_matches("vld");
    let shares = |it: &&Signal| {
        it.is_input == is_input
            && it.name != valid.name
            && it.stem.starts_with(prefix)
            && !prefix.is_empty()
    };
    let ports = signals.iter().filter(shares).map(|it| (role(it, prefix), it.clone())).collect();
    Some(End { name, valid: valid.name.clone(), ready: None, holds_offers: true, ports })
}
