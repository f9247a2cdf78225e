//! The specification's memories in the view: under the map, or kept beside the design.

use super::{Checker, View};
use crate::expr::{Expr, Wire};
use crate::harness::{ArrayWrite, flag, named};
use crate::statement::{Memory, Write};

/// Counts the resets, so that a simulator need not clear a flag for each word.
const ERA_BITS: usize = 32;

impl Memory {
    /// Whether `address` is that of a word.
    pub(crate) fn has(&self, address: &Expr) -> Expr {
        match self.words == 1 << self.address_bits {
            true => Expr::bit(true),
            false => address.is_below(self.words),
        }
    }

    /// The word of its array at `address`.
    pub fn stored(&self, address: &Expr) -> Expr {
        let dimensions = [self.words, self.width];
        match self.is_beside {
            true => Expr::own_array(&self.verilog, dimensions).word(address),
            false => Expr::rtl_array([&self.array, &self.verilog], dimensions).word(address),
        }
    }

    /// The word at `address` under the map, with the first `slots` of the pending writes.
    fn under(&self, slots: usize, address: &Expr, checker: Checker) -> Expr {
        let written = format!("written_{}", self.name);
        let is_written = match checker {
            _ if !self.is_beside => Expr::bit(true),
            Checker::Solver => named(written, self.words).word(address),
            Checker::Simulator => Expr::own_array(&written, [self.words, ERA_BITS])
                .word(address)
                .same_as(&named(format!("era_{}", self.name), ERA_BITS)),
        };
        let word = self.stored(address).only_if(&is_written).only_if(&self.has(address));
        overwritten(self, ("pending", slots), address, word)
    }

    /// The word at `address` under the map.
    pub(crate) fn mapped(&self, address: &Expr, checker: Checker) -> Expr {
        self.under(self.pending.len(), address, checker)
    }

    /// A port of the specification in `step`, such as the `role` "rdata".
    pub(crate) fn port(&self, step: usize, role: &str, suffix: &str) -> Expr {
        let width = self.ports().find(|port| port.0 == role).map_or(1, |port| port.2);
        Expr::wire(Wire::Step(step, format!("{}_{role}{suffix}", self.name)), width)
    }
}

/// `word`, which is at `address`, under the first `count` writes of a `kind`.
pub(crate) fn overwritten(
    memory: &Memory,
    (kind, count): (&str, usize),
    address: &Expr,
    word: Expr,
) -> Expr {
    (0..count).fold(word, |word, slot| {
        let part = |role, width| named(format!("{kind}{slot}_{}_{role}", memory.name), width);
        let hits = part("valid", 1).and(&part("address", memory.address_bits).same_as(address));
        hits.chooses(&part("data", memory.width), &word)
    })
}

/// `word`, which is at `address`, as the specification's first `steps` leave it.
pub(crate) fn after_steps(memory: &Memory, steps: usize, address: &Expr, word: Expr) -> Expr {
    let writes = (0..steps).flat_map(|step| memory.write_ports.iter().map(move |it| (step, it)));
    writes.fold(word, |word, (step, suffix)| {
        let port = |role| memory.port(step, role, suffix);
        let hits = port("we").and(&port("waddr").same_as(address)).and(&memory.has(address));
        hits.chooses(&port("wdata"), &word)
    })
}

