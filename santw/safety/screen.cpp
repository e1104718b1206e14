#include "santw/safety/screen.hpp"

#include <algorithm>

#include "santw/linear/poles.hpp"

namespace faultline::santw {
namespace {

Complex rightmost(const std::vector<Complex>& poles) {
  Complex worst(-HUGE_VAL, 0);
  for (const Complex pole : poles)
    if (pole.real() > worst.real()) worst = pole;
  return worst;
}

void screen_loop(const ControlSystem& system, size_t index, const StateSpace& compensator,
                 const std::vector<Pattern>& chosen, Screen& result) {
  Loop loop = system.loops[index];
  if (!system.has_controller) loop.controller.d.setZero();
  const StateSpace compensated = compensated_loop(loop, compensator);
  const auto unstable = [&](const std::vector<Complex>& poles) {
    return std::count_if(poles.begin(), poles.end(), [&](Complex pole) { return pole.real() > result.tolerance; });
  };
  for (const Pattern& pattern : chosen) {
    const std::vector<Complex> poles = frozen_poles(compensated, loop, pattern, system.scales.omega);
    const PatternPole found{rightmost(poles), index, pattern};
    if (unstable(poles) > 0 && std::isfinite(found.pole.real()) && pattern.tail(loop.controls()).any() &&
        unstable(poles) <= unstable(frozen_poles(compensated_loop(loop, {}), loop, pattern, system.scales.omega))) {
      if (!result.inherent || found.pole.real() > result.inherent->pole.real()) result.inherent = found;
    } else if (result.worst.pattern.size() == 0 || found.pole.real() > result.worst.pole.real()) {
      result.worst = found;
    }
  }
}

}  // namespace

double axis_tolerance(const ControlSystem& system) { return 1e-7 * system.scales.omega; }

ComplexVector immovable_poles(const Loop& loop, const Pattern& pattern) {
  return pattern.tail(loop.controls()).any() ? eigenvalues(loop.plant.a) : ComplexVector();
}

std::vector<Complex> frozen_poles(const StateSpace& compensated, const Loop& loop, const Pattern& pattern,
                                  double typical_omega) {
  const Index n = loop.channels();
  const Matrix feedthrough = pattern.asDiagonal() * compensated.d.leftCols(n);
  if (!well_posed(feedthrough)) return {Complex(HUGE_VAL, 0)};
  const ComplexVector poles =
      eigenvalues(compensated.a -
                  compensated.b.leftCols(n) * solve(identity(n) + feedthrough, pattern.asDiagonal() * compensated.c));
  std::vector<Complex> result;
  for (const Index k : movable(poles, immovable_poles(loop, pattern), typical_omega))
    result.push_back(true_pole(poles(k), loop.period));
  return result;
}

Screen screen(const ControlSystem& system, const StateSpace& compensator, bool quick) {
  Screen result{.tolerance = axis_tolerance(system)};
  for (const Complex pole : eigenvalues(compensator.a))
    if (pole.real() > result.compensator_pole.real()) result.compensator_pole = pole;
  // Without a controller there is no real loop to freeze, only the paper's own.
  const std::vector<Pattern> outputs{pattern_of(system.model(), true, false)};
  std::vector<Pattern> all = system.has_controller ? patterns(system) : outputs;
  if (const double most = std::ssize(system.limited_channels()); quick && all.size() > 64)
    std::erase_if(all, [&](const Pattern& pattern) { return pattern.sum() > 1 && pattern.sum() < most; });
  result.patterns = all.size();
  if (!system.has_controller && compensator.inputs() > system.model().limited) return result;
  for (size_t k = 0; k < system.loops.size(); ++k)
    screen_loop(system, k, compensator, quick && k > 0 ? outputs : all, result);
  return result;
}

}  // namespace faultline::santw
