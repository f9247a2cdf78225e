"""Writes the module that stands between the checkers and a top whose ports they cannot drive.

It has an input for each part of an input that is left free, under the name that a manifest gives
that part. It has no outputs, since the checkers read those by name.
"""

import re

import describe
from circuit import Circuit
from cuts import Free
from domains import NO_RESET, Domains, gate
from effects import names_in
from first_look import FirstLook, imports_of
from hierarchy import SHELL
from parameters import check_form, fits, is_number, sized
from problems import Json, Problem, Refusal, Slang
from pyslang import ast
from pyslang.ast import ArgumentDirection, SymbolKind
from shapes import has_width, members_of, width_of
from tokens import spelled


def declared(type_: Slang, name: str) -> str:
    """A declaration that names only the types of packages, since others could be out of reach."""
    sizes = ""
    while type_.isUnpackedArray:
        sizes, type_ = sizes + range_of(type_.canonicalType), type_.canonicalType.elementType
    return f"{packed(type_)} {spelled(name)}{sizes}"


def range_of(array: Slang) -> str:
    return f"[{array.range.left}:{array.range.right}]"


def packed(type_: Slang) -> str:
    if type_.isAlias and re.fullmatch(r"\w+::\w+", type_.lexicalPath):
        return str(type_.lexicalPath)
    type_, sizes = type_.canonicalType, ""
    sign = " signed" * type_.isSigned
    while type_.isPackedArray:
        sizes, type_ = sizes + range_of(type_), type_.elementType.canonicalType
    if type_.isStruct or type_.isPackedUnion:
        members = "".join(f"{declared(it.type, it.name)}; " for it in members_of(type_))
        kind = "struct" if type_.isStruct else "union"
        packing = " packed" * type_.isIntegral + " signed" * type_.isSigned
        return f"{kind}{packing} {{{members}}} {sizes}"
    return f"logic{sign} {sizes}" + f"[{width_of(type_) - 1}:0]" * (width_of(type_) > 1)


def parts_of(type_: Slang) -> list[tuple[str, Slang]]:
    """Its members or elements, the most significant first, each with how it is selected."""
    type_ = type_.canonicalType
    if type_.isStruct:
        return [(f".{it.name}", it.type) for it in members_of(type_)]
    if not type_.isArray:
        return []
    step = 1 if type_.range.left <= type_.range.right else -1
    indices = range(type_.range.left, type_.range.right + step, step)
    return [(f"[{it}]", type_.elementType) for it in indices]


