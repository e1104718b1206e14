#include "models/design/problem.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>

#include "base/memo.hpp"
#include "models/design/retreat.hpp"
#include "models/linear/gains.hpp"
#include "models/linear/linear.hpp"

namespace faultline::models {
namespace {

using santw::identity;
using santw::Index;
using santw::Matrix;
using santw::StateSpace;
using santw::Vector;
using santw::zeros;

std::optional<StateSpace> read_weight(const Parameters& keys, const char* name, bool may_be_zero) {
  if (!keys.has("weights") || !keys.group("weights").has(name)) return std::nullopt;
  const Parameters& weights = keys.group("weights");
  const auto mistake = [&](const std::string& cause) {
    return InputError(weights.where(name), fmt::format("in the weight '{}': {}", name, cause));
  };
  StateSpace weight;
  try {
    weight = santw::from_transfer(weights.transfer(name).num, weights.transfer(name).den);
  } catch (const InputError& error) {
    throw mistake(error.diagnostics().front().message);
  }
  if (santw::spectral_abscissa(weight.a) >= 0)
    throw mistake("a weight must be stable, since no feedback can move its poles; for an integrator, use a slow pole");
  if (!may_be_zero && weight.c.isZero(0) && weight.d.isZero(0)) throw mistake("it is zero, so nothing is asked for");
  return weight;
}

std::optional<double> optional_number(const Parameters& keys, const char* name) {
  return keys.has(name) ? std::optional(keys.number(name)) : std::nullopt;
}

std::optional<int> optional_integer(const Parameters& keys, const char* name) {
  return keys.has(name) ? std::optional(keys.integer(name)) : std::nullopt;
}

// The names are in the order of the enumeration.
template <class Enum>
Enum choice(const Parameters& keys, const char* key, std::initializer_list<std::string_view> names) {
  return static_cast<Enum>(std::find(names.begin(), names.end(), keys.text(key)) - names.begin());
}

santw::Settings read_settings(const Parameters& keys) {
  santw::Settings s{.method = choice<santw::Method>(
                        keys, "method", {"riccati", "lmi_static", "lmi_dynamic", "full_matrix", "fixed_structure"}),
                    .error = read_weight(keys, "error", false),
                    .action = read_weight(keys, "action", true),
                    .input_error = read_weight(keys, "input_error", false),
                    .backoff = optional_number(keys, "backoff"),
                    .alpha = optional_number(keys, "alpha"),
                    .beta = optional_number(keys, "beta"),
                    .gamma2 = optional_number(keys, "gamma2"),
                    .pole_limit = optional_number(keys, "pole_limit"),
                    .order = optional_integer(keys, "order"),
                    .starts = keys.integer("starts"),
                    .cross = keys.number("cross"),
                    .sensitivity = keys.number("sensitivity"),
                    .h1 = keys.number("h1"),
                    .h2 = keys.number("h2"),
                    .constraint = choice<santw::Constraint>(keys, "constraint", {"none", "patterns", "circle"}),
                    .seed = static_cast<unsigned>(keys.integer("seed"))};
  if (keys.has("objective")) s.objective = choice<santw::Objective>(keys, "objective", {"paper", "closed_loop"});
  if (s.method == santw::Method::lmi_dynamic && s.h2 <= s.h1 * s.h1)
    throw InputError(keys.where(keys.given("h2") ? "h2" : "h1"),
                     "the Lyapunov matrix is not positive definite unless 'h2' exceeds the square of 'h1'");
  return s;
}

void add(Fingerprint& f, const santw::Settings& s) {
  f.add(static_cast<int>(s.method)).add(s.objective ? static_cast<int>(*s.objective) : -1);
  f.add(s.error).add(s.action).add(s.input_error).add(s.backoff).add(s.alpha).add(s.beta).add(s.gamma2);
  f.add(s.pole_limit).add(s.order).add(s.starts).add(s.cross).add(s.sensitivity).add(s.h1).add(s.h2);
  f.add(static_cast<int>(s.constraint)).add(s.seed);
}

void add(Fingerprint& f, const StabiliserGoal& goal) {
  f.add(goal.damping).add(goal.asked).add(goal.free_gain).add(goal.free_feedforward);
}

void read_converter(const Description& description, const Component& antiwindup, AntiwindupProblem& problem) {
  const ConverterRecord converter = converter_of(description, description.target(antiwindup, "controller"));
  const ConverterPlant plant = converter_plant(converter);
  if (!antiwindup.parameters.has("limit"))
    throw InputError(antiwindup.parameters.where(), "on a converter, an antiwindup needs the current 'limit'");
  const double limit = antiwindup.parameters.number("limit") / converter.base.peak_current();
  const Regulator regulator = converter.controller.kind().law->regulator(converter);

  problem.system = [=] { return converter_system(plant, regulator, limit); };
  problem.limited_outputs = identity(2);
  problem.controls = problem.tracked = 2;
  problem.states = 6 + 2 * plant.delay + regulator.model.states() - (regulator.feeds_forward ? 2 : 0);
  problem.channels = {"the d current", "the q current", "the d voltage", "the q voltage"};
  add(problem.fingerprint, plant, regulator);
  problem.fingerprint.add(limit).add(plant.voltage_limit);
}

// The nominal controller of a linear plant, with what it measures.
struct LinearControl {
  StateSpace law;
  Matrix tracked, state_feedback;
  Vector reference;
  double period = 0;
  int delay = 0;
};

LinearControl read_control(const Description& description, const Component& controller, const StateSpace& plant) {
  const Parameters& keys = controller.parameters;
  const std::vector<int> tracked = tracked_outputs(description, controller);
  const double rate = keys.number("sample_rate");
  return {controller_model(description, controller),
          identity(plant.outputs())(tracked, Eigen::indexing::all),
          state_feedback(description, controller),
          one_for_each(controller, "reference", std::ssize(tracked), 0),
          rate == 0 ? 0 : 1 / rate,
          rate == 0 ? 0 : keys.integer("delay")};
}

// The disturbance adds to the plant's input, and the state feedback is one further measurement for each input.
santw::Loop linear_loop(const StateSpace& plant, const Matrix& limited, const LinearControl& control) {
  const Index m = plant.inputs();
  const Matrix outputs = santw::blocks({{limited}, {control.tracked}});
  const Matrix d = santw::blocks({{outputs * plant.d}, {zeros(m, m)}});
  const StateSpace wired{plant.a, santw::blocks({{plant.b, plant.b}}),
                         santw::blocks({{outputs * plant.c}, {control.state_feedback}}), santw::blocks({{d, d}})};
  const StateSpace& k = control.law;
  return {.plant = santw::as_sampled(wired, m, control.period, control.delay),
          .controller = {k.a, santw::blocks({{k.b, zeros(k.states(), 2 * m)}}), k.c,
                         santw::blocks({{k.d, -identity(m), zeros(m, m)}})},
          .limited = limited.rows(),
          .tracked = control.tracked.rows(),
          .period = control.period};
}

void read_linear(const Description& description, const Component& antiwindup, AntiwindupProblem& problem) {
  const Parameters& keys = antiwindup.parameters;
  const Component* controller = keys.has("controller") ? &description.target(antiwindup, "controller") : nullptr;
  const Component& component = description.target(controller != nullptr ? *controller : antiwindup, "plant");
  const StateSpace plant = plant_model(component);
  const Index m = plant.inputs(), p = plant.outputs();
  const LinearControl control = controller != nullptr ? read_control(description, *controller, plant)
                                                      : LinearControl{santw::static_gain(identity(m)), zeros(m, p),
                                                                      zeros(m, plant.states()), Vector::Zero(m)};

  const Vector upper = one_for_each(antiwindup, "upper", p, HUGE_VAL);
  const Vector lower = one_for_each(antiwindup, "lower", p, -HUGE_VAL);
  const Vector input_limit = one_for_each(component, "input_limit", m, HUGE_VAL);
  const bool any_limit = (upper.array().isFinite() || lower.array().isFinite()).any();
  if (controller != nullptr && !any_limit && !input_limit.array().isFinite().any())
    throw InputError(keys.where(), "nothing can saturate: give the antiwindup 'upper' or 'lower' limits");
  std::vector<Index> limited;
  for (Index k = 0; k < p; ++k) {
    if (any_limit && std::isinf(upper(k)) && std::isinf(lower(k))) continue;
    limited.push_back(k);
    problem.channels.push_back(fmt::format("y{}", k + 1));
  }
  for (Index k = 0; k < m; ++k) problem.channels.push_back(fmt::format("u{}", k + 1));
  problem.limited_outputs = identity(p)(limited, Eigen::indexing::all);
  problem.controls = m;
  problem.tracked = control.tracked.rows();
  problem.states = plant.states() + control.law.states() + m * control.delay;

  santw::ControlSystem limits{.has_controller = controller != nullptr,
                              .lower = santw::blocks({{lower(limited)}, {-input_limit}}),
                              .upper = santw::blocks({{upper(limited)}, {input_limit}}),
                              .operating_point = santw::blocks({{control.reference}, {Vector::Zero(m)}})};
  problem.system = [=, outputs = problem.limited_outputs] {
    santw::ControlSystem system = limits;
    system.loops = {linear_loop(plant, outputs, control)};
    system.scales = santw::linear_scales(
        santw::scaled(santw::blocks({{outputs}, {control.tracked}}), plant, identity(m)), system.model());
    if (!system.has_controller) system.scales.error = system.scales.input;
    return system;
  };
  problem.fingerprint.add(plant).add(problem.limited_outputs).add(control.law).add(control.tracked);
  problem.fingerprint.add(control.state_feedback).add(control.period).add(control.delay);
  problem.fingerprint.add(Matrix(limits.lower)).add(Matrix(limits.upper)).add(Matrix(limits.operating_point));
}

void check_fit(const Component& antiwindup, const AntiwindupProblem& problem) {
  const Parameters& keys = antiwindup.parameters;
  const Index outputs = problem.limited_outputs.cols(), m = problem.controls;
  if (keys.has("gains")) {
    const Matrix d = to_matrix(keys.gains("gains").d);
    if ((d.rows() == m && d.cols() == outputs) || (d.rows() == m + problem.tracked && d.cols() == outputs + m)) return;
    throw InputError(
        keys.where("gains"),
        fmt::format("the gains of '{}' have {} outputs and {} inputs; this loop needs {} and {}, or {} and "
                    "{} with input anti-windup",
                    antiwindup.name, d.rows(), d.cols(), m, outputs, m + problem.tracked, outputs + m));
  }
  if (problem.too_large())
    throw InputError(keys.where(),
                     fmt::format("the loop has {} states and {} limited outputs and inputs; a design takes "
                                 "at most {} and {}: reduce the model, or supply 'gains'",
                                 problem.states, problem.channels.size(), AntiwindupProblem::most_states,
                                 AntiwindupProblem::most_channels));
  const santw::Settings& settings = problem.settings;
  if (settings.method == santw::Method::fixed_structure && settings.cross > 0 && problem.tracked != m)
    throw InputError(keys.where("cross"),
                     fmt::format("'cross' pairs each input with one tracked output, but there are {} "
                                 "inputs and {} tracked outputs",
                                 m, problem.tracked));
  if (keys.has("controller")) return;
  const char* key = settings.objective == santw::Objective::closed_loop ? "objective"
                    : settings.constraint == santw::Constraint::circle  ? "constraint"
                    : settings.cross > 0                                ? "cross"
                                                                        : nullptr;
  if (key != nullptr)
    throw InputError(keys.where(key), fmt::format("this '{}' needs the nominal loop: name the 'controller'", key));
}

// Picks the compensator's inputs from the gains' inputs.
Matrix input_choice(const AntiwindupProblem& problem, const StateSpace& compensator) {
  const bool joint = compensator.outputs() > problem.controls;
  return santw::block_diagonal(problem.limited_outputs, identity(joint ? problem.controls : 0));
}

}  // namespace

Fingerprint& Fingerprint::add(double number) {
  const auto raw = std::bit_cast<std::array<char, sizeof number>>(number);
  bytes_.append(raw.data(), raw.size());
  return *this;
}

Fingerprint& Fingerprint::add(const Matrix& matrix) {
  add(matrix.rows()).add(matrix.cols());
  for (const double number : matrix.reshaped()) add(number);
  return *this;
}

Fingerprint& Fingerprint::add(const StateSpace& system) {
  return add(system.a).add(system.b).add(system.c).add(system.d);
}

void add(Fingerprint& f, const ConverterPlant& plant, const Regulator& regulator) {
  const Filter& c = plant.filter;
  for (const double number : {c.omega, c.x1, c.r1, c.susceptance, c.rd, c.x2, c.r2, plant.period}) f.add(number);
  for (const SensorFilter& sensor : {plant.voltage_sensor, plant.current_sensor})
    f.add(sensor.bandwidth).add(sensor.window);
  f.add(plant.aliases_ripple)
      .add(plant.delay)
      .add(regulator.model)
      .add(regulator.tracks_converter_side)
      .add(regulator.feeds_forward);
  for (const StateSpace& limiting : regulator.limiting) f.add(limiting);
}

NominalProblem nominal_problem(const Description& description, const Component& controller) {
  const Parameters& keys = controller.parameters;
  const auto regulator = [&description, &controller](const Gains& gains, bool plain) {
    Component trial = controller;
    trial.parameters.set("gains", std::make_shared<const Gains>(gains), {});
    if (plain) trial.parameters.set("feedforward", false, {});
    return trial.kind().law->regulator(converter_of(description, trial));
  };
  const ControllerRetreat retreat = controller_retreat(keys);
  NominalProblem problem{converter_plant(converter_of(description, controller)),
                         regulator,
                         {read_weight(keys, "error", false),
                          read_weight(keys, "action", true),
                          keys.number("backoff"),
                          {retreat.gain, retreat.roll_off}}};
  if (keys.has("gains"))
    if (const Matrix d = to_matrix(keys.gains("gains").d); d.rows() != 2 || d.cols() != 2)
      throw InputError(keys.where("gains"),
                       fmt::format("the gains of '{}' have {} outputs and {} inputs; it needs 2 and 2", controller.name,
                                   d.rows(), d.cols()));
  const Regulator around = regulator(with_stabiliser(to_gains(santw::static_gain(zeros(2, 2))), {}), false);
  problem.settings.goal = stabiliser_goal(keys, problem.plant.filter);
  add(problem.fingerprint, problem.settings.goal.value_or(StabiliserGoal{}));
  problem.fingerprint.add(keys.number_or("active_damping", -1));
  add(problem.fingerprint, problem.plant, around);
  problem.fingerprint.add(around.tracks_power).add(retreat_steps(keys));
  problem.fingerprint.add(problem.settings.error).add(problem.settings.action).add(problem.settings.backoff);
  return problem;
}

Stabiliser remembered_stabiliser(const ConverterPlant& plant, const StabiliserGoal& goal,
                                 const StabilisedRegulator& regulator) {
  static Memo<Stabiliser> solved(512);
  const Regulator plain = regulator({});
  Fingerprint problem;
  add(problem, plant, plain);
  add(problem, goal);
  return *solved.get(problem.add(plain.tracks_power).bytes(),
                     [&] { return design_stabiliser(plant, goal, plain, regulator).value_or(Stabiliser{}); });
}

StateSpace AntiwindupProblem::widen(const StateSpace& compensator) const {
  return santw::scaled(identity(compensator.outputs()), compensator, input_choice(*this, compensator));
}

StateSpace AntiwindupProblem::narrow(const StateSpace& gains) const {
  return santw::scaled(identity(gains.outputs()), gains, input_choice(*this, gains).transpose());
}

AntiwindupProblem antiwindup_problem(const Description& description, const Component& antiwindup) {
  const Parameters& keys = antiwindup.parameters;
  if (!keys.has("controller") && !keys.has("plant"))
    throw InputError(keys.where(), "an antiwindup needs a 'controller', or a 'plant' to design without simulating");
  AntiwindupProblem problem{read_settings(keys)};
  const bool linear =
      !keys.has("controller") || description.target(antiwindup, "controller").is(Role::linear_controller);
  if (linear && keys.has("retreat")) throw InputError(keys.where("retreat"), "'retreat' applies only to a converter");
  problem.fingerprint.add(linear).add(retreat_steps(keys));
  (linear ? read_linear : read_converter)(description, antiwindup, problem);
  add(problem.fingerprint, problem.settings);
  check_fit(antiwindup, problem);
  return problem;
}

}  // namespace faultline::models
