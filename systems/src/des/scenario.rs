//! Scenarios: what each event does, and which are scheduled at the start.

use std::collections::{BTreeMap, BTreeSet};
use std::str::FromStr;

use crate::ParseError;
use crate::operation::{Operation, Operator};
use crate::text::{self, Names, quote};

/// A time and the number of an event, so that the order is that of a priority queue.
pub(super) type Scheduled = (u64, usize);

#[derive(Clone, Debug, Default)]
struct Event {
    operations: Vec<Operation>,
    /// Each delay is at least 1.
    schedules: Vec<(u64, usize)>,
}

/// Events, variables and a first schedule. Parse it from text.
#[derive(Clone, Debug)]
pub struct Scenario {
    pub(super) variables: Names,
    pub(super) event_names: Names,
    pub(super) initial_values: Vec<i64>,
    pub(super) initial_events: BTreeSet<Scheduled>,
    events: Vec<Event>,
}

impl Scenario {
    /// The paper's example: e1 at time 0 increments v1, and e2 at time 2 increments v2.
    pub fn paper() -> Self {
        include_str!("paper.des").parse().expect("the built-in scenario is well formed")
    }

    /// Changes the variables as `event` does, and returns what it schedules.
    pub(super) fn execute(
        &self,
        event: usize,
        now: u64,
        values: &mut [i64],
    ) -> impl Iterator<Item = Scheduled> + use<'_> {
        let Event { operations, schedules } = &self.events[event];
        for operation in operations {
            values[operation.target] = operation.result(values);
        }
        schedules.iter().map(move |&(delay, event)| (now.saturating_add(delay), event))
    }
}

impl FromStr for Scenario {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let mut reader = Reader::default();
        text::for_each_line(text, |line, content| reader.read(line, content))?;
        reader.finish()
    }
}

#[derive(Default)]
struct Reader {
    variables: Names,
    event_names: Names,
    /// The line on which each event is first named.
    first_named: Vec<usize>,
    values: BTreeMap<usize, i64>,
    initial_events: BTreeSet<Scheduled>,
    events: BTreeMap<usize, Event>,
    /// The event whose `end` has not come yet, and its first line.
    open: Option<(usize, usize)>,
}

impl Reader {
    fn event(&mut self, word: &str, line: usize) -> Result<usize, String> {
        let event = self.event_names.parse(word)?;
        self.first_named.resize(self.event_names.len(), line);
        Ok(event)
    }

    fn read(&mut self, line: usize, content: &str) -> Result<(), String> {
        let mut words = text::words(content);
        let first = words.next().unwrap_or(content);
        let (keyword, arguments) = (first.to_ascii_lowercase(), words.collect::<Vec<_>>());
        let twice = |what: &str, name| Err(format!("{} is {what} twice", quote(name)));
        match (self.open, keyword.as_str(), &arguments[..]) {
            (None, "set", &[name, value]) => {
                let variable = self.variables.parse(name)?;
                if self.values.insert(variable, text::value(value)?).is_some() {
                    return twice("set", name);
                }
            }
            (None, "at", &[time, name]) => {
                let scheduled = (text::natural(time)?, self.event(name, line)?);
                if !self.initial_events.insert(scheduled) {
                    return twice("scheduled for this time", name);
                }
            }
            (None, "event", &[name]) => {
                let event = self.event(name, line)?;
                if self.events.insert(event, Event::default()).is_some() {
                    return twice("defined", name);
                }
                self.open = Some((event, line));
            }
            (None, ..) => {
                let expected = "`set VARIABLE VALUE`, `event NAME` or `at TIME EVENT`";
                return Err(format!("expected {expected}, found {}", quote(content)));
            }
            (Some(_), "end", []) => self.open = None,
            (Some((open, _)), "after", &[delay, name]) => {
                let later = (text::natural(delay)?, self.event(name, line)?);
                if later.0 == 0 {
                    return Err(
                        "an event can only schedule later ones; the least delay is 1".into()
                    );
                }
                self.events.entry(open).or_default().schedules.push(later);
            }
            (Some((open, _)), ..) if Operator::named(first).is_some() => {
                let operation = Operation::parse(content, &mut self.variables)?;
                self.events.entry(open).or_default().operations.push(operation);
            }
            (Some(_), ..) => {
                let expected = "add, sub, mul, `after DELAY EVENT` or `end`";
                return Err(format!(
                    "inside an event, expected {expected}, found {}",
                    quote(content)
                ));
            }
        }
        Ok(())
    }

    fn finish(self) -> Result<Scenario, ParseError> {
        let error = |line, event, cause| {
            let cause = format!("event {} {cause}", quote(self.event_names.name(event)));
            Err(ParseError { line, cause })
        };
        if let Some((event, line)) = self.open {
            return error(line, event, "has no `end`");
        }
        if let Some(event) = (0..self.event_names.len()).find(|e| !self.events.contains_key(e)) {
            return error(self.first_named[event], event, "is never defined");
        }
        let value = |variable| self.values.get(&variable).copied().unwrap_or(0);
        Ok(Scenario {
            initial_values: (0..self.variables.len()).map(value).collect(),
            variables: self.variables,
            event_names: self.event_names,
            initial_events: self.initial_events,
            events: self.events.into_values().collect(),
        })
    }
}
