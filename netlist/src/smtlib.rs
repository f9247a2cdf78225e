//! Writes terms in SMT-LIB, each as a definition of its own. A truth is a vector of one bit.

use crate::{Kind, Node, Op, Term, Terms};

/// What the script calls `term`.
pub fn name(term: Term) -> String {
    format!("t{}", term.number())
}

/// The command that introduces `term`, once its operands are known. A read is declared like an input.
pub fn definition(terms: &Terms, term: Term) -> String {
    let node = terms.node(term);
    let head = format!("{} () (_ BitVec {})", name(term), node.width);
    match (node.kind, terms.value(term)) {
        (Kind::Op(op), _) => format!("(define-fun {head} {})\n", body(terms, op, node)),
        (_, Some(value)) => format!("(define-fun {head} #b{value:0width$b})\n", width = node.width),
        (_, None) => format!("(declare-fun {head})\n"),
    }
}

fn body(terms: &Terms, op: Op, node: Node) -> String {
    let [a, b, c] = node.operands.map(name);
    let compared = |relation: &str| format!("(ite ({relation} {a} {b}) #b1 #b0)");
    let function = match op {
        Op::Not => return format!("(bvnot {a})"),
        Op::Slice(low) => return format!("((_ extract {} {low}) {a})", low + node.width - 1),
        Op::SignExtend => {
            let more = node.width - terms.width(node.operands[0]);
            return format!("((_ sign_extend {more}) {a})");
        }
        Op::Choice => return format!("(ite (= {a} #b1) {b} {c})"),
        Op::Equal => return compared("="),
        Op::Below => return compared("bvult"),
        Op::SignedBelow => return compared("bvslt"),
        Op::Concat => "concat",
        Op::And => "bvand",
        Op::Or => "bvor",
        Op::Xor => "bvxor",
        Op::Add => "bvadd",
        Op::Sub => "bvsub",
        Op::Mul => "bvmul",
        Op::Udiv => "bvudiv",
        Op::Sdiv => "bvsdiv",
        Op::Urem => "bvurem",
        Op::Srem => "bvsrem",
        Op::Sll => "bvshl",
        Op::Srl => "bvlshr",
        Op::Sra => "bvashr",
    };
    format!("({function} {a} {b})")
}
