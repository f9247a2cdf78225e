"""Makes the top one with plain ports, one clock and one reset, whatever it has."""

from dataclasses import dataclass, field

from assertions import CHECK, Found, lower
from compilation import Parsed
from cuts import cut
from domains import CYCLE, NO_RESET
from edits import Edits
from first_look import FirstLook
from hierarchy import SHELL
from parameters import Values
from problems import Json
from shell import Shell


@dataclass
class Top:
    """What the checkers are to instantiate."""

    module: str
    values: Values
    clock: str | None
    reset: tuple[str, bool] | None
    # The signals that are outputs, although they are no ports of that module.
    outputs: list[str] = field(default_factory=list)
    assertions: Found = field(default_factory=Found)
    # The inputs that stand for the outputs of instances that are cut.
    cut_outputs: list[str] = field(default_factory=list)
    # With several clocks, the resets that the shell makes.
    resets: list[str] = field(default_factory=list)


def adapted(parsed: Parsed, modules: list[Json]) -> tuple[Parsed, list[Top]]:
    tops = []
    for at, module in enumerate(modules):
        look, pins = FirstLook(parsed, module), module["pins"]
        clock = next(iter(pins["clocks"]), None)
        reset = next(((name, is_high) for name, is_high in pins["resets"]), None)
        top = Top(module["top"], look.values, clock, reset)
        tops.append(top)
        needs_shell = bool(look.interfaces) or is_intricate(pins)
        changes, more = Edits(), look.parameters.preamble()
        has_checks = module["checks"] != "none" and CHECK.search(parsed.texts[at])
        if not (needs_shell or more or has_checks):
            continue
        look.elaborate()
        stubs, free = cut(look, pins["cuts"], changes)
        top.cut_outputs = [it.name for outputs in free.values() for it in outputs]
        if has_checks:
            top.assertions = lower(look, changes, list(free), module["checks"] == "all")
        if needs_shell:
            shell = Shell(look, pins, [it for outputs in free.values() for it in outputs])
            more += stubs + shell.text()
            top.module, top.values, top.outputs = SHELL, {}, shell.outputs
            top.reset = reset or ((NO_RESET, True) if clock else None)
            if shell.domains:
                top.clock, top.reset = CYCLE, (shell.domains.reset, True)
                top.resets = list(shell.domains.resets)
        texts = [
            changes.applied(*it) for it in zip(look.parsed.buffers, parsed.texts, strict=False)
        ]
        texts[at] += more
        parsed = Parsed(texts)
    return parsed, tops


def is_intricate(pins: Json) -> bool:
    names = pins["clocks"] + [name for name, _ in pins["resets"]]
    is_plain = len(pins["clocks"]) == len(pins["resets"]) <= 1 and not pins["domains"]
    return bool(pins["ties"] or pins["cuts"] or not is_plain or set(".[") & set("".join(names)))
