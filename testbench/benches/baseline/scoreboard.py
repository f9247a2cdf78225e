"""A cocotb test of the plain BSTK with a Python scoreboard. Writes its speed to `speed.txt`."""

import random
import time
from pathlib import Path

import cocotb
from cocotb.clock import Clock
from cocotb.handle import HierarchyObject
from cocotb.triggers import FallingEdge

CYCLES = 50_000
PUSH, POP, TOP = 1, 2, 3


async def run(dut: HierarchyObject) -> None:
    """Loads a random program, and checks the result of every `top`."""
    generator = random.Random(1)
    program = [generator.getrandbits(18) for _ in range(1024)]
    cocotb.start_soon(Clock(dut.clk, 2).start())
    edge = FallingEdge(dut.clk)
    await edge
    dut.reset.value = dut.load_enable.value = 1
    for address, entry in enumerate(program):
        dut.load_address.value = address
        dut.load_entry.value = entry
        await edge
    dut.reset.value = dut.load_enable.value = 0
    dut.run.value = 1

    stack: list[int] = []
    start = time.perf_counter()
    for cycle in range(CYCLES):
        await edge
        operation, value = divmod(program[cycle % len(program)], 1 << 16)
        if operation == PUSH and len(stack) < 256:
            stack.append(value)
        elif operation == POP and stack:
            stack.pop()
        assert int(dut.out_valid.value) == (operation == TOP)
        if operation == TOP:
            assert int(dut.out.value) == (stack[-1] if stack else 0)
    Path("speed.txt").write_text(str(CYCLES / (time.perf_counter() - start)))


scoreboard = cocotb.test()(run)
