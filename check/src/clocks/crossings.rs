//! Finds all that reads across clocks, what it may catch, and where that is used too soon.

use std::collections::{BTreeMap, BTreeSet};

use num_bigint::BigUint;
use skipref_frontend::OrCause;
use skipref_frontend::gap::{self, Gap};
use skipref_frontend::source::Port;
use skipref_netlist::{Influence, Kind, Term, Unsettled};

use super::changes::Changes;
use super::flops::{Bit, Flops, Word, has};
use super::{Catch, Clocks, Crossing, Domains, FLIPS, Hazard, Source};
use crate::expr::{BitSlice, Expr, Register};
use crate::harness::flag;
use crate::netlist_wires::Writer;

/// The most flip-flops in a row that are taken for one synchroniser.
const MOST_STAGES: usize = 6;
const REMEDY: &str = "Pass it through two flip-flops in a row, or take it only while it is still";

/// An output, and when the other end of its channel or bus looks at it.
pub struct Sampled {
    pub port: BitSlice,
    /// With none, it counts in every cycle.
    pub clock: Option<usize>,
    pub when: Expr,
}

/// Something other than a register that takes values at an edge: an output, or a write to a memory.
struct Sink {
    name: String,
    clock: Option<usize>,
    /// Each with when it is taken.
    values: Vec<[Term; 2]>,
}

impl Sink {
    fn is_upset(&self, domains: &Domains, unsettled: &mut Unsettled) -> Term {
        let system = domains.system;
        system.some(
            self.values
                .iter()
                .map(|[it, when]| system.and(*when, system.is_nonzero(unsettled.mask(*it)))),
        )
    }
}

struct Finder<'a> {
    domains: &'a Domains<'a>,
    flops: &'a Flops<'a>,
    changes: &'a Changes<'a>,
    sinks: &'a [Sink],
    writer: Writer<'a>,
    clocks: &'a mut Clocks,
    registers: Vec<Register>,
    /// Gives the value that an expression had a cycle ago.
    remembered: &'a mut dyn FnMut(Expr) -> Expr,
}

/// Completes `clocks`, and returns the registers that this needs in the harness.
pub fn find(
    domains: &Domains,
    clocks: &mut Clocks,
    outputs: &[Sampled],
    remembered: &mut dyn FnMut(Expr) -> Expr,
) -> OrCause<Vec<Register>> {
    let Domains { design, netlist, system, ticks, writes, .. } = domains;
    let (flops, changes) = (&Flops::of(domains), &Changes::new(domains, clocks));
    let mut writer = Writer::new(netlist, (&design.names, &design.state), "crossing");
    writer.bind(changes.active, flag("active"));
    changes
        .fresh
        .iter()
        .zip(&clocks.all)
        .for_each(|(it, clock)| writer.bind(*it, clock.is_fresh()));
    let mut sinks = Vec::new();
    for Sampled { port, clock, when } in outputs {
        let counts = system.free(1);
        writer.bind(counts, when.clone());
        let values = vec![[
            domains.term(port),
            system.every(clock.map(|it| ticks[it]).into_iter().chain([counts])),
        ]];
        sinks.push(Sink { name: port.signal.clone(), clock: *clock, values });
    }
    for (memory, port, clock) in writes {
        let values = vec![
            [port.enable, ticks[*clock]],
            [port.address, port.enable],
            [port.data, port.enable],
        ];
        sinks.push(Sink {
            name: system.memories[*memory].name.clone(),
            clock: Some(*clock),
            values,
        });
    }
    let (sinks, registers) = (&sinks, Vec::new());
    let mut finder =
        Finder { domains, flops, changes, sinks, writer, clocks, registers, remembered };
    (0..ticks.len()).try_for_each(|clock| finder.add_clock(clock))?;
    finder.clocks.wires = finder.writer.wires;
    Ok(finder.registers)
}

