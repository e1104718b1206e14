#include <array>
#include <cmath>

#include "santw/linear/norm.hpp"
#include "santw/methods/antiwindup.hpp"
#include "santw/safety/screen.hpp"
#include "tests/catch.hpp"
#include "tests/santw/random_systems.hpp"

using namespace faultline::santw;

namespace {

// Stable, barely stable, integrating or unstable; over six decades of frequency and gain; some of them sampled.
testing::Shape random_shape(std::mt19937& generator) {
  const auto up_to = [&](unsigned most) { return static_cast<Index>(1 + generator() % most); };
  testing::Shape shape{up_to(4), up_to(2), up_to(2)};
  shape.abscissa = std::array{-0.5, -0.05, 0.0, 0.3}[generator() % 4];
  shape.omega = std::pow(10, 6 * uniform(generator) - 2);
  shape.gain = std::pow(10, 6 * uniform(generator) - 3);
  shape.feedthrough = up_to(4) == 1;
  shape.period = up_to(4) == 1 ? 0.05 / shape.omega : 0;
  return shape;
}

double swept_gain(const StateSpace& system, double omega) {
  double highest = 0;
  for (const double at : log_spaced(1e-5 * omega, 1e7 * omega, 150)) highest = std::max(highest, gain_at(system, at));
  return highest;
}

}  // namespace

TEST_CASE("the exact norm bounds a fine sweep, and is reached at its peak") {
  const int seed = GENERATE(range(0, 30));
  CAPTURE(seed);
  std::mt19937 generator(seed);
  testing::Shape shape = random_shape(generator);
  shape.states += 6;
  shape.abscissa = -std::pow(10, -4 * uniform(generator));
  const StateSpace system = testing::random_plant(generator, shape);
  const Peak peak = hinf_norm(system);
  CHECK(swept_gain(system, shape.omega) <= (1 + 1e-7) * peak.gain);
  CHECK(gain_at(system, peak.omega) == Approx(peak.gain).epsilon(1e-9));
}

TEST_CASE("every method's defaults give a safe design on random plants, whose claims hold") {
  const int seed = GENERATE(range(0, 12));
  const Method method =
      GENERATE(Method::riccati, Method::lmi_static, Method::lmi_dynamic, Method::full_matrix, Method::fixed_structure);
  CAPTURE(seed, method);
  std::mt19937 generator(seed);
  const testing::Shape shape = random_shape(generator);
  const ControlSystem system = testing::random_system(generator, shape);
  const Settings settings{.method = method};
  const AntiwindupDesign design = design_antiwindup(system, settings);
  CHECK(screen(system, design.compensator).passed());

  const Performance performance = measure(system, settings, design.attempt, design.compensator);
  CHECK(swept_gain(performance.closed, shape.omega) == Approx(performance.gamma).epsilon(2e-3));
  if (design.figures.contains("gamma1"))
    CHECK(performance.figures.at("gamma1_recomputed") <= (1 + 1e-7) * design.figures.at("gamma1"));
  if (design.figures.contains("gamma_optimal")) {
    CHECK(performance.gamma >= design.figures.at("gamma_optimal"));
    CHECK(performance.gamma <= 1.0502 * design.figures.at("gamma_optimal"));
  }
}
