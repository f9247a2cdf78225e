//! Files of Verilog, and the modules and ports in them.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use skipref_toolchain::{Code, Diagnostic, Error, Result, Span};

use crate::Netlist;
use crate::spelling::is_word_char;
use crate::types::{BitSlice, Parts, Type};

/// The text of a file.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Source {
    /// What to call it in messages, or on disk.
    pub name: String,
    /// Its contents.
    pub text: String,
}

/// A Verilog module and the one file that holds all it needs.
#[derive(Clone, Debug, Serialize)]
pub struct Module {
    /// The file, with no includes left in it.
    #[serde(skip)]
    pub source: Source,
    /// The module's name.
    pub top: String,
    /// Parameter names and Verilog literals.
    pub parameters: Vec<(String, String)>,
    /// The ports whose names are keywords in SystemVerilog.
    pub escaped_ports: Vec<String>,
    /// Its circuit, once the front end has read it with its clock.
    #[serde(skip)]
    pub netlist: Option<Arc<Netlist>>,
}

/// A reset port.
#[derive(Clone, Debug, Serialize)]
pub struct Reset {
    /// Its name.
    pub port: String,
    /// Whether 1 resets.
    pub active_high: bool,
    /// Whether any register follows it without waiting for the clock.
    pub asynchronous: bool,
    /// How many cycles it must be held.
    pub cycles: usize,
    /// Whether the design has none. The checker's own then lasts for the first cycle, in which the
    /// design's clock stands still.
    pub is_absent: bool,
    /// Whether the design makes asynchronous resets of its own.
    pub is_derived: bool,
}

/// What registers and memories start with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum PowerUp {
    /// Any value, whatever the RTL declares.
    Any,
    /// The declared values, and any value where there is none.
    Initial,
    /// The declared values, and zero where there is none.
    Zero,
}

/// A port of a module.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Port {
    /// Its name.
    pub name: String,
    /// If it is an input, the checker's wire that drives it.
    pub wire: String,
    /// Its bits, over all elements.
    pub width: usize,
    /// The indices of an unpacked array, from its left bound to its right. Otherwise empty.
    pub elements: Vec<i64>,
    /// Its type.
    #[serde(skip)]
    pub ty: Arc<Type>,
}

impl Port {
    /// A plain vector.
    pub fn new(name: &str, width: usize) -> Self {
        Self::typed(name, Type::vector(width, false))
    }

    /// A port of any type.
    pub fn typed(name: &str, ty: Arc<Type>) -> Self {
        let elements = match &ty.parts {
            Parts::Elements(range, _) if !ty.is_packed => range.indices().collect(),
            _ => Vec::new(),
        };
        Self { name: name.to_owned(), wire: input_wire(name), width: ty.width, elements, ty }
    }

    /// All its bits.
    pub fn bit_slice(&self) -> BitSlice {
        BitSlice { signal: self.name.clone(), bits: 0..self.width }
    }
}

/// The checker's wire that drives the input `port`, whose name may be as in `bus[1].valid`.
pub fn input_wire(port: &str) -> String {
    let plain = |letter: char| {
        if is_word_char(letter) { letter.to_string() } else { format!("_{:x}_", u32::from(letter)) }
    };
    format!("in_{}", port.chars().map(plain).collect::<String>())
}

/// A module's name without the `$` that sby would hand to a shell.
pub fn file_stem(module: &str) -> String {
    module.replace('$', "_")
}

impl Source {
    /// An error that names this file, and quotes its `line`, counted from 1.
    pub fn error_at(&self, line: usize, message: &str) -> Error {
        self.coded_error_at(Code::Entry, line, message)
    }

    pub fn coded_error_at(&self, code: Code, line: usize, message: &str) -> Error {
        let text = self.text.lines().nth(line.saturating_sub(1)).unwrap_or_default().trim_end();
        let quoted: String =
            text.chars().take(160).filter(|c| *c == '\t' || !c.is_control()).collect();
        let (span, message) = (Some(Span { file: self.name.clone(), line }), message.to_owned());
        Error::Source(Box::new(Diagnostic { code, span, message, excerpt: Some(quoted) }))
    }

    /// Writes the file into `folder`.
    pub fn write_into(&self, folder: &std::path::Path) -> Result<()> {
        skipref_toolchain::files::write_atomic(folder.join(&self.name), &self.text)
    }
}
