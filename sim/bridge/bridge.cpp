// The C interface to one Verilated model. `model.h` brings in the model's code, and defines
//   SKIPREF_WATCHED  a macro applied to the number and the member of each watched array;
//   SKIPREF_REARM    if one evaluation can do a whole cycle, what forgets the last rising edge;
//   SKIPREF_PLAIN    if no edge can lead to another.
#include "model.h"

#include <vector>

#if VM_TRACE
#include "verilated_vcd_c.h"
#endif

#define EXPORT extern "C" __attribute__((visibility("default")))

#define FORGET(number, array) array.count = 0;

namespace {

#if VM_TRACE
// Keeps the waveform in memory, so that the Rust side can write it atomically.
struct VcdText final : VerilatedVcdFile {
    std::string text;
    bool open(const std::string&) override { return true; }
    void close() override {}
    ssize_t write(const char* bytes, ssize_t length) override {
        text.append(bytes, length);
        return length;
    }
};
#endif

// The drive words that give the design's inputs. Others only label a waveform.
constexpr size_t INPUTS = sizeof Vmodel___024root::held / 8;
constexpr size_t PROBES = sizeof Vmodel___024root::probe / 8;

// The Rust side mirrors these two, and says what their members mean.
struct Plan {
    uint64_t ones, kept, holdable, flips, wanted;
};

struct Shared {
    const Plan* plans;
    uint64_t* frames;
    size_t cycles;
    const SkiprefChange* changes;
    size_t change_count;
    const uint64_t* steering;
};

struct Instance {
    VerilatedContext* context = skipref_open_context(VM_TRACE);
    Vmodel* top = new Vmodel{context, ""};
    Vmodel___024root* root = top->rootp;
    std::string halt;
    std::vector<SkiprefChange> changes;
    // The inputs before the last that were planned, and then the bits that had to stay as those.
    uint64_t steering[2 * INPUTS] = {};
    Shared shared{nullptr, nullptr, 0, nullptr, 0, steering};
#if VM_TRACE
    VcdText text;
    std::unique_ptr<VerilatedVcdC> vcd;
    uint64_t time = 0;
#endif

    Instance() {
        SKIPREF_WATCHED(FORGET)  // To clear a new array is no write of the design.
    }

    ~Instance() {
        Verilated::threadContextp(context);
#if VM_TRACE
        vcd.reset();
#endif
        delete top;
        skipref_close_context(context);
    }

    // Skips the threading and start-up work of the model's own `eval`.
    void evaluate() {
#if defined(SKIPREF_PLAIN) && !VM_TRACE
        // One turn of the scheduler is all that there can be.
        Vmodel___024root___eval_triggers_vec__act(root);
        root->__VnbaTriggered[0] = root->__VactTriggered[0];
        Vmodel___024root___eval_nba(root);
        root->__VnbaTriggered[0] = 0;
#else
        Vmodel___024root___eval(root);
#endif
    }

    void dump() {
#if VM_TRACE
        root->vlSymsp->__Vm_activity = true;  // The model's own `eval` would have set it.
        if (vcd) vcd->dump(time);
        time += 5000;
#endif
    }

    [[gnu::always_inline]] void tick() {
#if defined(SKIPREF_REARM) && !VM_TRACE
        SKIPREF_REARM;
#else
        dump();
        root->clk = 0;
        evaluate();
        dump();
#endif
        root->clk = 1;
        evaluate();
    }

    void apply() {
        root->apply = 1;
        evaluate();
        root->apply = 0;
        root->__Vtrigprevexpr___TOP__apply__0 = 0;  // As good as a falling edge, which nothing waits for.
    }

    [[gnu::always_inline]] void steer() {
        for (size_t word = 0; word < INPUTS; word++) {
            const Plan& plan = shared.plans[word];
            const uint64_t old = root->drive[word], held = root->held[word] & plan.holdable;
            steering[word] = old;
            steering[INPUTS + word] = root->held[word];
            const uint64_t drawn = (plan.ones | (old & plan.kept)) ^ (root->unoffered[word] & plan.flips);
            root->drive[word] = (drawn & ~held) | (old & held);
        }
    }

