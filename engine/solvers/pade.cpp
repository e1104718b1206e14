#include "engine/solvers/pade.hpp"

namespace faultline::engine {
namespace {

/// The roots of 1 - 4/7 z + 1/7 z^2 - 2/105 z^3 + 1/840 z^4, polished by Newton's method.
std::array<Complex, 4> find_poles() {
  std::array<Complex, 4> poles{Complex(3.21, 4.77), Complex(4.79, 1.57)};
  for (int k = 0; k < 2; ++k) {
    Complex& z = poles[k];
    for (int pass = 0; pass < 8; ++pass)
      z -= ((((z - 16.0) * z + 120.0) * z - 480.0) * z + 840.0) / (((4.0 * z - 48.0) * z + 240.0) * z - 480.0);
    poles[k + 2] = std::conj(z);
  }
  return poles;
}

PolePair pair_of(Complex first, Complex second) {
  return {PolePair::Two{first.real(), second.real()}, PolePair::Two{first.imag(), second.imag()}};
}

/// The weights w obey sum w_j / p_j^(k+1) = fraction^k / k! for k up to 3. That is a Vandermonde system in 1 / p,
/// solved by the Lagrange polynomials. The factor 2 stands for the conjugate poles.
std::array<PolePair, 4> find_weight_polynomial() {
  const std::array<Complex, 4> poles = find_poles();
  std::array<std::array<Complex, 4>, 2> lagrange{};
  for (int j = 0; j < 2; ++j) {
    lagrange[j][0] = 2.0 * poles[j];
    for (int other = 0; other < 4; ++other) {
      if (other == j) continue;
      const Complex root = 1.0 / poles[other];
      for (int k = 3; k >= 0; --k)
        lagrange[j][k] = ((k > 0 ? lagrange[j][k - 1] : 0) - root * lagrange[j][k]) / (1.0 / poles[j] - root);
    }
  }
  constexpr std::array factorial{1.0, 1.0, 2.0, 6.0};
  std::array<PolePair, 4> polynomial;
  for (int k = 0; k < 4; ++k) polynomial[k] = 1 / factorial[k] * pair_of(lagrange[0][k], lagrange[1][k]);
  return polynomial;
}

}  // namespace

const PolePair& pade_poles() {
  static const PolePair poles = pair_of(find_poles()[0], find_poles()[1]);
  return poles;
}

const std::array<PolePair, 4>& pade_polynomial() {
  static const std::array<PolePair, 4> polynomial = find_weight_polynomial();
  return polynomial;
}

PolePair pade_weights(double fraction) {
  const std::array<PolePair, 4>& c = pade_polynomial();
  return c[0] + fraction * (c[1] + fraction * (c[2] + fraction * c[3]));
}

}  // namespace faultline::engine
