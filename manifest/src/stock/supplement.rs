//! The entries that a stock specification adds to a manifest.

use skipref_check::stock::fill_in;
use toml::{Table, Value};

#[derive(Default)]
pub(crate) struct Supplement(pub Table);

impl Supplement {
    pub fn set(&mut self, path: &[&str], text: impl AsRef<str>) {
        set(&mut self.0, path, text.as_ref().into());
    }

    pub fn add(&mut self, more: Self) {
        fill_in(&mut self.0, more.0);
    }

    /// Gives an input of the specification.
    pub fn step(&mut self, input: &str, text: impl AsRef<str>) {
        self.set(&["step", input], text);
    }
}

fn set(table: &mut Table, path: &[&str], value: Value) {
    match path {
        [] => {}
        [key] => drop(table.insert((*key).to_owned(), value)),
        [key, rest @ ..] => {
            if let Value::Table(inner) = table.entry(*key).or_insert(Table::new().into()) {
                set(inner, rest, value);
            }
        }
    }
}
