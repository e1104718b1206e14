// The C blocks of models/laws, as the simulator compiles them, against closed forms.
#include "models/control/blocks.hpp"

#include <numbers>

#include "models/three_phase.hpp"
#include "tests/catch.hpp"

using faultline::models::Complex;
using std::numbers::pi;

namespace faultline::models::laws {
namespace {

struct Blocks {
  struct settings : PllSettings, ModulatorSettings, CompensatorSettings {
    bool supports_voltage = false, controls_negative = true, limits_reference = true;
    bool reactive_first = false, active_first = false;
    real least_voltage = 0.1, k_positive = 2, deadband = 0.1, reference_limit = 1.2;
    vector k_negative{0, -2};
  };

  struct controller_state : PllStates {
    using PllStates::PllStates;
    vector& input_error = at.vector({"input_error"});
    vector& excess = at.vector({"excess"});
    vector& action = at.vector({"action"});
    real* compensator = at.array({"compensator"}, 0);
  };

#include "models/laws/compensator.h"
#include "models/laws/current_reference.h"
#include "models/laws/modulator.h"
#include "models/laws/pll.h"
};

/// A state at rest, for settings that are already made.
struct Memory {
  explicit Memory(const Blocks::settings& c) : x(places, c) { Blocks::reset(&x); }

