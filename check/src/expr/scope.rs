//! Gives the names in an expression their meanings.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::blocks::choice_of_block;
use super::budget::Budget;
use super::literal::Literal;
use super::located::Register;
use super::syntax::{self, DEEPEST, OrCause, Select, Syntax, TOO_DEEP};
use super::typed::{Expr, Kind};
use skipref_frontend::names::{Meaning, Names};
use skipref_frontend::source::Port;
use skipref_frontend::types::Type;
use skipref_frontend::unknown;

/// How much of the specification an expression may see.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Visibility {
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
pub struct Place {
    pub visibility: Visibility,
    /// The value of `$i`.
    pub index: Option<usize>,
    /// The value of `$j`.
    pub entry: Option<usize>,
    /// The value of `$steps`.
    pub steps: Option<usize>,
}

impl Place {
    /// That of a condition on the present state, of the RTL and of the specification.
    pub const STATE: Self =
        Self { visibility: Visibility::States(0), index: None, entry: None, steps: None };

    pub fn seeing(visibility: Visibility) -> Self {
        Self { visibility, ..Self::default() }
    }

    pub fn at(self, index: usize) -> Self {
        Self { index: Some(index), ..self }
    }
}

/// A name for an expression.
#[derive(Clone)]
pub struct Let {
    pub text: String,
    pub line: usize,
}

/// What expressions can ask of a channel.
pub struct Handshake {
    pub valid: Expr,
    pub ready: Expr,
    /// Whether the offer of the cycle before must stay, if the channel holds its offers.
    pub held: Option<Expr>,
}

/// The channel, among several that one entry makes, for which an expression is read.
pub struct Share {
    pub index: usize,
    pub count: usize,
    /// The ports of which it sees only its own part.
    pub ports: BTreeSet<String>,
}

/// The names that expressions can use, and what their use adds to the view.
pub struct Scope<'a> {
    names: &'a Names,
    /// The clock, and the signals that change with its level.
    clocks: &'a [String],
    pub lets: BTreeMap<String, Let>,
    pub channels: BTreeMap<String, Handshake>,
    pub share: Option<Share>,
    /// The value of `$address`.
    pub address: Option<Expr>,
    /// The checker's registers that have names.
    pub history: BTreeMap<String, Expr>,
    /// The state variables of the specification.
    pub fields: Vec<Port>,
    /// Its other ports.
    pub step_ports: Vec<Port>,
    /// How many of its steps the view holds.
    pub unrolled: usize,
    /// The registers behind `$past`.
    pub pasts: Vec<Register>,
    /// The signals that the last expression read, apart from their past.
    pub signals_read: BTreeSet<String>,
    expanding: Vec<String>,
    depth: usize,
    pub(super) budget: Budget,
}

impl<'a> Scope<'a> {
    pub fn new(names: &'a Names, clocks: &'a [String]) -> Self {
        Self {
            names,
            clocks,
            lets: BTreeMap::new(),
            channels: BTreeMap::new(),
            share: None,
            address: None,
            history: BTreeMap::new(),
            fields: Vec::new(),
            step_ports: Vec::new(),
            unrolled: 0,
            pasts: Vec::new(),
            signals_read: BTreeSet::new(),
            expanding: Vec::new(),
            depth: 0,
            budget: Budget::default(),
        }
    }

    /// Whether `name` is already that of a signal or a constant.
    pub fn is_in_rtl(&self, name: &str) -> bool {
        let mut meanings = self
            .names
            .0
            .get(name)
            .into_iter()
            .chain(self.names.elsewhere(name).into_iter().map(|it| it.1));
        meanings.any(|meaning| matches!(meaning, Meaning::Signal { .. } | Meaning::Constant { .. }))
    }

    /// The simulator and the prover give the clock different levels, so nothing may read it.
    pub fn refuse_clock(&self, path: &str) -> OrCause {
        if self.clocks.iter().any(|clock| clock == path) {
            return Err(format!(
                "`{path}` is the clock, or follows it, and skipref cannot use the clock as data"
            ));
        }
        Ok(())
    }

