//! Asks Yices and Bitwuzla whether some terms can all hold.

use std::fmt::Write;
use std::time::{Duration, Instant};

use num_bigint::BigUint;
use rustc_hash::{FxHashMap, FxHashSet};
use skipref_toolchain::process::Conversation;
use skipref_toolchain::{Error, Result, Tool, Toolchain};

use crate::bits::Op;
use crate::system::{Kind, Node, Term, Terms, Valuation};

const POLL: Duration = Duration::from_millis(5);
/// Ends a reply that may take several lines.
const END: &str = "end_of_reply";

/// Truths that are to hold together.
#[derive(Clone, Default)]
pub(crate) struct Query {
    pub facts: Vec<Term>,
    /// If they cannot, the answer says which of these it has used.
    pub optional: Vec<Term>,
}

impl Query {
    /// Whether it takes no solver to rule it out.
    fn is_absurd(&self, terms: &Terms) -> bool {
        self.facts.iter().any(|fact| terms.level(*fact) == Some(false))
    }
}

pub(crate) enum Answer {
    Possible(Valuation),
    /// With the places of the optional truths that rule it out.
    Impossible(Vec<usize>),
}

impl Answer {
    pub fn example(self) -> Option<Valuation> {
        if let Self::Possible(valuation) = self { Some(valuation) } else { None }
    }
}

/// One solver's process.
pub(crate) struct Solver<'a> {
    terms: &'a Terms,
    tool: Tool,
    /// Whether it takes one query after another. With only one, it can simplify more.
    is_incremental: bool,
    conversation: Conversation,
    defined: FxHashSet<Term>,
    leaves: Vec<Term>,
    switches: FxHashSet<Term>,
}

impl<'a> Solver<'a> {
    pub fn start(
        toolchain: &Toolchain,
        terms: &'a Terms,
        tool: Tool,
        is_incremental: bool,
    ) -> Result<Self> {
        let mut command = toolchain.command(tool)?;
        match tool {
            Tool::Yices => command.args(is_incremental.then_some("--incremental")),
            _ => command.args(["--lang", "smt2"]),
        };
        let mut conversation = Conversation::start(&tool.to_string(), &mut command)?;
        let cores =
            if is_incremental { "(set-option :produce-unsat-assumptions true)" } else { "" };
        conversation.say(format!("(set-option :produce-models true){cores}(set-logic QF_BV)\n"));
        let (defined, leaves, switches) = Default::default();
        Ok(Self { terms, tool, is_incremental, conversation, defined, leaves, switches })
    }

    /// The answer of a new process.
    pub fn once(toolchain: &Toolchain, terms: &Terms, tool: Tool, query: &Query) -> Result<Answer> {
        if query.is_absurd(terms) {
            return Ok(Answer::Impossible(Vec::new()));
        }
        Solver::start(toolchain, terms, tool, false)?.ask(query)
    }

    pub fn ask(&mut self, query: &Query) -> Result<Answer> {
        self.pose(query);
        loop {
            if let Some(answer) = self.poll(query)? {
                return Ok(answer);
            }
        }
    }

    /// Has `truth` hold in every later query.
    pub fn assert(&mut self, truth: Term) {
        let script = self.definitions(&[truth]) + &format!("(assert (= {} #b1))\n", name(truth));
        self.conversation.say(script);
    }

    fn definitions(&mut self, roots: &[Term]) -> String {
        let mut script = String::new();
        for (term, node) in self.terms.cone(roots, &mut self.defined) {
            let head = format!("{} () (_ BitVec {})", name(term), node.width);
            let _ = match (node.kind, self.terms.value(term)) {
                (Kind::Op(op), _) => {
                    writeln!(script, "(define-fun {head} {})", self.body(op, node))
                }
                (_, Some(value)) => {
                    writeln!(script, "(define-fun {head} #b{value:0width$b})", width = node.width)
                }
                (_, None) => {
                    self.leaves.push(term);
                    writeln!(script, "(declare-fun {head})")
                }
            };
        }
        script
    }

