//! Makes one system of a harness and the netlists of its instances.
//!
//! An input of the specification may follow from one of its own outputs, as read data does from an
//! address. So each signal is worked out when it is first asked for.

use std::collections::BTreeMap;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use skipref_frontend::Netlist;
use skipref_frontend::Problem;
use skipref_frontend::source::Source;
use skipref_netlist::{self as netlist, Array, Op, Register, System, Term, Terms, WritePort};
use skipref_toolchain::{Error, Result};

use super::{ArrayWrite, DUT, Driver, Harness, Instance, Item, Pin, Signal};
use crate::expr::{Expr, Leaves, Located, Store, Wire};

struct Placed<'a> {
    instance: &'a Instance,
    netlist: &'a Netlist,
    copy: netlist::Instance<'a>,
}

struct Builder<'a> {
    harness: &'a Harness,
    manifest: &'a Source,
    system: System,
    instances: FxHashMap<&'a str, Placed<'a>>,
    arrays: FxHashMap<&'a str, usize>,
    /// The signals that are being worked out.
    open: FxHashSet<&'a str>,
    /// What is no circuit, in the system's terms.
    refused: FxHashMap<Term, &'a Problem>,
    /// The line of the expression in hand.
    line: Option<usize>,
    error: Option<Error>,
}

impl Harness {
    /// With the signals of the RTL as `dut.NAME`. An instance has the netlist of `others` that has
    /// the name of its module, or else `rtl` or `spec`.
    pub fn system(
        &self,
        manifest: &Source,
        [rtl, spec]: [&Netlist; 2],
        others: &BTreeMap<String, Arc<Netlist>>,
    ) -> Result<System> {
        self.check_names()?;
        if let Some(obstacle) = rtl.obstacle.as_ref().or(spec.obstacle.as_ref()) {
            return Err(obstacle.clone().into());
        }
        let (system, instances, arrays, open, refused, line, error) = Default::default();
        let mut builder = Builder {
            harness: self,
            manifest,
            system,
            instances,
            arrays,
            open,
            refused,
            line,
            error,
        };
        for item in &self.items {
            builder.place(item, [rtl, spec], others);
        }
        let built = self.items.iter().try_for_each(|item| builder.connect(item));
        let Builder { mut system, refused, error, .. } = builder;
        if let Some(error) = error.or(built.is_none().then(|| unreadable(manifest, None))) {
            return Err(error);
        }
        let needed = system.behind(self.outputs.iter().map(|name| system.wire(name)));
        if let Some(problem) = needed.iter().find_map(|term| refused.get(term)) {
            return Err((*problem).clone().into());
        }
        let outputs = Vec::from_iter(self.outputs.iter().map(|name| system.wire(name)));
        for signal in self.signals() {
            let Driver::Congruence { claims, lanes } = &signal.driver else { continue };
            let mut facts =
                Vec::from_iter(claims.iter().map(|it| system.work_out_early(it, *lanes)));
            facts.push(system.congruence(&outputs));
            system.wires.insert(signal.name.clone(), system.every(facts));
        }
        system.power_up();
        Ok(system)
    }
}

fn error_at(manifest: &Source, line: Option<usize>, message: &str) -> Error {
    line.map_or_else(|| Error::Input(message.to_owned()), |line| manifest.error_at(line, message))
}

fn unreadable(manifest: &Source, line: Option<usize>) -> Error {
    error_at(manifest, line, "a proof cannot read this expression")
}

impl<'a> Builder<'a> {
    fn fail<T>(&mut self, message: &str) -> Option<T> {
        self.error.get_or_insert(error_at(self.manifest, self.line, message));
        None
    }