  std::array<double, 20> states{}, signals{};
  StatePlaces places{states.data(), nullptr, signals.data()};
  Blocks::controller_state x;
};

constexpr Base base{1e6, 690, 60};

Blocks::settings pll_of(double bandwidth, bool decoupled, double period) {
  Component pll;
  pll.parameters.set("bandwidth", bandwidth, {});
  SettingsSheet sheet(period, 0);
  Blocks::settings c;
  c.set_pll(pll, decoupled, base, sheet);
  return c;
}

bool near(vector found, Complex expected, double tolerance = 1e-12) {
  return std::abs(to_complex(found) - expected) < tolerance;
}

TEST_CASE("a lag has the bilinear transform's response") {
  constexpr double period = 1e-4, bandwidth = 900, omega = 2500;
  const lag filter = SettingsSheet(period, 0).lag("", bandwidth);
  vector state{}, output{};
  constexpr int samples = 600;
  for (int k = 0; k <= samples; ++k)
    output = low_pass(&filter, &state, &state, from_complex(std::polar(1.0, omega * period * k)));
  const Complex s(0, 2 / period * std::tan(omega * period / 2));
  CHECK(near(output, std::polar(1.0, omega * period * samples) * bandwidth / (s + bandwidth)));

  const lag continuous = SettingsSheet(0, 0).lag("", bandwidth);
  const vector x{1, 2};
  vector rate{};
  CHECK(near(low_pass(&continuous, &x, &rate, {3, 0}), {1, 2}));
  CHECK(near(rate, bandwidth * Complex(2, -2)));
}

TEST_CASE("a linear block integrates by the trapezoidal rule") {
  constexpr double period = 1e-3;
  const santw::Matrix one = santw::identity(2);
  const LinearBlock block = SettingsSheet(period, 0).block("", {0 * one, 5 * one, one, 0.5 * one}, {}, "");
  std::array<double, 2> x{};
  for (int k = 0; k < 10; ++k)
    CHECK(
        near(run_linear(&block, x.data(), x.data(), {{1, -2}}).first, (0.5 + 5 * period * (k + 0.5)) * Complex(1, -2)));
}

TEST_CASE("a small turn is exact to rounding") {
  const double angle = GENERATE(0.0, 1e-6, -0.0199, 0.0201, 3.0);
  CHECK(near(Blocks::small_turn(angle), std::polar(1.0, angle), 3e-16));
}

TEST_CASE("the PLL answers a small phase step as a second-order system") {
  constexpr double period = 1e-5, natural = 60, jump = 1e-4;
  const Blocks::settings c = pll_of(natural, false, period);
  Memory memory(c);
  for (int k = 0; k < 10000; ++k) {
    const Complex voltage = std::polar(1.0, base.omega() * period * k + jump);
    const double decay = natural * period * k / std::numbers::sqrt2;
    const double error = std::arg(voltage / to_complex(memory.x.direction));
    REQUIRE(error / jump == Approx(std::exp(-decay) * (std::cos(decay) - std::sin(decay))).margin(5e-4));
    Blocks::run_pll(&c, &memory.x, &memory.x, memory.x.direction, from_complex(voltage));
  }
}

TEST_CASE("the decoupled PLL finds both sequences, off the base frequency") {
  constexpr double period = 2e-4, omega = 2 * pi * 58.5;
  const Blocks::settings c = pll_of(60, true, period);
  Memory memory(c);
  Blocks::controller_state& x = memory.x;
  double found = 0;
  for (int k = 0; k < 6000; ++k) {
    const Complex turn = std::polar(1.0, omega * period * k + 1);
    found = Blocks::run_pll(&c, &x, &x, x.direction, from_complex(0.7 * turn + Complex(0.1, 0.2) / turn));
  }
  CHECK(found == Approx(omega).epsilon(1e-10));
  CHECK(near(x.positive, 0.7, 1e-9));
  CHECK(near(x.negative, {0.1, 0.2}, 1e-9));
  CHECK(length(x.direction) == Approx(1).epsilon(1e-14));
}

TEST_CASE("the reference limiter fills the limit, and keeps what has priority") {
  Blocks::settings c;
  const Blocks::sequences wanted{{1, -0.6}, {0.18, 0.24}};
  const auto limited = [&] {
    const Blocks::sequences i = Blocks::limit_reference(&c, wanted);
    CHECK(length(i.positive) + length(i.negative) == Approx(1.2).epsilon(1e-14));
    CHECK(i.positive.im / wanted.positive.im == Approx(i.negative.re / wanted.negative.re));
    return i.positive;
  };
  CHECK(near(limited(), Complex(1, -0.6) * 1.2 / (std::hypot(1, 0.6) + 0.3)));
  c.active_first = true;
  CHECK(limited().re == 1);
  c.reactive_first = true;
  CHECK(near(limited(), {std::sqrt(0.81 - 0.36), -0.6}));
  CHECK(near(Blocks::limit_reference(&c, {{-1, -3}, {1, 0}}).positive, {0, -0.9}));
  CHECK(near(Blocks::limit_reference(&c, {{0.5, 0.5}, {0.1, 0}}).positive, {0.5, 0.5}));
}

TEST_CASE("voltage support starts beyond the deadband") {
  Blocks::settings c;
  c.supports_voltage = true;
  const auto at = [&](double v) { return Blocks::current_reference(&c, {0.2, 0}, v, {v, 0}, {0.05, 0}); };
  CHECK(near(at(0.95).positive, 0.2 / 0.95));
  CHECK(near(at(0.7).positive, {0.2 / 0.7, -0.4}));
  CHECK(near(at(1.2).positive, {0.2 / 1.2, 0.2}));
  CHECK(near(at(0.7).negative, {0, -0.1}));
}

TEST_CASE("the current's excess follows the limit's shape") {
  Blocks::settings c;
  c.current_limit = 1;
  const vector quarter{0, 1};
  CHECK(squared(Blocks::current_excess(&c, {0.6, 0.8}, quarter)) == 0);
  CHECK(near(Blocks::current_excess(&c, {1.2, 1.6}, quarter), {-0.6, -0.8}));
  c.limits_phases = true;  // on phase a alone, whose axis is -q in this frame
  CHECK(near(Blocks::current_excess(&c, {0, -1.3}, quarter), {0, 0.3 * 2 / 3}));
  c.limits_axes = true;
  CHECK(near(Blocks::current_excess(&c, {0.9, -1.6}, quarter), {0, 0.6}));
}

TEST_CASE("the modulator reports what the clamp takes off") {
  Blocks::settings c;
  c.to_modulation = {0.5, 0};
  c.from_modulation = {2, 0};
  Memory memory(c);
  const measured in{};
  CHECK(near(Blocks::modulate(&c, &memory.x, &in, {2.3, 0}, {1, 0}), 1.15));
  CHECK(near(memory.x.input_error, -2 * 0.15 * 2 / 3));
  c.space_vector = true;  // which reaches 2 / sqrt(3) at every angle
  for (int k = 0; k < 24; ++k) {
    Blocks::modulate(&c, &memory.x, &in, {2.3, 0}, from_complex(std::polar(1.0, k * pi / 12)));
    CHECK(squared(memory.x.input_error) == 0);
  }
}

}  // namespace
}  // namespace faultline::models::laws
