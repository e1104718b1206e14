#pragma once

namespace faultline::engine {

enum class Instructions { generic, avx2, avx512 };

/// The widest set that this processor has, unless FAULTLINE_KERNELS names a narrower one.
Instructions widest_instructions();

#if defined(__x86_64__)
template <class Work>
[[gnu::target("avx2,fma"), gnu::flatten]] auto with_avx2(const Work& work) {
  return work();
}
#endif

/// Calls `work`, which is compiled once more for AVX2, with all that can be inlined into it.
template <class Work>
auto vectorised(const Work& work) {
#if defined(__x86_64__)
  static const bool has_avx2 = widest_instructions() != Instructions::generic;
  if (has_avx2) return with_avx2(work);
#endif
  return work();
}

}  // namespace faultline::engine
