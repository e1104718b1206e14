// u = K (reference - y[track] + u_mu) - state_feedback x + u_my, with [u_my; u_mu] = Gm [sat(y) - y; sat(u) - u].
#include <fmt/core.h>

#include <memory>

#include "models/assembly.hpp"
#include "models/declare.hpp"
#include "models/linear/algebraic_loop.hpp"
#include "models/linear/gains.hpp"
#include "models/linear/linear.hpp"
#include "models/linear/linear_block.hpp"
#include "models/linear/linear_plant.hpp"
#include "models/registry.hpp"

namespace faultline::models {
namespace {

struct Tracker {
  engine::Owner owner;
  LinearPlantPart plant;
  std::vector<int> tracked;
  santw::StateSpace model;
  santw::Matrix feedback_gain;
  santw::Vector lower, upper;
  LinearBlock nominal, compensator;
  std::string limiter;  ///< the compensator's name; empty if there is none
  double period = 0;
  int delay = 0;
  int n = 0, inputs = 0, outputs = 0, errors = 0;  // sizes

  int feedback = 0;  ///< the plant's states
  int state = 0;     ///< in memory if sampled, else among the continuous states
  // In memory.
  int reference = 0, error = 0, excess = 0, action = 0, arguments = 0, result = 0, command = 0;
  int last_error = 0, queue = 0, change = 0;  // sampled only

  int states() const { return nominal.states() + compensator.states(); }
  double clamp(int input, double u) const { return std::clamp(u, -plant.input_limit[input], plant.input_limit[input]); }

  void run(const LinearBlock& block, const double* x, double* memory, double* rates) const {
    std::copy_n(x, block.states(), memory + arguments);
    block.apply(memory + arguments, memory + result);
    std::copy_n(memory + result + block.outputs(), block.states(), rates);
  }

  /// Leaves u in `command`. `applied` is the input that the plant's feedthrough sees.
  void law(const engine::Frame& frame, const double* x, const double* applied, const double* input_error,
           double* rates) const {
    double* memory = frame.memory;
    const Eigen::Map<const santw::Vector> plant_state(frame.feedback + feedback, n);
    const auto output = [&](int k) {
      return plant.model.c.row(k).dot(plant_state) +
             plant.model.d.row(k).dot(Eigen::Map<const santw::Vector>(applied, inputs));
    };
    for (int k = 0; k < errors; ++k) memory[error + k] = memory[reference + k] - output(tracked[k]);
    const bool joint = compensator.outputs() > inputs;
    if (!limiter.empty()) {
      double* in = memory + arguments + compensator.states();
      for (int k = 0; k < outputs; ++k)
        in[k] = memory[excess + k] = std::clamp(output(k), lower[k], upper[k]) - output(k);
      std::copy_n(input_error, inputs, in + outputs);
      run(compensator, x + nominal.states(), memory, rates + nominal.states());
      std::copy_n(memory + result, inputs, memory + action);
    }
    for (int k = 0; k < errors; ++k)
      memory[arguments + nominal.states() + k] = memory[error + k] + (joint ? memory[result + inputs + k] : 0);
    run(nominal, x, memory, rates);
    for (int k = 0; k < inputs; ++k)
      memory[command + k] = memory[result + k] + memory[action + k] - feedback_gain.row(k).dot(plant_state);
  }

  void apply(engine::Frame& frame, const double* request) const {
    for (int k = 0; k < inputs; ++k)
      plant.inputs(frame)[k] = clamp(k, frame.memory[plant.request.first + k] = request[k]);
  }

  void sample(engine::Frame& frame) const {
    double* memory = frame.memory;
    law(frame, memory + state, plant.inputs(frame), memory + last_error, memory + change);
    for (int k = 0; k < states(); ++k) memory[state + k] += memory[change + k];
    for (int k = 0; k < inputs; ++k) memory[last_error + k] = clamp(k, memory[command + k]) - memory[command + k];
    std::copy_n(memory + command, inputs, memory + queue + delay * inputs);
    apply(frame, memory + queue);
    std::copy_n(memory + queue + inputs, delay * inputs, memory + queue);
  }

  /// The unknowns of the algebraic loop are the input's saturation error and the input applied.
  void evaluate(engine::Frame& frame, double* rates) const {
    const auto image = [&](const double* guess, double* found) {
      law(frame, frame.states + state, guess + inputs, guess, rates + state);
      for (int k = 0; k < inputs; ++k) {
        found[inputs + k] = clamp(k, frame.memory[command + k]);
        found[k] = found[inputs + k] - frame.memory[command + k];
      }
    };
    solve_algebraic_loop(2 * inputs, std::cref(image), owner.name, frame.time);
    apply(frame, frame.memory + command);
  }

