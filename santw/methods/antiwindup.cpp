#include "santw/methods/antiwindup.hpp"

#include <algorithm>
#include <cmath>
#include <exception>

#include "base/error.hpp"
#include "santw/linear/norm.hpp"
#include "santw/linear/poles.hpp"
#include "santw/methods/fixed_structure.hpp"
#include "santw/methods/lmi_design.hpp"
#include "santw/methods/objectives.hpp"
#include "santw/safety/screen.hpp"

namespace faultline::santw {
namespace {

// A converter's model is never exact, so a default design must also pass with this much more gain.
constexpr double converter_gain_margin = 1.3;

// Times the period. A faster pole lands near z = -1, and rings at half the sample rate.
constexpr double fastest_sampled_pole = 60;

Performance norm_of(const StateSpace& closed, double period, const char* problem) {
  const Peak peak = hinf_norm(closed);
  return {peak.gain, true_frequency(peak.omega, period), problem, closed};
}

Performance worst_case(const ControlSystem& system, const Weights& weights, const StateSpace& compensator) {
  Performance worst{.gamma = -1};
  double sensitivity = 0;
  for (const Loop& loop : system.loops) {
    const Requirement requirement = limiting_requirement(loop, weights, 1);
    const StateSpace joint = as_joint(compensator, loop);
    const Performance here = norm_of(closed_channel(requirement, 0, joint), loop.period,
                                     system.converter ? "grid voltage to weighted excess current, worst plant"
                                                      : "input disturbance to weighted saturation error");
    if (here.gamma > worst.gamma) worst = here;
    sensitivity = std::max(sensitivity, hinf_norm(closed_channel(requirement, 1, joint)).gain);
  }
  worst.figures = {{"sensitivity", sensitivity}};
  return worst;
}

Performance attenuation(const Loop& loop, const Weights& weights, const StateSpace& compensator) {
  const double gamma1 = true_gamma1(loop, weights, compensator);
  const double finite = std::isfinite(gamma1) ? gamma1 : weights.gamma2;
  const StateSpace closed = close_loop(attenuation_plant(loop, weights, finite).system, compensator);
  Performance result =
      norm_of(scaled(std::sqrt(finite) * identity(closed.outputs()), closed, identity(closed.inputs())), loop.period,
              "equation 10, as the root of gamma1");
  result.gamma = std::sqrt(gamma1);
  result.figures = {{"gamma1_recomputed", gamma1}, {"gamma2", weights.gamma2}};
  return result;
}

AntiwindupDesign solve(const ControlSystem& system, const Settings& settings, const Attempt& attempt,
                       const Progress& progress) {
  const bool structured = settings.method == Method::fixed_structure;
  const bool joint = settings.method == Method::full_matrix || (structured && system.has_controller);
  const Weights weights = weights_for(system, settings, attempt, joint);
  if (attempt.objective == Objective::closed_loop && nominal_pole(system.model()).real() > -axis_tolerance(system))
    throw InputError(
        "the closed-loop objective needs a stable nominal loop, and this controller does not stabilise the plant; "
        "retune the controller");
  if (settings.uses_lmi()) {
    const LmiDesign design = design_by_lmi(system, settings, weights, progress);
    return {design.compensator, attempt, {{"gamma1", design.gamma1}}};
  }
  const GeneralizedPlant plant = (joint ? joint_plant : state_only_plant)(system.model(), weights);
  if (structured) {
    require_stabilisable(plant);
    return {design_fixed_structure(system, settings, weights, progress), attempt};
  }
  const HinfDesign design = hinf_synthesis(plant, settings.backoff.value_or(system.converter ? 1.1 : 1.05));
  return {design.controller, attempt, {{"gamma_optimal", design.gamma_optimal}}};
}

bool safe(const ControlSystem& system, const Settings& settings, const StateSpace& compensator) {
  const bool structured = settings.method == Method::fixed_structure;
  if (structured && (settings.constraint == Constraint::none || system.converter)) return true;  // it was imposed
  if (!screen(system, compensator).passed()) return false;
  if (!structured && compensator.states() > 0 &&
      eigenvalues(compensator.a).cwiseAbs().maxCoeff() * system.model().period > fastest_sampled_pole)
    return false;
  const StateSpace stronger =
      scaled(converter_gain_margin * identity(compensator.outputs()), compensator, identity(compensator.inputs()));
  return !system.converter || screen(system, stronger).passed();
}

}  // namespace

Performance measure(const ControlSystem& system, const Settings& settings, const Attempt& attempt,
                    const StateSpace& compensator) {
  const Loop& loop = system.model();
  const bool joint = compensator.inputs() > loop.limited, closed = attempt.objective == Objective::closed_loop;
  const Weights weights = weights_for(system, settings, attempt, joint);
  if (settings.method == Method::fixed_structure && closed) return worst_case(system, weights, compensator);
  if (joint)
    return norm_of(close_loop(joint_plant(loop, weights).system, compensator), loop.period,
                   closed ? "equation 20 with the nominal loop closed" : "equation 20");
  if (settings.uses_lmi()) return attenuation(loop, weights, compensator);
  return norm_of(close_loop(state_only_plant(loop, weights).system, compensator), loop.period,
                 closed ? "equation 5 with the nominal loop closed" : "equation 5");
}

AntiwindupDesign design_antiwindup(const ControlSystem& system, const Settings& settings, const Progress& progress) {
  std::optional<AntiwindupDesign> first;
  std::exception_ptr first_error;
  double shown = 0;
  for (const Attempt& attempt : attempts(system, settings)) {
    const double from = shown;
    try {
      AntiwindupDesign design = solve(system, settings, attempt, [&](double done) {
        shown = from + (settings.uses_lmi() ? 0.5 : 1) * done * (1 - from);
        if (progress) progress(shown);
      });
      if (safe(system, settings, design.compensator)) return design;
      if (!first) first = std::move(design);
    } catch (const NumericalError&) {
      if (!first_error) first_error = std::current_exception();
    } catch (const InputError&) {
      if (!first_error) first_error = std::current_exception();
    }
  }
  if (!first) std::rethrow_exception(first_error);
  return *first;
}

}  // namespace faultline::santw
