"""Makes the top one with plain ports, one clock and one reset, whatever it has."""

from dataclasses import dataclass, field

from assertions import Found, lower
from compilation import Parsed
from cuts import cut
from edits import Edits
from first_look import FirstLook
from hierarchy import SHELL
from parameters import Values
from problems import Json
from shell import NO_RESET, Shell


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
        if not (needs_shell or more or module["checks_assertions"]):
            continue
        look.elaborate()
        stubs, free = cut(look, pins["cuts"], changes)
        if module["checks_assertions"]:
            top.assertions = lower(look, changes, skipped=list(free))
        if needs_shell:
            shell = Shell(look, pins, [it for outputs in free.values() for it in outputs])
            more += stubs + shell.text()
            top.module, top.values, top.outputs = SHELL, {}, shell.outputs
            top.reset = reset or ((NO_RESET, True) if clock else None)
        texts = [
            changes.applied(*it) for it in zip(look.parsed.buffers, parsed.texts, strict=False)
        ]
        texts[at] += more
        parsed = Parsed(texts)
    return parsed, tops


def is_intricate(pins: Json) -> bool:
    names = pins["clocks"] + [name for name, _ in pins["resets"]]
    is_plain = len(pins["clocks"]) == len(pins["resets"]) <= 1
    return bool(pins["ties"] or pins["cuts"] or not is_plain or set(".[") & set("".join(names)))
