#include "models/design/converter_loops.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

namespace faultline::models {
namespace {

using santw::Loop, santw::Matrix, santw::pick;

/// A first-order lag of the phases as the synchronous frame sees it, with its effect on the fundamental undone.
santw::StateSpace sensor_model(double bandwidth, double omega) {
  const Matrix one = santw::identity(2), pole = (Matrix(2, 2) << bandwidth, -omega, omega, bandwidth).finished();
  return bandwidth > 0 ? santw::StateSpace{-pole, pole, one, santw::zeros(2, 2)} : santw::static_gain(one);
}

/// Of the lag that delays a voltage which is held for each period as much as the sensor does.
double voltage_bandwidth(const SensorFilter& sensor, double period) {
  constexpr double prompt = 400;  // what a lag decays by in a period, at most
  if (sensor.window == 0) return sensor.bandwidth;
  return -std::log(std::max(1 / prompt, (sensor.window - period) / (sensor.window + period))) / period;
}

Loop make_loop(const std::string& name, const ConverterPlant& plant, const Regulator& regulator, double grid_reactance,
               double filter_scale, double current = 0) {
  Filter filter = plant.filter;
  filter.x1 *= filter_scale;
  filter.x2 *= filter_scale;
  filter.susceptance *= filter_scale;
  // P - jQ = conj(v) i, so about v = 1 it changes by di + current conj(dv).
  Matrix tracked = pick(regulator.tracks_converter_side ? 2 : 0, 2, 6);
  tracked.rightCols(2) = Eigen::Vector2d(current, -current).asDiagonal();
  const Matrix outputs =
      santw::blocks({{pick(0, 2, 6)}, {tracked}, {pick(2, 4, 6)}, {pick(0, regulator.damps ? 2 : 0, 6)}});
  const santw::StateSpace model = santw::scaled(outputs, plant.measured(filter, grid_reactance), santw::identity(4));
  return {name, santw::as_sampled(model, 2, plant.period, plant.delay), regulator.model, 2, 2, plant.period};
}

// The limiting loop can cross over well below both the resonance and the inverse of the dead time.
santw::Scales converter_scales(const ConverterPlant& plant, const Regulator& regulator) {
  const Filter& filter = plant.filter;
  const double crossover = 1 / std::max(5 / filter.resonance(), plant.dead_time() / 0.27);
  return {.omega = filter.omega,
          .input = (filter.x1 + filter.x2) * crossover / filter.omega,
          .error = 1,
          .weight_pole = 600 * filter.omega / tuned_omega,
          .slowest = 200 * filter.omega / tuned_omega,
          .fastest = plant.period > 0 ? 2 / plant.period : 2.5 * filter.resonance(),
          .unmeasured = regulator.feeds_forward ? 0.5 : 0};
}

/// With one sample a carrier period, and a carrier below ten times the resonance of l1 and c.
bool aliases_ripple(const ConverterRecord& converter, const Filter& filter) {
  const double carrier = converter.bridge.parameters.number_or("carrier", 0);
  return carrier > 0 && converter.period() > 0 && samples_at_turning_points(carrier / 2, converter.period()) &&
         carrier * std::sqrt(filter.x1 * filter.susceptance) < 10 * converter.base.frequency;
}

}  // namespace

santw::StateSpace ConverterPlant::current_sensor_model() const {
  return sensor_model(current_sensor.ideal() ? 0 : 1 / current_sensor.delay(), filter.omega);
}

santw::StateSpace ConverterPlant::measured(const Filter& actual, double grid_reactance) const {
  if (voltage_sensor.ideal() && current_sensor.ideal()) return actual.state_space(grid_reactance);
  return santw::series(actual.state_space(grid_reactance),
                       santw::append(santw::repeat(current_sensor_model(), 2),
                                     sensor_model(voltage_bandwidth(voltage_sensor, period), filter.omega)));
}

ConverterPlant converter_plant(const ConverterRecord& converter) {
  const double reach = converter.space_vector() ? 2 / std::sqrt(3.0) : 1;
  const SensorSettings sensors = sensor_settings(converter, converter.period());
  const Filter filter = filter_values(converter.filter, converter.base);
  return {filter,
          converter.period(),
          converter.delay(),
          reach * converter.leg_voltage(),
          sensors.voltage,
          sensors.current,
          sensors.voltage.ideal() && aliases_ripple(converter, filter)};
}

bool is_stable(const Loop& loop) { return santw::nominal_pole(loop).real() < 0; }

std::vector<Loop> converter_loops(const ConverterPlant& plant, const Regulator& regulator, bool stiff_only) {
  struct Variation {
    const char* name;
    double grid_reactance, filter_scale;
  };
  constexpr std::array<Variation, 6> variations{{{"on a stiff grid", 0, 1},
                                                 {"at SCR 10", 0.099, 1},
                                                 {"at SCR 5", 0.198, 1},
                                                 {"at SCR 2", 0.495, 1},
                                                 {"on a stiff grid with the filter 10 % smaller", 0, 0.9},
                                                 {"on a stiff grid with the filter 10 % larger", 0, 1.1}}};
  std::vector<Loop> result;
  for (const Variation& variation : variations) {
    result.push_back(make_loop(variation.name, plant, regulator, variation.grid_reactance, variation.filter_scale));
    if (stiff_only) break;
  }
  return result;
}

std::vector<Loop> faulted_loops(const ConverterPlant& plant, const Regulator& regulator) {
  const Filter& filter = plant.filter;
  std::vector<Loop> result;
  for (const int scr : {25, 75, 225, 675}) {
    const double reactance = 0.99 / scr;
    if (!result.empty() && (!filter.has_capacitor() || reactance < filter.x2 + filter.least_grid_reactance())) break;
    result.push_back(make_loop(fmt::format("at SCR {}", scr), plant, regulator, reactance, 1));
  }
  return result;
}

std::vector<Loop> power_loops(const ConverterPlant& plant, const Regulator& regulator) {
  std::vector<Loop> result;
  if (!regulator.tracks_power) return result;
  for (const int scr : {10, 5, 3, 2})
    result.push_back(make_loop(fmt::format("at SCR {} and rated power", scr), plant, regulator, 0.99 / scr, 1, 1));
  return result;
}

santw::ControlSystem converter_system(const ConverterPlant& plant, const Regulator& regulator, double current_limit) {
  santw::ControlSystem system{.converter = true, .scales = converter_scales(plant, regulator)};
  std::vector<Loop> loops = converter_loops(plant, regulator);
  if (regulator.damps) std::ranges::move(faulted_loops(plant, regulator), std::back_inserter(loops));
  for (Loop& loop : loops)
    if (system.loops.empty() || is_stable(loop)) system.loops.push_back(std::move(loop));
  system.upper = Eigen::Vector4d(current_limit, current_limit, plant.voltage_limit, plant.voltage_limit);
  system.lower = -system.upper;
  system.operating_point = Eigen::Vector4d(1, 0, 1, 0);
  return system;
}

}  // namespace faultline::models
