// Verilator's runtime, compiled once for all models.
#include <cstdio>

// `$fdisplay` reaches the standard streams this way, and not through `VL_PRINTF`.
static size_t skipref_fwrite(const void* text, size_t size, size_t count, FILE* file) {
    if (file != stdout && file != stderr) return std::fwrite(text, size, count, file);
    skipref_printf("%.*s", static_cast<int>(size * count), static_cast<const char*>(text));
    return count;
}
#define fwrite(...) skipref_fwrite(__VA_ARGS__)
#include "verilated.cpp"
#undef fwrite

#include "verilated_threads.cpp"
#include "verilated_vcd_c.cpp"
