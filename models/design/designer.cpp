#include "models/design/designer.hpp"

#include <fmt/core.h>

#include <cmath>

#include "models/design/assessment.hpp"
#include "models/design/keys.hpp"
#include "models/design/retreat.hpp"
#include "models/linear/gains.hpp"
#include "santw/methods/antiwindup.hpp"

namespace faultline::models {
namespace {

// santw knows nothing of files, so its errors get their place here.
template <class Work>
auto at(const Component& component, const Work& work) {
  const auto message = [&](const std::string& cause) {
    return fmt::format("cannot design '{}': {}", component.name, cause);
  };
  try {
    return work();
  } catch (const InputError& error) {
    if (error.diagnostics().front().where.source) throw;
    throw InputError(component.parameters.where(), message(error.diagnostics().front().message));
  } catch (const NumericalError& error) {
    throw NumericalError(message(error.what()));
  }
}

Gains nominal_gains(const Description& description, const Component& controller,
                    const std::function<void(double)>& /*progress*/) {
  const NominalProblem problem = nominal_problem(description, controller);
  const auto [design, retreat, stabiliser] = design_nominal(problem.plant, problem.regulator, problem.settings);
  Gains gains = to_gains(design.controller);
  gains.figures = {{"gamma", design.gamma}, {"gamma_optimal", design.gamma_optimal}};
  if (retreat.gain > 0) gains.figures["retreat"] = retreat.gain;
  if (retreat.roll_off > 0) gains.figures["roll_off_retreat"] = retreat.roll_off;
  return stabiliser ? with_stabiliser(gains, *stabiliser) : gains;
}

Gains antiwindup_gains(const Description& description, const Component& compensator,
                       const std::function<void(double)>& progress) {
  const AntiwindupProblem problem = antiwindup_problem(description, compensator);
  const santw::ControlSystem system = problem.system();
  santw::AntiwindupDesign design = santw::design_antiwindup(system, problem.settings, progress);
  if (const int steps = retreat_steps(compensator.parameters); steps > 0)
    design.compensator = to_state_space(weakened(to_gains(design.compensator), steps));
  const santw::Performance performance = santw::measure(system, problem.settings, design.attempt, design.compensator);
  if (!std::isfinite(performance.gamma))
    throw NumericalError("the compensator fails its recheck; rescale the plant or change the weights");
  Gains gains = to_gains(problem.widen(design.compensator));
  gains.figures = design.figures;
  gains.figures.insert(performance.figures.begin(), performance.figures.end());
  gains.figures["gamma"] = performance.gamma;
  if (design.attempt.retreat > 0) gains.figures["retreat"] = design.attempt.retreat;
  // A stated 0 tells a fall back to the paper's objective from gains that were made elsewhere.
  const bool closed = design.attempt.objective == santw::Objective::closed_loop;
  if (closed || design.attempt.objective != santw::attempts(system, problem.settings).front().objective)
    gains.figures["closed_loop"] = closed ? 1 : 0;
  return gains;
}

template <auto problem>
std::string fingerprint(const Description& description, const Component& component) {
  return problem(description, component).fingerprint.bytes();
}

template <auto problem, auto assessment>
DesignReport assess(const Description& description, const Component& component, const Gains& gains, Depth depth) {
  return assessment(problem(description, component), gains, depth);
}

}  // namespace

const Designer nominal_designer{nominal_design_keys, fingerprint<nominal_problem>, nominal_gains,
                                assess<nominal_problem, assess_nominal>};
const Designer antiwindup_designer{antiwindup_design_keys, fingerprint<antiwindup_problem>, antiwindup_gains,
                                   assess<antiwindup_problem, assess_antiwindup>};

std::string problem_key(const Description& description, const Component& component) {
  const std::string problem = component.kind().designer->fingerprint(description, component);
  Fingerprint fingerprint;
  std::string names = component.type;
  if (component.parameters.has("gains")) {
    const Gains& gains = component.parameters.gains("gains");
    fingerprint.add(to_state_space(gains));
    for (const auto& [name, value] : gains.figures) {
      names += ' ' + name;
      fingerprint.add(value);
    }
  }
  return names + '\n' + problem + fingerprint.bytes();
}

Gains design_gains(const Description& description, const Component& component,
                   const std::function<void(double)>& progress) {
  Gains gains = at(component, [&] { return component.kind().designer->design(description, component, progress); });
  if (const int steps = retreat_steps(component.parameters); steps > 0) gains.figures["site_retreat"] = steps;
  return gains;
}

DesignReport assess_gains(const Description& description, const Component& component, Depth depth) {
  const Gains& gains = component.parameters.gains("gains");
  // An analysis that breaks down proves nothing either way, and must not keep the gains from being simulated.
  const auto unproved = [](const std::string& cause) {
    return DesignReport{.findings = {"certificate: unproved; the loop could not be examined: " + cause}};
  };
  try {
    return component.kind().designer->assess(description, component, gains, depth);
  } catch (const InputError& error) {
    if (error.diagnostics().front().where.source) throw;
    return unproved(error.diagnostics().front().message);
  } catch (const NumericalError& error) {
    return unproved(error.what());
  }
}

}  // namespace faultline::models