    /// Reads a value. An assignment pattern in it is one of the type `target`.
    pub fn read(&mut self, text: &str, place: Place, target: Option<&Arc<Type>>) -> OrCause<Expr> {
        self.read_any(text, place, target)?.packed()
    }

    /// Reads a value that may be unpacked.
    pub fn read_any(
        &mut self,
        text: &str,
        place: Place,
        target: Option<&Arc<Type>>,
    ) -> OrCause<Expr> {
        self.signals_read.clear();
        self.expanding.clear();
        self.depth = 0;
        self.budget.start_expression();
        let expr = self.term_as(&syntax::parse(text)?, place, target)?;
        expr.check_ranges().and_then(|()| self.budget.keep(expr))
    }

    /// A packed value.
    pub(super) fn value(&mut self, syntax: &Syntax, place: Place) -> OrCause<Expr> {
        self.term_as(syntax, place, None)?.packed()
    }

    pub(super) fn integer(&mut self, syntax: &Syntax, place: Place, role: &str) -> OrCause<i64> {
        self.value(syntax, place)?.index().ok_or_else(|| format!("{role} must be a constant"))
    }

    pub(super) fn term_as(
        &mut self,
        syntax: &Syntax,
        place: Place,
        target: Option<&Arc<Type>>,
    ) -> OrCause<Expr> {
        self.budget.read_term()?;
        self.depth += 1;
        let expr = match syntax {
            _ if self.depth > DEEPEST => Err(TOO_DEEP.to_owned()),
            Syntax::Literal(literal) => self.budget.keep(literal_term(literal)),
            Syntax::Name(_) | Syntax::Select(..) => self.selection(syntax, place, target),
            _ => self.compound(syntax, place, target),
        };
        self.depth -= 1;
        expr
    }

    fn selection(
        &mut self,
        mut base: &Syntax,
        place: Place,
        target: Option<&Arc<Type>>,
    ) -> OrCause<Expr> {
        let mut selects = Vec::new();
        while let Syntax::Select(whole, select) = base {
            selects.insert(0, select);
            base = whole;
        }
        let (expr, rest) = match base {
            Syntax::Name(name) if name.starts_with('$') && !name.contains("::") => {
                self.special(name, &selects, place)?
            }
            Syntax::Name(name) if self.lets.contains_key(name) => {
                (self.expand(name, place, target.filter(|_| selects.is_empty()))?, &selects[..])
            }
            Syntax::Name(name) => self.named(name, &selects, place)?,
            _ => (self.term_as(base, place, None)?, &selects[..]),
        };
        rest.iter().try_fold(expr, |whole, select| {
            self.select(whole, select, place).and_then(|it| self.budget.keep(it))
        })
    }

    fn select(&mut self, whole: Expr, select: &Select, place: Place) -> OrCause<Expr> {
        match select {
            Select::Member(name) => whole.member(name),
            Select::Index(index) => whole.element(self.value(index, place)?),
            Select::Part(":", ends) => {
                let role = "each end of a range";
                whole.between(
                    self.integer(&ends[0], place, role)?,
                    self.integer(&ends[1], place, role)?,
                )
            }
            Select::Part(symbol, operands) => {
                let count = self.size(&operands[1], place, "the width of a part", 1)?;
                whole.part(self.value(&operands[0], place)?, count, *symbol == "+:")
            }
        }
    }

    fn expand(&mut self, name: &str, place: Place, target: Option<&Arc<Type>>) -> OrCause<Expr> {
        if self.expanding.iter().any(|open| open == name) {
            return Err(format!("`{name}` is defined in terms of itself"));
        }
        let Let { text, line } = self.lets[name].clone();
        self.expanding.push(name.to_owned());
        let expr = syntax::parse(&text).and_then(|body| self.term_as(&body, place, target));
        self.expanding.pop();
        expr.map_err(|cause| format!("{cause} (in `{name}`, line {line})"))
    }

