#include "santw/methods/converter.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

namespace faultline::santw {
namespace {

constexpr double x_over_r = 7;
constexpr double least_damping = 0.3;  // rd over the capacitor's reactance at resonance, in the default nominal design

// The default weights were tuned on a filter of this reactance at 50 Hz, and scale from there.
constexpr double tuned_reactance = 0.1767;
constexpr double tuned_omega = 100 * std::numbers::pi;

constexpr double power_gain_margin = 1.2;
constexpr int most_gain_retreats = 9;
constexpr int most_roll_off_retreats = 4;  // any further, and the corner nears the bandwidth and slows the recovery

// Multiplication by j.
Matrix quarter_turn() { return (Matrix(2, 2) << 0, -1, 1, 0).finished(); }

double dead_time(const Converter& c) { return (c.delay + 0.5) * c.period; }

double resonance(const Converter& c) { return c.omega * std::sqrt((c.x1 + c.x2) / (c.x1 * c.x2 * c.susceptance)); }

Wire feedforward(Diagram& diagram, const Converter& converter, const Wire& voltage) {
  if (converter.feedforward == 0) return zero_wire(2);
  return diagram.through(repeat(from_transfer({converter.feedforward}, {1, converter.feedforward}), 2), voltage);
}

Loop make_loop(const std::string& name, Converter converter, const CurrentController& controller, double grid_reactance,
               double filter_scale, double current = 0) {
  converter.x1 *= filter_scale;
  converter.x2 *= filter_scale;
  converter.susceptance *= filter_scale;
  // P - jQ = conj(v) i, so about v = 1 it changes by di + current conj(dv).
  Matrix tracked = pick(controller.tracks_converter_side ? 2 : 0, 2, 6);
  tracked.rightCols(2) = Eigen::Vector2d(current, -current).asDiagonal();
  const Matrix outputs = blocks({{pick(0, 2, 6)}, {tracked}, {pick(2, 4, 6)}});
  const StateSpace plant = scaled(outputs, filter_model(converter, grid_reactance), identity(4));
  return {name, as_sampled(plant, 2, converter.period, converter.delay), controller.law, 2, 2, converter.period};
}

// The limiting loop can cross over well below both the resonance and the inverse of the dead time.
Scales converter_scales(const Converter& c) {
  const double crossover = 1 / std::max(5 / resonance(c), dead_time(c) / 0.27);
  return {.omega = c.omega,
          .input = (c.x1 + c.x2) * crossover / c.omega,
          .error = 1,
          .weight_pole = 600 * c.omega / tuned_omega,
          .slowest = 200 * c.omega / tuned_omega,
          .fastest = c.period > 0 ? 2 / c.period : 2.5 * resonance(c),
          .unmeasured = c.feedforward > 0 ? 0.5 : 0};
}

CurrentController amplified(const Converter& converter, const StateSpace& gains, double factor) {
  return hinf_controller(converter, scaled(factor * identity(2), gains, identity(2)));
}

bool is_stable(const Loop& loop) { return nominal_pole(loop).real() < 0; }

bool has_gain_margin(Converter converter, const StateSpace& gains) {
  converter.feedforward = 0;
  return std::ranges::all_of(std::array{1.0, 2.0}, [&](double factor) {
    return std::ranges::all_of(converter_loops(converter, amplified(converter, gains, factor)), is_stable);
  });
}

Index unstable_power_loops(const Converter& converter, const StateSpace& gains) {
  return std::ranges::count(power_loops(converter, amplified(converter, gains, power_gain_margin)), false, is_stable);
}

}  // namespace

StateSpace filter_model(const Converter& converter, double grid_reactance) {
  const Converter& c = converter;
  const Matrix one = identity(2), none = zeros(2, 2);
  const auto storage = [&](double size) {
    return StateSpace{-c.omega * quarter_turn(), c.omega / size * one, one, none};
  };
  const double grid_resistance = grid_reactance / x_over_r, outer = c.x2 + grid_reactance;

  Diagram diagram;
  const Wire u = diagram.input(2), grid = diagram.input(2), i1 = diagram.feedback(2), i2 = diagram.feedback(2);
  const Wire middle = diagram.through(storage(c.susceptance), i1 - i2) + c.rd * (i1 - i2);
  const Wire across_outer = middle - grid - (c.r2 + grid_resistance) * i2;
  diagram.define(i1, diagram.through(storage(c.x1), u - middle - c.r1 * i1));
  diagram.define(i2, diagram.through(storage(outer), across_outer));
  return diagram.system({i2, i1, grid + grid_resistance * i2 + grid_reactance / outer * across_outer});
}

CurrentController hinf_controller(const Converter& converter, const StateSpace& gains) {
  Diagram diagram;
  const Wire in = diagram.input(8);
  const Wire u = diagram.through(gains, in.part(0, 2));
  return {diagram.system({u + feedforward(diagram, converter, in.part(4, 2))}), false};
}

CurrentController pi_controller(const Converter& converter, double kp, double ki) {
  Diagram diagram;
  const Wire e = diagram.input(2), i1 = diagram.input(2), voltage = diagram.input(2), excess = diagram.input(2);
  Wire u = kp * e + Matrix(converter.x1 * quarter_turn()) * i1 + feedforward(diagram, converter, voltage);
  if (ki != 0) u = u + diagram.through(repeat(from_transfer({ki}, {1, 0}), 2), e + 1 / kp * excess);
  return {diagram.system({u}), true};
}

std::vector<Loop> converter_loops(const Converter& converter, const CurrentController& controller, bool stiff_only) {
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
    result.push_back(
        make_loop(variation.name, converter, controller, variation.grid_reactance, variation.filter_scale));
    if (stiff_only) break;
  }
  return result;
}

