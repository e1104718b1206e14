#include "santw/methods/objectives.hpp"

#include <cmath>

#include "santw/safety/screen.hpp"

namespace faultline::santw {
namespace {

constexpr double circle_margin = 0.05;  // He(T (I + M)) / 2 >= margin T

Wire weighted(Diagram& diagram, const StateSpace& weight, const Wire& signal) {
  if (weight.states() == 0 && weight.d.isZero(0)) return zero_wire(0);
  return diagram.through(repeat(weight, signal.size()), signal);
}

Requirement for_joint_compensator(const Loop& loop, StateSpace system, std::vector<Channel> channels) {
  return {{std::move(system), loop.actions(), loop.channels()}, std::move(channels), loop.period};
}

GeneralizedPlant state_only(const Loop& loop, const Weights& weights, double bound_size) {
  Diagram diagram;
  const bool closed = weights.objective == Objective::closed_loop;
  const Wire bounds = bound_size * diagram.input(loop.limited);
  const Wire disturbance = weights.input * diagram.input(closed ? loop.disturbances() : loop.controls());
  const Wire action = diagram.input(loop.controls());
  const Wire values = closed
                          ? connect(diagram, loop, {.disturbance = disturbance, .action = action}).values
                          : diagram.through(loop.plant, stack({disturbance + action, zero_wire(loop.disturbances())}));
  const Wire error = bounds - values.part(0, loop.limited);
  return {diagram.system({weighted(diagram, weights.error, error), weighted(diagram, weights.action, action), error}),
          loop.controls(), loop.limited};
}

}  // namespace

GeneralizedPlant state_only_plant(const Loop& loop, const Weights& weights) { return state_only(loop, weights, 1); }

GeneralizedPlant attenuation_plant(const Loop& loop, const Weights& weights, double gamma1) {
  return state_only(loop,
                    {.objective = weights.objective,
                     .error = from_transfer({std::sqrt(weights.beta)}, {1}),
                     .action = from_transfer({std::sqrt(weights.alpha)}, {1}),
                     .input = 1 / std::sqrt(weights.gamma2)},
                    1 / std::sqrt(gamma1));
}

GeneralizedPlant joint_plant(const Loop& loop, const Weights& weights) {
  const Index ny = loop.limited, nu = loop.controls();
  Diagram diagram;
  Excitation drive{.pattern = pattern_of(loop, true, true),
                   .tracking = weights.objective == Objective::closed_loop,
                   .clamped = false};
  const Wire output_bounds = diagram.input(ny);
  if (drive.tracking)
    drive.disturbance = weights.input * diagram.input(loop.disturbances());
  else
    drive.reference = weights.tracking * diagram.input(loop.tracked);
  drive.bounds = stack({output_bounds, weights.input_bound * weights.input * diagram.input(nu)});
  drive.action = diagram.input(loop.actions());
  const LoopWires signals = connect(diagram, loop, drive);
  const Wire actions =
      stack({drive.action.part(0, nu), weights.input / weights.tracking * drive.action.part(nu, loop.tracked)});
  return {diagram.system({weighted(diagram, weights.error, signals.error.part(0, ny)),
                          weighted(diagram, weights.input_error, signals.error.part(ny, nu)),
                          weighted(diagram, weights.action, actions), signals.measured}),
          loop.actions(), loop.channels()};
}

Requirement limiting_requirement(const Loop& loop, const Weights& weights, double sensitivity) {
  const Index ny = loop.limited, nu = loop.controls();
  Diagram diagram;
  Excitation drive{.pattern = pattern_of(loop, true, false)};
  drive.disturbance = weights.input * diagram.input(loop.disturbances());
  const Wire unmeasured = weights.unmeasured * weights.input * diagram.input(weights.unmeasured > 0 ? nu : 0);
  const Index nw = loop.disturbances() + unmeasured.size();
  drive.bounds = diagram.input(ny);
  const Wire commanded = diagram.input(loop.actions());
  drive.action = commanded + stack({unmeasured, zero_wire(loop.actions() - unmeasured.size())});
  const LoopWires signals = connect(diagram, loop, drive);
  const Wire error = signals.error.part(0, ny);
  const Wire cost = weighted(diagram, weights.error, error);
  const Wire action = weighted(diagram, weights.action, commanded.part(0, nu));
  std::vector<Channel> channels{{0, ny, 0, nw}, {ny, ny, nw, ny, sensitivity}};
  if (action.size() > 0) channels.push_back({2 * ny, action.size(), nw, ny, 1});
  return for_joint_compensator(loop, diagram.system({cost, error, action, signals.measured}), channels);
}

Requirement unwinding_requirement(const Loop& loop, double sensitivity, double largest_gain) {
  const Index nu = loop.controls(), ne = loop.tracked;
  // With every input saturated the plant is cut off, and only the controller is left.
  Loop alone = loop;
  alone.plant = static_gain(zeros(loop.plant.outputs(), loop.plant.inputs()));
  Diagram diagram;
  Excitation drive{.pattern = pattern_of(loop, false, true)};
  drive.reference = diagram.input(ne);
  drive.bounds = stack({zero_wire(loop.limited), diagram.input(nu)});
  drive.action = diagram.input(loop.actions());
  const LoopWires signals = connect(diagram, alone, drive);
  return for_joint_compensator(
      loop, diagram.system({signals.error.part(loop.limited, nu), drive.action.part(nu, ne), signals.measured}),
      {{0, nu, 0, ne}, {0, nu, ne, nu, sensitivity}, {nu, ne, ne, nu, largest_gain}});
}

// With N = (1 - margin) I + M, the channel is I - 2 (I + N)^-1, whose norm is below 1 if N is positive real.
Requirement circle_requirement(const Loop& loop, const std::vector<Index>& channels, const std::vector<Index>& groups,
                               const Scales& scales) {
  const Index n = std::ssize(channels);
  const Vector units = pattern_of(loop, true, false) + scales.input * pattern_of(loop, false, true);
  const Matrix chosen = identity(loop.channels())(channels, Eigen::indexing::all);
  Diagram diagram;
  const Wire incident = diagram.input(n), error = diagram.feedback(n);
  Excitation drive{.bounds = Matrix(units.asDiagonal() * chosen.transpose()) * error};
  drive.action = diagram.input(loop.actions());
  const LoopWires signals = connect(diagram, loop, drive);
  const Wire values = Matrix(chosen * units.cwiseInverse().asDiagonal()) * signals.values;
  diagram.define(error, 1 / (2 - circle_margin) * (incident - values));
  return for_joint_compensator(loop, diagram.system({incident - 2 * error, signals.measured}),
                               {{0, n, 0, n, 1, groups}});
}

Requirement pattern_requirement(const Loop& loop, const Pattern& pattern) {
  Diagram diagram;
  const LoopWires signals = connect(diagram, loop, {.action = diagram.input(loop.actions()), .pattern = pattern});
  Requirement result = for_joint_compensator(loop, diagram.system({signals.measured}), {});
  result.immovable = immovable_poles(loop, pattern);
  return result;
}

StateSpace closed_channel(const Requirement& requirement, size_t channel, const StateSpace& compensator) {
  const StateSpace closed = close_loop(requirement.plant.system, compensator);
  const Channel& part = requirement.channels[channel];
  return scaled(pick(part.row, part.rows, closed.outputs()), closed,
                pick(part.column, part.columns, closed.inputs()).transpose());
}

}  // namespace faultline::santw
