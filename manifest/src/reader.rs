//! Reads the expressions of a manifest, and points each error and gap at its line.

use std::sync::Arc;

use skipref_toolchain::Result;

use super::document::Item;
use skipref_check::expr::{BitSlice, Expr, Let, Located, Place, Scope, Wire};
use skipref_frontend::elaborate::Elaborated;
use skipref_frontend::gap::Gap;
use skipref_frontend::source::Port;
use skipref_frontend::spelling::is_word_char;
use skipref_frontend::types::Type;
use skipref_frontend::unknown;

const MOST_REPEATS: usize = 4096;

pub(super) struct Reader<'a> {
    /// Whether the specification is in Verilog.
    pub has_spec: bool,
    pub scope: Scope<'a>,
    pub gaps: Vec<Gap>,
    pub warnings: Vec<String>,
}

/// A port, or a fixed part of one.
pub(super) struct PortPart<'p> {
    pub port: &'p Port,
    /// Its lowest bit in the port.
    pub low: usize,
    pub expr: Expr,
}

impl PortPart<'_> {
    pub fn bit_slice(&self) -> BitSlice {
        BitSlice { signal: self.port.name.clone(), bits: self.low..self.low + self.expr.ty.width }
    }
}

impl<'a> Reader<'a> {
    pub fn new(root: Item, rtl: &'a Elaborated, has_spec: bool) -> Result<Self> {
        let mut scope = Scope::new(&rtl.names, &rtl.clock_followers);
        for section in ["let", "history"] {
            for entry in root.entries_of(section)? {
                let name = entry.name()?.to_owned();
                if scope.is_in_rtl(&name) || scope.lets.contains_key(&name) {
                    return Err(entry
                        .error(&format!("`{name}` already has a meaning; choose another name")));
                }
                if section == "let" {
                    scope.lets.insert(name, Let { text: entry.text()?, line: entry.line() });
                } else {
                    let (wire, width) =
                        (format!("history_{name}"), entry.integer_or("width", 1, 1 << 16)?);
                    scope.history.insert(name, Expr::wire(Wire::Register(wire), width));
                }
            }
        }
        Ok(Self { has_spec, scope, gaps: Vec::new(), warnings: Vec::new() })
    }

    pub fn gap(&mut self, item: Item, name: String, text: &str) {
        self.add_gap(Gap::new(name, format!("{}: {text}", item.span())));
    }

    pub fn add_gap(&mut self, gap: Gap) {
        if self.gaps.iter().all(|it| it.name != gap.name) {
            self.gaps.push(gap);
        }
    }

    /// Reads `text`, which is a part of `item`, and has `finish` fit it to its use.
    pub fn read(
        &mut self,
        (item, text): (Item, &str),
        place: Place,
        target: Option<&Arc<Type>>,
        finish: impl FnOnce(Expr) -> std::result::Result<Expr, String>,
    ) -> Result<Located> {
        skipref_toolchain::interrupt::check()?;
        let expr = self.scope.read(text, place, target).and_then(finish);
        let expr = expr.map_err(|cause| item.error(&cause))?;
        Ok(Located { expr, line: Some(item.line()) })
    }

    pub fn typed(&mut self, item: Item, place: Place, ty: &Arc<Type>) -> Result<Located> {
        self.read((item, &item.text()?), place, Some(ty), |expr| expr.fitting(ty.width))
    }

    pub fn bits(&mut self, item: Item, place: Place, width: usize) -> Result<Located> {
        self.typed(item, place, &Type::vector(width, false))
    }

    pub fn condition(&mut self, item: Item, place: Place) -> Result<Located> {
        self.bits(item, place, 1)
    }

    pub fn count(&mut self, item: Item, place: Place) -> Result<Located> {
        self.read((item, &item.text()?), place, None, |expr| Ok(expr.counting()))
    }

    /// The text of `item`, with each `[let]` name that uses `$i` replaced by what it stands for.
    /// It must have been read, so that no name stands for itself.
    pub fn written_out(&self, item: Item) -> Result<String> {
        Ok(self.with_lets(&item.text()?))
    }

    fn with_lets(&self, text: &str) -> String {
        let (mut written, mut rest) = (String::new(), text);
        while let Some(start) = rest.find(is_word_char) {
            let end = rest[start..].find(|c| !is_word_char(c)).map_or(rest.len(), |it| start + it);
            written += &rest[..start];
            let is_name = !written.trim_end().ends_with(['.', '\'']);
            let meaning = self.scope.lets.get(&rest[start..end]).filter(|_| is_name);
            match meaning.map(|it| self.with_lets(&it.text)).filter(|it| it.contains("$i")) {
                Some(meaning) => written += &format!("({meaning})"),
                None => written += &rest[start..end],
            }
            rest = &rest[end..];
        }
        written + rest
    }

    /// The ports among `inputs` that the last expression read.
    pub fn inputs_read(&self, inputs: &[Port]) -> Vec<String> {
        let names = inputs.iter().map(|port| &port.name);
        names.filter(|name| self.scope.signals_read.contains(*name)).cloned().collect()
    }

    /// What `text`, which is a part of `entry`, names among `ports`, such as `beat` or `beat.last`.
    pub fn port_part<'p>(
        &mut self,
        (entry, text): (Item, &str),
        kind: &str,
        ports: &'p [Port],
    ) -> Result<PortPart<'p>> {
        let name = text.split(['.', '[']).next().unwrap_or_default();
        // A member of an interface is a port, with a dot in its name.
        let starts = |port: &&Port| {
            text.strip_prefix(&port.name)
                .is_some_and(|it| it.is_empty() || it.starts_with(['.', '[']))
        };
        let port = ports.iter().find(starts);
        let name = if ports.iter().any(|it| it.name.contains('.')) { text } else { name };
        let names = ports.iter().map(|port| port.name.as_str());
        let port = port.ok_or_else(|| entry.error(&unknown(kind, name, names)))?;
        let expr = self.scope.read_any(text, Place::default(), None);
        let expr = expr.map_err(|cause| entry.error(&cause))?;
        let low = expr.origin().map(|(_, low)| low);
        let low = low.ok_or_else(|| entry.error("this must be a port, or a fixed part of one"))?;
        Ok(PortPart { port, low, expr })
    }
}

/// `place` once, or once for each `$i` if `table` has an `each`.
pub(super) fn places(table: Item, place: Place) -> Result<Vec<Place>> {
    match table.get("each") {
        Some(each) => {
            Ok((0..each.integer(1, MOST_REPEATS)?).map(|index| place.at(index)).collect())
        }
        None => Ok(vec![place]),
    }
}

/// Reads `"expression"` or `{ each = N, value = "expression" }`.
pub(super) fn repeated(
    item: Item,
    place: Place,
    read: &mut impl FnMut(Item, Place) -> Result<Located>,
) -> Result<Vec<Located>> {
    if !item.is_table() {
        return Ok(vec![read(item, place)?]);
    }
    item.only(&["each", "value"])?;
    places(item, place)?.into_iter().map(|place| read(item.need("value")?, place)).collect()
}
