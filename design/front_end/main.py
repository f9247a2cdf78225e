"""skipref's front end, over slang. It answers the request in one JSON file with another.

preprocess   a user's files as one text
load         that text with the files that it reads into memories written out
inherit      the parameters that a larger design in that text gives a module
mutate       that text with mutants built in
elaborate    that text as a typed design, with its state and what its user should know
cofactors    the logic that says whether some of its outputs follow an input within a cycle
netlist      a harness, with the design inside it, as a circuit for Yosys
"""

import gc
import json
import os
import sys
import threading
from collections.abc import Callable

# This folder is an entry of skipref's cache, in which nothing may change.
sys.dont_write_bytecode = True

from problems import Json, Refusal  # noqa: E402


def command(name: str) -> Callable[[Json], Json]:
    """Starting takes most of the time of a small job, so each loads only what it needs."""
    if name == "preprocess":
        from preprocess import preprocess

        return preprocess
    if name == "load":
        from loads import load

        return load
    if name == "inherit":
        from inheritance import inherit

        return inherit
    if name == "mutate":
        from mutation import mutate

        return mutate
    if name == "cofactors":
        from cofactors import cofactors

        return cofactors
    from elaborate import elaborate, netlist

    return elaborate if name == "elaborate" else netlist


def run(name: str, request: Json) -> Json:
    if name in ("preprocess", "netlist", "cofactors"):
        return command(name)(request)
    from repairs import with_repairs

    return with_repairs(command(name), request)


def answer(name: str, request_path: str, answer_path: str) -> None:
    with open(request_path, encoding="utf-8") as file:
        request = json.load(file)
    try:
        result = {"done": run(name, request)}
    except Refusal as refusal:
        result = {"refused": refusal.problem.json()}
    with open(answer_path, "w", encoding="utf-8") as file:
        file.write(json.dumps(result))
    # Nothing is gained by freeing the design.
    os._exit(0)


def main() -> None:
    gc.disable()
    # A long `else if` chain, or a long path through logic, is a deep recursion.
    sys.setrecursionlimit(1 << 20)
    threading.stack_size(1 << 30)
    worker = threading.Thread(target=answer, args=sys.argv[1:])
    worker.start()
    worker.join()
    sys.exit(1)


if __name__ == "__main__":
    main()
