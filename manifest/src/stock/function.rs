//! `kind = "function"`: each request gets one response, in order.

use minijinja::{Value, context};
use skipref_toolchain::Result;

use super::{DATA, Filled, Parts, vector_text};
use crate::channels::Endpoints;
use crate::document::Item;
use skipref_check::expr::{BitSlice, Expr, Place, Wire};
use skipref_check::stock::Beats;
use skipref_frontend::elaborate::Elaborated;
use skipref_frontend::source::Port;

pub(super) const KEYS: &[&str] = &["result", "defined", "files", "top", "parameters"];

pub(super) fn fill(parts: &mut Parts, model: Option<&Elaborated>) -> Result<Filled> {
    [parts.from, parts.to].into_iter().try_for_each(super::refuse_marks)?;
    let (section, from, to) = (parts.section, parts.from, parts.to);
    let [request, answer] = [from, to].map(|it| it.payload().unwrap_or(Expr::zero()));
    let (item, response) = (request.ty.width, answer.ty.width);
    let is_asked = |port: &&Port| from.data().any(|data| data.signal == port.name);
    let asked: Vec<&Port> = parts.rtl.inputs.iter().filter(is_asked).collect();
    let (result, gives) = parts.gives(model)?;
    let defined =
        section.get("defined").map(|it| parts.over_request(from, it, 1).map(|_| it)).transpose()?;
    let result = result.map(|it| parts.over_request(from, it, response).map(|_| it)).transpose()?;
    let mut text =
        |item: Option<Item>, width| item.map(|it| parts.of_oldest(it, &asked, width)).transpose();
    let (result, defined) = (text(result, response)?, text(defined, 1)?);
    let calls = |key| section.get(key).is_some_and(|it| it.shown().replace("'(", "").contains('('));
    let needs_design = model.is_some() || calls("result") || calls("defined");
    let pins = model.map(|it| parts.pins(it, response)).transpose()?;
    let own = context! { result, pins, condition => defined, model => model.map(|it| &it.module) };
    parts.is_compared = defined.map(|_| "$spec.is_defined");
    parts.supplement.step("request", vector_text(from, DATA));
    parts.check_all(DATA, "beat");
    parts.count_requests("1'b1");
    let wire = |port: &&Port| context! { name => port.wire, width => port.width, value => parts.as_asked(port) };
    let asked: Vec<Value> = asked.iter().map(wire).collect();
    Ok(Filled {
        template: include_str!("../../templates/stock/function.sv.j2"),
        context: context! { item, response, asked, ..own },
        beats: Beats::plain(request, answer, to.is_late),
        room: parts.room_for_requests(item.min(response), usize::MAX),
        needs_design,
        summary: format!("each request on {} gets {gives} on {}", from.entry.key, to.entry.key),
    })
}

impl<'a> Parts<'a, '_> {
    /// The entry `result` unless there is a `model`, and what reports say that a request gets.
    pub(super) fn gives(&self, model: Option<&Elaborated>) -> Result<(Option<Item<'a>>, String)> {
        match (self.section.get("result"), model) {
            (Some(result), None) => Ok((Some(result), result.shown())),
            (None, Some(model)) => Ok((None, format!("the module {}", model.module.top))),
            _ => Err(self.section.error(
                "a function needs either `result`, an expression, or `files` and `top`, a module",
            )),
        }
    }

    /// The expression `item` over the request that `ends` offers, in `width` bits.
    pub(super) fn over_request(
        &mut self,
        ends: &Endpoints,
        item: Item,
        width: usize,
    ) -> Result<Expr> {
        ends.over_request(item, Some(width), &mut self.reader, self.rtl)
    }

    /// Each part of a request, with its lowest bit in the whole.
    fn placed(&self) -> impl Iterator<Item = (&BitSlice, usize)> {
        self.from
            .data()
            .rev()
            .scan(0, |low, data| Some((data, std::mem::replace(low, *low + data.bits.len()))))
    }

    /// `port` as it was in the oldest request, with zeros for what is no part of a request.
    fn as_asked(&self, port: &Port) -> String {
        let part = |(data, low): (&BitSlice, usize)| {
            let bits = format!("oldest[{}:{low}]", low + data.bits.len() - 1);
            match data.bits.len() == port.width {
                true => bits,
                false => format!("{}'({bits}) << {}", port.width, data.bits.start),
            }
        };
        let own = self.placed().filter(|(data, _)| data.signal == port.name);
        own.map(part).collect::<Vec<_>>().join(" | ")
    }

    /// The expression `item` in Verilog, over the ports as they were in the oldest request.
    fn of_oldest(&mut self, item: Item, asked: &[&Port], width: usize) -> Result<String> {
        for port in asked {
            if !port.ty.is_packed {
                return Err(item.error(&format!(
                    "`{}` cannot read `{}`, which is unpacked",
                    item.key, port.name
                )));
            }
            let wire = Expr::wire(Wire::Register(format!("asked_{}", port.wire)), port.width);
            self.reader.scope.history.insert(port.name.clone(), wire.retyped(port.ty.clone()));
        }
        Ok(self.reader.bits(item, Place::default(), width)?.expr.to_string())
    }

    /// What each port of `model` is joined to. Its ports are in the order of the channels' `data`.
    pub(super) fn pins(
        &self,
        model: &Elaborated,
        response: usize,
    ) -> Result<Vec<(String, String)>> {
        let top = self.section.need("top")?;
        if !model.clocked_blocks.is_empty() {
            return Err(top.error("the module of a function is combinational, and has no clock"));
        }
        let request = self.from.payload().map_or(0, |data| data.ty.width);
        let sides = [
            (&model.inputs, self.from, "oldest", request),
            (&model.outputs, self.to, "beat", response),
        ];
        let mut pins = Vec::new();
        for (ports, ends, wire, width) in sides {
            let mut ports: Vec<&Port> = ports.iter().collect();
            let place = |port: &&Port| ends.data().position(|it| it.signal == port.name);
            if ports.iter().all(|port| place(port).is_some()) {
                ports.sort_by_key(place);
            }
            let mut low: usize = ports.iter().map(|port| port.width).sum();
            if let Some(port) = ports.iter().find(|port| !port.ty.is_packed) {
                return Err(top.error(&format!("the module's port `{}` must be packed", port.name)));
            }
            if low != width {
                return Err(top.error(&format!(
                    "the `data` of `{}` has {width} bits, and the module's ports for it have {low}",
                    ends.entry.key
                )));
            }
            for port in ports {
                low -= port.width;
                pins.push((port.name.clone(), format!("{wire}[{}:{low}]", low + port.width - 1)));
            }
        }
        Ok(pins)
    }
}