    /// Gives an item the terms that depend on no other.
    fn place(
        &mut self,
        item: &'a Item,
        [rtl, spec]: [&'a Netlist; 2],
        others: &'a BTreeMap<String, Arc<Netlist>>,
    ) {
        let system = &mut self.system;
        match item {
            Item::Instance(instance) => {
                let name = &instance.name;
                let netlist = others
                    .get(&instance.module.top)
                    .map_or(if name == DUT { rtl } else { spec }, |it| it);
                let copy = netlist::Instance::new(system, &netlist.system, &format!("{name}."));
                self.instances.insert(name, Placed { instance, netlist, copy });
            }
            Item::Signal(Signal { name, width, driver, .. }) => match driver {
                Driver::Input => _ = system.inputs.insert(name.clone(), system.free(*width)),
                Driver::Register { .. } => {
                    _ = system.wires.insert(name.clone(), system.free(*width))
                }
                Driver::Array { words, starts_at_zero, .. } => {
                    self.arrays.insert(name, system.memories.len());
                    system.memories.push(Array {
                        name: name.clone(),
                        width: *width,
                        address_bits: words.next_power_of_two().ilog2().max(1) as usize,
                        initial_fill: starts_at_zero.then(|| system.zero(*width)),
                        ..Array::default()
                    });
                }
                _ => {}
            },
            Item::Heading(_) | Item::Comment(_) | Item::Inversion(_) => {}
        }
    }

    fn connect(&mut self, item: &'a Item) -> Option<()> {
        match item {
            Item::Instance(instance) => self.connect_instance(&instance.name)?,
            Item::Inversion([register, bits]) => self.invert(register, bits)?,
            Item::Signal(signal @ Signal { name, width, driver, .. }) => match driver {
                Driver::Register { initial, next } => {
                    let next = Some(self.located(next, *width)?);
                    let initial = initial.as_ref().and_then(|it| it.lowered(*width, self));
                    self.system
                        .registers
                        .insert(self.system.wire(name), Register { initial, next });
                }
                Driver::Array { writes, .. } => {
                    let at = self.arrays[name.as_str()];
                    for ArrayWrite { enable, address, data } in writes {
                        let port = WritePort {
                            enable: enable.lowered(1, self)?,
                            address: address
                                .lowered(self.system.memories[at].address_bits, self)?,
                            data: data.lowered(*width, self)?,
                        };
                        self.system.memories[at].ports.push(port);
                    }
                }
                _ => _ = self.value(signal)?,
            },
            Item::Heading(_) | Item::Comment(_) => {}
        }
        Some(())
    }

    fn connect_instance(&mut self, name: &str) -> Option<()> {
        let netlist = self.instances[name].netlist;
        for input in netlist.system.inputs.values() {
            self.inside(name, *input)?;
        }
        let Placed { copy, .. } = self.instances.get_mut(name)?;
        copy.connect(&mut self.system);
        for (wire, term) in netlist.system.wires.iter().filter(|_| name == DUT) {
            let term = copy.copy(&mut self.system, *term);
            self.system.wires.insert(format!("{name}.{wire}"), term);
        }
        for (leaf, problem) in &netlist.refused {
            self.refused.insert(copy.copy(&mut self.system, *leaf), problem);
        }
        Some(())
    }

    fn invert(&mut self, register: &Expr, bits: &Expr) -> Option<()> {
        let width = register.ty.width;
        let (register, bits) = (register.lowered(width, self)?, bits.lowered(width, self)?);
        let system = &mut self.system;
        let mut masks: BTreeMap<Term, Vec<Term>> = BTreeMap::new();
        for (at, bit) in system.storage(register).0.into_iter().enumerate() {
            let Some((leaf, low)) = bit else { continue };
            let blank = || vec![system.zero(1); system.width(leaf)];
            masks.entry(leaf).or_insert_with(blank)[low as usize] = system.slice(bits, at, 1);
        }
        for (leaf, mask) in masks {
            let (next, mask) = (system.registers.get(&leaf)?.next?, system.concat(&mask));
            // Whatever traces data through the design can then still see it pass unchanged.
            let next =
                system.choice(system.is_zero(mask), next, system.binary(Op::Xor, next, mask));
            system.registers.get_mut(&leaf)?.next = Some(next);
        }
        Some(())
    }

    fn located(&mut self, Located { expr, line }: &Located, width: usize) -> Option<Term> {
        let outer = std::mem::replace(&mut self.line, *line);
        let term = expr.lowered(width, self);
        if term.is_none() {
            self.error.get_or_insert(unreadable(self.manifest, *line));
        }
        self.line = outer;
        term
    }

    fn value(&mut self, Signal { name, width, driver, .. }: &'a Signal) -> Option<Term> {
        if let Some(known) = self.system.find(name) {
            return Some(known);
        }
        if !self.open.insert(name) {
            return self.fail(&format!("the checker's `{name}` depends on itself within a cycle"));
        }
        let term = match driver {
            Driver::Logic(parts) => {
                let terms = parts.iter().map(|it| self.located(it, width / parts.len()));
                let terms = terms.collect::<Option<Vec<_>>>()?;
                self.system.concat(&terms)
            }
            Driver::Port { instance, port } => {
                let output = self.instances[instance.as_str()].netlist.system.find(port)?;
                self.inside(instance, output)?
            }
            Driver::Stops => {
                let mut stops = Vec::new();
                for item in &self.harness.items {
                    if let Item::Instance(Instance { name, .. }) = item {
                        stops.push(self.inside(name, self.instances[name.as_str()].netlist.stops)?);
                    }
                }
                self.system.some(stops)
            }
            Driver::Next(register) => {
                let (now, system) = (register.lowered(*width, self)?, &self.system);
                system.substituted(now, |leaf| system.registers.get(&leaf)?.next)
            }
            Driver::Congruence { .. } => self.system.truth(true),
            Driver::Input | Driver::Register { .. } | Driver::Array { .. } => return None,
        };
        self.open.remove(name.as_str());
        self.system.wires.insert(name.clone(), term);
        Some(term)
    }

    /// A term of the instance `name`, in the system.
    fn inside(&mut self, name: &str, term: Term) -> Option<Term> {
        let Placed { instance, netlist, copy } = &self.instances[name];
        let (pins, source) = (&instance.pins, &netlist.system);
        for (port, input) in copy.unbound(term) {
            let width = source.width(input);
            let value = match pins.iter().find(|(own, _)| own == port) {
                _ if self.instances[name].copy.image(input).is_some() => continue,
                Some((_, Pin::Input(value))) => value.lowered(width, self)?,
                Some((_, Pin::Elements(all))) => Expr::concat(all.clone()).lowered(width, self)?,
                _ => self.system.free(width),
            };
            self.instances.get_mut(name)?.copy.bind(input, value);
        }
        Some(self.instances.get_mut(name)?.copy.copy(&mut self.system, term))
    }

    fn memory(&self, number: usize) -> Store {
        Store::Memory { number, address_bits: self.system.memories[number].address_bits }
    }
}

impl Leaves for Builder<'_> {
    fn terms(&self) -> &Terms {
        &self.system
    }

