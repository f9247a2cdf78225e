//! Lets the view reach into a generate `if` or `case` whose arms share a name.
//!
//! Verilator first looks a dotted name up before it knows the parameters, and then sees only the
//! last arm of that name. So the later arms, where no instance uses them, get names of their own.

use std::collections::BTreeSet;

use skipref_toolchain::{Result, Toolchain};

use super::tokens::{self, Kind, Token};
use crate::statement::{Module, Source};

/// `module` with the unused arms renamed that would hide a used one.
pub(super) fn uncovered(toolchain: &Toolchain, module: &Module) -> Result<Module> {
    let text = &module.source.text;
    let code = tokens::code(text);
    let used = used_blocks(toolchain, module, &code)?;
    let hiding: BTreeSet<_> = used.iter().flat_map(|&begin| later_arms(&code, begin)).collect();
    let mut edits = Vec::new();
    for (first, last) in hiding.into_iter().filter(|(first, _)| !used.contains(first)) {
        let label = format!(" : skipref_unused{first} ");
        let with_label = |at: usize| match code.get(at + 1..at + 3) {
            Some([colon, name]) if colon.text == ":" => code[at].end()..name.end(),
            _ => code[at].end()..code[at].end(),
        };
        if code[first].text == "begin" {
            edits.extend([(with_label(first), label), tokens::blank(with_label(last))]);
        } else {
            edits.push((code[first].start..code[first].start, format!("begin{label}")));
            edits.push((code[last].end()..code[last].end(), " end".to_owned()));
        }
    }
    Ok(with_text(module, tokens::edited(text, edits)))
}

fn with_text(module: &Module, text: String) -> Module {
    Module { source: Source { name: module.source.name.clone(), text }, ..module.clone() }
}

/// The index in `code` of the `begin` of each generate block that is elaborated.
fn used_blocks(toolchain: &Toolchain, module: &Module, code: &[Token]) -> Result<BTreeSet<usize>> {
    // In this copy, the line of a block is the index of its `begin`, counted from 1.
    let text = &module.source.text;
    let directives = tokens::all(text).into_iter().filter(|token| token.kind == Kind::Line);
    let mut edits: Vec<_> = directives.map(|token| tokens::blank(token.span())).collect();
    for (at, begin) in code.iter().enumerate().filter(|(_, token)| token.text == "begin") {
        edits.push((begin.start..begin.start, format!("\n`line {} \"blocks\" 0\n", at + 1)));
    }
    let tree =
        super::tree_of(toolchain, &with_text(module, tokens::edited(text, edits)), &[], false)?;
    let blocks =
        tree.root().descendants().filter(|node| node.is("GENBLOCK") && !node.flag("implied"));
    let begins = blocks.filter_map(|block| block.line()?.checked_sub(1));
    Ok(begins.filter(|&at| code.get(at).is_some_and(|token| token.text == "begin")).collect())
}

/// The first and last token of each arm after the one that opens at `begin`.
fn later_arms(code: &[Token], begin: usize) -> Vec<(usize, usize)> {
    let text = |at: usize| code.get(at).map_or("", |token| token.text);
    let end_of = |first: usize| match text(first) {
        "begin" => tokens::closer(code, first, &["begin"], "end"),
        "assign" => (first..code.len()).find(|&at| text(at) == ";"),
        _ => None,
    };
    let in_case = matches!(text(begin.wrapping_sub(1)), ":" | "default");
    let arm_after = |last: usize| {
        let mut at = last + if text(last + 1) == ":" { 3 } else { 1 };
        if in_case {
            at = (at..code.len())
                .find(|&at| matches!(text(at), "begin" | "assign" | ";" | "endcase"))?;
        } else if text(at) == "else" {
            at += 1;
            while text(at) == "if" {
                at = tokens::closer(code, at + 1, &["("], ")")? + 1;
            }
        } else {
            return None;
        }
        Some((at, end_of(at)?))
    };
    std::iter::successors(end_of(begin).and_then(arm_after), |&(_, last)| arm_after(last)).collect()
}
