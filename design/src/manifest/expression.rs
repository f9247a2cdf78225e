//! Turns an expression of the manifest into one of the view.
//!
//! Only names are understood here. Each is checked and rewritten, and everything between them is
//! left for Verilator to judge. Nothing that could end the expression gets through.

use std::collections::{BTreeMap, BTreeSet};

use skipref_toolchain::Result;

use super::document::Item;
use super::unknown;
use crate::elaborate::Interface;
use crate::statement::{Constant, Expr, Port, Register};

/// Functions that both the simulator and the prover evaluate, with no side effects.
const FUNCTIONS: &[&str] =
    &["$signed", "$unsigned", "$countones", "$onehot", "$onehot0", "$clog2", "$bits"];
const SPECIALS: &[&str] = &["$i", "$steps", "$spec", "$last", "$after", "$past"];
const KEYWORDS: &[&str] = &["inside", "signed", "unsigned", "int"];
const LONGEST: usize = 1 << 20;

type Outcome<T = ()> = std::result::Result<T, String>;

/// How much of the specification an expression may see.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Sight {
    /// None of it: the expression is part of the map.
    #[default]
    Rtl,
    /// Its state before each step up to this one.
    States(usize),
    /// All its states and ports.
    Steps,
}

/// Where an expression stands.
#[derive(Clone, Copy, Default)]
pub(super) struct Place {
    pub sight: Sight,
    /// The value of `$i`.
    pub index: Option<usize>,
    /// The value of `$steps`.
    pub steps: Option<usize>,
}

impl Place {
    pub fn seeing(sight: Sight) -> Self {
        Self { sight, ..Self::default() }
    }

    pub fn at(self, index: usize) -> Self {
        Self { index: Some(index), ..self }
    }
}

/// The names that expressions can use, and what their use adds to the view.
pub(super) struct Scope<'a> {
    rtl: &'a Interface,
    /// The clock, and the signals that change with its level.
    clocks: Vec<String>,
    pub lets: BTreeMap<&'a str, Item<'a>>,
    pub history: BTreeSet<&'a str>,
    /// The state variables of the specification.
    pub fields: Vec<String>,
    /// Its other ports.
    pub step_ports: Vec<Port>,
    /// Those of its ports, state or not, that are signed.
    pub signed_ports: BTreeSet<String>,
    /// How many of its steps the view holds.
    pub unrolled: usize,
    pub constants: Vec<Constant>,
    /// The registers behind `$past`.
    pub pasts: Vec<Register>,
    /// The input ports that the last expression read, apart from their past.
    pub inputs_read: BTreeSet<String>,
    expanding: Vec<&'a str>,
}

impl<'a> Scope<'a> {
    pub fn new(rtl: &'a Interface, clock: &str) -> Self {
        Self {
            rtl,
            clocks: rtl.following(clock).into_keys().map(without_indices).collect(),
            signed_ports: BTreeSet::new(),
            lets: BTreeMap::new(),
            history: BTreeSet::new(),
            fields: Vec::new(),
            step_ports: Vec::new(),
            unrolled: 0,
            constants: Vec::new(),
            pasts: Vec::new(),
            inputs_read: BTreeSet::new(),
            expanding: Vec::new(),
        }
    }

    pub fn is_in_rtl(&self, name: &str) -> bool {
        self.rtl.signals.contains_key(name) || self.rtl.constants.contains_key(name)
    }

    /// The simulator and the prover give the clock different levels, so nothing may read it.
    pub fn refuse_clock(&self, path: &str) -> Outcome {
        let wanted = without_indices(path);
        if self.clocks.iter().any(|clock| is_within(&wanted, clock)) {
            return Err(format!(
                "`{path}` is the clock, or follows it, and skipref cannot use the clock as data"
            ));
        }
        Ok(())
    }

    pub fn expr(&mut self, item: Item, place: Place) -> Result<Expr> {
        self.expr_from(item, &item.text()?, place)
    }

