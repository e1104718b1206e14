#include "models/three_phase.hpp"

namespace faultline::models {
namespace {

constexpr double root_two_thirds = std::numbers::sqrt2 * std::numbers::inv_sqrt3;

double clarke(int mode, int phase) {
  if (mode == ThreePhase::zero) return std::numbers::inv_sqrt3;
  return root_two_thirds * (mode == 0 ? phase_axis[phase].real() : phase_axis[phase].imag());
}

}  // namespace

ThreePhase ThreePhase::from_vector(const Expression& real, const Expression& imag, const Expression& mean) {
  return {{1 / root_two_thirds * real, 1 / root_two_thirds * imag, std::numbers::sqrt3 * mean}};
}

Expression ThreePhase::phase(int index) const {
  Expression result;
  for (int mode = 0; mode < 3; ++mode) result += clarke(mode, index) * modes[mode];
  return result;
}

std::array<Expression, 2> ThreePhase::vector(double unit) const {
  return {root_two_thirds / unit * modes[0], root_two_thirds / unit * modes[1]};
}

ThreePhase& ThreePhase::operator+=(const ThreePhase& other) {
  for (int mode = 0; mode < 3; ++mode) modes[mode] += other.modes[mode];
  return *this;
}

ThreePhase operator-(const ThreePhase& left, const ThreePhase& right) {
  return {{left.modes[0] - right.modes[0], left.modes[1] - right.modes[1], left.modes[2] - right.modes[2]}};
}

}  // namespace faultline::models
