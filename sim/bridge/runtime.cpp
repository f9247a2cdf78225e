// Verilator's runtime and skipref's hooks into it, compiled once for all models.
#include <algorithm>
#include <atomic>
#include <cstdarg>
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

static std::string place(const char* file, int line) {
    const bool known = file && *file && std::strncmp(file, "skipref", 7) != 0;
    return known ? std::string{" at "} + file + ":" + std::to_string(line) : "";
}

int skipref_printf(const char* format, ...) {
    // RTL that prints in every cycle would bury the report.
    constexpr int MOST_MESSAGES = 20;
    static std::atomic<int> messages{0};
    if (messages > MOST_MESSAGES) return 0;
    if (messages++ == MOST_MESSAGES) return std::fputs("(the RTL prints more, not shown)\n", stderr);
    va_list arguments;
    va_start(arguments, format);
    const int length = std::vfprintf(stderr, format, arguments);
    va_end(arguments);
    return length;
}

void vl_finish(const char* file, int line, const char*) {
    throw SkiprefHalt{"the RTL called $finish" + place(file, line)};
}

void vl_stop(const char* file, int line, const char*) {
    throw SkiprefHalt{"the RTL called $fatal, $error or $stop" + place(file, line)};
}

void vl_fatal(const char* file, int line, const char*, const char* message) {
    if (std::strstr(message, "converge")) {
        throw SkiprefHalt{"the RTL never settles: it has a combinational loop that oscillates"};
    }
    throw SkiprefHalt{std::string{"Verilator stopped the model"} + place(file, line) + ": " + message};
}

double sc_time_stamp() { return 0; }

void skipref_halt(const char* reason) { throw SkiprefHalt{reason}; }

const char* skipref_explain(std::string& text) {
    try {
        throw;
    } catch (const SkiprefHalt& halt) {
        text = halt.reason;
    } catch (const std::exception& error) {
        text = std::string{"the model failed: "} + error.what();
    }
    return text.c_str();
}

// Verilator's runtime finds its context through the thread, so that must always be a live one.
static thread_local std::vector<VerilatedContext*> live_contexts;

VerilatedContext* skipref_open_context(bool traces) {
    VerilatedContext* const context = live_contexts.emplace_back(new VerilatedContext);
    context->threads(1);
    context->traceEverOn(traces);
    return context;
}

void skipref_close_context(VerilatedContext* context) {
    live_contexts.erase(std::find(live_contexts.begin(), live_contexts.end(), context));
    delete context;
    if (!live_contexts.empty()) Verilated::threadContextp(live_contexts.back());
}
