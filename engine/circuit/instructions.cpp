#include "engine/circuit/instructions.hpp"

#include <cstdlib>
#include <string_view>

namespace faultline::engine {

Instructions widest_instructions() {
#if defined(__x86_64__)
  const char* variable = std::getenv("FAULTLINE_KERNELS");
  const std::string_view widest = variable == nullptr ? "" : variable;
  if (widest != "generic" && widest != "avx2" && __builtin_cpu_supports("avx512f")) return Instructions::avx512;
  if (widest != "generic" && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return Instructions::avx2;
#endif
  return Instructions::generic;
}

}  // namespace faultline::engine
