"""Has Verilator run a combinational block again when other code changes a variable that it shares.

Verilator takes a variable that a block has written, even in part, for one that the block need not
wait for. So a block that assigns `s.a` and then reads `s.b` would sleep through a change of `s.b`.
A read before any write cures that, if it is one that Verilator cannot optimise away.
"""

from circuit import Circuit
from edits import Edits
from effects import Effects
from hierarchy import Key, key_of
from problems import Problem, Refusal, Slang
from pyslang.ast import ExpressionKind
from tokens import joined, tokens_of
from variables import Process, Variable

NAMES = (ExpressionKind.NamedValue, ExpressionKind.HierarchicalValue)


def reread(circuit: Circuit, edits: Edits) -> None:
    blocks: dict[Key, tuple[Slang, dict[str, None]]] = {}
    for process, body in circuit.design.bodies.items():
        for variable in shared_by(process):
            names = blocks.setdefault(key_of(body), (body.sourceRange, {}))[1]
            names[name_of(circuit, process, variable)] = None
    for span, names in blocks.values():
        reads = "".join(f'$c("(void)", {it}, ";"); ' for it in names)
        edits.insert(span.start, f" begin `ifdef VERILATOR {reads}`endif ")
        edits.insert(span.end, " end ")


def shared_by(process: Process) -> list[Variable]:
    """What it assigns in part, and reads where another process assigns it."""
    return [
        variable
        for variable, mask in process.reads_beside.items()
        if any(it.process is not process and it.mask & mask for it in variable.drivers)
    ]


def name_of(circuit: Circuit, process: Process, variable: Variable) -> str:
    """As the block spells it, or else a function of the same module that it calls."""
    body = circuit.design.bodies[process]
    called = sorted(Effects(body).called, key=lambda it: key_of(it.syntax))
    around = [body.syntax]
    while around[-1].parent is not None:
        around.append(around[-1].parent)
    near = [it for it in called if key_of(it.syntax.parent) in map(key_of, around)]
    for code, syntax in [(body, body.syntax), *((it.body, it.syntax) for it in near)]:
        names: list[Slang] = []
        code.visit(lookup_table=dict.fromkeys(NAMES, names.append))
        for name in (it for it in names if circuit.design.variable(it.symbol) is variable):
            span = range(name.sourceRange.start.offset, name.sourceRange.end.offset)
            if tokens := [it for it in tokens_of(syntax) if it.location.offset in span]:
                return joined(tokens)
    message = (
        f"this block assigns one part of `{variable.name}` and reads another, both in calls, so "
        "Verilator would not run it when that changes; pass the part as an argument"
    )
    raise Refusal(Problem("unsupported", process.place, message))
