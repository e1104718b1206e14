#include "santw/methods/settings.hpp"

#include <algorithm>
#include <cmath>

#include "santw/linear/norm.hpp"
#include "santw/linear/poles.hpp"

namespace faultline::santw {
namespace {

// Example I's weights (equation 24) fall from this gain to 1.
constexpr double error_gain = 231.9 / 22.74;
constexpr double paper_weight_pole = 22.74;

StateSpace constant(double value) { return from_transfer({value}, {1}); }

double retreat_factor(const ControlSystem& system) { return system.converter ? 1.4 : 3; }

double default_action(const ControlSystem& system, const Settings& settings, Objective objective, bool joint) {
  if (settings.method == Method::fixed_structure && objective == Objective::closed_loop)
    return system.converter ? 0 : 0.1;
  if (system.converter) return settings.method == Method::fixed_structure ? 0.1 : 0.25;
  return joint ? 0.1 : 0.01;
}

StateSpace default_error(const ControlSystem& system, const Settings& settings, bool worst_case, bool joint) {
  const double pole = system.scales.weight_pole, zero = error_gain * pole;
  if (worst_case) return from_transfer({pole}, {1, pole});
  // On a converter, the Riccati methods need a steeper weight to put their gain at twice the grid frequency.
  if (system.converter && settings.method == Method::riccati) return from_transfer({1, zero}, {1, 0.4 * pole});
  if (system.converter && settings.method == Method::full_matrix) return from_transfer({0.3, zero}, {1, pole});
  return joint || system.converter ? from_transfer({1, zero}, {1, pole}) : constant(10);
}

double round_down_to_power_of_two(double value) { return std::exp2(std::floor(std::log2(value) + 0.01)); }

// The peak gain, seen from far enough right of the poles that resonances and integrators count moderately.
double typical_gain(StateSpace plant, double omega, double least_shift) {
  const double abscissa = spectral_abscissa(plant.a);
  const double shift = abscissa >= 0 ? abscissa + 0.5 * omega : abscissa > -0.2 * omega ? 0.2 * omega : 0;
  plant.a.diagonal().array() -= std::max(shift, least_shift);
  const double gain = hinf_norm(plant).gain;
  return gain > 0 && std::isfinite(gain) ? round_down_to_power_of_two(gain) : 1;
}

// The geometric mean of the poles' magnitudes, without integrators; 0 if there are only those.
double natural_frequency(const Matrix& a) {
  const Vector sizes = eigenvalues(a).cwiseAbs();
  double logs = 0, count = 0;
  for (const double size : sizes) {
    if (size <= 1e-7 * sizes.maxCoeff() || size <= 1e-12 * a.norm()) continue;
    logs += std::log(size);
    ++count;
  }
  return count > 0 ? std::exp(logs / count) : 0;
}

// The highest frequency at which the controller still answers half of a disturbance at the plant's input.
double bandwidth(const Loop& loop) {
  Diagram diagram;
  const Wire values = connect(diagram, loop, {.disturbance = diagram.input(loop.disturbances())}).values;
  const StateSpace answer = diagram.system({values.part(loop.limited, loop.controls())});
  const double fastest = answer.states() > 0 ? eigenvalues(answer.a).cwiseAbs().maxCoeff() : 0;
  if (fastest == 0 || gain_at(answer, 10 * fastest) >= 0.5) return 0;
  double result = 0;
  for (const double omega : log_spaced(1e-5 * fastest, 10 * fastest, 8))
    if (gain_at(answer, omega) >= 0.5) result = true_frequency(omega, loop.period);
  return result;
}

}  // namespace

std::vector<Attempt> attempts(const ControlSystem& system, const Settings& settings) {
  const bool structured = settings.method == Method::fixed_structure;
  std::vector<Objective> objectives{Objective::paper};
  if (settings.objective)
    objectives = {*settings.objective};
  else if (system.converter && (structured || settings.method == Method::full_matrix))
    objectives = {Objective::closed_loop};
  else if (system.has_controller && !settings.error && !settings.action && !settings.input_error && !settings.gamma2)
    // Equation 20 is pinned by its value at zero frequency. An optimiser may then leave the limiting to chance.
    objectives.insert(structured ? objectives.begin() : objectives.end(), Objective::closed_loop);

  const bool chosen = structured            ? settings.order.has_value()
                      : settings.uses_lmi() ? settings.gamma2.has_value()
                                            : settings.action.has_value();
  const int steps = chosen ? 1 : !structured ? 16 : system.converter ? 4 : objectives.size() > 1 ? 2 : 3;
  std::vector<Attempt> result;
  for (const Objective objective : objectives)
    for (int retreat = 0; retreat < steps; ++retreat) result.push_back({objective, retreat});
  return result;
}

Weights weights_for(const ControlSystem& system, const Settings& settings, const Attempt& attempt, bool joint) {
  const Scales& scales = system.scales;
  // A user's weights mean the paper's equations in the user's own units.
  const bool literal = settings.error || settings.action || settings.input_error || settings.uses_lmi();
  const bool worst_case = settings.method == Method::fixed_structure && attempt.objective == Objective::closed_loop;
  const double retreat =
      settings.method == Method::fixed_structure ? 1 : std::pow(retreat_factor(system), attempt.retreat);

  Weights w{
      .objective = attempt.objective, .input = literal ? 1 : scales.input, .tracking = literal ? 1 : scales.error};
  w.error = settings.error.value_or(default_error(system, settings, worst_case, joint));
  w.input_error = settings.input_error.value_or(series(w.error, constant(1 / w.input)));
  // A full matrix would draw on the input's saturation error, which stays zero if the input has no limit.
  if (!literal && settings.method == Method::full_matrix && system.has_controller &&
      system.limited_channels().back() < system.model().limited) {
    w.input_bound = 100;
    w.input_error = constant(0);
  }
  w.action = settings.action.value_or(
      constant(retreat * default_action(system, settings, attempt.objective, joint) / scales.input));
  w.unmeasured = scales.unmeasured;
  // On a converter, a state block of high order may leave the input block no way to keep every pattern stable.
  w.order = settings.order.value_or(system.converter ? std::max(0, 3 - attempt.retreat) : attempt.retreat);
  w.beta = settings.beta.value_or(3.15);
  w.alpha = settings.alpha.value_or(retreat * 0.001 / (scales.input * scales.input));
  w.gamma2 = settings.gamma2.value_or(retreat * w.beta / (3 * scales.input * scales.input));
  // Equation 5 asks little of a plant whose gain is 1, since y-hat alone sets most of its norm.
  if (!literal && !joint && !worst_case && !system.converter) w.input *= 3;
  return w;
}

Scales linear_scales(const StateSpace& plant, const Loop& loop) {
  // A controller much faster than its plant sets the pace, and the plant's gain at that pace is what counts.
  const double own = natural_frequency(plant.a), controlled = bandwidth(loop) / 4, period = loop.period;
  double omega = std::max(own, controlled) > 0 ? std::exp2(std::round(std::log2(std::max(own, controlled)))) : 1;
  if (period > 0) omega = std::min(omega, 1 / period);
  const Index limited = loop.limited;
  const auto gain = [&](Index first, Index rows) {
    return typical_gain(scaled(pick(first, rows, plant.outputs()), plant, identity(plant.inputs())), omega,
                        controlled > 2 * own ? omega : 0);
  };
  const double input = 1 / gain(0, limited);
  return {.omega = omega,
          .input = input,
          .error = input * gain(limited, plant.outputs() - limited),
          .weight_pole = paper_weight_pole * omega,
          .slowest = 0.05 * omega,
          .fastest = period > 0 ? std::min(2 / period, 1000 * omega) : 1000 * omega};
}

}  // namespace faultline::santw
