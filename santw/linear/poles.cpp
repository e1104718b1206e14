#include "santw/linear/poles.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/error.hpp"

namespace faultline::santw {

StateSpace to_w_plane(const StateSpace& sampled, double period) {
  const Matrix one = identity(sampled.states());
  const std::optional<Matrix> back = try_solve(sampled.a + one, one);
  if (!back) throw InputError("the plant has an undamped pole at half the sample rate; change the rate or damp it");
  const Matrix b = *back * sampled.b;
  return {2 / period * *back * (sampled.a - one), 2 / period * b, 2 * sampled.c * *back, sampled.d - sampled.c * b};
}

StateSpace one_sample(Index size, double period) {
  const Matrix one = identity(size);
  return period == 0 ? static_gain(one) : StateSpace{-2 / period * one, 2 / period * one, 2 * one, -one};
}

Complex true_pole(Complex w, double period) {
  if (period == 0) return w;
  const Complex z = (2 / period + w) / (2 / period - w);
  return Complex(std::log(std::clamp(std::abs(z), 1e-12, 1e12)), std::arg(z)) / period;
}

double true_frequency(double omega, double period) {
  return period == 0 ? omega : 2 / period * std::atan(omega * period / 2);
}

std::vector<Index> movable(const ComplexVector& poles, const ComplexVector& immovable, double typical_omega) {
  std::vector<Index> left(poles.size());
  std::iota(left.begin(), left.end(), 0);
  for (const Complex fixed : immovable) {
    const auto distance = [&](Index k) { return std::abs(poles(k) - fixed); };
    const auto nearest =
        std::min_element(left.begin(), left.end(), [&](Index a, Index b) { return distance(a) < distance(b); });
    // Rounding moves a triple pole by the cube root of its size.
    if (nearest != left.end() && distance(*nearest) < 3e-5 * (std::abs(fixed) + typical_omega)) left.erase(nearest);
  }
  return left;
}

bool well_posed(const Matrix& feedthrough) {
  return feedthrough.size() == 0 || (eigenvalues(feedthrough).array() + 1).prod().real() > 1e-9;
}

}  // namespace faultline::santw
