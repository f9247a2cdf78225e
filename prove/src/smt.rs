//! Asks Yices and Bitwuzla whether some terms can all hold.

use std::fmt::Write;
use std::time::{Duration, Instant};

use num_bigint::BigUint;
use rustc_hash::{FxHashMap, FxHashSet};
use skipref_toolchain::process::Conversation;
use skipref_toolchain::{Error, Result, Tool, Toolchain};

use skipref_netlist::smtlib::{definition, name};
use skipref_netlist::{Kind, Term, Terms, Valuation, opaque};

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
        Self::in_logic(toolchain, terms, tool, is_incremental, "QF_BV")
    }

    /// Yices at work on `query`, in which wide data is [opaque]. None if it has no such data.
    /// Only an answer that rules the query out means anything.
    pub fn on_opaque_data(
        toolchain: &Toolchain,
        terms: &'a Terms,
        query: &Query,
    ) -> Result<Option<Self>> {
        let truths = [&query.facts[..], &query.optional].concat();
        let Some(script) = opaque::definitions(terms, &truths) else { return Ok(None) };
        let mut solver = Self::in_logic(toolchain, terms, Tool::Yices, true, "QF_UFBV")?;
        solver.defined.extend(truths);
        solver.conversation.say(script);
        solver.pose(query);
        Ok(Some(solver))
    }

    fn in_logic(
        toolchain: &Toolchain,
        terms: &'a Terms,
        tool: Tool,
        is_incremental: bool,
        logic: &str,
    ) -> Result<Self> {
        let mut command = toolchain.command(tool)?;
        match tool {
            Tool::Yices => command.args(is_incremental.then_some("--incremental")),
            _ => command.args(["--lang", "smt2"]),
        };
        let mut conversation = Conversation::start(&tool.to_string(), &mut command)?;
        let cores =
            if is_incremental { "(set-option :produce-unsat-assumptions true)" } else { "" };
        conversation.say(format!("(set-option :produce-models true){cores}(set-logic {logic})\n"));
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
    /// Whether Bitwuzla may take part.
    pub races: bool,
}

/// Each with the time that it has a query to itself.
const RIVALS: [(Tool, Duration); 2] =
    [(Tool::Yices, Duration::from_millis(150)), (Tool::Bitwuzla, Duration::from_secs(5))];

/// After this long, a query is also put with its data opaque.
const BITS_FIRST: Duration = Duration::from_millis(30);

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
        let (mut busy, mut opaque) = (vec![self.pose(first, query)?], None::<Option<Solver>>);
        loop {
            match &mut opaque {
                None if posed.elapsed() > BITS_FIRST => {
                    opaque = Some(Solver::on_opaque_data(self.toolchain, self.terms, query)?);
                }
                Some(Some(solver)) => match solver.poll(query)? {
                    Some(Answer::Possible(_)) => opaque = Some(None),
                    Some(impossible) => return Ok(impossible),
                    None => {}
                },
                _ => {}
            }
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

    /// Claims about words that are moved about, of which some hold.
    fn claims(terms: &Terms) -> Vec<Term> {
        let ([a, b, pair], [p, q]) =
            ([8, 8, 16].map(|it| terms.free(it)), [1, 1].map(|it| terms.free(it)));
        let other = terms.choice(q, pair, terms.concat(&[a, b]));
        let filled = terms.choice(p, other, terms.number(16, 0x0102_u16));
        let slices = [0, 4, 8]
            .into_iter()
            .flat_map(|low| [pair, other, filled].map(|it| terms.slice(it, low, 8)));
        let words = Vec::from_iter(slices.chain([a, b, terms.not(a), terms.choice(q, b, a)]));
        let equalities = words
            .iter()
            .enumerate()
            .flat_map(|(at, a)| words[..at].iter().map(|b| terms.equal(*a, *b)));
        equalities.chain([p, q]).flat_map(|it| [it, terms.not(it)]).collect()
    }

    #[test]
    fn what_opaque_data_rules_out_is_impossible() {
        use rand::{SeedableRng, seq::IndexedRandom};
        let (toolchain, terms) = (Toolchain::from_env(), Terms::default());
        let (claims, mut random) =
            (claims(&terms), rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1));
        let (mut exact, mut ruled_out) =
            (Solver::start(&toolchain, &terms, Tool::Yices, true).unwrap(), 0);
        for _ in 0..200 {
            let query = Query {
                facts: claims.choose_multiple(&mut random, 7).copied().collect(),
                optional: Vec::new(),
            };
            let Some(mut solver) = Solver::on_opaque_data(&toolchain, &terms, &query).unwrap()
            else {
                continue;
            };
            if solver.answer(&query).unwrap().example().is_none() {
                assert!(exact.ask(&query).unwrap().example().is_none());
                ruled_out += 1;
            }
        }
        assert!((10..190).contains(&ruled_out), "{ruled_out}");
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
