//! Fills in the HTML and XML templates. Every value is escaped, so a user's text stays text.

use minijinja::{AutoEscape, Environment, Value};

const TEMPLATES: [(&str, &str); 8] = [
    ("junit.xml", include_str!("../templates/junit.xml")),
    ("page.html", include_str!("../templates/page.html")),
    ("page.css", include_str!("../templates/page.css")),
    ("run.html", include_str!("../templates/run.html")),
    ("failure.html", include_str!("../templates/failure.html")),
    ("mutants.html", include_str!("../templates/mutants.html")),
    ("lanes.svg", include_str!("../templates/lanes.svg")),
    ("timing.svg", include_str!("../templates/timing.svg")),
];

pub(super) fn render(name: &str, context: Value) -> String {
    let mut environment = Environment::new();
    environment.set_trim_blocks(true);
    environment.set_lstrip_blocks(true);
    environment.set_keep_trailing_newline(true);
    environment.set_auto_escape_callback(|_| AutoEscape::Html);
    // Only the output of a macro or of `code` is marked safe, and its text has been escaped already.
    environment.set_formatter(|output, _, value| {
        let text = value.to_string();
        Ok(output.write_str(&if value.is_safe() { text } else { escape(&text) })?)
    });
    environment.add_global("version", env!("CARGO_PKG_VERSION"));
    environment.add_filter("grouped", skipref_toolchain::grouped);
    environment.add_filter("decimals", |number: f64, digits: usize| format!("{number:.digits$}"));
    environment.add_filter("code", code);
    TEMPLATES
        .into_iter()
        .try_for_each(|(name, source)| environment.add_template(name, source))
        .and_then(|()| environment.get_template(name)?.render(context))
        // A panic here would take the verdict with it.
        .unwrap_or_else(|error| escape(&format!("a template of skipref is broken: {error}\n")))
}

/// `text` with each name in backticks set as code.
fn code(text: &str) -> Value {
    let parts = text.split('`').map(escape).enumerate();
    let parts = parts.map(|(at, it)| if at % 2 == 1 { format!("<code>{it}</code>") } else { it });
    Value::from_safe_string(parts.collect())
}

/// XML has no way to hold most control characters or a noncharacter, so those are spelt out.
fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in skipref_toolchain::printable(text).chars() {
        match character {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' => escaped.push_str("&quot;"),
            '\'' => escaped.push_str("&#39;"),
            '\u{fffe}' | '\u{ffff}' => escaped.extend(character.escape_default()),
            _ => escaped.push(character),
        }
    }
    escaped
}
