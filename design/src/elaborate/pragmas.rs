//! Settles what hints to synthesis mean, since the simulator and the prover would disagree.

use std::collections::HashSet;

use skipref_toolchain::{Error, Result};

use super::tokens::{self, Kind, Token, blank};

const CASES: &[&str] = &["case", "casez", "casex"];
const BLOCKS: &[&str] =
    &["always", "always_comb", "always_ff", "always_latch", "initial", "function", "task"];

/// The words of a comment that speaks to a tool, after the word that says so.
fn pragma<'a>(token: &'a Token) -> impl Iterator<Item = &'a str> {
    let mut words = token.words();
    let is_pragma = token.kind == Kind::Comment
        && matches!(
            words.next(),
            Some("synthesis" | "synopsys" | "pragma" | "xilinx" | "verilator")
        );
    words.take_while(move |_| is_pragma)
}

/// Blanks all from each `translate_off` to its `translate_on`, which synthesis never sees.
pub(super) fn without_untranslated(text: &str) -> Result<String> {
    let unclosed = |off: &Token| {
        Error::Input(format!(
            "{}: this `translate_off` has no `translate_on` in its file",
            off.place()
        ))
    };
    let (mut edits, mut open) = (Vec::new(), None);
    for token in tokens::all(text) {
        match (pragma(&token).next(), open) {
            (Some("translate_off" | "synthesis_off"), None) => open = Some(token),
            (Some("translate_on" | "synthesis_on"), Some(off)) => {
                if off.file != token.file {
                    return Err(unclosed(&off));
                }
                edits.push(blank(off.start..token.end()));
                open = None;
            }
            _ => {}
        }
    }
    open.map_or_else(|| Ok(tokens::edited(text, edits)), |off| Err(unclosed(&off)))
}

/// Makes every `case` and `if` take its first match, whatever it promises about its items.
///
/// A promise that some item matches is kept, as `priority`, where there would be a latch without
/// it. If none does match, the prover then takes the result as unknown.
pub(super) fn with_first_match(text: &str) -> String {
    let hints = |token: &Token, hint: &str| match token.kind {
        Kind::Attribute => token.words().any(|word| word == hint),
        _ => pragma(token).any(|word| word == hint),
    };
    let (code, notes): (Vec<Token>, Vec<Token>) =
        tokens::all(text).into_iter().partition(|token| token.kind == Kind::Code);
    let mut edits: Vec<_> = (notes.iter())
        .filter(|note| hints(note, "full_case") || hints(note, "parallel_case"))
        .map(|note| blank(note.span()))
        .collect();
    let full: Vec<&Token> = notes.iter().filter(|note| hints(note, "full_case")).collect();
    for (at, pair) in code.windows(2).enumerate() {
        let (before, keyword, at) = (pair[0], pair[1], at + 1);
        let is_case = CASES.contains(&keyword.text);
        if (is_case || keyword.text == "if")
            && matches!(before.text, "unique" | "unique0" | "priority")
        {
            edits.push(blank(before.span()));
        }
        if !is_case {
            continue;
        }
        let first_item = tokens::closer(&code, at + 1, &["("], ")").and_then(|at| code.get(at + 1));
        let head = before.end()..first_item.unwrap_or(&keyword).start;
        let is_full = matches!(before.text, "unique" | "priority")
            || full.iter().any(|note| head.contains(&note.start));
        if is_full && may_latch(&code, at) {
            edits.push((keyword.start..keyword.start, "priority ".to_owned()));
        }
    }
    tokens::edited(text, edits)
}

/// Whether the `case` at `at` is combinational, and assigns something that its block gives no
/// default before the first branch.
fn may_latch(code: &[Token], at: usize) -> bool {
    let start = code[..at].iter().rposition(|token| BLOCKS.contains(&token.text));
    let (Some(start), Some(end)) = (start, tokens::closer(code, at, CASES, "endcase")) else {
        return false;
    };
    let earlier = &code[start..at];
    let is_branch = |token: &Token| token.text == "if" || CASES.contains(&token.text);
    let defaults = earlier.split(is_branch).next().unwrap_or_default();
    !earlier.iter().any(|token| matches!(token.text, "posedge" | "negedge"))
        && !assigned(&code[at..end], true).is_subset(&assigned(defaults, false))
}

/// The variables on the left of each `=`, and of each `<=` if `delayed` ones count.
fn assigned<'a>(code: &[Token<'a>], delayed: bool) -> HashSet<&'a str> {
    let mut names = HashSet::new();
    let (mut target, mut depth) = (None, 0);
    for window in code.windows(3) {
        match [window[0].text, window[1].text, window[2].text] {
            [_, "[" | "(", _] => depth += 1,
            [_, "]" | ")", _] => depth -= 1,
            _ if depth > 0 => {}
            ["=" | "!" | ">", "=", _] | [_, "=", "="] => {}
            ["<", "=", _] if !delayed => {}
            [_, "=", _] => names.extend(target),
            [before, name, _] if before != "." && crate::manifest::is_identifier(name) => {
                target = Some(name);
            }
            _ => {}
        }
    }
    names
}
