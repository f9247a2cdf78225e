//! The front end's description of a design, as it is sent: with types by number.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::Deserialize;
use skipref_toolchain::{Code, Span};

use super::dependence::Dependence;
use super::module::{Assertion, ClockedBlock, Derived, Elaborated, Request};
use crate::Problem;
use crate::names::{Meaning, Names};
use crate::source::{Module, Port, Source};
use crate::state::Hexadecimal;
use crate::types::{Member, Parts, Range, Type};
use crate::{Netlist, StateVariable};

#[derive(Deserialize)]
pub(super) struct Answer {
    /// Each refers only to those before it.
    types: Vec<SentType>,
    designs: Vec<SentDesign>,
}

#[derive(Deserialize)]
struct SentType {
    width: usize,
    signed: bool,
    is_packed: bool,
    range: Option<Range>,
    element: Option<usize>,
    members: Option<Vec<SentMember>>,
}

#[derive(Deserialize)]
struct SentMember {
    name: String,
    verilog: String,
    offset: usize,
    r#type: usize,
}

#[derive(Deserialize)]
struct SentPort {
    name: String,
    verilog: String,
    is_input: bool,
    r#type: usize,
}

#[derive(Deserialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
enum SentMeaning {
    Signal { verilog: String, r#type: usize },
    Constant { digits: String, r#type: usize, is_item: bool },
    Text { text: String },
    Type { r#type: usize },
    Function { verilog: String, r#type: usize },
}

#[derive(Deserialize)]
struct SentDesign {
    text: String,
    top: String,
    assertions: Vec<Assertion>,
    cut_outputs: Vec<String>,
    cleared_bits: BTreeMap<String, [usize; 2]>,
    edges_behind: BTreeMap<String, Vec<String>>,
    #[serde(flatten)]
    derived: Derived,
    parameters: Vec<(String, String)>,
    ports: Vec<SentPort>,
    names: BTreeMap<String, SentMeaning>,
    state: Vec<StateVariable>,
    dependence: Dependence,
    initial_state: BTreeMap<String, Hexadecimal>,
    clocked_blocks: Vec<ClockedBlock>,
    clock_followers: Vec<String>,
    clock_as_data: Option<Span>,
    can_stop: bool,
    netlist: Option<Netlist>,
    warnings: Vec<Problem>,
}

impl Answer {
    pub fn designs(self, requests: &[Request]) -> Vec<Elaborated> {
        let mut types: Vec<Arc<Type>> = Vec::new();
        for sent in self.types {
            let ty = sent.typed(&types);
            types.push(ty);
        }
        let design = |(sent, request): (SentDesign, &Request)| sent.typed(request, &types);
        self.designs.into_iter().zip(requests).map(design).collect()
    }
}

impl SentType {
    fn typed(self, types: &[Arc<Type>]) -> Arc<Type> {
        let member = |SentMember { name, verilog, offset, r#type }| Member {
            name,
            verilog,
            offset,
            ty: Arc::clone(&types[r#type]),
        };
        let parts = match (self.range.zip(self.element), self.members) {
            (Some((range, element)), _) => Parts::Elements(range, types[element].clone()),
            (_, Some(members)) => Parts::Members(members.into_iter().map(member).collect()),
            _ => Parts::Bits,
        };
        Arc::new(Type { width: self.width, signed: self.signed, is_packed: self.is_packed, parts })
    }
}

impl SentMeaning {
    fn typed(self, types: &[Arc<Type>]) -> Meaning {
        let ty = |number: usize| types[number].clone();
        match self {
            Self::Signal { verilog, r#type } => Meaning::Signal { verilog, ty: ty(r#type) },
            Self::Function { verilog, r#type } => Meaning::Function { verilog, ty: ty(r#type) },
            Self::Type { r#type } => Meaning::Type(ty(r#type)),
            Self::Constant { digits, r#type, is_item } => {
                Meaning::Constant { digits, ty: ty(r#type), is_item }
            }
            Self::Text { text } => {
                let digits: String = text.bytes().map(|byte| format!("{byte:08b}")).collect();
                let digits = format!("{digits:0>8}");
                Meaning::Constant { ty: Type::vector(digits.len(), false), digits, is_item: false }
            }
        }
    }
}

impl SentDesign {
    fn typed(self, request: &Request, types: &[Arc<Type>]) -> Elaborated {
        let ports = |is_input: bool| {
            let side = self.ports.iter().filter(|port| port.is_input == is_input);
            side.map(|port| Port::typed(&port.name, types[port.r#type].clone())).collect()
        };
        let escaped = self.ports.iter().filter(|port| port.verilog != port.name);
        let names = self.names.into_iter().map(|(path, sent)| (path, sent.typed(types)));
        let names = Names(names.collect());
        let typed = |it: StateVariable| StateVariable { ty: names.signal(&it.name).cloned(), ..it };
        let state = self.state.into_iter().map(typed).collect();
        let initial = self.warnings.iter().filter(|warning| warning.code == Code::InitialValue);
        let unreset = initial.filter_map(|warning| warning.subject.clone()).collect();
        let (gaps, warnings) = super::doubts::sorted(self.warnings, request);
        Elaborated {
            unreset,
            cut_outputs: self.cut_outputs,
            cleared_bits: self.cleared_bits,
            edges_behind: self.edges_behind,
            name: request.top.to_owned(),
            derived: self.derived,
            assertions: self.assertions,
            dependence: self.dependence,
            initial_state: self.initial_state.into_iter().map(|(name, it)| (name, it.0)).collect(),
            module: Module {
                source: Source { name: request.source.name.clone(), text: self.text },
                top: self.top,
                parameters: self.parameters,
                netlist: self.netlist.map(|it| Arc::new(Netlist { request: request.json(), ..it })),
                escaped_ports: escaped.map(|port| port.name.clone()).collect(),
            },
            inputs: ports(true),
            outputs: ports(false),
            names,
            state,
            clocked_blocks: self.clocked_blocks,
            clock_followers: self.clock_followers,
            clock_as_data: self.clock_as_data,
            can_stop: self.can_stop,
            gaps,
            warnings,
        }
    }
}
