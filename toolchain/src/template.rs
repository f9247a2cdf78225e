//! Fills in the templates from which the input of tools is made.

use minijinja::{Environment, UndefinedBehavior};
use serde::Serialize;

use crate::{Error, Result};

/// Renders a Jinja `template`, in which the filter `bits` gives the range of a width.
pub fn render(template: &str, context: impl Serialize) -> Result<String> {
    render_with(&[], template, context)
}

/// `template` may include or import `parts`, each by its name.
pub fn render_with(
    parts: &[(&str, &str)],
    template: &str,
    context: impl Serialize,
) -> Result<String> {
    let mut environment = Environment::new();
    environment.set_trim_blocks(true);
    environment.set_lstrip_blocks(true);
    environment.set_keep_trailing_newline(true);
    environment.set_undefined_behavior(UndefinedBehavior::Strict);
    environment.add_global("version", env!("CARGO_PKG_VERSION"));
    environment.add_filter("bits", |width: u64| format!("[{}:0]", width.saturating_sub(1)));
    let mut parts = parts.iter();
    parts
        .try_for_each(|(name, text)| environment.add_template(name, text))
        .and_then(|()| environment.render_str(template, context))
        .map_err(|error| Error::Tool(format!("a template of skipref is broken: {error:#}")))
}
