// What skipref puts into Verilator's runtime and into the code that Verilator generates.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <functional>
#include <string>
#include <vector>

// The RTL must never end the process or print on its standard output.
#define VL_USER_FINISH
#define VL_USER_STOP
#define VL_USER_FATAL
#define VL_PRINTF skipref_printf
int skipref_printf(const char* format, ...);

// Thrown through the model when it cannot go on.
struct SkiprefHalt {
    std::string reason;
};

// The runtime has these, so that no build of a model spends time on them.
class VerilatedContext;
VerilatedContext* skipref_open_context(bool traces);
void skipref_close_context(VerilatedContext* context);
[[noreturn]] void skipref_halt(const char* reason);
// Puts the exception in flight into `text`.
const char* skipref_explain(std::string& text);

// Each function of the model counts the turns of all its loops, so one that never ends is an error.
#define SKIPREF_WHILE(...) while (skipref_bounded(++skipref_turns) && (__VA_ARGS__))
// These only show skipref which member Verilator has made of an array, or of a register.
#define SKIPREF_ARRAY(...)
#define SKIPREF_STATE(...)

// The wrapper loads the state in an `initial` block, since a blocking write anywhere else makes
// Verilator mask each write to the register. It is put off until all other such blocks have run.
inline thread_local std::function<void()> skipref_load;
#define SKIPREF_LATER skipref_load = [=]() mutable { auto& vlSelfRef = *vlSelf;
#define SKIPREF_NOW };

inline bool skipref_bounded(uint32_t turns) {
    if (turns >> 28) skipref_halt("the RTL never settles: a loop in it does not end");
    return true;
}

// The Rust side mirrors these two.
struct SkiprefArray {
    void* data;
    size_t bytes;
};

struct SkiprefChange {
    uint32_t memory;
    uint32_t limb;
    uint64_t value;
};

// Stands in for an array of the model, so that the monitor need only look at the words written.
// Plain indexing is read-only, so the compiler refuses any write that does not go through the log.
template <typename Array>
struct SkiprefWatched {
private:
    // Once more words than this are written, all count as written.
    static constexpr size_t ROOM = 128;
    Array words;
    uint32_t indices[ROOM] = {};

public:
    uint64_t count = 0;

    const auto& operator[](size_t index) const { return words[index]; }
    SkiprefArray describe() { return {&words, sizeof words}; }

    // Adds what the written words now hold, 64 bits at a time.
    void report(uint32_t memory, std::vector<SkiprefChange>& changes) const {
        constexpr size_t BYTES = sizeof words[0], LIMBS = (BYTES + 7) / 8;
        const bool is_whole = count > ROOM;
        for (size_t at = 0, end = is_whole ? sizeof words / BYTES : count; at < end; at++) {
            const size_t index = is_whole ? at : indices[at];
            // A read may be logged too, and Verilator reads past the end before it masks the word.
            if (index >= sizeof words / BYTES) continue;
            uint64_t limbs[LIMBS] = {};
            std::memcpy(limbs, &words[index], BYTES);
            for (size_t limb = 0; limb < LIMBS; limb++) {
                changes.push_back({memory, uint32_t(index * LIMBS + limb), limbs[limb]});
            }
        }
    }

    struct Writer {
        SkiprefWatched& array;
        auto& operator[](size_t index) const {
            array.indices[array.count++ % ROOM] = index;
            return array.words[index];
        }
    };
    Writer writer() { return {*this}; }

    Array& whole() {
        count += ROOM + 1;
        return words;
    }
};
