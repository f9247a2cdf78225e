"""Makes the several clocks of a design, and their resets, from one clock and one reset.

Each clock is a gate on the shell's own. The input that has its name says whether it ticks at the
end of the cycle. So both checkers see a design with one clock, whose flip-flops have enables.
"""

from problems import Json
from tokens import spelled

CYCLE, RESET = "skipref_cycle", "skipref_reset"
# High in the one cycle before a design with no reset starts. Its clocks stand still for that.
NO_RESET = "skipref_power_up"
GATE = """logic skipref_runs{at};
always_latch if (!{cycle}) skipref_runs{at} = {runs};
wire skipref_clock{at} = {cycle} && skipref_runs{at};
"""
RELEASE = """logic skipref_lingers{at};
wire {wire} = {reset} || skipref_lingers{at};
always_ff @(posedge {cycle}) skipref_lingers{at} <= {wire} && (skipref_extends{at} || !({ticks}));
"""


def gate(at: int, cycle: str, runs: str) -> str:
    """Declares `skipref_clock` with that number, which follows `cycle` whenever it `runs`."""
    return GATE.format(at=at, cycle=cycle, runs=runs)


def reset_wire(at: int) -> str:
    """It is high while the reset with that number lasts."""
    return f"skipref_resets{at}"


class Domains:
    def __init__(self, pins: Json) -> None:
        self.clocks: list[str] = pins["clocks"]
        self.resets: dict[str, bool] = dict(pins["resets"])
        # For each clock, the names of its resets.
        self.owned: list[list[str]] = pins["domains"]
        self.reset = RESET if self.resets else NO_RESET

    def source(self, name: str) -> str:
        """What drives one of the clocks or of the resets."""
        if name in self.clocks:
            return f"skipref_clock{self.clocks.index(name)}"
        return "!" * (not self.resets[name]) + reset_wire(list(self.resets).index(name))

    def inputs(self) -> list[str]:
        extends = (f"skipref_extends{at}" for at in range(len(self.resets)))
        names = (CYCLE, self.reset, *map(spelled, self.clocks), *extends)
        return [f"input var logic {it}" for it in names]

    def text(self) -> str:
        """A reset outlasts the shell's until one of its clocks ticks, or longer if asked."""
        started = "" if self.resets else f" && !{NO_RESET}"
        parts = [gate(at, CYCLE, spelled(it) + started) for at, it in enumerate(self.clocks)]
        for at, name in enumerate(self.resets):
            own = (it for it, resets in zip(self.clocks, self.owned, strict=True) if name in resets)
            ticks = " || ".join(map(spelled, own))
            parts.append(
                RELEASE.format(at=at, wire=reset_wire(at), reset=RESET, cycle=CYCLE, ticks=ticks)
            )
        return "".join(parts)
