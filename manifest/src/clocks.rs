//! Reads `[clocks]`, gives each channel and input its clock, and says what the environment does with those.

use std::collections::BTreeSet;

use skipref_check::bus::Buses;
use skipref_check::channel::{Condition, Courtesy, Fairness};
use skipref_check::clocks::{self, Clock, Clocks, Domains, Release, Sampled};
use skipref_check::expr::{BitSlice, Expr, Located, Register};
use skipref_check::harness::flag;
use skipref_check::statement::{Assumption, Named, Origin};
use skipref_frontend::elaborate::{CYCLE, Elaborated, Pins};
use skipref_frontend::mutants::SELECTOR;
use skipref_frontend::source::Reset;
use skipref_frontend::unknown;
use skipref_toolchain::{Code, Result};

use super::channels::{Endpoints, Lowered, Standing};
use super::document::Item;
use super::ports::{reset_of, strings};
use super::reader::Reader;

/// The input with which the front end's shell begins all resets.
pub(super) const RESET: &str = "skipref_reset";
const MOST_CLOCKS: usize = 16;

/// Adds the clocks of `section` and their resets to `pins`.
pub(super) fn add_pins<'a>(section: Item<'a>, pins: &mut Pins<'a>) -> Result<()> {
    let entries = section.entries()?;
    if !(1..=MOST_CLOCKS).contains(&entries.len()) {
        return Err(section.error(&format!(
            "list 1 to {MOST_CLOCKS} clocks, as in `wclk = {{ reset = \"!wrst_n\" }}`"
        )));
    }
    for entry in entries {
        entry.only(&["reset"])?;
        let resets = Vec::from_iter(strings(entry, "reset")?.into_iter().map(reset_of));
        pins.clocks.push(entry.key);
        pins.domains.push(resets.iter().map(|it| it.0).collect());
        for reset in resets {
            pins.resets.extend((!pins.resets.contains(&reset)).then_some(reset));
        }
    }
    Ok(())
}

/// How a design is clocked and reset.
pub(super) struct Clocking<'r> {
    /// The port on which the checkers run it.
    pub clock: String,
    pub reset: Reset,
    /// Unless `[clocks]` has some, there are none.
    pub clocks: Clocks,
    domains: Option<Domains<'r>>,
}

impl<'r> Clocking<'r> {
    pub fn plain(clock: String, reset: Reset) -> Self {
        Self { clock, reset, clocks: Clocks::default(), domains: None }
    }

    /// Of a design in the shell that `section` has asked for with these `pins`.
    pub fn of_shell(
        section: Item,
        pins: &Pins,
        design: &'r Elaborated,
        mut reset: Reset,
    ) -> Result<Self> {
        reset.asynchronous = design
            .check_domains(&pins.resets)
            .map_err(|it| section.coded_error(it.code, &it.message))?;
        let signal =
            |name: &str| Expr::signal(&design.names, name).map_err(|it| section.error(&it));
        let mut clocks = Clocks::default();
        for (at, (name, _)) in pins.resets.iter().enumerate() {
            let (lasts, extension) =
                (signal(&format!("skipref_resets{at}"))?, format!("skipref_extends{at}"));
            let is_shared = pins.domains.iter().filter(|it| it.contains(name)).count() > 1;
            clocks.releases.push(Release { name: (*name).to_owned(), lasts, extension, is_shared });
        }
        let ticks = pins.clocks.iter().map(|it| signal(it)).collect::<Result<Vec<_>>>()?;
        let goes_on = |it: &Release| {
            let own = ticks.iter().zip(&pins.domains).filter(|own| own.1.contains(&&*it.name));
            let ends = Expr::any(own.map(|it| it.0.clone())).and(&signal(&it.extension)?.negated());
            Ok(it.lasts.and(&ends.negated()))
        };
        for (number, (name, resets)) in pins.clocks.iter().zip(&pins.domains).enumerate() {
            let own = || clocks.releases.iter().filter(|it| resets.contains(&&*it.name));
            clocks.all.push(Clock {
                number,
                name: (*name).to_owned(),
                ticks: ticks[number].clone(),
                in_reset: own()
                    .map(|it| it.lasts.clone())
                    .reduce(|a, b| a.or(&b))
                    .unwrap_or(flag("resetting")),
                stays_in_reset: Expr::any(own().map(goes_on).collect::<Result<Vec<_>>>()?),
                inputs: Vec::new(),
                registers: Vec::new(),
            });
        }
        let domains = Domains::of(design, pins, &reset.port)
            .map_err(|it| section.coded_error(Code::Clock, &it))?;
        Ok(Self { clock: CYCLE.to_owned(), reset, clocks, domains: Some(domains) })
    }

