// What an engineer writes by hand: random valid and ready, a scoreboard, and a check that offers are held.
// One of FIFO, WIDE_FIFO, DOWNSIZER and MEMORY says which design it is. Prints the seconds that `argv[1]` cycles take.
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <deque>
#include <unordered_map>

#include "Vtop.h"

static uint64_t random_bits() {
    static uint64_t state = 88172645463325252;
    state ^= state << 13;
    state ^= state >> 7;
    return state ^= state << 17;
}

#if defined(FIFO) || defined(WIDE_FIFO)
static void reset(Vtop& top, bool is_on) { top.rst_n = !is_on; }
#else
static void reset(Vtop& top, bool is_on) { top.rst = is_on; }
#endif

#if defined(FIFO)
static std::deque<uint16_t> inside;
static void draw(Vtop& top, uint64_t bits) { top.in_data = bits >> 16; }
static void put(Vtop& top) { inside.push_back(top.in_data); }
static bool is_right(Vtop& top) { return inside.front() == top.out_data; }
#elif defined(MEMORY)
#define in_valid req_valid
#define in_ready req_ready
#define out_valid rsp_valid
#define out_ready rsp_ready
struct Word {
    uint32_t data, known;
};
static std::unordered_map<uint32_t, Word> words;
static std::deque<Word> inside;
// Most addresses are few, so that reads meet writes.
static void draw(Vtop& top, uint64_t bits) {
    top.req_write = bits >> 2 & 1;
    top.req_enables = bits >> 3 & 15;
    top.req_address = bits >> 12 & (bits >> 7 & 3 ? 0xff : 0xfffff);
    top.req_data = bits >> 32;
}
static void put(Vtop& top) {
    if (top.req_write) {
        uint32_t mask = 0;
        for (int lane = 0; lane < 4; lane++) mask |= (top.req_enables >> lane & 1) * 0xffu << 8 * lane;
        Word& word = words[top.req_address];
        word = {word.data & ~mask | top.req_data & mask, word.known | mask};
    } else {
        const auto found = words.find(top.req_address);
        inside.push_back(found == words.end() ? Word{} : found->second);
    }
}
static bool is_right(Vtop& top) { return !((inside.front().data ^ top.rsp_data) & inside.front().known); }
#else
static void draw(Vtop& top, uint64_t) {
    for (int word = 0; word < 16; word += 2) {
        const uint64_t bits = random_bits();
        top.in_data[word] = bits;
        top.in_data[word + 1] = bits >> 32;
    }
}
#if defined(WIDE_FIFO)
static std::deque<VlWide<16>> inside;
static void put(Vtop& top) { inside.push_back(top.in_data); }
static bool is_right(Vtop& top) { return !(inside.front() != top.out_data); }
#else
static std::deque<uint64_t> inside;
static void put(Vtop& top) {
    for (int word = 0; word < 16; word += 2) inside.push_back(uint64_t(top.in_data[word + 1]) << 32 | top.in_data[word]);
}
static bool is_right(Vtop& top) { return inside.front() == top.out_data; }
#endif
#endif

double sc_time_stamp() { return 0; }

int main(int, char** argv) {
    Vtop top;
    reset(top, true), top.in_valid = 0;
    top.clk = 0, top.eval(), top.clk = 1, top.eval();
    reset(top, false);
    bool is_offered = false, is_stalled = false;
    const auto begin = std::chrono::steady_clock::now();
    for (long left = std::atol(argv[1]); left > 0; left--) {
        const uint64_t bits = random_bits();
        if (!is_offered) top.in_valid = bits & 1, draw(top, bits);
        top.out_ready = bits >> 1 & 1;
        top.clk = 0, top.eval();
        if (is_stalled && !top.out_valid) return 1;
        if (top.in_valid && top.in_ready) put(top);
        if (top.out_valid && (inside.empty() || !is_right(top))) return 1;
        if (top.out_valid && top.out_ready) inside.pop_front();
        is_offered = top.in_valid && !top.in_ready, is_stalled = top.out_valid && !top.out_ready;
        top.clk = 1, top.eval();
    }
    std::printf("%f\n", std::chrono::duration<double>(std::chrono::steady_clock::now() - begin).count());
}
