// What skipref puts into Verilator's runtime and into the code that Verilator generates.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>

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

// Each function of the model counts the turns of all its loops, so one that never ends is an error.
#define SKIPREF_WHILE(...) while (skipref_bounded(++skipref_turns) && (__VA_ARGS__))
// Only shows skipref which member Verilator has made of an array.
#define SKIPREF_ARRAY(...)

inline bool skipref_bounded(uint32_t turns) {
    if (turns >> 28) throw SkiprefHalt{"the RTL never settles: a loop in it does not end"};
    return true;
}

// The indices written since `count` was last cleared. Past their room, any word may have changed.
struct SkiprefWrites {
    static constexpr size_t ROOM = 128;
    uint64_t count = 0;
    uint32_t indices[ROOM] = {};
};

// The Rust side mirrors this layout.
struct SkiprefArray {
    void* data;
    size_t bytes;
    SkiprefWrites* writes;
};

// Stands in for an array of the model, so that the monitor need only look at the words written.
// Plain indexing is read-only, so the compiler refuses any write that does not go through the log.
template <typename Array>
struct SkiprefWatched {
private:
    Array words;

public:
    SkiprefWrites writes;

    const auto& operator[](size_t index) const { return words[index]; }
    SkiprefArray describe() { return {&words, sizeof words, &writes}; }

    struct Writer {
        SkiprefWatched& array;
        auto& operator[](size_t index) const {
            array.writes.indices[array.writes.count++ % SkiprefWrites::ROOM] = index;
            return array.words[index];
        }
    };
    Writer writer() { return {*this}; }

    Array& whole() {
        writes.count += SkiprefWrites::ROOM + 1;
        return words;
    }
};
