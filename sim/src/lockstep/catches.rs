//! Says in words what the crossings of a cycle have caught.

use std::collections::{BTreeMap, BTreeSet};

use skipref_check::clocks::Source;

use super::harness::Harness;

/// What some flip-flops have made of one source.
#[derive(Default)]
struct Taken<'a> {
    registers: BTreeSet<&'a str>,
    /// For each bit, a flip-flop that took it as old, and one that took it as new.
    takers: BTreeMap<usize, [Option<String>; 2]>,
    /// Whether that is not what ordinary simulation gives.
    is_unusual: bool,
}

fn listed(items: impl IntoIterator<Item = String>) -> String {
    let mut items = Vec::from_iter(items);
    let last = items.pop().unwrap_or_default();
    if items.is_empty() { last } else { format!("{} and {last}", items.join(", ")) }
}

fn named<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    listed(names.into_iter().map(|it| format!("`{it}`")))
}

fn bits(all: &BTreeSet<usize>) -> String {
    format!(
        "bit{} {}",
        if all.len() > 1 { "s" } else { "" },
        listed(all.iter().map(usize::to_string))
    )
}

impl Taken<'_> {
    fn sentence(&self, source: &str) -> String {
        if let Some((bit, [Some(old), Some(new)])) =
            self.takers.iter().find(|it| it.1.iter().all(Option::is_some))
        {
            return format!(
                "`{new}` took bit {bit} of `{source}` as new, and `{old}` took it as old"
            );
        }
        let taken_as = |age: usize| self.takers.iter().filter(move |it| it.1[age].is_some());
        let [old, new] = &[0, 1].map(|age| BTreeSet::from_iter(taken_as(age).map(|it| *it.0)));
        let registers = named(self.registers.iter().copied());
        match (new.is_empty(), old.is_empty()) {
            (true, _) => format!("{registers} took {} of `{source}` as old", bits(old)),
            (_, true) => format!("{registers} took {} of `{source}` as new", bits(new)),
            _ => format!(
                "{registers} took {} of `{source}` as new and {} as old",
                bits(new),
                bits(old)
            ),
        }
    }
}

impl Harness {
    /// Of the `frame` of a detailed model. It says nothing where ordinary simulation would do the same.
    pub(super) fn caught(&self, frame: &[u64], cycle: u64) -> Vec<String> {
        let (mut copies, mut sentences) = (BTreeMap::<(&Source, usize), Taken>::new(), Vec::new());
        for ((crossing, catch), slots) in self.statement.clocks.catches().zip(&self.wiring.catches)
        {
            let ([unsettled, flipped], mut glitches) =
                (slots.map(|it| it.value(frame)), BTreeSet::new());
            for (at, origin) in
                catch.origins.iter().enumerate().filter(|it| unsettled.bit(it.0 as u64))
            {
                let is_flipped = flipped.bit(at as u64);
                let Some((source, bit)) = origin else {
                    glitches.extend(is_flipped.then_some(at));
                    continue;
                };
                // What has changed a cycle ago is ordinarily seen as new.
                let is_coming = source.clock.is_some_and(|it| self.wiring.ticks(frame, it));
                let taken = copies.entry((source, crossing.clock)).or_default();
                taken.registers.insert(&crossing.name);
                let age = usize::from(is_flipped == is_coming);

                taken.takers.entry(*bit).or_default()[age] = Some(match catch.origins.len() {
                    1 => crossing.name.clone(),
                    _ => format!("{}[{at}]", crossing.name),
                });
                taken.is_unusual |= is_flipped;
            }
            if !glitches.is_empty() {
                let sources =
                    BTreeSet::from_iter(crossing.sources.iter().map(|it| it.name.as_str()));
                let what = match crossing.sources.iter().all(|it| it.is_reset) {
                    true => {
                        format!("saw the end of {} an edge apart from the rest", named(sources))
                    }
                    false => format!(
                        "took a mix of old and new bits of {}, through logic",
                        named(sources)
                    ),
                };
                sentences.push(format!("{} of `{}` {what}", bits(&glitches), crossing.name));
            }
        }
        let unusual = copies
            .iter()
            .filter(|it| it.1.is_unusual)
            .map(|((source, _), it)| it.sentence(&source.name));
        unusual.chain(sentences).map(|it| format!("{it}, in cycle {cycle}")).collect()
    }
}
