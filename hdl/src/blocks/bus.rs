//! Signals and constants whose width is chosen at run time.
//!
//! rust-hdl fixes widths with const generics. Here every value travels as [`Wide`], and a signal
//! cuts it to its own width when read: arithmetic is exact, and assignment truncates.

use std::ops::{Deref, DerefMut};

use rust_hdl::core::ast::VerilogLink;
use rust_hdl::prelude::*;

/// The widest program entry: an operation, a 20-bit address and a 64-bit value.
pub const WIDE_BITS: usize = 86;

/// The value of any bus.
pub type Wide = Bits<WIDE_BITS>;

/// The low bits of `value`.
pub fn wide(value: u128) -> Wide {
    Bits::Long(value.into())
}

/// A rust-hdl atom that reports, and is read at, a run-time width.
pub struct Narrowed<A> {
    atom: A,
    width: u32,
    mask: Wide,
}

/// A signal of run-time width.
pub type Bus<D> = Narrowed<Signal<D, Wide>>;

/// A constant of run-time width, exported as a `localparam`.
pub type Parameter = Narrowed<Constant<Wide>>;

/// Where a field starts in an entry. rust-hdl cannot shift by a [`Wide`] distance.
pub type Offset = Constant<Bits<8>>;

pub fn offset(bit: u32) -> Offset {
    Constant::new(bit.to_bits())
}

impl<A> Narrowed<A> {
    fn wrap(atom: A, width: u32) -> Self {
        Self { atom, width, mask: wide((1 << width) - 1) }
    }

    pub fn width(&self) -> u32 {
        self.width
    }
}

impl<D: Direction> Bus<D> {
    pub fn new(width: u32) -> Self {
        Self::wrap(Signal::default(), width)
    }

    pub fn many(count: usize, width: u32) -> Vec<Self> {
        (0..count).map(|_| Self::new(width)).collect()
    }
}

/// `count` one-bit signals.
pub fn flags<D: Direction>(count: usize) -> Vec<Signal<D, Bit>> {
    (0..count).map(|_| Signal::default()).collect()
}

impl Parameter {
    pub fn new(value: usize, width: u32) -> Self {
        Self::wrap(Constant::new(value.to_bits()), width)
    }

    /// The constant as an index into a vector of signals.
    pub fn index(&self) -> usize {
        self.val().to_u128() as usize
    }
}

// rust-hdl has no trait for `val`.
macro_rules! masked_val {
    ($($narrowed:ty),*) => {$(
        impl $narrowed {
            pub fn val(&self) -> Wide {
                self.atom.val() & self.mask
            }
        }
    )*};
}
masked_val!(Bus<In>, Bus<Out>, Bus<Local>, Parameter);

impl<A> Deref for Narrowed<A> {
    type Target = A;

    fn deref(&self) -> &A {
        &self.atom
    }
}

impl<A> DerefMut for Narrowed<A> {
    fn deref_mut(&mut self) -> &mut A {
        &mut self.atom
    }
}

impl<A: Logic> Logic for Narrowed<A> {
    fn update(&mut self) {}

    fn connect(&mut self) {
        self.atom.connect();
    }
}

impl<A: Block + Atom> Block for Narrowed<A> {
    fn connect_all(&mut self) {}

    fn update_all(&mut self) {
        self.atom.update_all();
    }

    fn has_changed(&self) -> bool {
        self.atom.has_changed()
    }

    fn accept(&self, name: &str, probe: &mut dyn Probe) {
        probe.visit_atom(name, self);
    }
}

impl<A: LogicLink> LogicLink for Narrowed<A> {
    fn link(&mut self, other: &mut Self) {
        self.atom.link(&mut other.atom);
    }

    fn link_hdl(name: &str, this: &str, that: &str) -> Vec<VerilogLink> {
        A::link_hdl(name, this, that)
    }

    fn link_connect_source(&mut self) {
        self.atom.link_connect_source();
    }

    fn link_connect_dest(&mut self) {
        self.atom.link_connect_dest();
    }
}

impl<A: LogicJoin> LogicJoin for Narrowed<A> {
    fn join_connect(&mut self) {
        self.atom.join_connect();
    }
}

impl<A: Atom> Atom for Narrowed<A> {
    fn bits(&self) -> usize {
        self.width as usize
    }

    fn descriptor(&self) -> TypeDescriptor {
        TypeDescriptor { name: format!("Bus<{}>", self.width), kind: TypeKind::Bits(self.bits()) }
    }

    fn connected(&self) -> bool {
        self.atom.connected()
    }

    fn changed(&self) -> bool {
        self.atom.changed()
    }

    fn kind(&self) -> AtomKind {
        self.atom.kind()
    }

    fn vcd(&self) -> VCDValue {
        self.atom.vcd()
    }

    fn id(&self) -> usize {
        self.atom.id()
    }

    fn verilog(&self) -> VerilogLiteral {
        self.atom.verilog()
    }

    fn constraints(&self) -> Vec<PinConstraint> {
        self.atom.constraints()
    }
}