std::vector<Loop> power_loops(const Converter& converter, const CurrentController& controller) {
  std::vector<Loop> result;
  if (!converter.tracks_power) return result;
  for (const int scr : {10, 5, 3, 2})
    result.push_back(make_loop(fmt::format("at SCR {} and rated power", scr), converter, controller, 0.99 / scr, 1, 1));
  return result;
}

ControlSystem converter_system(const Converter& converter, const CurrentController& controller, double current_limit) {
  ControlSystem system{.converter = true, .scales = converter_scales(converter)};
  for (Loop& loop : converter_loops(converter, controller))
    if (system.loops.empty() || is_stable(loop)) system.loops.push_back(std::move(loop));
  system.upper = Eigen::Vector4d(current_limit, current_limit, converter.voltage_limit, converter.voltage_limit);
  system.lower = -system.upper;
  system.operating_point = Eigen::Vector4d(1, 0, 1, 0);
  return system;
}

GeneralizedPlant nominal_plant(const Converter& converter, const NominalSettings& settings, NominalRetreat retreat) {
  // The gain follows the filter, but not far down: behind a small filter it is the grid that must be driven.
  const double size = std::max(0.7, (converter.x1 + converter.x2) / tuned_reactance);
  const double caution = std::pow(1.4, retreat.gain);
  const double bandwidth = 60 * converter.omega / tuned_omega;
  const double roll_off = std::min(resonance(converter) / 3, 0.45 / std::max(dead_time(converter), 1e-9));
  const double corner = roll_off / std::pow(1.5, retreat.roll_off);
  const StateSpace error_weight = settings.error.value_or(from_transfer({0.5, bandwidth}, {1, 1e-4 * bandwidth}));
  const StateSpace action_weight =
      settings.action.value_or(from_transfer({2 * caution / size / corner, 2 * caution / size}, {0.05 / roll_off, 1}));

  // An undamped resonance would set the whole norm, and the controller would cancel it and do little else.
  Converter model = converter;
  if (!settings.error && !settings.action)
    model.rd = std::max(model.rd, least_damping * model.omega / (resonance(model) * model.susceptance));

  Diagram diagram;
  const Wire reference = diagram.input(2), voltage = 2 * size * diagram.input(2), u = diagram.input(2);
  const Wire e = reference - diagram.through(filter_model(model, 0), stack({u, voltage})).part(0, 2);
  return {
      diagram.system({diagram.through(repeat(error_weight, 2), e), diagram.through(repeat(action_weight, 2), u), e}), 2,
      2};
}

NominalDesign design_nominal(const Converter& converter, const NominalSettings& settings) {
  const auto design = [&](NominalRetreat retreat) {
    return NominalDesign{hinf_synthesis(nominal_plant(converter, settings, retreat), settings.backoff), retreat};
  };
  NominalDesign plain = design({});
  if (settings.action) return plain;
  NominalDesign best = plain;
  while (!has_gain_margin(converter, best.design.controller)) {
    if (best.retreat.gain == most_gain_retreats) return plain;
    best = design({.gain = best.retreat.gain + 1});
  }
  // Less gain at the resonance costs far less than less gain everywhere.
  Index fewest = unstable_power_loops(converter, best.design.controller);
  for (int step = 1; fewest > 0 && step <= most_roll_off_retreats; ++step) {
    NominalDesign slower = design({best.retreat.gain, step});
    const Index unstable = unstable_power_loops(converter, slower.design.controller);
    if (unstable >= fewest || !has_gain_margin(converter, slower.design.controller)) continue;
    best = std::move(slower);
    fewest = unstable;
  }
  return best;
}

}  // namespace faultline::santw
