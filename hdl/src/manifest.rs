//! A machine as any user would hand it to skipref: a manifest, and the specification that it names.

use minijinja::{Environment, context};
use serde::Serialize;

use crate::{Machine, Sizes};

/// Up to here, starting more tasks of the proof costs more than lemmas save.
const LONGEST_PLAIN_BUFFER: usize = 4;

/// What a machine calls the parts of its state, in the instance `core` and in its specification.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Names {
    /// The program memory.
    pub program: &'static str,
    /// The program counter.
    pub counter: &'static str,
    /// The buffer, whose slots are this name and `_0`, `_1` and so on.
    pub buffer: &'static str,
    /// The data memory.
    pub data: &'static str,
    /// The count of live data words, if not all are.
    pub live: Option<&'static str>,
    /// The code of the observing operation, in an entry's top two bits.
    pub observer: u8,
    /// The specification's module.
    pub spec: &'static str,
}

/// The Verilog that a manifest is to fit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Edition {
    /// As it is generated, with or without a fault.
    Generated,
    /// An edited copy, which may have initial values and further outputs.
    Edited,
}

impl Machine {
    /// The names that it uses.
    pub fn names(self) -> Names {
        let ([program, counter, buffer, data, spec], live, observer) = match self {
            Self::Bstk => (["imem", "pc", "ibuf", "stk", "stk_spec"], Some("sp"), 3),
            Self::OptMemc => (["reqs", "pt", "rbuf", "mem", "memc_spec"], None, 2),
        };
        Names { program, counter, buffer, data, live, observer, spec }
    }

    /// One step of STK or MEMC, in SystemVerilog.
    pub fn specification(self) -> String {
        // A checkout with CRLF line ends must export the same bytes.
        match self {
            Self::Bstk => include_str!("../templates/stk_spec.sv"),
            Self::OptMemc => include_str!("../templates/memc_spec.sv"),
        }
        .replace('\r', "")
    }

    /// The manifest, which expects the Verilog and the specification beside it.
    pub fn manifest(self, sizes: Sizes, edition: Edition) -> String {
        let mut templates = Environment::new();
        templates.set_trim_blocks(true);
        let context = context! {
            top => self.name(),
            names => self.names(),
            buffer => sizes.buffer(),
            depth => sizes.depth(),
            width => sizes.width(),
            counter_bits => sizes.counter_bits(),
            address_bits => sizes.address_bits(),
            entry_bits => self.entry_bits(sizes),
            is_edited => edition == Edition::Edited,
            has_lemmas => sizes.buffer() > LONGEST_PLAIN_BUFFER,
        };
        let template = include_str!("../templates/manifest.toml.j2").replace('\r', "");
        templates.render_str(&template, context).expect("the template takes any sizes")
    }
}
