//! Builds an expression twice over: as text for a manifest, and as a term for the solvers.
//!
//! Nothing rests on the two agreeing. The text is what sby proves, and the term what checks it again.

use crate::problem::Invariant;
use num_bigint::BigUint;

use skipref_netlist::Op;
use skipref_netlist::{Term, Terms};

/// These stand in a text for the index of an entry, and of a second one.
pub(super) const INDEX: &str = "#";
pub(super) const OTHER_INDEX: &str = "@";

/// A number that is never negative, or one for each entry of an array.
#[derive(Clone)]
pub(super) struct Phrase {
    pub text: String,
    pub terms: Vec<Term>,
    /// Whether SystemVerilog takes it as signed, as it does a plain number.
    pub is_signed: bool,
    /// How far-fetched it is, in bits.
    pub cost: f32,
}

/// A truth value, or one for each entry or pair of entries.
#[derive(Clone)]
pub(super) struct Atom {
    /// That it does not hold, and that it does.
    pub texts: [String; 2],
    pub terms: Vec<Term>,
    pub cost: f32,
}

impl Atom {
    /// Its entries, and the indices that its term at `place` stands for.
    pub fn indices(&self, place: usize) -> (usize, Vec<usize>) {
        let (count, text) = (self.terms.len(), &self.texts[1]);
        match count {
            1 => (1, Vec::new()),
            _ if text.contains(OTHER_INDEX) => {
                (count.isqrt(), vec![place / count.isqrt(), place % count.isqrt()])
            }
            _ => (count, vec![place]),
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Phrases<'a>(pub &'a Terms);

fn spelled(value: &BigUint) -> String {
    match value.bits() {
        0..=16 => value.to_string(),
        bits => format!("{}'h{value:x}", bits.next_multiple_of(4)),
    }
}

impl Phrases<'_> {
    pub fn width(self, phrase: &Phrase) -> usize {
        self.0.width(phrase.terms[0])
    }

    pub fn number(self, value: impl Into<BigUint>) -> Phrase {
        let value = value.into();
        let (text, width) = (spelled(&value), value.bits().max(1) as usize);
        let is_signed = !text.contains('\'');
        Phrase { text, terms: vec![self.0.number(width, value)], is_signed, cost: 0.0 }
    }

    /// The index of each of `entries`.
    pub fn index(self, entries: usize) -> Phrase {
        let terms =
            (0..entries).map(|at| self.0.number(entries.ilog2() as usize + 1, at)).collect();
        Phrase { text: INDEX.to_owned(), terms, is_signed: true, cost: 0.0 }
    }

    /// Works on each entry, where a single value stands beside every one.
    fn combined(self, text: String, parts: &[&Phrase], term: impl Fn(&[Term]) -> Term) -> Phrase {
        let entries = parts.iter().map(|part| part.terms.len()).max().unwrap_or(1);
        let entry = |at: usize| {
            term(&Vec::from_iter(parts.iter().map(|part| part.terms[at % part.terms.len()])))
        };
        let (is_signed, cost) =
            (parts.iter().all(|it| it.is_signed), parts.iter().map(|it| it.cost).sum());
        Phrase { text, terms: (0..entries).map(entry).collect(), is_signed, cost }
    }

    /// `width` bits from `low` of a value that `base` names in a way that can be selected from.
    pub fn part(self, whole: &Phrase, base: &str, low: usize, width: usize) -> Phrase {
        let text = match width {
            1 => format!("{base}[{low}]"),
            _ => format!("{base}[{}:{low}]", low + width - 1),
        };
        let part = self.combined(text, &[whole], |it| self.0.slice(it[0], low, width));
        Phrase { is_signed: false, cost: whole.cost + 0.5, ..part }
    }

    /// The one of its equal parts of `width` bits that `index` names.
    pub fn element(self, whole: &Phrase, base: &str, index: &Phrase, width: usize) -> Phrase {
        let text = match width {
            1 => format!("{base}[{}]", index.text),
            _ => format!("{base}[{width} * {} +: {width}]", index.text),
        };
        let part = self.combined(text, &[whole, index], |it| self.0.element(it[0], it[1], width));
        Phrase { is_signed: false, cost: whole.cost + 0.5, ..part }
    }

    pub fn count_ones(self, value: &Phrase) -> Phrase {
        let count = |it: &[Term]| self.0.count_ones(it[0]);
        let count = self.combined(format!("$countones({})", value.text), &[value], count);
        Phrase { is_signed: true, cost: value.cost + 1.0, ..count }
    }

    /// The sum of `parts`, each times its factor, in `width` bits. With no cast, its text is only
    /// right where the context is wide enough and the sum is not negative.
    fn bare_sum(self, width: usize, parts: &[(i64, &Phrase)]) -> Phrase {
        let (terms, mut text) = (self.0, String::new());
        for (factor, part) in parts {
            text += match (text.is_empty(), *factor < 0) {
                (true, is_negative) => ["", "-"][usize::from(is_negative)],
                (false, is_negative) => [" + ", " - "][usize::from(is_negative)],
            };
            text.extend((factor.abs() != 1).then(|| format!("{} * ", factor.abs())));
            text += &part.text;
        }
        let add = |total, ((factor, _), part): (&(i64, &Phrase), &Term)| {
            let (part, size) =
                (terms.resized(*part, width), terms.number(width, factor.unsigned_abs()));
            let scaled = if factor.abs() == 1 { part } else { terms.binary(Op::Mul, part, size) };
            terms.binary(if *factor < 0 { Op::Sub } else { Op::Add }, total, scaled)
        };
        let sum = |it: &[Term]| parts.iter().zip(it).fold(terms.number(width, 0_u8), add);
        self.combined(text, &Vec::from_iter(parts.iter().map(|(_, part)| *part)), sum)
    }

    fn cast(self, width: usize, value: Phrase) -> Phrase {
        let text = format!("{width}'({})", value.text);
        let text = if value.is_signed { format!("$unsigned({text})") } else { text };
        Phrase { text, is_signed: false, ..value }
    }

    /// The sum of `parts`, each times its factor, in `width` bits.
    pub fn sum(self, width: usize, parts: &[(i64, &Phrase)]) -> Phrase {
        match parts {
            [(1, only)] if self.width(only) <= width => (*only).clone(),
            _ => self.cast(width, self.bare_sum(width, parts)),
        }
    }

    /// `a + b` in `width` bits, where `a` may be such a sum already.
    pub fn plus(self, width: usize, a: &Phrase, b: &Phrase) -> Phrase {
        let inner = a.text.strip_prefix(&format!("{width}'(")).and_then(|it| it.strip_suffix(')'));
        let a = &Phrase { text: inner.unwrap_or(&a.text).to_owned(), ..a.clone() };
        match (a.text.as_str(), b.text.as_str()) {
            ("0", _) => b.clone(),
            (_, "0") if inner.is_none() => a.clone(),
            (_, "0") => self.cast(width, a.clone()),
            _ => self.sum(width, &[(1, a), (1, b)]),
        }
    }

    pub fn minus(self, width: usize, a: &Phrase, b: &Phrase) -> Phrase {
        if b.text == "0" { a.clone() } else { self.sum(width, &[(1, a), (-1, b)]) }
    }

    /// `yes` if the bit `flag` is set, and otherwise `no`.
    pub fn choice(self, flag: &Phrase, yes: &Phrase, no: &Phrase) -> Phrase {
        let (terms, width) = (self.0, self.width(yes).max(self.width(no)));
        let text = format!("({} ? {} : {})", flag.text, yes.text, no.text);
        let choose = |it: &[Term]| {
            terms.choice(it[0], terms.resized(it[1], width), terms.resized(it[2], width))
        };
        let choice = self.combined(text, &[flag, yes, no], choose);
        Phrase { is_signed: yes.is_signed && no.is_signed, cost: choice.cost + 1.0, ..choice }
    }

    /// The entries of `array` that `index` names, which is in range.
    pub fn entry_at(self, array: &Phrase, index: &Phrase) -> Phrase {
        let is_bare =
            array.text.matches(INDEX).count() == array.text.matches(&format!("[{INDEX}]")).count();
        let text = if is_bare || index.text == INDEX {
            index.text.clone()
        } else {
            format!("({})", index.text)
        };
        let terms = index.terms.iter().map(|it| self.0.pick(*it, &array.terms)).collect();
        Phrase { text: array.text.replace(INDEX, &text), terms, ..array.clone() }
    }

    /// Each entry by itself.
    pub fn entries(self, array: &Phrase) -> impl Iterator<Item = Phrase> + use<> {
        let Phrase { text, terms, is_signed, cost } = array.clone();
        terms.into_iter().enumerate().map(move |(at, term)| Phrase {
            text: text.replace(INDEX, &at.to_string()),
            terms: vec![term],
            is_signed,
            cost,
        })
    }

    /// 1 if `atom` has this level, and otherwise 0.
    pub fn as_number(self, atom: &Atom, level: bool) -> Phrase {
        let text = &atom.texts[usize::from(level)];
        let text = if text.contains(' ') || text.starts_with('!') {
            format!("({text})")
        } else {
            text.clone()
        };
        let terms = atom.terms.iter().map(|it| if level { *it } else { self.0.not(*it) });
        Phrase { text, terms: terms.collect(), is_signed: false, cost: atom.cost }
    }

    /// That `atom` holds of some entry.
    pub fn any(self, atom: &Atom) -> Atom {
        let text = format!("$any({}, {})", atom.terms.len(), atom.texts[1].replace(INDEX, "$j"));
        Atom {
            texts: [format!("!{text}"), text],
            terms: vec![self.0.some(atom.terms.clone())],
            cost: atom.cost,
        }
    }

    pub fn opposite(self, atom: &Atom) -> Atom {
        let [no, yes] = atom.texts.clone();
        Atom {
            texts: [yes, no],
            terms: atom.terms.iter().map(|it| self.0.not(*it)).collect(),
            cost: atom.cost,
        }
    }

    /// That one of `options` has its level, for each entry.
    pub fn invariant(self, options: &[(&Atom, bool)]) -> Invariant {
        let entries = options.iter().map(|(it, _)| it.terms.len()).max().unwrap_or(1);
        let clause = |at: usize| {
            let terms = options.iter().map(|(it, level)| (it.terms[at % it.terms.len()], *level));
            self.0.some(terms.map(|(term, level)| if level { term } else { self.0.not(term) }))
        };
        let texts = Vec::from_iter(
            options.iter().map(|(it, level)| it.texts[usize::from(*level)].as_str()),
        );
        Invariant {
            holds: self.0.every((0..entries).map(clause)),
            value: texts.join(" || ").replace(INDEX, "$i"),
            each: Some(entries).filter(|it| *it > 1),
            from_power_up: false,
            cost: 1.0,
        }
    }

    pub fn both(self, a: &Atom, b: &Atom) -> Atom {
        if let Some(at) =
            [a, b].iter().position(|it| it.terms.iter().all(|it| self.0.level(*it) == Some(true)))
        {
            return [b, a][at].clone();
        }
        let texts = [
            format!("({} || {})", a.texts[0], b.texts[0]),
            format!("{} && {}", a.texts[1], b.texts[1]),
        ];
        let [a, b] = [a, b].map(|it| self.as_number(it, true));
        self.atom(texts, &[&a, &b], |it| self.0.and(it[0], it[1]))
    }

    /// The same modulo any small number. The parts are narrow, and their sum is not negative.
    pub fn sum_modulo(self, modulus: u64, parts: &[(i64, &Phrase)]) -> Phrase {
        if modulus.is_power_of_two() {
            return self.sum(modulus.ilog2() as usize, parts);
        }
        let most = |(factor, part): &(i64, &Phrase)| factor.unsigned_abs() << self.width(part);
        let width = parts.iter().map(most).sum::<u64>().max(modulus).ilog2() as usize + 1;
        let sum = self.bare_sum(width, parts);
        let remainder = |it: &[Term]| self.0.binary(Op::Urem, it[0], self.0.number(width, modulus));
        self.combined(format!("({}) % {modulus}", sum.text), &[&sum], remainder)
    }

    /// `value` shifted by a sum, in its own width. A negative amount leaves nothing.
    pub fn shifted(self, op: Op, value: &Phrase, amount: &[(i64, &Phrase)]) -> Phrase {
        let (terms, width, amount) = (self.0, self.width(value), self.bare_sum(32, amount));
        let shift = |it: &[Term]| {
            let is_within = terms.binary(Op::Below, it[1], terms.number(32, width));
            let shifted = terms.binary(op, it[0], terms.resized(it[1], width));
            terms.choice(is_within, shifted, terms.number(width, 0_u8))
        };
        let text =
            format!("{} {} {}", value.text, if op == Op::Sll { "<<" } else { ">>" }, amount.text);
        self.cast(width, self.combined(text, &[value, &amount], shift))
    }

    pub fn gray_code(self, value: &Phrase) -> Phrase {
        let (terms, one) = (self.0, self.0.number(self.width(value), 1_u8));
        let code = |it: &[Term]| terms.binary(Op::Xor, it[0], terms.binary(Op::Srl, it[0], one));
        self.combined(format!("({0} ^ {0} >> 1)", value.text), &[value], code)
    }

    fn atom(self, texts: [String; 2], parts: &[&Phrase], term: impl Fn(&[Term]) -> Term) -> Atom {
        let Phrase { terms, cost, .. } = self.combined(String::new(), parts, term);
        Atom { texts, terms, cost }
    }

    /// An atom whose text is an operand as it stands.
    fn primary(self, text: String, value: &Phrase, term: impl Fn(Term) -> Term) -> Atom {
        self.atom([format!("!{text}"), text], &[value], |it| term(it[0]))
    }

    fn comparison(
        self,
        symbols: [&str; 2],
        [a, b]: [&Phrase; 2],
        term: impl Fn(Term, Term) -> Term,
    ) -> Atom {
        let width = self.width(a).max(self.width(b));
        let texts = symbols.map(|symbol| format!("{} {symbol} {}", a.text, b.text));
        self.atom(texts, &[a, b], |it| {
            term(self.0.resized(it[0], width), self.0.resized(it[1], width))
        })
    }

    pub fn flag(self, bit: &Phrase) -> Atom {
        self.primary(bit.text.clone(), bit, |bit| bit)
    }

    pub fn equal(self, a: &Phrase, b: &Phrase) -> Atom {
        self.comparison(["!=", "=="], [a, b], |a, b| self.0.equal(a, b))
    }

    pub fn below(self, a: &Phrase, b: &Phrase) -> Atom {
        self.comparison([">=", "<"], [a, b], |a, b| self.0.binary(Op::Below, a, b))
    }

    pub fn at_most(self, a: &Phrase, b: &Phrase) -> Atom {
        self.comparison([">", "<="], [a, b], |a, b| self.0.not(self.0.binary(Op::Below, b, a)))
    }

    /// Whether two entries of `array` are equal, for each pair.
    pub fn repeats(self, array: &Phrase) -> Atom {
        let each = |text: String, pick: &dyn Fn(usize) -> usize| {
            let terms = (0..array.terms.len().pow(2)).map(|at| array.terms[pick(at)]).collect();
            Phrase { text, terms, cost: array.cost / 2.0, ..array.clone() }
        };
        let (entries, other) = (array.terms.len(), array.text.replace(INDEX, OTHER_INDEX));
        self.equal(&each(array.text.clone(), &|at| at / entries), &each(other, &|at| at % entries))
    }

    /// That at most one bit is set, that one is, that those set are the lowest, and that their number is odd.
    pub fn shapes(self, value: &Phrase) -> [Atom; 4] {
        let (terms, width, text) = (self.0, self.width(value), &value.text);
        let is_apart =
            |op, it| terms.is_zero(terms.and(it, terms.binary(op, it, terms.number(width, 1_u8))));
        let is_one_hot = |it| terms.and(is_apart(Op::Sub, it), terms.not(terms.is_zero(it)));
        let low_ones = ["!=", "=="].map(|it| format!("({text} & {width}'({text} + 1)) {it} 0"));
        [
            self.primary(format!("$onehot0({text})"), value, |it| is_apart(Op::Sub, it)),
            self.primary(format!("$onehot({text})"), value, is_one_hot),
            self.atom(low_ones, &[value], |it| is_apart(Op::Add, it[0])),
            self.primary(format!("(^{text})"), value, |it| terms.parity(it)),
        ]
    }
}
