//! Names, and what may have been meant by one that is unknown.

pub fn is_word_char(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_' || c == '$'
}

pub fn is_identifier(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && name.chars().all(is_word_char)
}

/// Says that there is no such thing as `name`, and which of the `known` names may have been meant.
pub fn unknown<'a>(kind: &str, name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let lower = name.to_lowercase();
    let likeness = |candidate: &str| {
        let candidate = candidate.to_lowercase();
        let leaf = candidate.rsplit('.').next().unwrap_or_default();
        strsim::jaro_winkler(&lower, &candidate).max(strsim::jaro_winkler(&lower, leaf) - 0.01)
    };
    let known: Vec<&str> = known.into_iter().collect();
    let best = known.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
    match best.filter(|best| likeness(best) > 0.8) {
        Some(best) => format!("unknown {kind} `{name}`; did you mean `{best}`?"),
        None if (1..=16).contains(&known.len()) => {
            format!("unknown {kind} `{name}`; there are: {}", known.join(", "))
        }
        None => format!("unknown {kind} `{name}`"),
    }
}

/// `text` as a string of TOML.
pub fn quoted(text: &str) -> String {
    toml::Value::from(text).to_string()
}

/// `name` as a key of TOML.
pub fn toml_key(name: &str) -> String {
    if is_identifier(name) && !name.contains('$') { name.to_owned() } else { quoted(name) }
}
