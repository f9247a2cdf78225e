"""The two forms of Python's command line that skipref uses: `-c CODE ...` and `SCRIPT ...`."""

import os
import sys


def run(arguments: list[str]) -> None:
    if arguments[0] == "-c":
        name, code, sys.argv = "", arguments[1], ["-c", *arguments[2:]]
    else:
        with open(arguments[0], encoding="utf-8") as script:
            name, code, sys.argv = arguments[0], script.read(), arguments
    sys.path.insert(0, os.path.dirname(name))
    exec(compile(code, name, "exec"), {"__name__": "__main__", "__file__": name})