    /// Follows instances and generate blocks down to a signal or a constant, and leaves its selects.
    fn named<'s>(
        &mut self,
        root: &str,
        mut selects: &'s [&'s Select],
        place: Place,
    ) -> OrCause<(Expr, &'s [&'s Select])> {
        if let Some(register) = self.history.get(root) {
            return Ok((register.clone(), selects));
        }
        let (all, mut path, mut missing) = (selects, root.to_owned(), None);
        let is_scope = ["[", "."]
            .iter()
            .any(|next| self.names.first_below(&format!("{root}{next}")).is_some());
        while is_scope && !self.names.0.contains_key(&path) {
            match selects.first() {
                Some(Select::Member(name)) => path = format!("{path}.{name}"),
                Some(Select::Index(index)) => {
                    let Some(at) = self.value(index, place)?.index() else {
                        let (before, after) = (&all[..all.len() - selects.len()], &selects[1..]);
                        let choice = choice_of_block(
                            root,
                            [before, after],
                            index,
                            &self.names.indices_of(&path),
                        )?;
                        return Ok((self.term_as(&choice, place, None)?, &[]));
                    };
                    let (wanted, start) = (format!("{path}[{at}]"), format!("{path}["));
                    // A neighbour gives the type of one that is not there.
                    let neighbour = self
                        .names
                        .first_below(&start)
                        .filter(|_| self.names.first_below(&wanted).is_none());
                    missing = missing
                        .or(neighbour
                            .map(|_| format!("index {at} is outside the range of `{path}`")));
                    let end = neighbour.and_then(|other| {
                        Some(&other[..=start.len() + other[start.len()..].find(']')?])
                    });
                    path = end.map_or(wanted, str::to_owned);
                }
                _ => break,
            }
            selects = &selects[1..];
        }
        if let Some(stand_in) = self.history.get(&path) {
            return Ok((stand_in.clone(), selects));
        }
        let expr = match self.meaning(&path, "signal")? {
            Meaning::Signal { verilog, ty } => {
                self.refuse_clock(&path)?;
                self.signals_read.insert(path.clone());
                let share = self.share.as_ref().filter(|it| it.ports.contains(&path));
                let whole = Expr::new(Kind::Signal(path, verilog.clone()), ty.clone());
                share.map_or(Ok(whole.clone()), |it| whole.share(it.index, it.count))?
            }
            Meaning::Constant { digits, ty, .. } => {
                let constant = Expr::new(Kind::Number(digits.clone()), ty.clone());
                if ty.width == 32 { constant.without_size() } else { constant }
            }
            _ => return Err(format!("`{path}` is no signal and no constant")),
        };
        Ok((missing.map_or(expr.clone(), |cause| Expr::absent(cause, expr.ty)), selects))
    }

    /// The top's own names come first. Those of other scopes must agree.
    pub(super) fn meaning(&self, path: &str, kind: &str) -> OrCause<&'a Meaning> {
        if let Some(meaning) = self.names.0.get(path) {
            return Ok(meaning);
        }
        let others = self.names.elsewhere(path);
        let Some((first, meaning)) = others.first() else {
            let own = self.lets.keys().chain(self.history.keys()).map(String::as_str);
            return Err(unknown(kind, path, self.names.values().chain(own)));
        };
        let agrees = |other: &Meaning| match (meaning, other) {
            (Meaning::Constant { digits, .. }, Meaning::Constant { digits: same, .. }) => {
                digits == same
            }
            _ => *meaning == other,
        };
        match others.iter().find(|(_, other)| !agrees(other)) {
            Some((second, _)) => {
                Err(format!("`{path}` is ambiguous: write `{first}` or `{second}`"))
            }
            None => Ok(meaning),
        }
    }
}

fn literal_term(literal: &Literal) -> Expr {
    match literal {
        Literal::Fill(digit) => Expr::new(Kind::Fill(*digit), Type::vector(1, false)).at_least(1),
        Literal::Number { digits, signed, is_sized } => {
            let number =
                Expr::new(Kind::Number(digits.clone()), Type::vector(digits.len(), *signed));
            if *is_sized { number } else { number.without_size() }
        }
    }
}
