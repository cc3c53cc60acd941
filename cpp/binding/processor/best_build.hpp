// Asks the processor which of fmk's builds it can run. This code itself needs no special
// instruction, so it is safe to run anywhere.
#pragma once

#if defined(_MSC_VER) && defined(_M_X64)
#include <intrin.h>
#endif

namespace fmk::binding {

/// A processor that runs one build also runs the plainer ones.
inline const char* best_build() {
#if defined(_MSC_VER) && defined(_M_X64)
  const auto has = [](int leaf, int in_register, unsigned bit) {
    int registers[4];
    __cpuidex(registers, leaf, 0);
    return (static_cast<unsigned>(registers[in_register]) >> bit & 1U) != 0;
  };
  constexpr int kEbx = 1;
  constexpr int kEcx = 2;
  // The operating system must also save the wide registers.
  const bool saves_avx = has(1, kEcx, 27) && (_xgetbv(0) & 6U) == 6U;
  const bool has_fma = has(1, kEcx, 12);
  if (saves_avx && has_fma && has(7, kEbx, 5)) return "avx2";
#elif defined(__x86_64__)
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    const bool has_avx512 =
        __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw");
    return has_avx512 ? "avx512" : "avx2";
  }
#endif
  return "baseline";
}

}  // namespace fmk::binding