    /// Translates `text`, which is a part of `item`.
    pub fn expr_from(&mut self, item: Item, text: &str, place: Place) -> Result<Expr> {
        self.inputs_read.clear();
        self.expanding.clear();
        let verilog = self.translate(text, place).map_err(|cause| item.error(&cause))?;
        Ok(Expr { verilog, line: Some(item.line()) })
    }

    fn translate(&mut self, text: &str, place: Place) -> Outcome<String> {
        check_form(text)?;
        let mut verilog = String::new();
        let mut rest = text.trim();
        while let Some(first) = rest.chars().next() {
            let word = word(rest);
            let member = verilog.ends_with('.') || verilog.ends_with("::");
            let (taken, written) = if first.is_whitespace() {
                (rest.len() - rest.trim_start().len(), " ".to_owned())
            } else if first == '\'' {
                let end =
                    1 + rest[1..].find(|c| !is_word_char(c) && c != '?').unwrap_or(rest.len() - 1);
                (end, rest[..end].to_owned())
            } else if word.is_empty() {
                (1, first.to_string())
            } else if let Some(digits) = word.strip_prefix("0x") {
                (word.len(), format!("'h{digits}"))
            } else if member || first.is_ascii_digit() || rest[word.len()..].starts_with("::") {
                (word.len(), word.to_owned())
            } else if first == '$' {
                self.special(rest, place)?
            } else {
                self.name(rest, place)?
            };
            verilog.push_str(&written);
            rest = &rest[taken..];
            if verilog.len() > LONGEST {
                return Err(
                    "with its `let` names written out, this expression is too long".to_owned()
                );
            }
        }
        Ok(verilog)
    }

    /// Rewrites the name at the start of `text`. Returns how much it took, and what stands for that.
    fn name(&mut self, text: &str, place: Place) -> Outcome<(usize, String)> {
        let root = word(text);
        if KEYWORDS.contains(&root) {
            return Ok((root.len(), root.to_owned()));
        }
        if let Some((&name, &item)) = self.lets.get_key_value(root) {
            if self.expanding.contains(&name) {
                return Err(format!("`{name}` is defined in terms of itself"));
            }
            let within = |cause| format!("{cause} (in `{name}`, line {})", item.line());
            self.expanding.push(name);
            let body = item.text().map_err(|_| within("not an expression".to_owned()))?;
            let body = self.translate(&body, place).map_err(within)?;
            self.expanding.pop();
            // Verilog can select from a concatenation, but not from parentheses.
            let selected = text[root.len()..].trim_start().starts_with('[');
            return Ok((
                root.len(),
                if selected { format!("{{{body}}}") } else { format!("({body})") },
            ));
        }
        if self.history.contains(root) {
            return Ok((root.len(), format!("history_{root}")));
        }
        let path = path(text);
        if self.is_signal(path) {
            self.refuse_clock(path)?;
            if self.rtl.inputs.iter().any(|port| port.name == root) {
                self.inputs_read.insert(root.to_owned());
            }
            return Ok((root.len(), format!("dut.{root}")));
        }
        for name in [path, path.split('[').next().unwrap_or(root)] {
            if let Some(values) = self.rtl.constants.get(name) {
                let values: Vec<&str> = values.iter().map(String::as_str).collect();
                let [value] = values[..] else {
                    return Err(format!(
                        "`{name}` is ambiguous: the design declares it as {}; write the value, or \
                         PACKAGE::{name}",
                        values.join(" and as ")
                    ));
                };
                let constant =
                    Constant { name: format!("const_{}", mangled(name)), value: value.to_owned() };
                if !self.constants.contains(&constant) {
                    self.constants.push(constant.clone());
                }
                return Ok((name.len(), constant.name));
            }
        }
        let known = self.rtl.signals.keys().chain(self.rtl.constants.keys()).map(String::as_str);
        Err(unknown(
            "signal",
            path,
            known.chain(self.lets.keys().copied()).chain(self.history.iter().copied()),
        ))
    }

