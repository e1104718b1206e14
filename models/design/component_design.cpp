#include "models/design/component_design.hpp"

#include <fmt/core.h>

#include <cmath>

#include "models/design/assessment.hpp"
#include "models/linear/gains.hpp"
#include "santw/methods/antiwindup.hpp"

namespace faultline::models {
namespace {

bool is_nominal(const Component& component) { return component.type == "hinf_power"; }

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

Gains design_nominal(const NominalProblem& problem) {
  const auto [design, retreat] = santw::design_nominal(problem.converter, problem.settings);
  Gains gains = to_gains(design.controller);
  gains.figures = {{"gamma", design.gamma}, {"gamma_optimal", design.gamma_optimal}};
  if (retreat.gain > 0) gains.figures["retreat"] = retreat.gain;
  if (retreat.roll_off > 0) gains.figures["roll_off_retreat"] = retreat.roll_off;
  return gains;
}

Gains design_antiwindup(const AntiwindupProblem& problem, const santw::Progress& progress) {
  const santw::ControlSystem system = problem.system();
  const santw::AntiwindupDesign design = santw::design_antiwindup(system, problem.settings, progress);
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

}  // namespace

std::string problem_key(const Description& description, const Component& component) {
  Fingerprint fingerprint = is_nominal(component) ? nominal_problem(description, component).fingerprint
                                                  : antiwindup_problem(description, component).fingerprint;
  std::string names = component.type;
  if (component.parameters.has("gains")) {
    const Gains& gains = component.parameters.gains("gains");
    fingerprint.add(to_state_space(gains));
    for (const auto& [name, value] : gains.figures) {
      names += ' ' + name;
      fingerprint.add(value);
    }
  }
  return names + '\n' + fingerprint.bytes();
}

Gains design_gains(const Description& description, const Component& component,
                   const std::function<void(double)>& progress) {
  return at(component, [&] {
    return is_nominal(component) ? design_nominal(nominal_problem(description, component))
                                 : design_antiwindup(antiwindup_problem(description, component), progress);
  });
}

DesignReport assess_gains(const Description& description, const Component& component, Depth depth) {
  const Gains& gains = component.parameters.gains("gains");
  // An analysis that breaks down proves nothing either way, and must not keep the gains from being simulated.
  const auto unproved = [](const std::string& cause) {
    return DesignReport{.findings = {"certificate: unproved; the loop could not be examined: " + cause}};
  };
  try {
    return is_nominal(component) ? assess_nominal(nominal_problem(description, component), gains, depth)
                                 : assess_antiwindup(antiwindup_problem(description, component), gains, depth);
  } catch (const InputError& error) {
    if (error.diagnostics().front().where.source) throw;
    return unproved(error.diagnostics().front().message);
  } catch (const NumericalError& error) {
    return unproved(error.what());
  }
}

}  // namespace faultline::models
