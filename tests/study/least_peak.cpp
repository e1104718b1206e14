#include "study/metrics/least_peak.hpp"

#include <algorithm>
#include <cmath>

#include "tests/catch.hpp"

// One phase integrates its inputs, by at most `most` a step, against a push of 1 for 40 steps and then of -2 for 30.
// It has to start from 0, and must leave room for the second push.
TEST_CASE("the least peak of an integrator is its closed form") {
  const double most = GENERATE(0.0, 0.25, 0.9, 2.0);
  constexpr int steps = 100;
  Eigen::VectorXd free = Eigen::VectorXd::Zero(3 * steps);
  Eigen::MatrixXd effects = Eigen::MatrixXd::Zero(3 * steps, steps);
  for (int k = 0; k < steps; ++k) {
    free[3 * k + 1] = std::min(k + 1, 40) - 2 * std::clamp(k - 39, 0, 30);
    effects.row(3 * k + 1).head(k + 1).setConstant(most);
  }
  const double expected = std::max(40 * (1 - most), 30 * (2 - most) / 2);
  CHECK(std::abs(faultline::study::least_peak(free, effects) - expected) < 1e-6);
}