    fn body(&self, op: Op, node: Node) -> String {
        let [a, b, c] = node.operands.map(name);
        let compared = |relation: &str| format!("(ite ({relation} {a} {b}) #b1 #b0)");
        let function = match op {
            Op::Not => return format!("(bvnot {a})"),
            Op::Slice(low) => return format!("((_ extract {} {low}) {a})", low + node.width - 1),
            Op::SignExtend => {
                let more = node.width - self.terms.width(node.operands[0]);
                return format!("((_ sign_extend {more}) {a})");
            }
            Op::Choice => return format!("(ite (= {a} #b1) {b} {c})"),
            Op::Equal => return compared("="),
            Op::Below => return compared("bvult"),
            Op::SignedBelow => return compared("bvslt"),
            Op::Concat => "concat",
            Op::And => "bvand",
            Op::Or => "bvor",
            Op::Xor => "bvxor",
            Op::Add => "bvadd",
            Op::Sub => "bvsub",
            Op::Mul => "bvmul",
            Op::Udiv => "bvudiv",
            Op::Sdiv => "bvsdiv",
            Op::Urem => "bvurem",
            Op::Srem => "bvsrem",
            Op::Sll => "bvshl",
            Op::Srl => "bvlshr",
            Op::Sra => "bvashr",
        };
        format!("({function} {a} {b})")
    }

    fn pose(&mut self, query: &Query) {
        let truths = [&query.facts[..], &query.optional].concat();
        if !self.is_incremental {
            truths.into_iter().for_each(|truth| self.assert(truth));
            return self.conversation.say("(check-sat)\n".to_owned());
        }
        let mut script = self.definitions(&truths);
        for truth in truths.iter().filter(|truth| self.switches.insert(**truth)) {
            let (on, truth) = (switch(*truth), name(*truth));
            let _ =
                writeln!(script, "(declare-fun {on} () Bool)(assert (=> {on} (= {truth} #b1)))");
        }
        let switches: Vec<String> = truths.into_iter().map(switch).collect();
        self.conversation.say(script + &format!("(check-sat-assuming ({}))\n", switches.join(" ")));
    }

    /// Waits a moment for the answer to the query that has been posed.
    fn poll(&mut self, query: &Query) -> Result<Option<Answer>> {
        let places = 0..query.optional.len();
        Ok(Some(match self.conversation.hear(POLL)?.as_deref() {
            None => return Ok(None),
            Some("sat") => Answer::Possible(self.example()?),
            Some("unsat") if places.is_empty() || !self.is_incremental => {
                Answer::Impossible(places.collect())
            }
            Some("unsat") => {
                let used: FxHashSet<String> = self.reply("(get-unsat-assumptions)")?.collect();
                let is_used = |at: &usize| used.contains(&switch(query.optional[*at]));
                Answer::Impossible(places.filter(is_used).collect())
            }
            Some(other) => return Err(self.breakdown(other)),
        }))
    }

    fn example(&mut self) -> Result<Valuation> {
        let mut valuation = Valuation::default();
        if self.leaves.is_empty() {
            return Ok(valuation);
        }
        let names: Vec<String> = self.leaves.iter().copied().map(name).collect();
        let words: Vec<String> =
            self.reply(&format!("(get-value ({}))", names.join(" ")))?.collect();
        for (at, leaf) in self.leaves.iter().enumerate() {
            let digits = words.get(2 * at + 1).and_then(|word| word.strip_prefix("#b"));
            let value = digits.and_then(|digits| BigUint::parse_bytes(digits.as_bytes(), 2));
            let value =
                value.ok_or_else(|| self.breakdown(&words[..words.len().min(20)].join(" ")));
            valuation.set(self.terms, *leaf, value?);
        }
        Ok(valuation)
    }

    /// The words of the reply to `command`.
    fn reply(&mut self, command: &str) -> Result<impl Iterator<Item = String> + use<>> {
        self.conversation.say(format!("{command}\n(echo \"{END}\")\n"));
        let mut words = Vec::new();
        loop {
            match self.conversation.hear(POLL)? {
                Some(line) if line.contains(END) => return Ok(words.into_iter()),
                Some(line) if line.starts_with("(error") => return Err(self.breakdown(&line)),
                Some(line) => words.extend(
                    line.split(['(', ')', ' ']).filter(|it| !it.is_empty()).map(str::to_owned),
                ),
                None => {}
            }
        }
    }

