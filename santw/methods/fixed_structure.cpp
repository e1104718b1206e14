#include "santw/methods/fixed_structure.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/error.hpp"
#include "santw/methods/objectives.hpp"
#include "santw/safety/certificate.hpp"
#include "santw/safety/screen.hpp"

namespace faultline::santw {
namespace {

// Bounds on the input anti-windup loop: its peak sensitivity, and its gain over the typical one.
constexpr double input_sensitivity = 1.5;
constexpr double input_gain = 5;

// Where the blocks being optimised sit in the joint compensator: it is fixed + to * blocks * from.
struct Placement {
  StateSpace fixed;
  Matrix to, from;

  StateSpace assemble(const StateSpace& free) const {
    const Matrix outputs = identity(to.rows()), inputs = identity(from.cols());
    return scaled(blocks({{outputs, to}}), append(fixed, free), blocks({{inputs}, {from}}));
  }

  Requirement apply(Requirement requirement) const {
    const GeneralizedPlant& plant = requirement.plant;
    Diagram diagram;
    const Wire disturbances = diagram.input(plant.disturbances()), action = diagram.feedback(plant.controls);
    const Wire outputs = diagram.through(plant.system, stack({disturbances, action}));
    const Wire measured = outputs.part(plant.errors(), plant.measurements);
    diagram.define(action, diagram.through(fixed, measured) + to * diagram.input(to.cols()));
    requirement.plant = {diagram.system({outputs.part(0, plant.errors()), from * measured}), to.cols(), from.rows()};
    return requirement;
  }
};

class Designer {
 public:
  Designer(const ControlSystem& system, const Settings& settings, const Weights& weights, const Progress& progress)
      : system_(system), settings_(settings), weights_(weights), progress_(progress), loop_(system.model()) {}

  StateSpace without_controller() const {
    std::vector<Requirement> requirements{whole_norm(state_only_plant(loop_, weights_), 0)};
    return solve(requirements, {state_block()}, settings_.starts, 0, 1);
  }

  // Equation 15: both blocks at once.
  StateSpace paper() const {
    const Placement both{nothing(), blocks({{state_action(), input_action()}}), identity(loop_.channels())};
    std::vector<Requirement> requirements{whole_norm(joint_plant(loop_, weights_), loop_.period)};
    add_constraints(requirements, true, true);
    return both.assemble(solve(placed(both, requirements), {state_block(), input_block()}, settings_.starts, 0, 1));
  }

  // The state block on the loops with saturated outputs, then the input block around it.
  StateSpace closed_loop() const {
    const Placement first{nothing(), state_action(), pick(0, loop_.limited, loop_.channels())};
    std::vector<Requirement> requirements;
    for (const Loop& loop : system_.loops)
      requirements.push_back(limiting_requirement(loop, weights_, settings_.sensitivity));
    add_constraints(requirements, true, false);
    StateSpace state = first.assemble(solve(placed(first, requirements), {state_block()}, settings_.starts, 0, 0.8));
    if (system_.limited_channels().back() < loop_.limited) return state;

    const Placement second{state, input_action(), pick(loop_.limited, loop_.controls(), loop_.channels())};
    Block block = input_block();
    block.order = 0;
    requirements = {unwinding_requirement(loop_, input_sensitivity, input_gain * block.gain)};
    add_constraints(requirements, false, true);
    return second.assemble(solve(placed(second, requirements), {block}, 2, 0.8, 1, true));
  }

 private:
  StateSpace nothing() const { return static_gain(zeros(loop_.actions(), loop_.channels())); }

  Matrix state_action() const {
    return blocks(
        {{identity(loop_.controls())}, {settings_.cross * Matrix::Identity(loop_.tracked, loop_.controls())}});
  }

  Matrix input_action() const { return pick(loop_.controls(), loop_.tracked, loop_.actions()).transpose(); }

  Block state_block() const {
    const Scales& scales = system_.scales;
    const double fastest = settings_.pole_limit.value_or(scales.fastest);
    return {loop_.limited,  loop_.controls(),
            weights_.order, system_.converter ? Coupling::scalar : Coupling::full,
            scales.input,   std::min(scales.slowest, fastest / 10),
            fastest};
  }

  Block input_block() const {
    Block block = state_block();
    block.inputs = loop_.controls();
    block.outputs = loop_.tracked;
    block.gain = system_.scales.error / system_.scales.input;
    if (system_.converter) {
      block.order = 0;
      block.coupling = Coupling::rotating;
    }
    return block;
  }

