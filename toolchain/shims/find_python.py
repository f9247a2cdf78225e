"""Describes the running interpreter as JSON, or fails with the reason why it will not do.

It must get as far as the version check on any Python.
"""

import sys

MINIMUM = (3, 10)

if sys.version_info < MINIMUM:
    sys.exit("it is Python " + sys.version.split()[0] + ", which is too old")

import json
import os
from importlib.util import find_spec

has_pip = find_spec("pip") is not None
if not has_pip and find_spec("ensurepip") is None:
    sys.exit("it has neither pip nor ensurepip")
if find_spec("_sqlite3") is None:
    sys.exit("it was built without sqlite3, which sby needs")

base = os.path.realpath(getattr(sys, "_base_executable", sys.executable))
print(json.dumps({"executable": sys.executable, "base": base, "has_pip": has_pip}))
