"""A first look at the top as it stands, with an interface at each port that needs one."""

from typing import NamedTuple

from compilation import Parsed
from hierarchy import INNER, Hierarchy
from parameters import TOP, Parameters, Values, check_form, instantiation, mistake
from problems import Json, Problem, Refusal, Slang
from pyslang.ast import SymbolKind
from pyslang.syntax import SyntaxKind
from tokens import spelled


class Interface(NamedTuple):
    """An interface port of the top."""

    name: str
    modport: str
    # Its instance, with a place for the pins.
    text: str


def declaration_of(parsed: Parsed, module: Json) -> Slang:
    members = parsed.tree.root.members
    known = {
        it.header.name.valueText: it for it in members if it.kind == SyntaxKind.ModuleDeclaration
    }
    if module["top"] not in known:
        raise Refusal(Problem("module", None, " ".join(known), module["role"]))
    return known[module["top"]]


def may_have_interfaces(parsed: Parsed) -> bool:
    return any(it.kind == SyntaxKind.InterfaceDeclaration for it in parsed.tree.root.members)


def imports_of(parsed: Parsed) -> str:
    packages = (it for it in parsed.tree.root.members if it.kind == SyntaxKind.PackageDeclaration)
    return "".join(f"import {spelled(it.header.name.valueText)}::*; " for it in packages)


def entries_of(pattern: str) -> Values:
    """Of `'{NAME: value, ...}`, whose values may have brackets and commas of their own."""
    entries, depth = [""], 0
    for char in pattern.strip()[2:-1]:
        depth += (char in "({") - (char in ")}")
        entries[-1:] = [entries[-1], ""] if char == "," and depth == 0 else [entries[-1] + char]
    pairs = (it.partition(":") for it in entries if it.strip())
    return {name.strip(): value.strip() for name, _, value in pairs}


class FirstLook:
    def __init__(self, parsed: Parsed, module: Json) -> None:
        self.source, self.module = parsed, module
        self.parameters = Parameters(parsed, declaration_of(parsed, module))
        self.values: Values = {}
        self.interfaces: list[Interface] = []
        self.errors: list[Problem] = []
        given = dict(module["parameters"])
        try:
            own = {it: text for it, text in given.items() if it in self.parameters.is_type}
            self.values = self.parameters.literals(own)
            if may_have_interfaces(parsed):
                ports = self.parameters.instance(self.values)[0].body.portList
                found = (it for it in ports if it.kind == SymbolKind.InterfacePort)
                self.interfaces = [self.interface(it, given.pop(it.name, "'{}")) for it in found]
            self.parameters.literals({it: text for it, text in given.items() if it not in own})
        except Refusal as refusal:
            if refusal.problem.code != "parameter":
                raise
            subject = f"{module['role']}.{refusal.problem.subject}"
            raise Refusal(Problem("parameter", None, refusal.problem.message, subject)) from None

    def interface(self, port: Slang, pattern: str) -> Interface:
        """`pattern` has its parameters."""
        if port.interfaceDef is None:
            message = f"the port `{port.name}` takes any interface, so skipref cannot make one"
            raise Refusal(Problem("port", None, message, self.module["role"]))
        values = entries_of(pattern)
        if not (pattern.startswith("'{") and all(values.values())):
            message = f"`{port.name}` is an interface, so give a table of its parameters"
            raise mistake(port.name, message)
        for name, value in values.items():
            check_form(value)
            values[name] = self.parameters.aliased(value)
        sizes = "".join(f"[{it.left}:{it.right}]" for it in port.declaredRange or ())
        text = instantiation(port.interfaceDef.name, values, spelled(port.name) + sizes)
        return Interface(port.name, port.modport, text)

    def instances(self, pins: list[str]) -> str:
        """The interfaces, and the top with them and `pins`."""
        pins = pins + [f".{spelled(it.name)}({spelled(it.name)})" for it in self.interfaces]
        top = instantiation(self.module["top"], self.values, INNER, ", ".join(pins))
        return "".join(it.text for it in self.interfaces) + top

    def elaborate(self, may_err: bool = False) -> None:
        """If it `may_err`, the errors in the design are only noted."""
        head = f"{self.parameters.preamble()}module {TOP}; {imports_of(self.source)}"
        text = f"{head}\n{self.instances([])}endmodule\n"
        self.parsed = Parsed([*self.source.texts, text])
        self.compilation = self.parsed.compile(TOP)
        # The errors may be in what is to be cut. Any others show again once that is gone.
        may_err |= bool(self.module["pins"]["cuts"])
        for location, problem in self.parsed.findings(self.compilation)[0]:
            is_ours = location.buffer == self.parsed.buffers[-1].id
            place, subject = (None, self.module["role"]) if is_ours else (problem.place, None)
            self.errors.append(Problem(problem.code, place, problem.message, subject))
            if is_ours or not may_err:
                raise Refusal(self.errors[-1])
        self.outer: Slang = self.compilation.getRoot().topInstances[0]
        self.inner: Slang = self.outer.body.find(INNER)
        self.hierarchy = Hierarchy([self.outer], set())