    /// Whether `path` names a signal, an element of one or a member of one.
    fn is_signal(&self, path: &str) -> bool {
        let wanted = without_indices(path);
        let root = word(path);
        let candidates = self.rtl.signals.range(root.to_owned()..).map(|(name, _)| name);
        let mut candidates = candidates.take_while(|name| name.starts_with(root));
        candidates.any(|name| is_within(&wanted, &without_indices(name)))
    }

    fn special(&mut self, text: &str, place: Place) -> Outcome<(usize, String)> {
        let name = word(text);
        let misplaced = |where_: &str| format!("`{name}` has a meaning only in {where_}");
        let written = match name {
            "$i" => place.index.ok_or_else(|| misplaced("[step] and with `each`"))?.to_string(),
            "$steps" => place.steps.ok_or_else(|| misplaced("[outputs]"))?.to_string(),
            "$past" => return self.past(text),
            "$spec" | "$last" | "$after" => {
                let path = path(text);
                let (head, tail) = path.split_once('.').ok_or(format!("write {name}.PORT"))?;
                let port = word(tail);
                let steps = || place.steps.ok_or_else(|| misplaced("[outputs]"));
                let step = match name {
                    "$spec" => Some(step_index(&head[name.len()..], place)?),
                    "$last" => steps()?.checked_sub(1),
                    _ => Some(steps()?),
                };
                let (taken, wire) =
                    (head.len() + 1 + port.len(), self.spec_port(port, step, place)?);
                return Ok((
                    taken,
                    with_sign(wire, self.signed_ports.contains(port), &text[taken..]),
                ));
            }
            _ if FUNCTIONS.contains(&name) => name.to_owned(),
            _ => return Err(unknown("function", name, FUNCTIONS.iter().chain(SPECIALS).copied())),
        };
        Ok((name.len(), written))
    }

    /// The wire of a port of the specification in `step`. Before the first step, it is zero.
    fn spec_port(&self, port: &str, step: Option<usize>, place: Place) -> Outcome<String> {
        let is_state = self.fields.iter().any(|field| field == port);
        let other = self.step_ports.iter().find(|other| other.name == port);
        let last = match place.sight {
            Sight::Rtl => return Err("the map cannot depend on the specification".to_owned()),
            _ if !is_state && other.is_none() => {
                let ports = self.step_ports.iter().map(|port| &port.name);
                let known = self.fields.iter().chain(ports).map(String::as_str);
                return Err(unknown("port of the specification", port, known));
            }
            Sight::States(last) if is_state => last.min(self.unrolled),
            Sight::States(_) => {
                return Err(format!("`{port}` is not state, so it is not known here"));
            }
            Sight::Steps => self.unrolled - usize::from(!is_state),
        };
        match (step, other) {
            (Some(step), _) if step > last => {
                Err(format!("`{port}` is known here for steps 0 to {last}, not for step {step}"))
            }
            (Some(step), _) => {
                Ok(format!("{}{step}_{port}", if is_state { "state" } else { "step" }))
            }
            (None, Some(other)) => Ok(format!("{}'d0", other.width)),
            (None, None) => Err(format!("`{port}` is state: write $spec.{port} or $after.{port}")),
        }
    }

    fn past(&mut self, text: &str) -> Outcome<(usize, String)> {
        const USAGE: &str = "$past takes the name of one signal; use [history] for anything else";
        let inner = text["$past".len()..].trim_start().strip_prefix('(').ok_or(USAGE)?;
        let (name, rest) = inner.split_once(')').ok_or(USAGE)?;
        let name = name.trim();
        let signal = self.rtl.signals.get(name).filter(|signal| signal.dimensions.is_empty());
        let signal = signal.ok_or_else(|| match word(name) == name && !self.is_signal(name) {
            true => unknown("signal", name, self.rtl.signals.keys().map(String::as_str)),
            false => USAGE.to_owned(),
        })?;
        self.refuse_clock(name)?;
        let register = format!("past_{}", mangled(name));
        if !self.pasts.iter().any(|past| past.name == register) {
            let next = format!("dut.{name}").into();
            self.pasts.push(Register {
                name: register.clone(),
                width: signal.width,
                next,
                reset: None,
            });
        }
        Ok((text.len() - rest.len(), with_sign(register, signal.signed, rest)))
    }
}

