//! The logic that a checker puts round a design: wires, registers and instances, over expressions.
//!
//! It is built once. [`Harness::system`] gives it to the solvers as terms, and
//! [`Harness::module`] prints it for Verilator and for review.

mod netlist;
mod print;

use std::sync::Arc;

use rustc_hash::FxHashMap;
use skipref_frontend::source::Module;
use skipref_toolchain::{Error, Result};

use crate::expr::{Expr, Located, Wire};

/// The input on whose rising edge all its registers run.
pub const CLOCK: &str = "clk";
/// The instance of the RTL.
pub const DUT: &str = "dut";

#[derive(Clone, Debug, Default)]
pub struct Harness {
    items: Vec<Item>,
    /// The place of each signal among the items.
    places: FxHashMap<String, usize>,
    /// The names of its output ports.
    outputs: Vec<String>,
    /// A name that two signals have.
    clash: Option<String>,
}

#[derive(Clone, Debug)]
enum Item {
    Heading(String),
    Comment(String),
    Signal(Signal),
    Instance(Instance),
    /// A register of the RTL, and the bits that are inverted in its next value.
    Inversion([Expr; 2]),
}

#[derive(Clone, Debug)]
struct Signal {
    name: String,
    /// Of an array, the bits of a word.
    width: usize,
    /// What it stands for, where its name does not say.
    note: Option<String>,
    driver: Driver,
}

#[derive(Clone, Debug)]
enum Driver {
    Input,
    /// Equally wide parts, the least significant first.
    Logic(Vec<Located>),
    Register {
        initial: Option<Expr>,
        next: Located,
    },
    Array {
        words: usize,
        starts_at_zero: bool,
        writes: Vec<ArrayWrite>,
    },
    /// An output of the instance with this name.
    Port {
        instance: String,
        port: String,
    },
    /// Whether an instance reaches a call that would end a simulation.
    Stops,
    /// Facts that always hold: of products, and of the wires `claims` where they count masks of `lanes` bits.
    Congruence {
        claims: Vec<String>,
        lanes: usize,
    },
    /// What this part of the RTL's state is about to be.
    Next(Expr),
}

/// A write to an array. Later ones win.
#[derive(Clone, Debug)]
pub struct ArrayWrite {
    pub enable: Expr,
    pub address: Expr,
    pub data: Expr,
}

/// A copy of the RTL or of the specification.
#[derive(Clone, Debug)]
pub struct Instance {
    name: String,
    module: Arc<Module>,
    pins: Vec<(String, Pin)>,
}

#[derive(Clone, Debug)]
enum Pin {
    Input(Expr),
    /// The elements of an unpacked port, from left to right.
    Elements(Vec<Expr>),
    /// The wire that it drives, with its width.
    Output(String, usize),
}

impl Instance {
    pub fn new(name: impl Into<String>, module: &Arc<Module>) -> Self {
        Self { name: name.into(), module: module.clone(), pins: Vec::new() }
    }

    pub fn input(&mut self, port: &str, value: Expr) {
        self.pins.push((port.to_owned(), Pin::Input(value)));
    }

    pub fn unpacked_input(&mut self, port: &str, elements: Vec<Expr>) {
        self.pins.push((port.to_owned(), Pin::Elements(elements)));
    }

    /// Has `port` drive a new `wire`.
    pub fn output(&mut self, port: &str, wire: impl ToString, width: usize) -> Expr {
        self.pins.push((port.to_owned(), Pin::Output(wire.to_string(), width)));
        named(wire, width)
    }
}

/// A signal of a harness, which need not have been added yet.
pub fn named(name: impl ToString, width: usize) -> Expr {
    Expr::wire(Wire::Plain(name.to_string()), width)
}

/// The same for one bit.
pub fn flag(name: impl ToString) -> Expr {
    named(name, 1)
}

impl Harness {
    fn add(&mut self, name: impl ToString, width: usize, driver: Driver) -> Expr {
        let name = name.to_string();
        if self.places.insert(name.clone(), self.items.len()).is_some() {
            self.clash = Some(name.clone());
        }
        self.items.push(Item::Signal(Signal { name: name.clone(), width, note: None, driver }));
        named(name, width)
    }

    pub fn heading(&mut self, text: impl Into<String>) {
        self.items.pop_if(|it| matches!(it, Item::Heading(_)));
        self.items.push(Item::Heading(text.into()));
    }

    /// Says something of what follows.
    pub fn comment(&mut self, text: impl Into<String>) {
        self.items.push(Item::Comment(text.into()));
    }

    /// Says what the last signal stands for.
    pub fn note(&mut self, text: &str) {
        if let Some(Item::Signal(signal)) = self.items.last_mut() {
            signal.note = Some(text.replace('`', "").replace("*/", "* /"));
        }
    }

    pub fn input(&mut self, name: impl ToString, width: usize) -> Expr {
        self.add(name, width, Driver::Input)
    }

    /// An output port of one bit.
    pub fn output(&mut self, name: impl ToString, value: Expr) {
        self.expose(&name.to_string());
        self.flag(name, value);
    }

