// A bare Verilator loop with no checking. Prints the seconds that `argv[1]` cycles take.
// One of MACHINE (the bits of an entry), FIFO, CRC and WRITE_BUFFER says how to drive the design.
#include <algorithm>
#include <chrono>
#include <cstdio>
#include <cstdlib>

#include "Vtop.h"

static uint64_t random_bits() {
    static uint64_t state = 0x9e3779b97f4a7c15;
    state ^= state << 13;
    state ^= state >> 7;
    return state ^= state << 17;
}

static void tick(Vtop& top) {
    top.clk = 0;
    top.eval();
    top.clk = 1;
    top.eval();
}

#if defined(MACHINE)
// One random program, which then goes round and round.
static void start(Vtop& top) {
    top.reset = top.load_enable = 1;
    for (int address = 0; address < 1024; address++) {
        top.load_address = address;
        top.load_entry = random_bits() % (1 << MACHINE);
        tick(top);
    }
    top.reset = top.load_enable = 0;
    top.run = 1;
}
static void drive(Vtop&) {}
#elif defined(FIFO)
static void start(Vtop& top) {
    top.rst_n = 0;
    tick(top);
    top.rst_n = 1;
}
static void drive(Vtop& top) {
    const uint64_t bits = random_bits();
    top.push_count = std::min<int>({int(bits & 3), 2, 8 - top.count});
    top.pop_count = std::min<int>({int(bits >> 2 & 3), 2, top.count});
    top.push_data = bits >> 32;
}
#else
static void start(Vtop& top) {
    top.rst = 1;
    tick(top);
    top.rst = 0;
}
static void drive(Vtop& top) {
    const uint64_t bits = random_bits();
#if defined(CRC)
    top.valid = bits & 1;
    top.last_bit = bits >> 1 & 15;
    top.data = bits >> 16;
#else
    top.req_valid = bits & 1;
    top.req_write = bits >> 1 & 1;
    top.rsp_ready = bits >> 2 & 1;
    top.req_address = bits >> 16;
    top.req_data = bits >> 32;
#endif
}
#endif

double sc_time_stamp() { return 0; }

int main(int, char** argv) {
    VerilatedContext context;
    context.threads(1);
    Vtop top{&context};
    start(top);
    const auto begin = std::chrono::steady_clock::now();
    for (long left = std::atol(argv[1]); left > 0; left--) {
        drive(top);
        tick(top);
    }
    std::printf("%f\n", std::chrono::duration<double>(std::chrono::steady_clock::now() - begin).count());
}