    fn breakdown(&self, reply: &str) -> Error {
        Error::Tool(format!("{} gave an answer that makes no sense: {reply}", self.tool))
    }
}

fn name(term: Term) -> String {
    format!("t{}", term.number())
}

fn switch(truth: Term) -> String {
    format!("on{}", truth.number())
}

/// Yices, which is quick on many small queries, and Bitwuzla, which is better at hard ones.
pub(crate) struct Solvers<'a> {
    toolchain: &'a Toolchain,
    terms: &'a Terms,
    /// Those of [`RIVALS`] that are running, and have no query left open.
    idle: [Option<Solver<'a>>; 2],
    /// For each topic, the one that has last answered first.
    champions: FxHashMap<Term, usize>,
    /// Whether Bitwuzla may take part.
    pub races: bool,
}

/// Each with the time that it has a query to itself.
const RIVALS: [(Tool, Duration); 2] =
    [(Tool::Yices, Duration::from_millis(150)), (Tool::Bitwuzla, Duration::from_secs(5))];

impl<'a> Solvers<'a> {
    pub fn new(toolchain: &'a Toolchain, terms: &'a Terms) -> Self {
        Self { toolchain, terms, idle: [None, None], champions: FxHashMap::default(), races: true }
    }

    /// Queries with the same `topic` are alike.
    pub fn ask(&mut self, topic: Term, query: &Query) -> Result<Answer> {
        if query.is_absurd(self.terms) {
            return Ok(Answer::Impossible(Vec::new()));
        }
        let (posed, first) = (Instant::now(), self.champions.get(&topic).copied().unwrap_or(0));
        let mut busy = vec![self.pose(first, query)?];
        loop {
            for at in 0..busy.len() {
                if let Some(answer) = busy[at].1.poll(query)? {
                    let (champion, solver) = busy.swap_remove(at);
                    self.idle[champion] = Some(solver);
                    self.champions.insert(topic, champion);
                    return Ok(answer);
                }
            }
            if self.races && busy.len() == 1 && posed.elapsed() > RIVALS[first].1 {
                busy.push(self.pose(1 - first, query)?);
            }
        }
    }

    fn pose(&mut self, rival: usize, query: &Query) -> Result<(usize, Solver<'a>)> {
        let start = || Solver::start(self.toolchain, self.terms, RIVALS[rival].0, true);
        let mut solver = self.idle[rival].take().map_or_else(start, Ok)?;
        solver.pose(query);
        Ok((rival, solver))
    }
}

/// The error for an example that does not show what was asked for.
pub(crate) fn misleading_example() -> Error {
    Error::Tool("a solver's example does not meet its query".to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// That some operation on these two words gives other than skipref folds it to, or else is the same.
    fn differs(terms: &Terms, values: [u8; 2], is_same: bool) -> Query {
        let (free, fixed) =
            (values.map(|_| terms.free(3)), values.map(|value| terms.number(3, value)));
        let results = |[a, b]: [Term; 2]| {
            let others = [
                terms.not(a),
                terms.apply(Op::SignExtend, 5, [a; 3]),
                terms.choice(terms.slice(a, 1, 1), a, b),
            ];
            Op::BINARY.map(|op| terms.binary(op, a, b)).into_iter().chain(others)
        };
        let all = terms.every(results(free).zip(results(fixed)).map(|(a, b)| terms.equal(a, b)));
        let facts = vec![terms.equal(free[0], fixed[0]), terms.equal(free[1], fixed[1])];
        Query { facts, optional: vec![if is_same { all } else { terms.not(all) }] }
    }

    #[test]
    fn every_solver_means_by_an_operation_what_the_cross_check_does() {
        let (toolchain, terms) = (Toolchain::from_env(), Terms::default());
        for tool in [Tool::Yices, Tool::Bitwuzla] {
            let mut solver = Solver::start(&toolchain, &terms, tool, true).unwrap();
            for values in (0..8).flat_map(|a| (1..8).map(move |b| [a, b])) {
                assert!(
                    solver.ask(&differs(&terms, values, false)).unwrap().example().is_none(),
                    "{values:?}"
                );
            }
            assert!(solver.ask(&differs(&terms, [5, 2], true)).unwrap().example().is_some());
        }
    }
}
