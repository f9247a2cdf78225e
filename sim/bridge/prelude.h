// What every model starts with. GCC compiles it once, which halves the time of a build.
#include "hooks.h"

#include "verilated.h"
#include "verilated_dpi.h"
#include "verilated_syms.h"
#if VM_TRACE
#include "verilated_vcd_c.h"
#endif