    /// The clock of the channel or bus in `entry`, whose handshakes are on `pins`.
    pub fn clock_of(
        &self,
        entry: Item,
        pins: &[&BitSlice],
        design: &Elaborated,
    ) -> Result<Option<Clock>> {
        let (all, stated) = (&self.clocks.all, entry.get("clock"));
        let Some(domains) = &self.domains else {
            return stated.map_or(Ok(None), |it| {
                Err(it.error("this `clock` is for a design with [clocks]"))
            });
        };
        if let Some(item) = stated {
            let (name, names) = (item.string()?, all.iter().map(|it| it.name.as_str()));
            let found = all.iter().find(|it| it.name == name).cloned();
            return found.ok_or_else(|| item.error(&unknown("clock", name, names))).map(Some);
        }
        let of_side = |is_input: bool| {
            let side = pins
                .iter()
                .filter(|pin| design.inputs.iter().any(|it| it.name == pin.signal) == is_input);
            BTreeSet::from_iter(side.flat_map(|it| domains.around(it)))
        };
        let found = [false, true].into_iter().map(of_side).find(|it| !it.is_empty());
        match Vec::from_iter(found.unwrap_or_else(|| (0..all.len()).collect()))[..] {
            [only] => Ok(Some(all[only].clone())),
            ref several => Err(entry.error(&format!(
                "the flip-flops behind the handshake of `{}` do not show its clock; give it one, as in `clock = \"{}\"`",
                entry.key,
                all[several[0]].name
            ))),
        }
    }

    /// Adds all that follows from the clocks to `lowered`, once that has the channels and the buses.
    pub fn lower(
        &mut self,
        root: Item,
        (design, reader): (&Elaborated, &mut Reader),
        (ends, buses): (&[Endpoints], &Buses),
        lowered: &mut Lowered,
    ) -> Result<()> {
        let (Some(section), Some(domains)) = (root.get("clocks"), &self.domains) else {
            return Ok(());
        };
        let (inputs, outputs): (Vec<_>, Vec<_>) = sampled_ports(design, ends, buses)
            .into_iter()
            .partition(|port| design.inputs.iter().any(|it| it.name == port.port.signal));
        let own = design.inputs.iter().filter(|it| {
            !self.clocks.is_own(&it.name)
                && ![&self.clock, &self.reset.port, SELECTOR].contains(&&*it.name)
        });
        for whole in Vec::from_iter(own.map(|it| it.bit_slice())) {
            for (slice, clock) in owners(&whole, domains, [&inputs, &outputs]) {
                self.clocks.all[clock].inputs.push(slice);
            }
        }
        // The environment can do its part only where it may change its inputs.
        for it in &mut lowered.fairness {
            let own = ends.iter().find(|own| own.name == it.name).and_then(|it| it.clock.as_ref());
            let clocks =
                self.clocks.all.iter().filter(|it| own.is_none_or(|own| own.number == it.number));
            let is_bound = Expr::any(clocks.map(|it| it.is_fresh().negated().or(&it.is_early())));
            it.possible.expr = is_bound.or(&it.possible.expr);
        }
        for (clock, entry) in self.clocks.all.iter().zip(section.entries()?) {
            lowered.add_clock(clock, entry, design, reader)?;
        }
        for Release { name, lasts, .. } in &self.clocks.releases {
            lowered.fairness.push(Fairness {
                asks: lasts.clone().into(),
                possible: Expr::bit(true).into(),
                ..again_and_again(section, name, lasts.negated())
            });
            lowered.stalls.push(lasts.clone());
        }
        let remembered = &mut |it| reader.scope.remembered(it);
        let registers = clocks::find(domains, &mut self.clocks, &outputs, remembered);
        lowered.history.extend(registers.map_err(|it| section.coded_error(Code::Clock, &it))?);
        Ok(())
    }
}

/// The ports of the channels and the buses, and each other output.
fn sampled_ports(design: &Elaborated, ends: &[Endpoints], buses: &Buses) -> Vec<Sampled> {
    let mut all = Vec::new();
    let mut add = |ports: Vec<&BitSlice>, clock: Option<&Clock>, when: &Expr| {
        let sampled = |port: &BitSlice| Sampled {
            port: port.clone(),
            clock: clock.map(|it| it.number),
            when: when.clone(),
        };
        all.extend(ports.into_iter().map(sampled));
    };
    for ends in ends.iter().filter(|it| !it.is_of_bus) {
        add(ends.pins().collect(), ends.clock.as_ref(), &Expr::bit(true));
        let is_shown = if ends.is_late { ends.has_given() } else { ends.valid.expr.clone() };
        add(ends.held_ports().map(|it| it.0).collect(), ends.clock.as_ref(), &is_shown);
    }
    for bus in buses.all.iter().filter(|it| it.clock.is_some()) {
        let standard = bus.protocol.standard();
        for (signal, line) in
            standard.signals().filter_map(|it| Some((it, bus.lines.get(it.name())?)))
        {
            let is_control =
                standard.channels.iter().any(|it| it.controls.contains(&signal.name()));
            let offers = bus
                .handshakes
                .get(signal.channel)
                .filter(|_| !is_control)
                .map(|it| it.offers.clone());
            add(
                line.slices.iter().collect(),
                bus.clock.as_ref(),
                &offers.unwrap_or(Expr::bit(true)),
            );
        }
    }
    let outputs = design.outputs.iter().filter(|it| !design.clock_followers.contains(&it.name));
    for whole in outputs.map(|it| it.bit_slice()) {
        let rest = pieces(&whole, &all)
            .into_iter()
            .filter(|it| all.iter().all(|own| !own.port.overlaps(it)));
        all.extend(Vec::from_iter(rest.map(|port| Sampled {
            port,
            clock: None,
            when: Expr::bit(true),
        })));
    }
    all
}

