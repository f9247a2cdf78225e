// The C interface to one Verilated model. `model.h` brings in the model's code, and defines
//   SKIPREF_WATCHED  a macro applied to the number and the member of each watched array;
//   SKIPREF_MEMBERS  the same for each register whose changes can be noted;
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
constexpr size_t INPUTS = sizeof Vmodel___024root::inputs / 8;
// The first of those, which follow plans. The rest are bulk data.
constexpr size_t PLANNED = sizeof Vmodel___024root::held / 8;
constexpr size_t PROBES = sizeof Vmodel___024root::probe / 8;

// Their bits in the first word of a frame.
constexpr uint64_t ACTIVE = 1 << 3, KEEPS_BULK = 1 << 12;

// The Rust side mirrors these four, and says what their members mean.
struct Member {
    size_t variable, offset, bytes;
};

struct Watch {
    size_t word;
    uint64_t open, earlier, suffices;
};

struct Plan {
    uint64_t ones, kept, holdable, flips, wanted;
};

struct Shared {
    const Plan* plans;
    uint64_t* frames;
    size_t cycles;
    const SkiprefChange* changes;
    size_t change_count;
    void (*draw_bulk)(void*);
    void* drawer;
    Watch* watches;
    size_t open_watches;
};

struct Instance {
    VerilatedContext* context = skipref_open_context(VM_TRACE);
    Vmodel* top = new Vmodel{context, ""};
    Vmodel___024root* root = top->rootp;
    std::string halt;
    std::vector<SkiprefChange> changes;
    Shared shared{};
    bool was_active = false;
    uint64_t rising = 0;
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

#if defined(SKIPREF_PLAIN) && !VM_TRACE
    [[gnu::always_inline]] void trigger(uint64_t edges) {
        root->__VnbaTriggered[0] = edges;
        Vmodel___024root___eval_nba(root);
        root->__VnbaTriggered[0] = 0;
    }
#endif