impl Finder<'_> {
    fn expr(&mut self, term: Term) -> OrCause<Expr> {
        for (now, past) in self.changes.pasts.borrow().iter() {
            if !self.writer.knows(*past) {
                let now = self.writer.plain(*now)?;
                self.writer.bind(*past, (self.remembered)(now).with_sign(false));
            }
        }
        self.writer.expr(term)
    }

    fn add_clock(&mut self, clock: usize) -> OrCause {
        let Self { domains, flops, changes, sinks, .. } = *self;
        let (system, is_raced) = (domains.system, changes.is_raced(clock));
        let of_leaf = |leaf| Some(changes.of(leaf, clock, is_raced));
        let unsettled = &mut Unsettled::new(system, &of_leaf);
        let is_named =
            |leaf: &Term| flops.monitors.contains(leaf) || flops.places.contains_key(&(*leaf, 0));
        for (leaf, _) in domains.registers.iter().filter(|it| *it.1 == clock && !is_named(it.0)) {
            if !self.sources(clock, &domains.leaves(system.registers[leaf].next)).is_empty() {
                let place = system.places.get(leaf).map_or("", |it| it);
                return Err(format!(
                    "the register at {place} reads another clock, and no name leads to it"
                ));
            }
        }
        let mut firsts = BTreeMap::new();
        for word in flops.words.iter().filter(|it| it.clock == clock) {
            let sources = self.sources(clock, &word.reads);
            if !sources.is_empty() {
                let mask = system.choice(
                    domains.ticks[clock],
                    unsettled.mask(word.next),
                    system.zero(word.bits.len()),
                );
                self.add_register(word, sources, mask, &mut firsts)?;
            }
        }
        for sink @ Sink { name, values, .. } in sinks.iter().filter(|it| it.clock == Some(clock)) {
            let sources = self.sources(clock, &domains.leaves(values.iter().map(|it| it[0])));
            if !sources.is_empty() {
                let crossing = Crossing {
                    name: name.clone(),
                    clock,
                    sources,
                    is_synchronised: false,
                    catch: None,
                };
                let text = format!(
                    "`{name}` may be taken at an edge of `{}` while {} is changing it",
                    self.clocks.all[clock].name,
                    named(&crossing)
                );
                let occurs = self.expr(sink.is_upset(domains, unsettled))?;
                self.add_hazard(name, &text, occurs);
                self.clocks.crossings.push(crossing);
            }
        }
        let own = flops
            .words
            .iter()
            .filter(|it| it.clock == clock)
            .flat_map(|it| it.bits.iter().flatten());
        self.clocks.all[clock].registers = flops.row(&Vec::from_iter(own.copied()));
        self.add_chains(clock, &firsts);
        Ok(())
    }

    fn name_of(&self, (leaf, at): Bit) -> (String, usize) {
        let system = self.domains.system;
        if let Kind::Read { memory } = system.node(leaf).kind {
            return (system.memories[memory].name.clone(), at);
        }
        if let Some((port, _)) = self.domains.releases.get(&leaf) {
            return (port.clone(), at);
        }
        let input = system.inputs.iter().find(|it| *it.1 == leaf).map(|it| (it.0.clone(), at));
        let register = self
            .flops
            .places
            .get(&(leaf, at))
            .map(|(word, at)| (self.flops.words[*word].name.clone(), *at));
        input.or(register).unwrap_or(("a register with no name".to_owned(), at))
    }

    /// Those of `reads` that another than `clock` changes.
    fn sources(&self, clock: usize, reads: &Influence) -> Vec<Source> {
        let of_leaf = |(leaf, bits): (&Term, &BigUint)| {
            let name = self.name_of((*leaf, bits.trailing_zeros().unwrap_or(0) as usize)).0;
            let is_reset = self.domains.releases.contains_key(leaf);
            self.changes.others(clock, *leaf, bits).into_iter().map(move |clock| Source {
                name: name.clone(),
                clock,
                is_reset,
            })
        };
        let all = BTreeSet::from_iter(reads.0.iter().flat_map(of_leaf));
        // To read a register is to read its asynchronous reset too, which is not worth naming.
        let is_implied = |it: &Source| {
            it.is_reset && all.iter().any(|other| other.clock == it.clock && !other.is_reset)
        };
        all.iter().filter(|it| !is_implied(it)).cloned().collect()
    }

    fn add_hazard(&mut self, name: &str, text: &str, occurs: Expr) {
        let gap = Gap::new(
            gap::of_crossing(name),
            format!("{text}. Metastability is not modelled. {REMEDY}"),
        );
        match self.clocks.hazards.iter_mut().find(|it| it.gap.name == gap.name) {
            Some(known) => known.occurs = known.occurs.or(&occurs),
            None => {
                self.clocks.hazards.extend((!occurs.is_false()).then_some(Hazard { gap, occurs }))
            }
        }
    }

    /// `firsts` gets the flip-flop that copies each bit of another clock.
    fn add_register(
        &mut self,
        word: &Word,
        sources: Vec<Source>,
        mask: Term,
        firsts: &mut BTreeMap<Bit, Bit>,
    ) -> OrCause {
        let Self { domains, flops, .. } = *self;
        let Word { name, clock, bits, next, .. } = word;
        let (system, variable) = (domains.system, &domains.design.state[word.variable]);
        let (mut exposed, mut origins) = (Vec::new(), vec![None; bits.len()]);
        for (at, bit, load) in flops.loads(word) {
            let own = self.sources(*clock, &domains.leaves([system.slice(*next, at, 1)]));
            exposed.extend((!own.is_empty()).then_some(bit));
            let deciders = self.sources(*clock, &load.decides);
            let origin = load.origin().filter(|_| deciders.iter().all(|it| it.is_reset));
            if let Some((origin, source)) = origin.zip(own.into_iter().find(|it| !it.is_reset)) {
                firsts.entry(origin).or_insert(bit);
                origins[at] = Some((source, self.name_of(origin).1));
            }
        }
        let shown = system.slice(system.wire(&variable.name), word.word * bits.len(), bits.len());
        let is_own = |leaf| {
            bits.iter()
                .flatten()
                .any(|it| it.0 == leaf)
                .then(|| system.not(system.zero(system.width(leaf))))
        };
        let (unsettled, reads) = (self.expr(mask)?, system.leaves(&[mask]));
        let pasts = Vec::from_iter(self.changes.pasts.borrow().values().copied());
        let recalled = pasts.iter().chain(&self.changes.fresh).filter(|it| reads.contains(it));
        let catch = Catch {
            variable: word.variable,
            history: recalled.map(|it| self.writer.expr(*it)).collect::<OrCause<_>>()?,
            flips: Port::new(&format!("{FLIPS}{name}"), bits.len()),
            register: Expr::state_word(variable, word.word),
            unsettled,
            unheld: self.expr(Unsettled::new(system, &is_own).mask(shown))?,
            origins,
        };
        if self.clocks.catches().any(|it| it.1.flips.name == catch.flips.name) {
            return Err(format!(
                "`{name}` has bits on two clocks, and both read another; give each clock a register of its own"
            ));
        }
        let (used, is_used) = self.early_uses(&exposed);
        let crossing = Crossing {
            name: name.clone(),
            clock: *clock,
            sources,
            is_synchronised: used.is_empty(),
            catch: Some(catch),
        };
        if !used.is_empty() {
            let places = used.iter().map(|it| BigUint::from(1_u8) << flops.places[it].1);
            let catches = system
                .is_nonzero(system.and(mask, system.number(bits.len(), places.sum::<BigUint>())));
            let names = [
                format!("has_caught{}", self.registers.len()),
                format!("whether `{name}` has caught a change"),
            ];
            let catches = self.expr(catches)?;
            let (has_caught, register) =
                self.clocks.all[*clock].register(names, &catches, Some(Expr::zero()));
            self.registers.push(register);
            let text = format!(
                "{}: `{name}` may catch {} in mid-change, and is used before it has had a cycle to settle",
                variable.place,
                named(&crossing)
            );
            let occurs = has_caught.and(&self.expr(is_used)?);
            self.add_hazard(name, &text, occurs);
        }
        self.clocks.crossings.push(crossing);
        Ok(())
    }

    /// Those of the `exposed` flip-flops that do more than pass their value on to one other, and whether that matters in this cycle.
    fn early_uses(&self, exposed: &[Bit]) -> (Vec<Bit>, Term) {
        let Self { domains, flops, sinks, .. } = *self;
        let (system, readers) = (domains.system, flops.readers(exposed));
        let mut copiers: BTreeMap<Bit, Vec<usize>> = BTreeMap::new();
        for (word, _, _, load) in &readers {
            load.copies.iter().for_each(|it| copiers.entry(*it).or_default().push(word.clock));
        }
        let is_shared = |bit: &Bit| copiers[bit] != [flops.words[flops.places[bit].0].clock];
        let uses = readers.iter().filter(|(.., load)| {
            exposed
                .iter()
                .any(|it| has(&load.decides, *it) || load.copies.contains(it) && is_shared(it))
        });
        let uses =
            uses.map(|(word, at, ..)| [system.slice(word.next, *at, 1), domains.ticks[word.clock]]);
        let values = Vec::from_iter(uses.chain(sinks.iter().flat_map(|it| it.values.clone())));
        let reads = domains.leaves(values.iter().map(|it| it[0]));
        let used = Vec::from_iter(exposed.iter().copied().filter(|it| has(&reads, *it)));
        let of_leaf = |leaf| {
            let own = used.iter().filter(|it| it.0 == leaf).map(|it| BigUint::from(1_u8) << it.1);
            Some(system.number(system.width(leaf), own.sum::<BigUint>()))
        };
        let all = Sink { name: String::new(), clock: None, values };
        let is_used = all.is_upset(domains, &mut Unsettled::new(system, &of_leaf));
        (used, is_used)
    }

    fn add_chains(&mut self, clock: usize, firsts: &BTreeMap<Bit, Bit>) {
        let flops = self.flops;
        for source in &flops.words {
            let own = Vec::from_iter(source.bits.iter().flatten().copied());
            let mut stage: Option<Vec<Bit>> =
                own.iter().map(|it| firsts.get(it).copied()).collect();
            let mut chain = vec![flops.row(&own)];
            while let Some(bits) = stage.filter(|_| chain.len() <= MOST_STAGES) {
                chain.push(flops.row(&bits));
                let readers = flops.readers(&bits);
                let copy = |bit: &Bit| {
                    readers
                        .iter()
                        .find(|it| it.0.clock == clock && it.3.origin() == Some(*bit))
                        .map(|it| it.2)
                };
                stage = bits.iter().map(copy).collect();
            }
            self.clocks.chains.extend((chain.len() > 1).then_some(chain));
        }
    }
}

/// Its sources, for a sentence.
fn named(crossing: &Crossing) -> String {
    let names = BTreeSet::from_iter(crossing.sources.iter().map(|it| format!("`{}`", it.name)));
    Vec::from_iter(names).join(" or ")
}
