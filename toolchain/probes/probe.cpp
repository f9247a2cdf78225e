// Needs what a Verilated model needs: C++17, the standard library and a linker.
#include <optional>
#include <string>

std::optional<std::string> probe() { return std::to_string(1); }