class Shell:
    def __init__(self, look: FirstLook, pins: Json, free: list[Free]) -> None:
        self.look, self.clocks, self.resets = look, pins["clocks"], dict(pins["resets"])
        self.ties = dict(pins["ties"])
        # The keys of the manifest that have yet to meet their input.
        self.wanted = dict.fromkeys(self.clocks, "clock") | dict.fromkeys(self.resets, "reset")
        self.wanted |= dict.fromkeys(self.ties, "tie")
        self.inputs: list[str] = []
        self.known: list[str] = []
        self.outputs: list[str] = []
        self.assignments: list[str] = []
        self.pins: list[str] = []
        self.domains = Domains(pins) if pins["domains"] else None
        self.is_gated = bool(self.clocks) and not self.resets
        for port in look.inner.body.portList:
            self.add_port(port)
        for name, verilog, type_ in free:
            self.drive(name, verilog, type_)
        for name, key in self.wanted.items():
            raise self.mistake(
                key, f"`{name}` is no input, and no part of one. There are: {', '.join(self.known)}"
            )

    def mistake(self, key: str, message: str) -> Refusal:
        return Refusal(Problem("port", None, message, f"{self.look.module['role']}:{key}"))

    def add_port(self, port: Slang) -> None:
        if port.kind == SymbolKind.InterfacePort:
            return self.add_interface(self.look.outer.body.find(port.name), port.name, port.modport)
        describe.check_port(self.look.parsed.sources, self.look.inner, port)
        if port.direction == ArgumentDirection.In:
            self.pins.append(f".{spelled(port.name)}({self.source(port.name, port.type)})")
        else:
            self.outputs.append(port.name)

    def add_interface(self, instance: Slang, name: str, modport: str) -> None:
        """What the design drives is an output, and all else that it may read is an input."""
        if instance.kind == SymbolKind.InstanceArray:
            for index, element in enumerate(instance.elements, instance.range.lower):
                self.add_interface(element, f"{name}[{index}]", modport)
            return
        look, body = self.look, instance.body
        design = Circuit.of(look.parsed.sources, look.hierarchy, look.outer, None).design
        listed = (
            [it for it in body.find(modport) if it.kind == SymbolKind.ModportPort]
            if modport
            else []
        )
        ways: dict[Slang, ArgumentDirection] = {}
        for port in listed:
            written = port.explicitConnection
            for signal in [port.internalSymbol] if written is None else names_in(written):
                is_signal = getattr(signal, "kind", None) in (SymbolKind.Net, SymbolKind.Variable)
                if is_signal and ways.setdefault(signal, port.direction) != port.direction:
                    message = f"`{name}.{signal.name}` goes both ways, so it needs a wrapper"
                    raise Refusal(
                        Problem("port", look.parsed.sources.place(port.location), message)
                    )
        own_ports = [it.internalSymbol for it in body.portList if it.kind == SymbolKind.Port]
        for member in body:
            if member.kind in (SymbolKind.Instance, SymbolKind.InstanceArray) and not modport:
                message = f"`{name}` holds the interface `{member.name}`, so it needs a wrapper"
                raise Refusal(Problem("port", look.parsed.sources.place(member.location), message))
            if member.kind not in (SymbolKind.Net, SymbolKind.Variable) or not has_width(
                member.type
            ):
                continue
            variable, path = design.variables[member], f"{name}.{member.name}"
            is_driven = bool(variable.drivers or variable.writes)
            if ways.get(member) == ArgumentDirection.Out or (is_driven and not modport):
                self.outputs.append(path)
            elif not is_driven and (member in ways or member in own_ports or not modport):
                self.drive(path, f"{name}.{spelled(member.name)}", member.type)

    def drive(self, name: str, verilog: str, type_: Slang) -> None:
        self.assignments.append(f"assign {verilog} = {self.source(name, type_)};\n")

    def source(self, name: str, type_: Slang) -> str:
        """What the input `name` is to be."""
        self.known.append(name)
        key = self.wanted.pop(name, None)
        if key in ("clock", "reset") and width_of(type_) != 1:
            raise self.mistake(key, f"`{name}` has {width_of(type_)} bits, and must have one")
        inside = [it for it in self.wanted if re.match(rf"{re.escape(name)}[.\[]", it)]
        if key == "tie" and inside:
            raise self.mistake(key, f"`{inside[0]}` is a part of `{name}`, which is tied already")
        if key == "tie":
            return self.constant(name, type_)
        if inside and parts_of(type_):
            parts = (self.source(name + select, part) for select, part in parts_of(type_))
            return "'" * (not type_.isIntegral) + f"{{{', '.join(parts)}}}"
        if key and self.domains:
            return self.domains.source(name)
        first = next(iter(self.clocks if key == "clock" else self.resets if key else [name]))
        if name == first:
            self.inputs.append(f"input var {declared(type_, name)}")
        if key == "clock" and self.is_gated:
            return "skipref_clock0"
        return "!" * (key == "reset" and self.resets[name] != self.resets[first]) + spelled(first)

    def constant(self, name: str, type_: Slang) -> str:
        text, width = self.ties[name], width_of(type_)
        try:
            check_form(text)
        except Refusal:
            raise self.mistake("tie", f"`{text}` is not one value") from None
        if is_number(text) and text not in ("'0", "'1"):
            value = ast.ScriptSession().eval(text := sized(text)).value
            if value is None or value.hasUnknown or not fits(int(value), width):
                raise self.mistake("tie", f"{text} does not fit in the {width} bit(s) of `{name}`")
        return f"{width}'({text})" if type_.isIntegral else f"'{{default: {text}}}"

    def text(self) -> str:
        inputs, timing = self.inputs, ""
        if self.domains:
            inputs, timing = self.domains.inputs() + inputs, self.domains.text()
        elif self.is_gated:
            inputs = [*inputs, f"input var logic {NO_RESET}"]
            timing = gate(0, spelled(self.clocks[0]), f"!{NO_RESET}")
        return (
            f'\n`default_nettype none\n`line 1 "{SHELL}" 0\nmodule {SHELL} (\n'
            + ",\n".join(inputs)
            + f");\n{imports_of(self.look.source)}\n{timing}{self.look.instances(self.pins)}"
            + f"{''.join(self.assignments)}endmodule\n`default_nettype wire\n"
        )
