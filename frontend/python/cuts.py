"""Takes instances out of a design, and leaves their outputs for the shell to drive."""

import re
from typing import NamedTuple

from edits import Edits
from first_look import FirstLook
from hierarchy import Path, key_of
from problems import Problem, Refusal, Slang
from pyslang.ast import ArgumentDirection, SymbolKind
from pyslang.syntax import SyntaxKind
from tokens import spelled, text_of

# What the ports of a module may depend on.
DECLARATIONS = (
    SyntaxKind.PortDeclaration,
    SyntaxKind.ParameterDeclarationStatement,
    SyntaxKind.TypedefDeclaration,
    SyntaxKind.PackageImportDeclaration,
    SyntaxKind.FunctionDeclaration,
)


class Free(NamedTuple):
    """An output of an instance that is cut."""

    name: str
    verilog: str
    type: Slang


def cut(look: FirstLook, patterns: list[str], edits: Edits) -> tuple[str, dict[str, list[Free]]]:
    """The empty modules that stand in, and the outputs of each instance that `patterns` name."""

    def mistake(message: str) -> Refusal:
        return Refusal(Problem("port", None, message, f"{look.module['role']}:cut"))

    walk = list(look.hierarchy.walk(look.outer))
    unknown = [path.name for it, path, _ in walk if it.kind == SymbolKind.UninstantiatedDef]
    instances = {path: it for it, path, _ in walk if it.kind == SymbolKind.Instance and path.name}
    chosen: dict[Path, Slang] = {}
    for pattern in patterns:
        shape = re.compile(re.escape(pattern).replace(r"\*", "[^.]*"))
        found = {path: it for path, it in instances.items() if shape.fullmatch(path.name)}
        # Only its module could say which of its pins are outputs.
        if look.errors and any(map(shape.fullmatch, unknown)):
            raise Refusal(look.errors[0])
        if not found:
            names = ", ".join(
                it.name for it in instances if it.name.count(".") <= pattern.count(".")
            )
            raise mistake(f"no instance is called `{pattern}`. There are: {names or 'none'}")
        chosen |= found
    stubs: dict[tuple[int, int], str] = {}
    free: dict[str, list[Free]] = {}
    for path, instance in chosen.items():
        statement = instance.syntax.parent
        for other, twin in instances.items():
            if other not in chosen and key_of(twin.syntax.parent) == key_of(statement):
                message = f"`{other.name}` comes from the same line as `{path.name}`, so cut it too"
                raise mistake(message)
        if key_of(statement) not in stubs:
            name = f"skipref_cut{len(stubs)}"
            edits.replace(statement.type, name)
            stubs[key_of(statement)] = stub(instance.definition.syntax, name)
        free[path.name] = []
        for port in instance.body.portList:
            if port.kind != SymbolKind.Port or port.direction == ArgumentDirection.InOut:
                raise mistake(
                    f"the port `{port.name}` of `{path.name}` is neither an input nor an output"
                )
            if port.direction == ArgumentDirection.Out:
                inner = path.child(port.name)
                free[path.name].append(Free(inner.name, str(inner.verilog), port.type))
    return "".join(stubs.values()), free


def stub(module: Slang, name: str) -> str:
    old = re.escape(spelled(module.header.name.valueText))
    header = re.sub(rf"(?<=\s){old}", name, text_of(module.header), count=1)
    kept = "\n".join(text_of(it) for it in module.members if it.kind in DECLARATIONS)
    return f'\n`default_nettype wire\n`line 1 "{name}" 0\n{header}\n{kept}\nendmodule\n'