  static std::vector<Requirement> placed(const Placement& placement, std::vector<Requirement> requirements) {
    for (Requirement& requirement : requirements) requirement = placement.apply(std::move(requirement));
    return requirements;
  }

  // Of the patterns, those that saturate only outputs and those that saturate an input can be asked for apart.
  void add_constraints(std::vector<Requirement>& requirements, bool outputs_only, bool with_inputs) const {
    if (settings_.constraint == Constraint::none) return;
    for (const Loop& loop : system_.loops) {
      const StateSpace nominal = compensated_loop(loop, {});
      if (spectral_abscissa(nominal.a) > axis_tolerance(system_)) continue;
      for (const Pattern& pattern : patterns(system_))
        if (pattern.any() && (pattern.tail(loop.controls()).any() ? with_inputs : outputs_only))
          add_pattern(requirements, loop, nominal, pattern);
    }
    if (settings_.constraint != Constraint::circle) return;
    std::vector<Index> channels = system_.limited_channels(), groups = multiplier_groups(system_);
    // A static input block cannot make a converter's modulation limit pass, so there the current limit alone must.
    if (system_.converter && !outputs_only) return;
    if (system_.converter || !with_inputs)
      std::erase_if(channels, [&](Index channel) { return channel >= loop_.limited; });
    if (channels.empty()) return;
    groups.resize(channels.size());
    for (const Loop& loop : system_.loops)
      requirements.push_back(circle_requirement(loop, channels, groups, system_.scales));
  }

  // The margin is kept below the nominal loop's own, since a slow pole may be beyond the compensator's reach.
  void add_pattern(std::vector<Requirement>& requirements, const Loop& loop, const StateSpace& nominal,
                   const Pattern& pattern) const {
    Requirement& requirement = requirements.emplace_back(pattern_requirement(loop, pattern));
    const bool stable_plant = spectral_abscissa(loop.plant.a) < -axis_tolerance(system_);
    double own = HUGE_VAL;
    for (const Complex pole : frozen_poles(nominal, loop, pattern, system_.scales.omega)) {
      // Some of the inputs alone may be unable to hold a plant that is not stable.
      if (!stable_plant && pole.real() > axis_tolerance(system_))
        ++requirement.excused;
      else
        own = std::min(own, -pole.real() / (std::abs(pole.imag()) + system_.scales.omega));
    }
    requirement.margin = own > 1e-4 ? std::min(own / 2, 0.01) : 0.01;
  }

  // With `soft_bounds`, stable poles are enough: the bounds are then our own preference and not the user's.
  StateSpace solve(std::vector<Requirement> requirements, std::vector<Block> parts, int starts, double from, double to,
                   bool soft_bounds = false) const {
    const Search search{system_.scales.omega, starts, settings_.seed, system_.converter ? 1e-4 : 1e-6,
                        [&](double done) { progress_(from + done * (to - from)); }};
    const std::optional<StructuredDesign> design =
        minimise_norm(std::move(requirements), Structure(std::move(parts)), search);
    if (!design)
      throw InputError(
          "no stable compensator of this structure was found that stabilises the design loop; raise 'order' or "
          "'starts', or name the 'controller' and use 'objective: closed_loop'");
    const bool circle = settings_.constraint == Constraint::circle && !(system_.converter && soft_bounds);
    if (!design->poles_stable && !circle)
      throw InputError(
          "no compensator of this structure was found that keeps every saturation pattern stable; change 'order', "
          "raise 'starts', or accept an unsafe design with 'constraint: none'");
    if (!design->feasible() && (circle || !soft_bounds))
      throw InputError(circle ? "no compensator of this structure was found that meets the circle criterion; raise "
                                "'order' or 'starts', or settle for 'constraint: patterns'"
                              : fmt::format("the best compensator found exceeds its bounds by {:.3g} %; raise "
                                            "'sensitivity' or lower 'weights.action'",
                                            100 * (design->worst_excess - 1)));
    return design->compensator;
  }

  const ControlSystem& system_;
  const Settings& settings_;
  const Weights& weights_;
  const Progress& progress_;
  const Loop& loop_;
};

}  // namespace

Requirement whole_norm(GeneralizedPlant plant, double period) {
  const Channel all{0, plant.errors(), 0, plant.disturbances()};
  return {std::move(plant), {all}, period};
}

StateSpace design_fixed_structure(const ControlSystem& system, const Settings& settings, const Weights& weights,
                                  const Progress& progress) {
  const Designer designer(system, settings, weights, progress);
  if (!system.has_controller) return designer.without_controller();
  return weights.objective == Objective::paper ? designer.paper() : designer.closed_loop();
}

}  // namespace faultline::santw