  void settle(engine::Frame& frame, double* storage) const {
    using santw::zeros;
    const santw::StateSpace& g = plant.model;
    const santw::Matrix c = g.c(tracked, Eigen::indexing::all);
    const santw::Matrix d = g.d(tracked, Eigen::indexing::all);
    const santw::Index own = model.states();
    const santw::Vector r = Eigen::Map<const santw::Vector>(frame.memory + reference, errors);
    if (r.isZero(0)) return;
    // The unknowns are the plant's states, the controller's and the input.
    const auto found = santw::try_solve(
        santw::blocks({{g.a, zeros(n, own), g.b},
                       {model.b * c, -model.a, model.b * d},
                       {model.d * c + feedback_gain, -model.c, santw::identity(inputs) + model.d * d}}),
        santw::blocks({{zeros(n, 1)}, {model.b * r}, {model.d * r}}));
    const auto refusal = [&](const char* cause) {
      return InputError(owner.where, fmt::format("the operating point of '{}' is infeasible: {}. Use 'start: zero'",
                                                 owner.name, cause));
    };
    if (!found) throw refusal("the loop has no single equilibrium");
    const santw::Vector u = found->bottomRows(inputs);
    const santw::Vector y = g.c * found->topRows(n) + g.d * u;
    const double slack = 1e-9 * (1 + y.norm() + u.norm());
    if ((u.cwiseAbs() - plant.input_limit).maxCoeff() > slack) throw refusal("it needs more than the input limit");
    if (!limiter.empty() && (y - upper).cwiseMax(lower - y).maxCoeff() > slack)
      throw refusal("it lies beyond the compensator's limits");
    std::copy_n(found->data(), n, storage + plant.storage);
    std::copy_n(found->data() + n, own, (period == 0 ? frame.states : frame.memory) + state);
    for (int k = 0; k < delay; ++k) std::copy_n(u.data(), inputs, frame.memory + queue + k * inputs);
    apply(frame, u.data());
  }
};

void read_bounds(const Component& limiter, Tracker& loop) {
  loop.lower = one_for_each(limiter, "lower", loop.outputs, -engine::never);
  loop.upper = one_for_each(limiter, "upper", loop.outputs, engine::never);
  if ((loop.lower.array() >= loop.upper.array()).any())
    throw InputError(limiter.parameters.where("lower"), "each 'lower' bound must lie below its 'upper' one");
}

void add_limiter(const Component& limiter, Tracker& loop, Assembly& assembly) {
  const Parameters& keys = limiter.parameters;
  const santw::StateSpace gains = keys.has("gains") ? to_state_space(keys.gains("gains"))
                                                    : santw::static_gain(santw::zeros(loop.inputs, loop.outputs));
  const std::pair<int, int> size(gains.inputs(), gains.outputs());
  if (size != std::pair(loop.outputs, loop.inputs) &&
      size != std::pair(loop.outputs + loop.inputs, loop.inputs + loop.errors))
    throw InputError(
        keys.where("gains"),
        fmt::format("the gains of '{}' have {} inputs and {} outputs; this loop needs {} and {}, or {} and {}",
                    limiter.name, size.first, size.second, loop.outputs, loop.inputs, loop.outputs + loop.inputs,
                    loop.inputs + loop.errors));
  loop.compensator = LinearBlock(gains, loop.period, keys.where("gains"));
  loop.limiter = limiter.name;
  assembly.add_signal(limiter.name, "error", "1", engine::Slice{loop.excess, loop.outputs});
  assembly.add_signal(limiter.name, "action", "1", engine::Slice{loop.action, loop.inputs});
  assembly.number_signals(2);
}

void add_references(const Component& component, const Tracker& loop, Assembly& assembly) {
  std::ranges::copy(one_for_each(component, "reference", loop.errors, 0),
                    assembly.system().memory.begin() + loop.reference);
  for (const Change* change : assembly.changes(component)) {
    Component changed = component;
    changed.parameters.set("reference", change->value, change->where);
    assembly.schedule(change->time,
                      [place = loop.reference, value = one_for_each(changed, "reference", loop.errors, 0)](
                          engine::Frame& frame) { std::ranges::copy(value, frame.memory + place); });
  }
}

void add_timing(const std::shared_ptr<Tracker>& loop, engine::System& system) {
  loop->arguments = system.add_array("arguments", loop->states() + loop->outputs + loop->inputs + loop->errors).first;
  loop->result =
      system.add_array("result", std::max(loop->nominal.result_size(), loop->compensator.result_size())).first;
  loop->command = system.add_array("command", loop->inputs).first;
  if (loop->period == 0) {
    const engine::Slice states{system.states, loop->states()};
    system.add_continuous_state("nominal", loop->nominal.states());
    system.add_continuous_state("compensator", loop->compensator.states(), loop->limiter);
    loop->state = states.first;
    system.continuous.push_back({loop->owner,
                                 {loop->feedback, loop->n},
                                 states,
                                 loop->plant.drives,
                                 [loop](engine::Frame& frame, double* rates) { loop->evaluate(frame, rates); }});
  } else {
    loop->state = system.add_sampled_state("nominal", loop->nominal.states()).first;
    system.add_sampled_state("compensator", loop->compensator.states(), loop->limiter);
    loop->last_error = system.add_sampled_state("input_error", loop->inputs).first;
    loop->queue = system.add_sampled_state("queue", (loop->delay + 1) * loop->inputs).first;
    loop->change = system.add_array("change", loop->states()).first;
    system.held_states.push_back({loop->owner.name, "input", {loop->plant.drives.front().offset, loop->inputs}});
    system.samplers.push_back({loop->period, [loop](engine::Frame& frame) { loop->sample(frame); }});
  }
  system.equilibria.emplace_back([loop](engine::Frame& frame, double* storage) { loop->settle(frame, storage); });
}

void build(const Component& component, Assembly& assembly) {
  engine::System& system = assembly.system();
  const Description& description = assembly.description;
  const Parameters& keys = component.parameters;
  description.sole_user(description.target(component, "plant"), Role::linear_controller);
  const auto loop = std::make_shared<Tracker>(Tracker{.owner = {component.name, keys.where()},
                                                      .plant = *assembly.find<LinearPlantPart>(keys.text("plant")),
                                                      .tracked = tracked_outputs(description, component),
                                                      .model = controller_model(description, component),
                                                      .feedback_gain = state_feedback(description, component)});
  loop->period = keys.number("sample_rate") == 0 ? 0 : 1 / keys.number("sample_rate");
  loop->delay = loop->period == 0 ? 0 : keys.integer("delay");
  loop->n = static_cast<int>(loop->plant.model.states());
  loop->inputs = static_cast<int>(loop->plant.model.inputs());
  loop->outputs = static_cast<int>(loop->plant.model.outputs());
  loop->errors = static_cast<int>(loop->tracked.size());
  loop->nominal = LinearBlock(loop->model, loop->period, keys.where());
  loop->feedback = system.add_feedback(loop->plant.states).first;
  loop->reference = system.add_array("reference", loop->errors).first;
  loop->error = system.add_array("error", loop->errors).first;
  loop->excess = system.add_array("excess", loop->outputs).first;
  loop->action = system.add_array("action", loop->inputs).first;
  assembly.add_signal(component.name, "error", "1", engine::Slice{loop->error, loop->errors});
  assembly.number_signals(1);

  // A disabled compensator still gives the bounds that the metrics count against.
  const Component* limits = description.limits_of(component);
  read_bounds(limits == nullptr ? Component{} : *limits, *loop);
  if (const Component* limiter = description.sole_user(component, Role::compensator))
    add_limiter(*limiter, *loop, assembly);
  add_references(component, *loop, assembly);
  add_timing(loop, system);
  assembly.model.plants.push_back({component.name,
                                   static_cast<int>(system.watch.size()),
                                   {loop->lower.begin(), loop->lower.end()},
                                   {loop->upper.begin(), loop->upper.end()},
                                   loop->plant.request,
                                   {loop->error, loop->errors}});
  system.watch.insert(system.watch.end(), loop->plant.outputs.begin(), loop->plant.outputs.end());
}

}  // namespace

ComponentType linear_controller_type() {
  using namespace declare;
  return {
      "linear_controller",
      "A linear tracking controller for a linear plant.",
      {required(component("plant", "the plant that it drives", Role::linear_plant)),
       required(of_kind(Kind::numbers, "track", "the outputs that it tracks, from 1")),
       settable(of_kind(Kind::numbers, "reference", "one for each tracked output", "0")),
       of_kind(Kind::numbers, "num", "numerator from each error to its input, highest power first"),
       of_kind(Kind::numbers, "den", "denominator"),
       of_kind(Kind::matrix, "a", "state matrix, in place of num and den"), of_kind(Kind::matrix, "b", "input matrix"),
       of_kind(Kind::matrix, "c", "output matrix"), of_kind(Kind::matrix, "d", "feedthrough"),
       of_kind(Kind::matrix, "state_feedback", "gain on the plant's states, subtracted from the input"),
       sample_rate("continuous"), delay("samples from measuring to acting", "0")},
      {{"error", "1", "reference minus tracked outputs"}},
      build,
      {Role::linear_controller, Role::compensated}};
}

}  // namespace faultline::models