    /// Makes a signal an output port.
    pub fn expose(&mut self, name: &str) {
        self.outputs.push(name.to_owned());
    }

    pub fn wire(&mut self, name: impl ToString, width: usize, value: impl Into<Located>) -> Expr {
        self.add(name, width, Driver::Logic(vec![value.into()]))
    }

    pub fn flag(&mut self, name: impl ToString, value: impl Into<Located>) -> Expr {
        self.wire(name, 1, value)
    }

    /// A wire of equally wide parts, the least significant first.
    pub fn parts(&mut self, name: impl ToString, width: usize, parts: Vec<Located>) -> Expr {
        self.add(name, width, Driver::Logic(parts))
    }

    /// A wire with a bit for each condition, the least significant first.
    pub fn flags(&mut self, name: impl ToString, bits: impl IntoIterator<Item = Expr>) -> Expr {
        let bits = Vec::from_iter(bits.into_iter().map(Located::from));
        self.parts(name, bits.len(), bits)
    }

    /// A register that may start with any value.
    pub fn register(
        &mut self,
        name: impl ToString,
        width: usize,
        next: impl Into<Located>,
    ) -> Expr {
        self.add(name, width, Driver::Register { initial: None, next: next.into() })
    }

    /// A register that starts as the constant `initial`, and is as wide.
    pub fn register_from(&mut self, name: impl ToString, initial: Expr, next: Expr) -> Expr {
        let width = initial.ty.width;
        self.add(name, width, Driver::Register { initial: Some(initial), next: next.into() })
    }

    /// The register `was_NAME`, which holds the signal `name` of one cycle ago.
    pub fn past(&mut self, name: impl ToString) -> Expr {
        let (name, now) = (name.to_string(), self.get(name.to_string()));
        self.register(format!("was_{name}"), now.ty.width, now)
    }

    pub fn array(
        &mut self,
        name: &str,
        [words, width]: [usize; 2],
        starts_at_zero: bool,
        writes: Vec<ArrayWrite>,
    ) {
        self.add(name, width, Driver::Array { words, starts_at_zero, writes });
    }

    pub fn instance(&mut self, instance: Instance) {
        for (port, pin) in &instance.pins {
            if let Pin::Output(wire, width) = pin {
                self.add(
                    wire,
                    *width,
                    Driver::Port { instance: instance.name.clone(), port: port.clone() },
                );
            }
        }
        self.items.push(Item::Instance(instance));
    }

    /// Inverts some `bits` of what a `register` of the RTL is about to be. A simulator must do that by itself.
    pub fn invert(&mut self, register: Expr, bits: Expr) {
        self.items.push(Item::Inversion([register, bits]));
    }

    /// Whether an instance reaches `$error`, `$fatal`, `$finish` or `$stop`. Only the netlist has it.
    pub fn stops(&mut self, name: &str) -> Expr {
        self.add(name, 1, Driver::Stops)
    }

    /// An output that is always high, and [helps a solver](skipref_netlist::System::congruence) that
    /// assumes so. Only the netlist has it.
    pub fn congruence(&mut self, name: &str, claims: Vec<String>, lanes: usize) {
        self.expose(name);
        self.add(name, 1, Driver::Congruence { claims, lanes });
    }

    /// What a `register` of the RTL is about to be. Only the netlist has it.
    pub fn next_of(&mut self, name: impl ToString, register: Expr) -> Expr {
        self.add(name, register.ty.width, Driver::Next(register))
    }

    /// A signal that has been added.
    pub fn get(&self, name: impl ToString) -> Expr {
        let name = name.to_string();
        self.find(&name).unwrap_or_else(|| panic!("the harness has no `{name}`"))
    }

    pub fn find(&self, name: &str) -> Option<Expr> {
        self.signal(name).map(|signal| named(name, signal.width))
    }

    /// Its input ports, each with its width.
    pub fn inputs(&self) -> impl Iterator<Item = (&str, usize)> {
        let inputs = self.signals().filter(|it| matches!(it.driver, Driver::Input));
        inputs.map(|it| (it.name.as_str(), it.width))
    }

    /// The names of its output ports.
    pub fn outputs(&self) -> &[String] {
        &self.outputs
    }

    fn signal(&self, name: &str) -> Option<&Signal> {
        match &self.items[*self.places.get(name)?] {
            Item::Signal(signal) => Some(signal),
            _ => None,
        }
    }

    fn signals(&self) -> impl Iterator<Item = &Signal> {
        self.items.iter().filter_map(|it| if let Item::Signal(it) = it { Some(it) } else { None })
    }

    /// Names are joined from the user's, so `a_b` with `c` may meet `a` with `b_c`.
    fn check_names(&self) -> Result<()> {
        self.clash.as_ref().map_or(Ok(()), |name| {
            Err(Error::Input(format!(
                "two of the checker's signals would both be called `{name}`; rename the port, channel or \
                 entry that one of them is named after"
            )))
        })
    }
}
