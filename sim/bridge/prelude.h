// What every model starts with. GCC compiles it once, which halves the time of a build.
#include "hooks.h"

#include "verilated.h"
#if VM_TRACE
#include "verilated_vcd_c.h"
#endif
