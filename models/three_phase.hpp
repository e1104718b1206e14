#pragma once

#include <array>
#include <numbers>
#include <vector>

#include "engine/circuit/circuit.hpp"

namespace faultline::models {

using engine::Complex;
using engine::Expression;

using Phases = std::array<double, 3>;

inline constexpr double half_sqrt3 = std::numbers::sqrt3 / 2;

/// The direction of each phase in the plane of space vectors.
inline constexpr std::array<Complex, 3> phase_axis{{{1, 0}, {-0.5, half_sqrt3}, {-0.5, -half_sqrt3}}};

/// Space vectors keep amplitudes: a balanced set of peak 1 has a vector of length 1.
inline Phases to_phases(Complex vector) {
  return {vector.real(), -0.5 * vector.real() + half_sqrt3 * vector.imag(),
          -0.5 * vector.real() - half_sqrt3 * vector.imag()};
}

inline Complex to_vector(const Phases& x) {
  return {(2 * x[0] - x[1] - x[2]) * (1.0 / 3), (x[1] - x[2]) * std::numbers::inv_sqrt3};
}

/// a b, without the library's slow care for infinities.
inline Complex times(Complex a, Complex b) {
  return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

inline double squared(Complex a) { return a.real() * a.real() + a.imag() * a.imag(); }

inline Complex load_complex(const double* pair) { return {pair[0], pair[1]}; }

inline void store_complex(double* pair, Complex value) {
  pair[0] = value.real();
  pair[1] = value.imag();
}

/// A three-phase voltage or current by its modes: alpha, beta and zero, in the orthonormal Clarke transform.
/// Balanced equipment is three uncoupled circuits in these, and a floating star is a missing zero mode.
struct ThreePhase {
  static constexpr int zero = 2;

  /// From a space vector's parts and the mean of the phases.
  static ThreePhase from_vector(const Expression& real, const Expression& imag, const Expression& mean = {});

  Expression phase(int index) const;
  std::vector<Expression> phases() const { return {phase(0), phase(1), phase(2)}; }
  /// The space vector's parts, in units of `unit`.
  std::array<Expression, 2> vector(double unit = 1) const;

  ThreePhase& operator+=(const ThreePhase& other);

  std::array<Expression, 3> modes;
};

ThreePhase operator-(const ThreePhase& left, const ThreePhase& right);

}  // namespace faultline::models
