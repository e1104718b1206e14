// The filter, the design model that is read off a law, and an assembled converter, against closed forms.

#include "engine/analysis/steady_state.hpp"
#include "models/converter/filter.hpp"
#include "models/converter/law.hpp"
#include "models/model.hpp"
#include "tests/catch.hpp"

using namespace faultline;
using namespace faultline::models;

namespace {

/// With the defaults that are plain numbers, flags or choices.
Component make(const std::string& name, const std::string& type, const std::map<std::string, Value>& values) {
  Component component{name, type};
  for (const Key& key : find_type(type)->keys) {
    if (key.fallback.empty() || key.kind == Kind::numbers) continue;
    const Value value = key.kind == Kind::choice ? Value(key.fallback)
                        : key.kind == Kind::flag ? Value(key.fallback == "true")
                                                 : Value(std::stod(key.fallback));
    component.parameters.set(key.name, value, {}, false);
  }
  for (const auto& [key, value] : values) component.parameters.set(key, value, {});
  return component;
}

/// On a base of 1 ohm, so that henries are reactances over omega.
Description converter_on_grid() {
  using namespace std::string_literals;
  Description scenario{.base = Base{1e6, 1000, 60}};
  const double omega = scenario.base->omega();
  scenario.add(make("grid", "source", {{"bus", "pcc"s}, {"l", 0.2 / omega}}));
  scenario.add(make("lcl", "lcl",
                    {{"from", "conv"s},
                     {"to", "pcc"s},
                     {"l1", 0.1 / omega},
                     {"c", 0.04 / omega},
                     {"rd", 0.4},
                     {"l2", 0.05 / omega}}));
  scenario.add(make("bridge", "vsc", {{"bus", "conv"s}, {"vdc", 2000.0}}));
  scenario.add(make("lock", "pll", {{"bus", "pcc"s}, {"bandwidth", 60.0}}));
  scenario.add(make("control", "pi_current",
                    {{"converter", "bridge"s},
                     {"filter", "lcl"s},
                     {"pll", "lock"s},
                     {"sample_rate", 12e3},
                     {"kp", 0.6},
                     {"ki", 25.0},
                     {"p_ref", 0.8e6},
                     {"current_limit", 1000.0},
                     {"settling_band", std::vector{-0.1, 0.1}},
                     {"iq1_curve", std::vector{0.9, 0.5}}}));
  return scenario;
}

/// What a system does to a vector on one pair of its inputs that turns at `omega`.
santw::ComplexVector turning(const santw::StateSpace& system, int input, double omega) {
  return santw::response(system, {0, omega}).middleCols(input, 2) * Eigen::Vector2cd(1, Complex(0, -1));
}

}  // namespace

TEST_CASE("the filter model has the phasor impedances") {
  const Filter c{100 * std::numbers::pi, 0.12, 0.006, 0.03, 0.4, 0.06, 0.003};
  constexpr double grid = 0.2, offset = 700;
  const Complex j(0, 1 + offset / c.omega), z1 = c.r1 + j * c.x1, zc = c.rd + 1.0 / (j * c.susceptance);
  const Complex zg = grid / 7 + j * grid, z2 = c.r2 + j * c.x2 + zg, i2 = zc / (z1 * zc + z1 * z2 + zc * z2);
  const santw::ComplexVector outputs = turning(c.state_space(grid), 0, offset);
  CHECK(std::abs(outputs(0) - i2) < 1e-12);
  CHECK(std::abs(outputs(2) - i2 * (zc + z2) / zc) < 1e-12);
  CHECK(std::abs(outputs(4) - i2 * zg) < 1e-12);
}

TEST_CASE("the design model that is read off the PI law is its equation") {
  const Description scenario = converter_on_grid();
  const Component& control = scenario.components.at("control");
  const Regulator regulator = control.kind().law->regulator(converter_of(scenario, control));
  const Complex s(0, 130);
  CHECK(regulator.model.states() == 4);
  CHECK(std::abs(turning(regulator.model, 0, s.imag())(0) - (0.6 + 25.0 / s)) < 1e-12);
  CHECK(std::abs(turning(regulator.model, 2, s.imag())(0) - Complex(0, 0.1)) < 1e-12);
  CHECK(std::abs(turning(regulator.model, 4, s.imag())(0) - 6000.0 / (s + 6000.0)) < 1e-12);
  CHECK(std::abs(turning(regulator.model, 6, s.imag())(0) - 25 / 0.6 / s) < 1e-12);
}

TEST_CASE("each place in memory has one name, and the PLL locks at the power angle") {
  const Model model = assemble(converter_on_grid(), {.stop = 1});
  const engine::System& system = model.system;
  std::vector<int> names(system.memory.size());
  for (const auto* labels : {&system.sampled_states, &system.other_memory})
    for (const engine::Label& label : *labels)
      for (int k = 0; k < label.places.count; ++k) ++names.at(label.places.first + k);
  CHECK(std::ranges::count(names, 1) == std::ssize(names));

  const auto direction = std::ranges::find(system.sampled_states, "direction", &engine::Label::name);
  REQUIRE(direction != system.sampled_states.end());
  CHECK(direction->owner == "lock");
  // At unity power factor behind a reactance x, P = sin(2 angle) / 2x.
  const engine::State state = engine::find_steady_state(system).state;
  CHECK(std::arg(load_complex(&state.memory[direction->places.first])) == Approx(std::asin(0.32) / 2).margin(1e-3));
}

TEST_CASE("a key that asks for a role takes every type that has it") {
  const std::vector<Key>& keys = find_type("antiwindup")->keys;
  CHECK(
      std::ranges::find(keys, "controller", &Key::name)->choices ==
      std::vector<std::string>{"hinf_power", "pi_current", "grid_forming", "external_controller", "linear_controller"});
}