    fn undefined(&mut self, width: usize) -> Option<Term> {
        Some(self.system.free(width))
    }

    fn wire(&mut self, wire: &Wire, width: usize) -> Option<Store> {
        let name = wire.to_string();
        if let Some(array) = self.arrays.get(name.as_str()) {
            return Some(self.memory(*array));
        }
        match self.harness.signal(&name).filter(|signal| signal.width == width) {
            Some(signal) => self.value(signal).map(Store::Vector),
            None => self.fail(&format!("the checker has no `{name}` of {width} bit(s)")),
        }
    }

    fn signal(&mut self, path: &str) -> Option<Store> {
        let Netlist { system, tables, .. } = self.instances[DUT].netlist;
        Some(match system.find(path).or(tables.get(path).copied()) {
            Some(term) => Store::Vector(self.inside(DUT, term)?),
            None => self.system.memory_of(path).map_or(Store::Parts, |it| self.memory(it)),
        })
    }

    fn call(&mut self, name: &str, arguments: &[Expr]) -> Option<Term> {
        let Placed { netlist, copy, .. } = &self.instances[DUT];
        let (netlist, mut call) = (*netlist, copy.afresh());
        let Some(function) = netlist.functions.get(name) else {
            return self.fail(&format!("`{name}` must take only inputs, each of a fixed width"));
        };
        let wrong_count = format!("`{name}` takes {} argument(s)", function.arguments.len());
        if arguments.len() > function.arguments.len() {
            return self.fail(&wrong_count);
        }
        for (at, formal) in function.arguments.iter().enumerate() {
            let value = match (arguments.get(at), formal.default) {
                (Some(value), _) => value.lowered(netlist.system.width(formal.leaf), self)?,
                (None, Some(default)) => call.copy(&mut self.system, default),
                (None, None) => return self.fail(&wrong_count),
            };
            call.bind(formal.leaf, value);
        }
        let result = call.copy(&mut self.system, function.result);
        let used = netlist.refused.iter().filter_map(|(leaf, it)| Some((call.image(*leaf)?, it)));
        self.refused.extend(used);
        Some(result)
    }
}
