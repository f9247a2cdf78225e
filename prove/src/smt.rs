//! Asks Yices and Bitwuzla whether some terms can all hold.

use std::fmt::Write;
use std::time::{Duration, Instant};

use num_bigint::BigUint;
use rustc_hash::{FxHashMap, FxHashSet};
use skipref_toolchain::process::Conversation;
use skipref_toolchain::{Error, Result, Tool, Toolchain};

use skipref_netlist::smtlib::{definition, name};
use skipref_netlist::{Kind, NarrowLeaves, Narrowed, Term, Terms, Valuation};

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
    /// One with the same answer and narrower data, if it has data that is only moved and compared.
    pub fn narrowed(&self, terms: &Terms, leaves: &mut NarrowLeaves) -> Option<(Self, Narrowed)> {
        let narrowed = Narrowed::of(terms, &[&self.facts[..], &self.optional].concat(), leaves)?;
        let (facts, optional) = narrowed.truths.split_at(self.facts.len());
        Some((Self { facts: facts.to_vec(), optional: optional.to_vec() }, narrowed))
    }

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
        self.answer(query)
    }

    /// Waits for the answer to the query that has been posed.
    pub fn answer(&mut self, query: &Query) -> Result<Answer> {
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
            script += &definition(self.terms, term);
            self.leaves
                .extend(matches!(node.kind, Kind::Free(_) | Kind::Read { .. }).then_some(term));
        }
        script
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
    narrow_leaves: NarrowLeaves,
    /// Whether Bitwuzla may take part.
    pub races: bool,
}

/// Each with the time that it has a query to itself.
const RIVALS: [(Tool, Duration); 2] =
    [(Tool::Yices, Duration::from_millis(150)), (Tool::Bitwuzla, Duration::from_secs(5))];
/// After this long, Bitwuzla gets the query by itself. It can then simplify more, but cannot say what it has used.
const IN_TURNS: Duration = Duration::from_secs(1);

impl<'a> Solvers<'a> {
    pub fn new(toolchain: &'a Toolchain, terms: &'a Terms) -> Self {
        let (champions, narrow_leaves) = Default::default();
        Self { toolchain, terms, idle: [None, None], champions, narrow_leaves, races: true }
    }

    /// Queries with the same `topic` are alike.
    pub fn ask(&mut self, topic: Term, query: &Query) -> Result<Answer> {
        let Some((narrow, narrowed)) = query.narrowed(self.terms, &mut self.narrow_leaves) else {
            return self.race(topic, query);
        };
        let mut answer = self.race(topic, &narrow)?;
        if let Answer::Possible(example) = &mut answer {
            narrowed.widen(self.terms, example);
        }
        Ok(answer)
    }

    fn race(&mut self, topic: Term, query: &Query) -> Result<Answer> {
        if query.is_absurd(self.terms) {
            return Ok(Answer::Impossible(Vec::new()));
        }
        let (posed, first) = (Instant::now(), self.champions.get(&topic).copied().unwrap_or(0));
        let mut busy = vec![self.pose(first, query)?];
        loop {
            for at in 0..busy.len() {
                if let Some(answer) = busy[at].1.poll(query)? {
                    let (champion, solver) = busy.swap_remove(at);
                    self.idle[champion] = solver.is_incremental.then_some(solver);
                    self.champions.insert(topic, champion);
                    return Ok(answer);
                }
            }
            if self.races && busy.len() == 1 && posed.elapsed() > RIVALS[first].1 {
                busy.push(self.pose(1 - first, query)?);
            }
            let is_late = self.races && posed.elapsed() > IN_TURNS;
            if let Some((_, slow)) = busy
                .iter_mut()
                .find(|it| is_late && it.1.tool == Tool::Bitwuzla && it.1.is_incremental)
            {
                *slow = Solver::start(self.toolchain, self.terms, Tool::Bitwuzla, false)?;
                slow.pose(query);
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

    /// Claims about words that are moved about, of which some hold.
    fn claims(terms: &Terms) -> Vec<Term> {
        let ([a, b, pair], [p, q]) =
            ([32, 32, 64].map(|it| terms.free(it)), [1, 1].map(|it| terms.free(it)));
        let other = terms.choice(q, pair, terms.concat(&[a, b]));
        let filled = terms.choice(p, other, terms.number(64, 0xffff_0000_ffff_ffff_u64));
        let slices = [0, 16, 32]
            .into_iter()
            .flat_map(|low| [pair, other, filled].map(|it| terms.slice(it, low, 32)));
        let words =
            Vec::from_iter(slices.chain([a, b, terms.not(terms.free(32)), terms.choice(q, b, a)]));
        let equalities = words
            .iter()
            .enumerate()
            .flat_map(|(at, a)| words[..at].iter().map(|b| terms.equal(*a, *b)));
        equalities.chain([p, q]).flat_map(|it| [it, terms.not(it)]).collect()
    }

    #[test]
    fn narrow_data_gives_the_same_answers_and_real_examples() {
        use rand::{SeedableRng, seq::IndexedRandom};
        let (toolchain, terms) = (Toolchain::from_env(), Terms::default());
        let (claims, mut random) =
            (claims(&terms), rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1));
        let (mut exact, mut ruled_out) =
            (Solver::start(&toolchain, &terms, Tool::Yices, true).unwrap(), 0);
        let (mut solvers, mut narrowed) = (Solvers::new(&toolchain, &terms), 0);
        for _ in 0..200 {
            let query = Query {
                facts: claims.choose_multiple(&mut random, 5).copied().collect(),
                optional: Vec::new(),
            };
            narrowed += usize::from(query.narrowed(&terms, &mut NarrowLeaves::default()).is_some());
            let example = solvers.ask(claims[0], &query).unwrap().example();
            assert_eq!(example.is_some(), exact.ask(&query).unwrap().example().is_some());
            match example {
                Some(mut it) => assert_eq!(it.of(&terms, terms.every(query.facts)).bits(), 1),
                None => ruled_out += 1,
            }
        }
        assert!((10..190).contains(&ruled_out) && narrowed > 20, "{ruled_out}, {narrowed}");
    }

    #[test]
    fn each_solver_gives_random_terms_the_value_that_the_evaluator_does() {
        let (toolchain, terms) = (Toolchain::from_env(), Terms::default());
        for tool in [Tool::Yices, Tool::Bitwuzla] {
            for seed in 0..400 {
                let mut solver = Solver::start(&toolchain, &terms, tool, true).unwrap();
                let example = skipref_netlist::random::Example::new(&terms, seed);
                let is = |term, value: &BigUint| {
                    terms.equal(term, terms.number(terms.width(term), value.clone()))
                };
                let inputs =
                    Vec::from_iter(example.inputs.iter().map(|(input, value)| is(*input, value)));
                solver.assert(terms.every(inputs));
                let is_right = is(example.term, &example.value);
                for (claim, can_hold) in [(is_right, true), (terms.not(is_right), false)] {
                    let answer =
                        solver.ask(&Query { facts: vec![claim], optional: Vec::new() }).unwrap();
                    assert_eq!(answer.example().is_some(), can_hold, "{tool}, seed {seed}");
                }
            }
        }
    }
}
