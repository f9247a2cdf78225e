//! The slow path of the lockstep, which also puts cycles into words.

use skipref_design::builtin;

use super::lockstep::{DATA, Lockstep, PROGRAM};
use super::{Entry, Seen, State};
use crate::bench::{Flow, Session};
use crate::explanation::{ANY, WORDS_SHOWN, broken_invariants};
use crate::{Candidate, Explanation, Kind, Row};

impl Lockstep<'_> {
    #[inline(never)]
    pub fn watched_cycle(&mut self, session: &mut Session) -> Flow {
        let was_started = self.started;
        let before = session.records(self.clock).then(|| (self.brief(), self.action(), self.rank));
        session.annotate(self.model, self.clock + 1);
        self.model.tick()?;
        if session.explain_at == Some(self.clock) {
            session.explanation = Some(self.explain());
        }
        let verdict = self.check(session);
        let kind = verdict.unwrap_or_else(|obligation| Some(Kind::Violation(obligation)));
        if let Some(((before, action, rank), kind)) = before.zip(kind) {
            let passed = matches!(kind, Kind::Stutter | Kind::Step | Kind::Skip);
            let if_started = |text: String| if was_started { text } else { String::new() };
            session.record(Row {
                episode: 0,
                clock: self.clock,
                handshakes: String::new(),
                cycle: None,
                kind,
                action,
                steps: passed.then(|| self.claim() as usize),
                rank_before: if_started(rank.to_string()),
                rank_after: self.rank.to_string(),
                before: if_started(before),
                after: self.brief(),
            });
        }
        verdict.map(drop).map_err(|obligation| session.violation(obligation, self.clock, None))
    }

    fn claim(&self) -> u64 {
        Seen::of(self.model).steps
    }

    /// The entries in the buffer, as the rank tells.
    pub fn buffered(&self) -> usize {
        self.format.sizes.buffer().saturating_sub(self.rank as usize)
    }

    fn action(&self) -> String {
        let fetched = (self.state.counter + self.buffered()) % self.state.program.len();
        match self.control.load {
            Some((address, entry)) if self.control.reset => {
                format!("(reset, loading {address}: {})", self.format.meaning(entry))
            }
            _ if self.control.reset => "(reset)".to_owned(),
            _ if !self.control.run => "(run low)".to_owned(),
            _ => self.format.meaning(self.state.program[fetched]),
        }
    }

    /// The names and values of the RTL's abstract state, but for its memories.
    fn scalars(&self) -> Vec<(&'static str, u64)> {
        let (names, seen) = (builtin::names(self.format.machine), Seen::of(self.model));
        let live = names.live.map(|live| (live, seen.live));
        [Some((names.counter, seen.counter)), live, Some(("out", seen.out))]
            .into_iter()
            .flatten()
            .collect()
    }

    fn brief(&self) -> String {
        let fields: Vec<String> =
            self.scalars().iter().map(|(name, value)| format!("{name}={value}")).collect();
        fields.join(" ")
    }

    /// The states that the reference model can reach in this cycle, with the entry that leads to
    /// each, and the data words that it stores on the way.
    fn reachable(&self) -> (Vec<(Option<Entry>, State)>, Vec<usize>) {
        let machine = self.format.machine;
        let mut state = self.state.clone();
        if self.control.reset {
            state.reset(machine);
        }
        // A program can be large, and no step changes it.
        let without_program =
            |state: &State| State { program: Vec::new(), data: state.data.clone(), ..*state };
        let (mut states, mut stored) = (vec![(None, without_program(&state))], Vec::new());
        for _ in 0..if self.control.is_running() { self.bench.statement.bound } else { 0 } {
            let entry = state.program[state.counter];
            let (index, stores) = state.step(machine);
            stored.extend(stores.then_some(index));
            states.push((Some(entry), without_program(&state)));
        }
        (states, stored)
    }

    fn explain(&self) -> Explanation {
        let (names, wiring, probe) =
            (builtin::names(self.format.machine), &self.bench.wiring, self.model.probe());
        let (states, stored) = self.reachable();
        let claimed_steps = self.control.is_running().then(|| self.claim());
        let live = Seen::of(self.model).live as usize;
        let word = |live: usize, index: usize, value: u64| {
            if index < live { value.to_string() } else { ANY.to_owned() }
        };

        // The words that differ from the claimed state come first, if there is no room for all.
        let (_, claimed) = states.get(claimed_steps.unwrap_or(0) as usize).unwrap_or(&states[0]);
        let mut words = [stored, self.model.written(DATA)].concat();
        words.sort_unstable();
        words.dedup();
        words.retain(|&index| index < live || states.iter().any(|(_, state)| index < state.live));
        words.sort_by_key(|&index| {
            word(claimed.live, index, claimed.data[index])
                == word(live, index, self.rtl_word(index))
        });
        words.truncate(WORDS_SHOWN);
        words.sort_unstable();

        let scalars = self.scalars();
        let fields =
            scalars.iter().map(|(name, _)| (*name).to_owned()).chain(["out_valid".to_owned()]);
        let observed =
            scalars.iter().map(|(_, value)| *value).chain([Seen::of(self.model).strobe.into()]);
        let candidate = |(entry, state): &(Option<Entry>, State)| {
            let strobe = entry.is_some_and(|entry| entry.operation == self.format.observer());
            let live = names.live.map(|_| state.live as u64);
            let scalars = [Some(state.counter as u64), live, Some(state.out), Some(strobe.into())];
            let scalars = scalars.into_iter().flatten().map(|value| value.to_string());
            Candidate {
                action: entry.map(|entry| self.format.meaning(entry)).unwrap_or_default(),
                values: scalars
                    .chain(words.iter().map(|&index| word(state.live, index, state.data[index])))
                    .collect(),
            }
        };
        let holds = |index: usize| probe[wiring.invariants] >> index & 1 != 0;
        Explanation {
            fields: fields
                .chain(words.iter().map(|index| format!("{}[{index}]", names.data)))
                .collect(),
            candidates: states.iter().map(candidate).collect(),
            observed: (observed.map(|value| value.to_string()))
                .chain(words.iter().map(|&index| word(live, index, self.rtl_word(index))))
                .collect(),
            claimed_steps,
            notes: broken_invariants(&self.bench.statement, holds)
                .chain(self.program_damage())
                .collect(),
        }
    }

    /// Names the entries of the program memory that are not what they should be.
    fn program_damage(&self) -> Vec<String> {
        let load = self
            .control
            .load
            .filter(|_| self.control.reset)
            .map(|(address, entry)| (address as usize, entry));
        let mut suspects = self.model.written(PROGRAM);
        suspects
            .extend(load.map(|(address, _)| address).filter(|address| !suspects.contains(address)));
        let damage = suspects.into_iter().filter_map(|index| {
            let wanted = load
                .filter(|(address, _)| *address == index)
                .map_or(self.state.program[index], |(_, entry)| entry);
            let (found, wanted) =
                (self.format.write(self.rtl_entry(index)), self.format.write(wanted));
            let name = builtin::names(self.format.machine).program;
            (found != wanted)
                .then(|| format!("{name}[{index}] holds `{found}`, and should hold `{wanted}`"))
        });
        damage.take(WORDS_SHOWN).collect()
    }
}
