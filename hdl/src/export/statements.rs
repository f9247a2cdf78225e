//! Turns a block's statements into one expression for each signal that it drives.
//!
//! That is faithful only if every path assigns the signal and nothing reads it before its last
//! assignment. Both are checked, so the result has no latch.

use rust_hdl::core::ast::{
    VerilogBlockOrConditional as Else, VerilogConditional, VerilogExpression as Ast, VerilogLink,
    VerilogStatement as Statement,
};

use super::expression::{Expression, Scope};
use super::hierarchy::Symbol;
use super::netlist::Wire;
use super::{Result, refuse};

/// What some statements leave in a signal.
#[derive(Clone)]
enum Driver {
    Untouched,
    Value(Expression),
    Choice(Expression, Box<Driver>, Box<Driver>),
}

impl Driver {
    /// Lets `earlier` show through on the paths that leave the signal untouched.
    fn over(self, earlier: &Self) -> Self {
        match self {
            Self::Untouched => earlier.clone(),
            Self::Value(_) => self,
            Self::Choice(condition, then, otherwise) => {
                Self::Choice(condition, then.over(earlier).into(), otherwise.over(earlier).into())
            }
        }
    }

    fn expression(&self) -> Option<Expression> {
        match self {
            Self::Untouched => None,
            Self::Value(value) => Some(value.clone()),
            Self::Choice(condition, then, otherwise) => {
                Some(Expression::choice(condition, &then.expression()?, &otherwise.expression()?))
            }
        }
    }
}

struct Write {
    target: Symbol,
    section: String,
    driver: Driver,
}

/// One write for each signal, in the order of first assignment.
#[derive(Default)]
struct Writes(Vec<Write>);

impl Writes {
    fn position(&self, target: &Symbol) -> Option<usize> {
        self.0.iter().position(|write| write.target.name == target.name)
    }

    fn add(&mut self, later: Write) {
        match self.position(&later.target) {
            Some(at) => self.0[at].driver = later.driver.over(&self.0[at].driver),
            None => self.0.push(later),
        }
    }
}

struct Translator<'a> {
    scope: Scope<'a>,
    section: String,
}

/// The wires that one `#[hdl_gen]` body drives.
pub fn wires(body: &[Statement], scope: Scope) -> Result<Vec<Wire>> {
    let mut writes = Writes::default();
    Translator { scope, section: String::new() }.block(body, &mut writes)?;
    let wire = |Write { target: Symbol { name, width, .. }, section, driver }| {
        let Some(Expression { text, .. }) = driver.expression() else {
            return refuse(format!("`{name}` is not assigned on every path"));
        };
        Ok(Wire { name, width, expression: text, section })
    };
    writes.0.into_iter().map(wire).collect()
}

impl Translator<'_> {
    fn block(&mut self, block: &[Statement], writes: &mut Writes) -> Result<()> {
        block.iter().try_for_each(|statement| self.statement(statement, writes))
    }

    fn statement(&mut self, statement: &Statement, writes: &mut Writes) -> Result<()> {
        match statement {
            Statement::Assignment(Ast::Signal(target), value) => self.assign(target, value, writes),
            Statement::If(conditional) => self.conditional(conditional, writes),
            Statement::Link(links) => links.iter().try_for_each(|link| self.link(link, writes)),
            Statement::Loop(each) => {
                for index in each.from.as_usize()..each.to.as_usize() {
                    self.scope.loop_indices.insert(each.index.clone(), index);
                    self.block(&each.block, writes)?;
                }
                self.scope.loop_indices.remove(&each.index);
                Ok(())
            }
            Statement::Comment(text) => {
                // Whether the macro's name and quotes are still on depends on the compiler.
                self.section = text.split('"').nth(1).unwrap_or(text).to_owned();
                Ok(())
            }
            _ => refuse(format!("unsupported statement {statement:?}")),
        }
    }

    fn assign(&mut self, target: &str, value: &Ast, writes: &mut Writes) -> Result<()> {
        let target = self.scope.symbol(target)?;
        let value = self.scope.translate(value, target.width)?;
        // A port wired to its namesake is the same net in the flat module.
        if value.text == target.name {
            return Ok(());
        }
        if self.scope.read.contains(&target.name) {
            return refuse(format!("`{}` is read before its last assignment", target.name));
        }
        writes.add(Write { target, section: self.section.clone(), driver: Driver::Value(value) });
        Ok(())
    }

    fn link(&mut self, link: &VerilogLink, writes: &mut Writes) -> Result<()> {
        let (from, to, field) = match link {
            VerilogLink::Forward(ends) => (&ends.owner_name, &ends.other_name, &ends.my_name),
            VerilogLink::Backward(ends) => (&ends.other_name, &ends.owner_name, &ends.my_name),
            VerilogLink::Bidirectional(_) => return refuse("inout signals are not supported"),
        };
        let field = field.replace('.', "$");
        self.assign(&format!("{to}{field}"), &Ast::Signal(format!("{from}{field}")), writes)
    }

    fn conditional(&mut self, conditional: &VerilogConditional, writes: &mut Writes) -> Result<()> {
        let condition = self.scope.translate(&conditional.test, 1)?;
        let (mut then, mut otherwise) = (Writes::default(), Writes::default());
        self.block(&conditional.then, &mut then)?;
        match &conditional.otherwise {
            Else::Block(block) => self.block(block, &mut otherwise)?,
            Else::Conditional(statement) => self.statement(statement, &mut otherwise)?,
            Else::None => {}
        }
        let choice = |then: Driver, otherwise: Driver| {
            Driver::Choice(condition.clone(), then.into(), otherwise.into())
        };
        for write in then.0 {
            let other = otherwise.position(&write.target).map(|at| otherwise.0.remove(at).driver);
            let driver = choice(write.driver, other.unwrap_or(Driver::Untouched));
            writes.add(Write { driver, ..write });
        }
        for write in otherwise.0 {
            writes.add(Write { driver: choice(Driver::Untouched, write.driver), ..write });
        }
        Ok(())
    }
}
