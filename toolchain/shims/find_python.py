"""Prints a description of the running interpreter as JSON, or the reason why it will not do.

It must get as far as the version check on any Python.
"""

import sys

MINIMUM = (3, 11)

# `python -c` would let a file in the user's folder stand in for a standard module.
sys.path = [folder for folder in sys.path if folder]

if sys.version_info < MINIMUM:
    print("it is Python " + sys.version.split()[0])
    sys.exit()

import json
import os
from importlib.util import find_spec

has_pip = find_spec("pip") is not None
if not has_pip and find_spec("ensurepip") is None:
    print("it has neither pip nor ensurepip")
elif find_spec("_sqlite3") is None:
    print("it was built without sqlite3, which sby needs")
else:
    base = os.path.realpath(getattr(sys, "_base_executable", sys.executable))
    print(json.dumps({"executable": sys.executable, "base": base, "has_pip": has_pip}))
