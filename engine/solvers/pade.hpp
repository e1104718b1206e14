#pragma once

#include <array>

#include "engine/circuit/circuit.hpp"

namespace faultline::engine {

/// A complex value at each of the two upper poles of the (3, 4) Pade approximant of exp. The lower two are their
/// conjugates. Both are worked on at once, in vector registers.
struct PolePair {
  using Two = double __attribute__((vector_size(16)));

  Two real{};
  Two imag{};

  static PolePair constant(double value) { return {Two{value, value}, Two{}}; }

  PolePair& operator+=(const PolePair& other) { return *this = {real + other.real, imag + other.imag}; }
  PolePair& operator-=(const PolePair& other) { return *this = {real - other.real, imag - other.imag}; }
  PolePair inverse() const {
    const Two scale = 1 / (real * real + imag * imag);
    return {real * scale, -imag * scale};
  }
  /// The real part of the sum over both poles of this times `weights`.
  double weighted(const PolePair& weights) const {
    const Two parts = real * weights.real - imag * weights.imag;
    return parts[0] + parts[1];
  }
};

inline PolePair operator+(PolePair a, const PolePair& b) { return a += b; }
inline PolePair operator*(double factor, const PolePair& a) { return {factor * a.real, factor * a.imag}; }
inline PolePair operator*(const PolePair& a, const PolePair& b) {
  return {a.real * b.real - a.imag * b.imag, a.real * b.imag + a.imag * b.real};
}

/// The poles p. A step of length h solves the circuit in the Laplace domain at s = p / h.
const PolePair& pade_poles();

/// x(fraction h) = X(p / h).weighted(pade_weights(fraction)) / h. At 1 that is the Pade step, of order 7 and L-stable.
/// Inside it is the cubic of the discontinuous Galerkin method, and how far that misses the start measures its error.
PolePair pade_weights(double fraction);
/// Its coefficients, from the constant up.
const std::array<PolePair, 4>& pade_polynomial();

}  // namespace faultline::engine