    // Skips the threading and start-up work of the model's own `eval`.
    void evaluate() {
#if defined(SKIPREF_PLAIN) && !VM_TRACE
        // One turn of the scheduler is all that there can be.
        Vmodel___024root___eval_triggers_vec__act(root);
        trigger(root->__VactTriggered[0]);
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
#if defined(SKIPREF_PLAIN) && !VM_TRACE
        // Every rising edge triggers what the first has.
        if (rising) return trigger(rising);
        SKIPREF_REARM;
        root->clk = 1;
        evaluate();
        rising = root->__VactTriggered[0];
        return;
#elif defined(SKIPREF_REARM) && !VM_TRACE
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

    [[gnu::always_inline]] void steer(const Plan* plans) {
        for (size_t word = 0; word < PLANNED; word++) {
            const Plan& plan = plans[word];
            const uint64_t old = root->drive[word], held = root->held[word] & plan.holdable;
            const uint64_t drawn = (plan.ones | (old & plan.kept)) ^ (root->unoffered[word] & plan.flips);
            root->drive[word] = (drawn & ~held) | (old & held);
        }
        if (PLANNED < INPUTS && !(root->probe[0] & KEEPS_BULK)) shared.draw_bulk(shared.drawer);
    }

    // A watch whose bits have all changed goes behind those that are open.
    [[gnu::always_inline]] void watch() {
        const bool is_active = root->probe[0] & ACTIVE;
        const uint64_t counts = -uint64_t(is_active & was_active);
        was_active = is_active;
        for (size_t at = shared.open_watches; at-- > 0;) {
            Watch& watch = shared.watches[at];
            uint64_t now;
            std::memcpy(&now, reinterpret_cast<const char*>(root) + 8 * watch.word, 8);
            const uint64_t changed = (now ^ watch.earlier) & counts & watch.open;
            watch.open &= changed & watch.suffices ? 0 : ~changed;
            watch.earlier = now;
            if (!watch.open) std::swap(watch, shared.watches[--shared.open_watches]);
        }
    }

    [[gnu::always_inline]] void record(uint64_t* __restrict frame) {
        if (shared.open_watches) watch();
#define COUNT(number, array) | array.count
#define REPORT(number, array) array.report(number, changes);
        if (0 SKIPREF_WATCHED(COUNT)) {
            changes.resize(shared.change_count);
            SKIPREF_WATCHED(REPORT)
            SKIPREF_WATCHED(FORGET)
            shared.changes = changes.data();
            shared.change_count = changes.size();
        }
        // Wider copies would wait for the narrow stores that the model has just made.
        const volatile uint64_t *const probe = &root->probe[0], *const drive = &root->drive[0];
        frame[0] = probe[0];
        for (size_t word = 0; word < PLANNED; word++) frame[1 + word] = drive[word];
        std::memcpy(frame + 1 + PLANNED, &root->drive[0] + PLANNED, 8 * (INPUTS - PLANNED));
#pragma GCC unroll 64
        for (size_t word = 1 + INPUTS; word < PROBES; word++) frame[word] = probe[word];
        frame[PROBES] = shared.change_count;
    }

    void steer_once() { steer(shared.plans); }
    void record_once() { record(shared.frames); }

    // With no plans, the inputs stay. Leaves `shared.cycles` at the number that it has not run.
    void run() {
        const Plan* plans = shared.plans;
        uint64_t* frame = shared.frames;
        for (bool goes_on = true; goes_on && shared.cycles > 0; shared.cycles--) {
            if (plans) steer(plans);
            tick();
            record(frame);
            frame += PROBES + 1;
            goes_on = shared.change_count < 1 << 16;
            if (plans) {
                goes_on &= (~root->probe[0] & plans->wanted) == 0;
                plans += PLANNED;
            }
        }
    }

    // The wrapper's `final` block copies to `sample`, or one word of a large array from `power_up`.
    void copy() { Vmodel___024root___eval_final(root); }

    void initialise() {
        root->is_loading = true;
        root->clk = was_active = rising = 0;
        Vmodel___024root___eval_static(root);
        Vmodel___024root___eval_initial(root);
    }

    void load() { skipref_load(); }

    void power_up() {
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
EXPORT const char* skipref_load_state(Instance* instance) { return guarded<&Instance::load>(instance); }
EXPORT const char* skipref_power_up(Instance* instance) { return guarded<&Instance::power_up>(instance); }
EXPORT Shared* skipref_shared(Instance* instance) { return &instance->shared; }
EXPORT const char* skipref_steer(Instance* instance) { return guarded<&Instance::steer_once>(instance); }
EXPORT const char* skipref_run(Instance* instance) { return guarded<&Instance::run>(instance); }
EXPORT const char* skipref_record(Instance* instance) { return guarded<&Instance::record_once>(instance); }
EXPORT const char* skipref_apply(Instance* instance) { return guarded<&Instance::apply>(instance); }

EXPORT uint64_t* skipref_power_up_words(Instance* instance) { return &instance->root->power_up[0]; }
EXPORT const uint64_t* skipref_sample_words(Instance* instance) { return &instance->root->sample[0]; }

// Of one word of a large array, or with a negative `variable` of all other state.
EXPORT const char* skipref_copy(Instance* instance, bool is_loading, int32_t variable, int32_t word) {
    instance->root->is_loading = is_loading;
    instance->root->variable = variable;
    instance->root->word = word;
    return guarded<&Instance::copy>(instance);
}

// The last has no bytes.
EXPORT const Member* skipref_members() {
#define MEMBER(number, name) {number, offsetof(Vmodel___024root, name), sizeof Vmodel___024root::name},
    static const Member members[] = {SKIPREF_MEMBERS(MEMBER){}};
    return members;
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

// The rest of the model runs at power-up and for a look at the state. To optimise it takes longer than
// all the above. It comes last, since GCC inlines nothing across this line.
#pragma GCC optimize("O0")
#include "slow.h"
