//! Keeps a name from meaning one module or package in the RTL and another in the specification.

use std::collections::HashMap;

use skipref_toolchain::{Error, Result};

use super::tokens::{self, Token};

/// The keywords that open a definition, and the one that closes it.
const DEFINITIONS: &[(&[&str], &str)] = &[
    (&["module", "macromodule"], "endmodule"),
    (&["package"], "endpackage"),
    (&["interface"], "endinterface"),
    (&["primitive"], "endprimitive"),
];

/// `text` without the definitions that repeat, word for word, one in `before` or earlier in itself.
///
/// Any other second definition is an error, because Verilator would quietly use the first for both.
pub(crate) fn without_repeats(text: &str, before: &str) -> Result<String> {
    let (earlier, code) = (tokens::code(before), tokens::code(text));
    let mut known: HashMap<_, _> = definitions(&earlier).into_iter().collect();
    let mut edits = Vec::new();
    for (name, body) in definitions(&code) {
        let Some(first) = known.get(&name) else {
            known.insert(name, body);
            continue;
        };
        if !first.iter().map(|token| token.text).eq(body.iter().map(|token| token.text)) {
            return Err(Error::Input(format!(
                "{}: the {} `{}` is defined differently at {}. The RTL and the specification share \
                 their modules and packages, so rename one of the two, or leave one out",
                body[0].place(),
                body[0].text,
                name.1,
                first[0].place()
            )));
        }
        edits.push(tokens::blank(body[0].start..body[body.len() - 1].end()));
    }
    Ok(tokens::edited(text, edits))
}

/// Each outermost definition, with whether it is a package, and its name.
fn definitions<'a>(code: &'a [Token<'a>]) -> Vec<((bool, &'a str), &'a [Token<'a>])> {
    let (mut found, mut at) = (Vec::new(), 0);
    while let Some(token) = code.get(at) {
        let kind = DEFINITIONS.iter().find(|(openers, _)| openers.contains(&token.text));
        let end = kind.and_then(|(openers, closer)| {
            // In an interface, the keyword may also be the type of a port.
            let flat = || Some(at + code[at..].iter().position(|token| token.text == *closer)?);
            if token.text == "interface" {
                flat()
            } else {
                tokens::closer(code, at, openers, closer)
            }
        });
        if let Some(mut end) = end {
            if code.get(end + 1).is_some_and(|next| next.text == ":") {
                end = (end + 2).min(code.len() - 1);
            }
            let mut words = code[at + 1..=end].iter().map(|token| token.text);
            let name = words.find(|word| !matches!(*word, "automatic" | "static"));
            found.push(((token.text == "package", name.unwrap_or_default()), &code[at..=end]));
            at = end;
        }
        at += 1;
    }
    found
}
