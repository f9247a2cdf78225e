//! Prints a harness as SystemVerilog.

use std::fmt::Write;

use rustc_hash::FxHashSet;
use skipref_toolchain::Result;

use super::{ArrayWrite, CLOCK, Driver, Harness, Instance, Item, Pin, Signal};
use crate::expr::{Expr, Located};

const COLUMNS: usize = 110;

struct Printer<'a> {
    harness: &'a Harness,
    text: String,
    declared: FxHashSet<&'a str>,
}

impl Harness {
    /// As the module `name`.
    pub fn module(&self, name: &str) -> Result<String> {
        let inputs = self.inputs().map(|(name, _)| ("input", name));
        let ports = Vec::from_iter(inputs.chain(self.outputs.iter().map(|it| ("output", &**it))));
        let port = |(direction, name): &(&str, &str)| {
            Some(format!("  {direction} {}", self.signal(name)?.declaration()))
        };
        let header = Vec::from_iter(ports.iter().filter_map(port)).join(",\n");
        let body = self.printed(ports.iter().map(|(_, name)| *name).collect())?;
        Ok(format!("module {name} (\n{header}\n);\n{body}endmodule\n"))
    }

    /// As the inside of a module that declares its inputs.
    pub fn body(&self) -> Result<String> {
        self.printed(self.inputs().map(|(name, _)| name).collect())
    }

    fn printed<'a>(&'a self, declared: FxHashSet<&'a str>) -> Result<String> {
        self.check_names()?;
        let mut printer = Printer { harness: self, text: String::new(), declared };
        for item in &self.items {
            match item {
                Item::Heading(text) => printer.text += &format!("\n  // ---- {text} ----\n\n"),
                Item::Comment(text) => {
                    text.lines().for_each(|it| printer.line(&format!("// {it}")))
                }
                Item::Signal(signal) => printer.signal(signal),
                Item::Instance(instance) => printer.instance(instance),
                Item::Inversion([register, bits]) => printer.line(&format!(
                    "// At each edge, these bits of {register} are inverted: {bits}."
                )),
            }
        }
        Ok(printer.text.trim_start_matches('\n').to_owned())
    }
}

impl Signal {
    fn declaration(&self) -> String {
        let range = if self.width > 1 { format!("[{}:0] ", self.width - 1) } else { String::new() };
        let note = self.note.as_ref().map(|it| format!(" /* {it} */")).unwrap_or_default();
        let (kind, rest) = match &self.driver {
            Driver::Register { initial: Some(initial), .. } => ("logic", format!(" = {initial}")),
            Driver::Register { .. } => ("logic", String::new()),
            Driver::Array { words, .. } => ("logic", format!("[{words}]")),
            _ => ("wire", String::new()),
        };
        format!("{kind} {range}{}{rest}{note}", self.name)
    }
}

impl<'a> Printer<'a> {
    fn line(&mut self, line: &str) {
        let _ = writeln!(self.text, "  {line}");
    }

    /// An error on the line of a user's expression is traced back by its comment, so that is kept whole.
    fn statement(&mut self, start: &str, Located { expr, line }: &Located) {
        match line {
            Some(line) => self.line(&format!("{start} {expr};  // manifest line {line}")),
            None => self.line(&wrapped(&format!("{start} {expr};"))),
        }
    }

    fn declare(&mut self, name: &str) {
        if let Some(signal) = self.harness.signal(name)
            && self.declared.insert(&signal.name)
        {
            self.line(&(signal.declaration() + ";"));
        }
    }

    /// The language wants each name declared before it is used.
    fn declare_reads<'e>(&mut self, exprs: impl IntoIterator<Item = &'e Expr>) {
        exprs.into_iter().flat_map(Expr::wires).for_each(|wire| self.declare(&wire.to_string()));
    }

    fn signal(&mut self, signal: &'a Signal) {
        let Signal { name, width, driver, .. } = signal;
        match driver {
            Driver::Input | Driver::Port { .. } => {}
            Driver::Logic(parts) => {
                self.declare_reads(parts.iter().map(|it| &it.expr));
                match &parts[..] {
                    [value] if self.declared.insert(name) => {
                        self.statement(&(signal.declaration() + " ="), value);
                    }
                    [value] => self.statement(&format!("assign {name} ="), value),
                    _ => self.parts(name, width / parts.len(), parts),
                }
            }
            Driver::Register { next, .. } => {
                self.declare(name);
                self.declare_reads([&next.expr]);
                self.statement(&format!("always_ff @(posedge {CLOCK}) {name} <="), next);
            }
            Driver::Array { words, starts_at_zero, writes } => {
                self.declare(name);
                self.declare_reads(
                    writes.iter().flat_map(|it| [&it.enable, &it.address, &it.data]),
                );
                if *starts_at_zero {
                    self.line(&format!(
                        "initial for (int i = 0; i < {words}; i++) {name}[i] = '0;"
                    ));
                }
                self.line(&format!("always @(posedge {CLOCK}) begin"));
                for ArrayWrite { enable, address, data } in writes {
                    self.line(&format!("  if ({enable}) {name}[{address}] <= {data};"));
                }
                self.line("end");
            }
            Driver::Congruence { .. } => self.line(&format!("// The netlist drives {name}.")),
            Driver::Stops | Driver::Next(_) => {
                self.declared.insert(name);
                self.line(&(signal.declaration() + ";  // The netlist drives it."));
            }
        }
    }

    fn parts(&mut self, name: &str, width: usize, parts: &[Located]) {
        self.declare(name);
        for (at, part) in parts.iter().enumerate() {
            let range =
                if width > 1 { format!("{} +: {width}", at * width) } else { at.to_string() };
            self.statement(&format!("assign {name}[{range}] ="), part);
        }
    }

    fn instance(&mut self, Instance { name, module, pins }: &Instance) {
        let mut connections = Vec::new();
        for (port, pin) in pins {
            let value = match pin {
                Pin::Input(value) => {
                    self.declare_reads([value]);
                    value.to_string()
                }
                Pin::Elements(all) => {
                    self.declare_reads(all);
                    format!("'{{{}}}", Vec::from_iter(all.iter().map(Expr::to_string)).join(", "))
                }
                Pin::Output(wire, _) => {
                    self.declare(wire);
                    wire.clone()
                }
            };
            connections.push(match module.escaped_ports.contains(port) {
                true => format!("    .\\{port} ({value})"),
                false => format!("    .{port}({value})"),
            });
        }
        let values = module.parameters.iter().map(|(name, value)| format!(".{name}({value})"));
        let parameters = match Vec::from_iter(values).join(", ") {
            none if none.is_empty() => none,
            values => format!(" #({values})"),
        };
        self.line(&format!(
            "{}{parameters} {name} (\n{}\n  );",
            module.top,
            connections.join(",\n")
        ));
    }
}

/// Breaks a long line after a comma or a colon, or before `&&` or `||`.
fn wrapped(line: &str) -> String {
    let (mut text, mut length, mut piece) = (String::new(), 0, String::new());
    let mut words = line.split(' ').peekable();
    while let Some(word) = words.next() {
        piece = piece + " " + word;
        if word == ":" || word.ends_with(',') || matches!(words.peek(), None | Some(&("&&" | "||")))
        {
            if length > 0 && length + piece.len() > COLUMNS {
                (text, length) = (text + "\n     ", 4);
            }
            length += piece.len();
            text += &std::mem::take(&mut piece);
        }
    }
    text[1..].to_owned()
}