    [[gnu::always_inline]] void record() {
#define COUNT(number, array) | array.count
#define REPORT(number, array) array.report(number, changes);
        if (0 SKIPREF_WATCHED(COUNT)) {
            changes.resize(shared.change_count);
            SKIPREF_WATCHED(REPORT)
            SKIPREF_WATCHED(FORGET)
            shared.changes = changes.data();
            shared.change_count = changes.size();
        }
        uint64_t* const frame = shared.frames;
        // Wider copies would wait for the narrow stores that the model has just made.
#pragma GCC unroll 64
        for (size_t word = 0; word < PROBES; word++) frame[word] = static_cast<volatile uint64_t&>(root->probe[word]);
        for (size_t word = 0; word < INPUTS; word++) frame[PROBES + word] = root->drive[word];
        frame[PROBES + INPUTS] = shared.change_count;
    }

    // Leaves `shared.cycles` at the number of plans that it has not used.
    void run() {
        for (bool goes_on = true; goes_on && shared.cycles > 0; shared.cycles--) {
            steer();
            tick();
            record();
            goes_on = (~root->probe[0] & shared.plans->wanted) == 0 && shared.change_count < 1 << 16;
            shared.plans += INPUTS;
            shared.frames += PROBES + INPUTS + 1;
        }
    }

    // The wrapper's `final` block copies what it sees to `sample`.
    void sample() { Vmodel___024root___eval_final(root); }

    void initialise() {
        root->clk = 0;
        Vmodel___024root___eval_static(root);
        Vmodel___024root___eval_initial(root);
    }

    // The values that skipref has chosen go in last, so they replace the initial ones that it ignores.
    void power_up() {
        root->is_loading = 1;
        Vmodel___024root___eval_final(root);
        root->is_loading = 0;
        Vmodel___024root___eval_settle(root);
        root->vlSymsp->__Vm_didInit = true;
        top->eval();
#ifdef SKIPREF_FORGET
        // A reset that is active from power-up acts, although it has had no edge.
        for (int level : {0, 1}) {
            SKIPREF_FORGET(level)
            top->eval();
        }
#endif
        apply();
    }
};

// Returns null, or why the model halted.
template <void (Instance::*action)()>
const char* guarded(Instance* instance) {
    try {
        (instance->*action)();
        return nullptr;
    } catch (...) {
        return skipref_explain(instance->halt);
    }
}

}  // namespace

EXPORT Instance* skipref_new() {
    try {
        return new Instance;
    } catch (...) {
        return nullptr;
    }
}

EXPORT void skipref_delete(Instance* instance) { delete instance; }
EXPORT uint64_t* skipref_drive(Instance* instance) { return &instance->root->drive[0]; }
EXPORT const uint64_t* skipref_probe(Instance* instance) { return &instance->root->probe[0]; }
EXPORT const char* skipref_initialise(Instance* instance) { return guarded<&Instance::initialise>(instance); }
EXPORT const char* skipref_power_up(Instance* instance) { return guarded<&Instance::power_up>(instance); }
EXPORT Shared* skipref_shared(Instance* instance) { return &instance->shared; }
EXPORT const char* skipref_steer(Instance* instance) { return guarded<&Instance::steer>(instance); }
EXPORT const char* skipref_run(Instance* instance) { return guarded<&Instance::run>(instance); }
EXPORT const char* skipref_record(Instance* instance) { return guarded<&Instance::record>(instance); }
EXPORT const char* skipref_apply(Instance* instance) { return guarded<&Instance::apply>(instance); }

EXPORT uint64_t* skipref_power_up_words(Instance* instance) { return &instance->root->power_up[0]; }
EXPORT const uint64_t* skipref_sample_words(Instance* instance) { return &instance->root->sample[0]; }

EXPORT const char* skipref_sample(Instance* instance, bool all) {
    instance->root->sample_all = all;
    return guarded<&Instance::sample>(instance);
}

EXPORT SkiprefArray skipref_array(Instance* instance, size_t index) {
    [[maybe_unused]] Vmodel___024root* const root = instance->root;
#define DESCRIBE(number, array) array.describe(),
    const SkiprefArray arrays[] = {SKIPREF_WATCHED(DESCRIBE){}};
    return index < sizeof arrays / sizeof *arrays ? arrays[index] : SkiprefArray{};
}

// The first call starts the waveform. The second ends it, and returns its text.
EXPORT const char* skipref_waveform([[maybe_unused]] Instance* instance) {
#if VM_TRACE
    if (!instance->vcd) {
        instance->vcd = std::make_unique<VerilatedVcdC>(&instance->text);
        instance->top->trace(instance->vcd.get(), 99);
        instance->vcd->open("waveform");
    } else {
        instance->dump();
        instance->dump();
        instance->vcd->close();
    }
    return instance->text.text.c_str();
#else
    return nullptr;
#endif
}
