#!/bin/sh
# Runs scoreboard.py on the plain BSTK, in the current folder, with the Verilator on PATH.
set -eu
here=$(dirname "$0")
[ -x venv/bin/cocotb-config ] || { python3 -m venv venv && venv/bin/pip install --quiet cocotb==2.0.1; }
config=venv/bin/cocotb-config
libraries=$($config --lib-dir)
verilator --cc --exe -O3 -Wno-fatal -Wno-lint --vpi --public-flat-rw --prefix Vtop --Mdir model "$here/plain_bstk.v"
include=$1
c++ -std=c++17 -O2 -w -DVM_VPI=1 -Imodel -I"$include" -I"$include/vltstd" -o simulation model/*.cpp \
    "$($config --share)/lib/verilator/verilator.cpp" \
    "$include/verilated.cpp" "$include/verilated_threads.cpp" "$include/verilated_vpi.cpp" "$include/verilated_dpi.cpp" \
    -L"$libraries" -Wl,-rpath,"$libraries" -lcocotbvpi_verilator -pthread
rm -f speed.txt
PYTHONDONTWRITEBYTECODE=1 PYTHONPATH=$here COCOTB_TEST_MODULES=scoreboard COCOTB_TOPLEVEL=top TOPLEVEL_LANG=verilog \
    PYGPI_PYTHON_BIN=$($config --python-bin) LIBPYTHON_LOC=$($config --libpython) ./simulation
