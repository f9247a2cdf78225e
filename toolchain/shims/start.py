"""Starts the tool named by the first argument, with only the pinned packages in reach.

Python compiles this file on every start, so the work is in modules that have cached bytecode.
"""

import gc
import os
import sys

# The tools live for moments, and most of what they allocate is their own modules.
gc.set_threshold(100_000)

shims = os.path.dirname(os.path.realpath(__file__))
sys.path += [shims, os.path.join(os.path.dirname(shims), "packages")]
# Under make, sby starts this file again as a helper of its own.
tool = "sby" if sys.argv[1] == "--jobserver-helper" else sys.argv.pop(1)

if tool == "yosys":
    import yosys_shim

    sys.exit(yosys_shim.main(sys.argv[1:]))
elif tool == "bitwuzla":
    import bitwuzla_shim

    sys.exit(bitwuzla_shim.main(sys.argv[1:]))
elif tool == "pyslang-python":
    import python_shim

    python_shim.run(sys.argv[1:])
else:
    import script_shim

    script_shim.run(tool, packages=sys.path[-1])