/// `whole`, cut at the ends of each of `ports`.
fn pieces(whole: &BitSlice, ports: &[Sampled]) -> Vec<BitSlice> {
    let own = ports.iter().map(|it| &it.port).filter(|it| it.signal == whole.signal).chain([whole]);
    let cuts = Vec::from_iter(BTreeSet::from_iter(own.flat_map(|it| [it.bits.start, it.bits.end])));
    cuts.windows(2)
        .map(|it| BitSlice { signal: whole.signal.clone(), bits: it[0]..it[1] })
        .collect()
}

/// The parts of an input that have a clock: that of their channel, or else the only one that reads them.
fn owners(
    whole: &BitSlice,
    domains: &Domains,
    [inputs, outputs]: [&[Sampled]; 2],
) -> Vec<(BitSlice, usize)> {
    let owner = |piece: BitSlice| {
        let mut clocks = BTreeSet::from_iter(
            inputs.iter().filter(|it| it.port.overlaps(&piece)).filter_map(|it| it.clock),
        );
        if clocks.is_empty() {
            clocks = domains.around(&piece);
            clocks.extend(
                outputs
                    .iter()
                    .filter(|it| domains.follows(&it.port, &piece))
                    .filter_map(|it| it.clock),
            );
        }
        Some(piece).zip(clocks.first().copied().filter(|_| clocks.len() == 1))
    };
    pieces(whole, inputs).into_iter().filter_map(owner).collect()
}

fn again_and_again(entry: Item, name: &str, holds: Expr) -> Fairness {
    let holds = Located { expr: holds, line: Some(entry.line()) };
    Fairness {
        name: name.to_owned(),
        courtesy: Courtesy::Ticks,
        serves: None,
        possible: holds.clone(),
        asks: Expr::bit(true).into(),
        grants: Condition { holds, ports: Vec::new() },
        persists: true,
    }
}

impl Lowered<'_> {
    /// It ticks again and again, and its inputs change only just after that.
    fn add_clock(
        &mut self,
        clock: &Clock,
        entry: Item,
        design: &Elaborated,
        reader: &mut Reader,
    ) -> Result<()> {
        let at_entry = |expr| Located { expr, line: Some(entry.line()) };
        self.history.push(Register {
            name: clock.fresh_name(),
            label: format!("whether `{}` has just ticked", clock.name),
            width: 1,
            next: at_entry(clock.ticks.clone()),
            reset: Some(Expr::bit(true).into()),
        });
        let names =
            [clock.waking_name(), format!("whether `{}` has last ticked in reset", clock.name)];
        self.history.push(clock.register(names, &clock.in_reset, Some(Expr::bit(true))).1);
        self.fairness.push(again_and_again(entry, &clock.name, clock.ticks.clone()));
        let (mut now, mut before) = (Vec::new(), Vec::new());
        for BitSlice { signal, bits } in &clock.inputs {
            let whole = Expr::signal(&design.names, signal).map_err(|it| entry.error(&it))?;
            let is_whole = whole.ty.is_packed && bits.len() == whole.ty.width;
            let part = if is_whole { whole } else { whole.bits_at(bits.start, bits.len()) };
            before.push(reader.scope.remembered(part.clone()));
            now.push(part);
        }
        if now.is_empty() {
            return Ok(());
        }
        let is_same = Expr::all(now.iter().zip(&before).map(|(now, before)| now.same_as(before)));
        self.assumptions.push(Assumption {
            condition: Named {
                name: format!("{}.inputs", clock.name),
                holds: at_entry(clock.is_fresh().or(&is_same)),
            },
            covers_reset: false,
            ports: clock.inputs.iter().map(|it| it.signal.clone()).collect(),
            hints: Vec::new(),
            origin: Origin::Hold,
        });
        let binds = clock.is_fresh().negated();
        self.standing.push(Standing { carried: Some(Expr::concat(before).only_if(&binds)), binds });
        Ok(())
    }
}
