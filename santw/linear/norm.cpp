#include "santw/linear/norm.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace faultline::santw {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();
constexpr double tolerance = 1e-8;

// Frequencies at which a singular value may equal `level`. The test for the imaginary axis is generous: a false
// crossing only costs one more evaluation, whereas a lost one would hide a peak.
std::vector<double> crossings(const StateSpace& system, double level) {
  const Matrix b = system.b / std::sqrt(level), c = system.c / std::sqrt(level), d = system.d / level;
  const Index n = system.states();
  const Matrix coupling = blocks({{identity(d.rows()), -d}, {-d.transpose(), identity(d.cols())}});
  const Matrix hamiltonian = block_diagonal(system.a, -system.a.transpose()) +
                             blocks({{zeros(n, d.rows()), b}, {-c.transpose(), zeros(n, d.cols())}}) *
                                 solve(coupling, block_diagonal(c, b.transpose()));
  std::vector<double> result{0};
  for (const Complex value : eigenvalues(hamiltonian))
    if (value.imag() > 0 && std::abs(value.real()) < 0.3 * value.imag()) result.push_back(value.imag());
  std::sort(result.begin(), result.end());
  return result;
}

Peak golden_section(const StateSpace& system, double low, Peak best, double high) {
  for (int k = 0; k < 24; ++k) {
    const bool upwards = high - best.omega > best.omega - low;
    const double omega = best.omega + 0.381966 * ((upwards ? high : low) - best.omega);
    const Peak trial{gain_at(system, omega), omega};
    if (trial.gain > best.gain) {
      (upwards ? low : high) = best.omega;
      best = trial;
    } else {
      (upwards ? high : low) = omega;
    }
  }
  return best;
}

}  // namespace

double gain_at(const StateSpace& system, double omega) {
  if (system.d.size() == 0) return 0;
  if (std::isinf(omega)) return norm2(system.d);
  const ComplexMatrix value = response(system, {0, omega});
  return value.allFinite() ? singular_values(value)(0) : infinity;
}

std::vector<Peak> peaks_above(const StateSpace& system, double level) {
  const StateSpace scaled_system = balanced(system);
  std::vector<Peak> result;
  for (const double end : {0.0, infinity})
    if (const double gain = gain_at(scaled_system, end); gain > level) result.push_back({gain, end});
  const std::vector<double> edges = crossings(scaled_system, std::max(level, (1 + tolerance) * norm2(system.d)));
  for (size_t k = 1; k < edges.size(); ++k) {
    const double middle = k == 1 ? edges[k] / 2 : std::sqrt(edges[k - 1] * edges[k]);
    const Peak inside{gain_at(scaled_system, middle), middle};
    if (inside.gain > level) result.push_back(golden_section(scaled_system, edges[k - 1], inside, edges[k]));
  }
  return result;
}

// Boyd and Balakrishnan's level iteration, started from the poles' frequencies.
Peak hinf_norm(const StateSpace& system) {
  const ComplexVector poles = eigenvalues(system.a);
  Peak best{norm2(system.d), infinity};
  const auto consider = [&](const Peak& peak) { best = peak.gain > best.gain ? peak : best; };
  const StateSpace scaled_system = balanced(system);
  consider({gain_at(scaled_system, 0), 0});
  for (const Complex pole : poles) {
    if (pole.real() >= 0) return {infinity, std::abs(pole.imag())};
    if (pole.imag() >= 0) consider({gain_at(scaled_system, std::abs(pole)), std::abs(pole)});
  }
  for (int pass = 0; pass < 50 && best.gain > 0 && std::isfinite(best.gain); ++pass) {
    const std::vector<Peak> higher = peaks_above(scaled_system, (1 + tolerance) * best.gain);
    if (higher.empty()) break;
    for (const Peak& peak : higher) consider(peak);
  }
  return best;
}

std::vector<double> log_spaced(double low, double high, double per_decade) {
  const int steps = std::max(1, static_cast<int>(std::ceil(per_decade * std::log10(high / low))));
  std::vector<double> result;
  for (int k = 0; k <= steps; ++k) result.push_back(low * std::pow(high / low, static_cast<double>(k) / steps));
  return result;
}

}  // namespace faultline::santw