impl View<'_> {
    pub(super) fn mapped_memory(&mut self, memory: &Memory) {
        let end = if memory.pending.is_empty() { "." } else { ", under these writes:" };
        self.harness.comment(format!("The memory `{}` is dut.{}{end}", memory.name, memory.array));
        let loading = memory.reset_writes.as_deref().unwrap_or_default();
        for (kind, writes) in [("pending", &memory.pending[..]), ("loading", loading)] {
            writes.iter().enumerate().for_each(|(slot, it)| self.write(memory, (kind, slot), it));
        }
    }

    fn write(&mut self, memory: &Memory, (kind, slot): (&str, usize), write: &Write) {
        let (harness, width) = (&mut self.harness, memory.width);
        let name = |role| format!("{kind}{slot}_{}_{role}", memory.name);
        harness.flag(name("valid"), &write.valid);
        let address = harness.wire(name("address"), memory.address_bits, &write.address);
        let Some(enables) = &write.enables else {
            harness.wire(name("data"), width, &write.data);
            return;
        };
        let enables = harness.wire(name("enables"), write.lanes, enables);
        let over = harness.wire(name("over"), width, &write.data);
        let earlier = slot.min(memory.pending.len());
        let under =
            harness.wire(name("under"), width, memory.under(earlier, &address, self.checker));
        let lane = |at| {
            let [over, under] = [&over, &under].map(|it| it.lane(at, write.lanes));
            enables.bits(at, 1).chooses(&over, &under).into()
        };
        harness.parts(name("data"), width, (0..write.lanes).map(lane).collect());
    }

    /// What one read port of the specification gives in `step`.
    pub(super) fn read(&self, memory: &Memory, step: usize, suffix: &str) -> Expr {
        let word =
            |address| after_steps(memory, step, address, memory.mapped(address, self.checker));
        let address = &memory.port(step, "raddr", suffix);
        let shared = self.statement.proof.shared_reads.get(&memory.name);
        // The test changes no value. It lets the solver share one read, and its comparisons, among all steps.
        let value = match shared.filter(|_| self.checker == Checker::Solver) {
            Some(it) => address.same_as(&it.expr).chooses(&word(&it.expr), &word(address)),
            None => word(address),
        };
        match self.statement.live_count(memory, step) {
            Some(count) => value.only_if(&address.is_less(&count)),
            None => value,
        }
    }

    pub(super) fn memories_beside(&mut self) {
        let (statement, harness) = (self.statement, &mut self.harness);
        let Some(steps) =
            statement.steps_beside.as_ref().filter(|_| !statement.memories_beside.is_empty())
        else {
            return;
        };
        harness.heading("The specification's memories. A word counts only if it was written since the last reset.");
        let (taken, resetting) = (&harness.wire("steps_beside", 32, steps), flag("resetting"));
        for memory @ Memory { name, words, width, .. } in &statement.memories_beside {
            let writes = Vec::from_iter((0..statement.bound).flat_map(|step| {
                memory.write_ports.iter().map(move |suffix| ArrayWrite {
                    enable: Expr::integer(step as i64)
                        .is_less(taken)
                        .and(&memory.port(step, "we", suffix)),
                    address: memory.port(step, "waddr", suffix),
                    data: memory.port(step, "wdata", suffix),
                })
            }));
            harness.array(&memory.verilog, [*words, *width], false, writes.clone());
            let written = format!("written_{name}");
            if self.checker == Checker::Solver {
                let mark =
                    |it: &ArrayWrite| it.enable.clone().cast(*words).shifted_left(&it.address);
                let next =
                    writes.iter().map(mark).fold(named(&written, *words), |all, it| all.union(&it));
                harness.register(written, *words, next.only_if(&resetting.negated()));
                continue;
            }
            let era = named(format!("era_{name}"), ERA_BITS);
            let first = Expr::number(&1_u8.into(), ERA_BITS, false);
            harness.register_from(format!("era_{name}"), first, era.plus(&resetting));
            let marks = writes.into_iter().map(|it| ArrayWrite { data: era.clone(), ..it });
            harness.array(&written, [*words, ERA_BITS], true, marks.collect());
        }
    }

    /// Entry M: the first M steps write each word that they make live, if any memory counts those.
    pub(super) fn fills(&mut self) {
        let statement = self.statement;
        let counts = |step| {
            let memories = statement.memories.iter().filter(|_| statement.spec.is_some());
            memories.filter_map(move |it| Some((it, statement.live_count(it, step)?)))
        };
        if counts(0).next().is_none() {
            return;
        }
        self.harness.comment("fills[M]: the first M steps write each word that they make live. So no other word can matter.");
        let mut fills = vec![Expr::bit(true)];
        for step in 0..statement.bound {
            let each = counts(step).zip(counts(step + 1)).map(|((memory, old), (_, new))| {
                let (width, ports) = (old.ty.width, &memory.write_ports);
                let grown = (0..ports.len()).rev().fold(Expr::bit(false), |further, by| {
                    let address =
                        if by == 0 { old.clone() } else { old.plus(&Expr::integer(by as i64)) };
                    let is_written = Expr::any(ports.iter().map(|suffix| {
                        let port = |role| memory.port(step, role, suffix);
                        port("we").and(&port("waddr").same_as(&address))
                    }));
                    let count = old.plus(&Expr::integer(by as i64 + 1)).cast(width);
                    is_written.and(&new.same_as(&count).or(&further))
                });
                old.is_less(&new).negated().or(&grown)
            });
            fills.push(
                self.harness.flag(format!("fills{}", step + 1), fills[step].and(&Expr::all(each))),
            );
        }
        let fills = self.harness.flags("fills", fills);
        self.harness.register("was_filled", fills.ty.width, fills);
    }
}
