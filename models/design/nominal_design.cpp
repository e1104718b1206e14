#include "models/design/nominal_design.hpp"
#include "models/design/retreat.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>

#include "models/linear/gains.hpp"

namespace faultline::models {
namespace {

using santw::from_transfer, santw::Index, santw::repeat, santw::StateSpace, santw::Wire;

constexpr double least_damping = 0.3;       // rd over the capacitor's reactance at resonance, with default weights
constexpr double tuned_reactance = 0.1767;  // of the filter on which the default weights were tuned

constexpr double power_gain_margin = 1.2;
constexpr int most_gain_retreats = 9;
constexpr int most_roll_off_retreats = 4;  // any further, and the corner nears the bandwidth and slows the recovery

Gains amplified(const StateSpace& gains, double factor) {
  return with_stabiliser(to_gains(santw::scaled(factor * santw::identity(2), gains, santw::identity(2))), {});
}

bool has_gain_margin(const ConverterPlant& plant, const RegulatorWith& regulator, const StateSpace& gains) {
  return std::ranges::all_of(std::array{1.0, 2.0}, [&](double factor) {
    return std::ranges::all_of(converter_loops(plant, regulator(amplified(gains, factor), true)), is_stable);
  });
}

Index unstable_power_loops(const ConverterPlant& plant, const RegulatorWith& regulator, const StateSpace& gains) {
  return std::ranges::count(power_loops(plant, regulator(amplified(gains, power_gain_margin), false)), false,
                            is_stable);
}

NominalDesign synthesise(const ConverterPlant& plant, const NominalSettings& settings, NominalRetreat retreat) {
  return {santw::hinf_synthesis(nominal_plant(plant, settings, retreat), settings.backoff), retreat};
}

NominalDesign design_alone(const ConverterPlant& plant, const RegulatorWith& regulator,
                           const NominalSettings& settings) {
  const auto design = [&](NominalRetreat retreat) { return synthesise(plant, settings, retreat); };
  NominalDesign plain = design({});
  if (settings.action) return plain;
  NominalDesign best = plain;
  while (!has_gain_margin(plant, regulator, best.design.controller)) {
    if (best.retreat.gain == most_gain_retreats) return plain;
    best = design({.gain = best.retreat.gain + 1});
  }
  // Less gain at the resonance costs far less than less gain everywhere.
  Index fewest = unstable_power_loops(plant, regulator, best.design.controller);
  for (int step = 1; fewest > 0 && step <= most_roll_off_retreats; ++step) {
    NominalDesign slower = design({best.retreat.gain, step});
    const Index unstable = unstable_power_loops(plant, regulator, slower.design.controller);
    if (unstable >= fewest || !has_gain_margin(plant, regulator, slower.design.controller)) continue;
    best = std::move(slower);
    fewest = unstable;
  }
  return best;
}

NominalDesign design_stock(const ConverterPlant& plant, const RegulatorWith& regulator,
                           const NominalSettings& settings) {
  NominalDesign alone = design_alone(plant, regulator, settings);
  if (!settings.goal) return alone;
  std::map<int, NominalDesign> by_steps;
  const auto design = [&](const Stabiliser& stabiliser) -> NominalDesign& {
    const int steps = stabiliser.gain_steps;
    if (!settings.goal->free_gain) return alone;
    if (!by_steps.contains(steps)) by_steps[steps] = synthesise(plant, settings, {.gain = steps});
    return by_steps[steps];
  };
  const auto stabiliser = design_stabiliser(
      plant, *settings.goal, regulator(amplified(alone.design.controller, 1), false), [&](const Stabiliser& trial) {
        return regulator(with_stabiliser(to_gains(design(trial).design.controller), trial), false);
      });
  NominalDesign best = stabiliser ? design(*stabiliser) : alone;
  best.stabiliser = stabiliser;
  return best;
}

}  // namespace

santw::GeneralizedPlant nominal_plant(const ConverterPlant& plant, const NominalSettings& settings,
                                      NominalRetreat retreat) {
  const Filter& filter = plant.filter;
  // The gain follows the filter, but not far down: behind a small filter it is the grid that must be driven.
  const double size = std::max(0.7, (filter.x1 + filter.x2) / tuned_reactance);
  const double caution = std::pow(ControllerRetreat::gain_step, retreat.gain);
  const double bandwidth = 60 * filter.omega / tuned_omega;
  const double roll_off = std::min(filter.resonance() / 3, 0.45 / std::max(plant.dead_time(), 1e-9));
  const double corner = roll_off / std::pow(1.5, retreat.roll_off);
  const StateSpace error_weight = settings.error.value_or(from_transfer({0.5, bandwidth}, {1, 1e-4 * bandwidth}));
  const StateSpace action_weight =
      settings.action.value_or(from_transfer({2 * caution / size / corner, 2 * caution / size}, {0.05 / roll_off, 1}));

  // An undamped resonance would set the whole norm, and the controller would cancel it and do little else.
  Filter model = filter;
  if (!settings.error && !settings.action && filter.has_capacitor())
    model.rd = std::max(model.rd, least_damping * model.omega / (model.resonance() * model.susceptance));

  santw::Diagram diagram;
  const Wire reference = diagram.input(2), voltage = 2 * size * diagram.input(2), u = diagram.input(2);
  Wire current = diagram.through(model.state_space(0), santw::stack({u, voltage})).part(0, 2);
  if (!plant.current_sensor.ideal()) current = diagram.through(plant.current_sensor_model(), current);
  const Wire e = reference - current;
  return {
      diagram.system({diagram.through(repeat(error_weight, 2), e), diagram.through(repeat(action_weight, 2), u), e}), 2,
      2};
}

NominalDesign design_nominal(const ConverterPlant& plant, const RegulatorWith& regulator,
                             const NominalSettings& settings) {
  NominalDesign stock = design_stock(plant, regulator, settings);
  const auto [gain, roll_off] = settings.for_site;
  if (settings.action || gain + roll_off == 0) return stock;
  NominalDesign at_site = synthesise(plant, settings, {stock.retreat.gain + gain, stock.retreat.roll_off + roll_off});
  at_site.stabiliser = stock.stabiliser;
  return at_site;
}

}  // namespace faultline::models
