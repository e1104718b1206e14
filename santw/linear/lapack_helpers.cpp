// LAPACK calls these two for every small reflection of an eigenvalue problem, and its own compare strings each time.
// These take their place, and give the same bits.
#include <dlfcn.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>

extern "C" {

void faultline_lapack() {}  // by which the linker is asked for this file

/// A constant of the arithmetic, by its letter.
double dlamch_(const char* name) {
  static const std::array<double, 32> constants = [] {
    const auto ask = reinterpret_cast<double (*)(const char*, std::size_t)>(dlsym(RTLD_NEXT, "dlamch_"));
    std::array<double, 32> found{};
    for (char letter = 'A'; letter <= 'Z'; ++letter) found.at(letter % 32) = ask(&letter, 1);
    return found;
  }();
  return constants[*name & 31];
}

/// The length of (x, y), without needless overflow.
double dlapy2_(const double* x, const double* y) {
  if (std::isnan(*x) || std::isnan(*y)) return std::isnan(*y) ? *y : *x;
  const double larger = std::max(std::abs(*x), std::abs(*y));
  const double smaller = std::min(std::abs(*x), std::abs(*y));
  if (smaller == 0 || std::isinf(larger)) return larger;
  const double ratio = smaller / larger;
  return larger * std::sqrt(1 + ratio * ratio);
}
}