/// The view's wires are unsigned, and so is a selection, which `rest` may start with.
fn with_sign(wire: String, signed: bool, rest: &str) -> String {
    if signed && !rest.trim_start().starts_with('[') { format!("$signed({wire})") } else { wire }
}

/// Whether `path` is `name` or a member of it.
fn is_within(path: &str, name: &str) -> bool {
    path.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
}

/// Reads the `[2]` or `[$i]` of `$spec[...]`. Without one, the step is the first.
fn step_index(brackets: &str, place: Place) -> Outcome<usize> {
    match brackets.trim_matches(['[', ']']).trim() {
        "" => Some(0),
        "$i" => place.index,
        digits => digits.parse().ok(),
    }
    .ok_or_else(|| "the index of $spec is a number, or $i where that has a meaning".to_owned())
}

/// Refuses what is not one expression, since it could change the checker around it.
fn check_form(text: &str) -> Outcome {
    if text.trim().is_empty() {
        return Err("the expression is empty".to_owned());
    }
    let banned = ["//", "/*", "(*", "++", "--", ";", "`", "\"", "\\", "#", "@"];
    if let Some(found) = banned.iter().find(|banned| text.contains(**banned)) {
        return Err(format!("`{found}` cannot be part of an expression"));
    }
    let mut open = Vec::new();
    for (at, c) in text.char_indices() {
        let (before, after) = (&text[..at], &text[at + c.len_utf8()..]);
        match c {
            '(' => open.push(')'),
            '[' => open.push(']'),
            '{' => open.push('}'),
            ')' | ']' | '}' if open.pop() != Some(c) => {
                return Err(format!("this `{c}` closes nothing"));
            }
            ',' if open.is_empty() => return Err("`,` needs braces around it".to_owned()),
            '=' if !after.starts_with('=')
                && (!before.ends_with(['=', '!', '<', '>'])
                    || before.ends_with("<<")
                    || before.ends_with(">>")) =>
            {
                return Err("`=` assigns; to compare, write `==`".to_owned());
            }
            _ if !c.is_ascii() && !c.is_whitespace() || c.is_control() && !c.is_whitespace() => {
                return Err(format!("`{}` cannot be part of an expression", c.escape_debug()));
            }
            _ => {}
        }
    }
    open.last().map_or(Ok(()), |closer| Err(format!("a `{closer}` is missing")))
}

fn is_word_char(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_' || c == '$'
}

fn word(text: &str) -> &str {
    &text[..text.find(|c| !is_word_char(c)).unwrap_or(text.len())]
}

/// The longest start of `text` made of names, dots and indices.
fn path(text: &str) -> &str {
    let mut depth = 0_usize;
    let end = text.find(|c| {
        depth += usize::from(c == '[');
        let inside = depth > 0;
        depth = depth.saturating_sub(usize::from(c == ']'));
        !(inside || c == '.' || is_word_char(c))
    });
    &text[..end.unwrap_or(text.len())]
}

fn without_indices(path: &str) -> String {
    let mut depth = 0_usize;
    let outside = |c: &char| {
        depth += usize::from(*c == '[');
        let outside = depth == 0;
        depth = depth.saturating_sub(usize::from(*c == ']'));
        outside
    };
    path.chars().filter(outside).collect()
}

/// A path as one identifier. Different paths stay different.
fn mangled(path: &str) -> String {
    path.chars()
        .map(
            |c| {
                if is_word_char(c) && c != '$' { c.to_string() } else { format!("${:x}", c as u32) }
            },
        )
        .collect()
}
