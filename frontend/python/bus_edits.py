"""Keeps Verilator from losing or inventing a driver of a bus."""

from circuit import Circuit
from edits import Edits
from floating import has_z
from hierarchy import Key, key_of
from problems import Problem, Refusal, Slang
from selects import touched


def keep_drivers(circuit: Circuit, edits: Edits) -> None:
    """An `assign` that only passes a `z` on makes Verilator drop the other drivers.

    So it gets a `z` of its own, under a condition that Verilator cannot see through.
    """
    design, buses = circuit.design, circuit.buses.segments()
    if buses:
        refuse_blocks(circuit)
    passing: dict[Key, Slang] = {}
    for bus in buses:
        for driver in bus.drivers:
            source, written = design.sources_of.get(driver.process, (None, None))
            if written is not None and not has_z(source, design.context):
                free = circuit.buses.released(bus.variable, driver, bus.low, bus.width, ever=True)
                passing |= {key_of(written): written} if touched(free) else {}
    for source in passing.values():
        edits.insert(source.sourceRange.start, ' `ifdef VERILATOR $c1("1") ? `endif (')
        edits.insert(source.sourceRange.end, ") `ifdef VERILATOR : 1'sbz `endif ")


def refuse_blocks(circuit: Circuit) -> None:
    """Those that `releases` could not make continuous."""
    design = circuit.design
    for job in (it for it in design.jobs if it.process.kind in ("clocked", "combinational")):
        for assignment in (it for effects in job.effects for it in effects.assignments):
            if has_z(assignment.right, design.context):
                message = (
                    "Verilator misreads this `z`, which a block assigns in a design with a "
                    "tri-state bus; write `assign bus = enable ? value : 'z`"
                )
                place = design.sources.place(assignment.sourceRange.start)
                raise Refusal(Problem("unsupported", place, message))
