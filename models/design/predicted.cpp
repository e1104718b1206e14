#include "models/design/predicted.hpp"

#include <fmt/core.h>
#include <algorithm>

#include "models/design/keys.hpp"
#include "models/design/problem.hpp"
#include "models/design/retreat.hpp"
#include "models/linear/gains.hpp"

namespace faultline::models {
namespace {

ConverterRecord limited_converter(const Description& description, const Component& compensator) {
  const Parameters& keys = compensator.parameters;
  if (!keys.has("controller") || !description.target(compensator, "controller").is(Role::forms_grid))
    throw InputError(keys.where("method"), "the method 'predicted' needs a 'controller' that forms the grid");
  if (!keys.has("limit")) throw InputError(keys.where(), "on a converter, an antiwindup needs the current 'limit'");
  return converter_of(description, description.target(compensator, "controller"));
}

Gains by_rule(const ConverterRecord& converter) {
  // A quarter of the fastest gain looks further ahead, so it overshoots less. But an error of the voltage, such as dead
  // time makes, misleads the prediction by its size over the gain.
  constexpr double least_gain = 0.4;
  const Parameters& keys = converter.compensator->parameters;
  const double fastest = fastest_gain(converter_plant(converter));
  const double gain = keys.number_or("gain", std::clamp(least_gain, fastest / 4, fastest));
  return weakened({.d = {{gain, 0}, {0, gain}}}, retreat_steps(keys));
}

Gains design(const Description& description, const Component& compensator,
             const std::function<void(double)>& /*progress*/) {
  return by_rule(limited_converter(description, compensator));
}

Regulator regulator_of(const ConverterRecord& converter) {
  return converter.controller.kind().law->regulator(converter);
}

std::string fingerprint(const Description& description, const Component& compensator) {
  const ConverterRecord converter = limited_converter(description, compensator);
  Fingerprint found;
  add(found, converter_plant(converter), regulator_of(converter));
  return "predicted" + found.add(retreat_steps(compensator.parameters)).bytes();
}

DesignReport assess(const Description& description, const Component& compensator, const Gains& gains, Depth depth) {
  const ConverterRecord converter = limited_converter(description, compensator);
  const ConverterPlant plant = converter_plant(converter);
  const Regulator law = regulator_of(converter);
  santw::Complex worst = -HUGE_VAL;
  std::string when;
  int count = 0;
  for (santw::Loop& loop : converter_loops(plant, law, depth == Depth::poles)) {
    for (const santw::StateSpace& saturated : law.limiting) {
      loop.controller = saturated;
      ++count;
      if (const santw::Complex pole = santw::nominal_pole(loop); pole.real() > worst.real()) {
        worst = pole;
        when = fmt::format("{:+.4g} +- {:.4g}j rad/s {}", pole.real(), std::abs(pole.imag()), loop.name);
      }
    }
  }
  DesignReport report{.figures = {{"gain", gains.d[0][0]}}, .unstable = worst.real() > 1e-7 * plant.filter.omega};
  if (std::isfinite(worst.real())) report.figures["worst_pole"] = worst.real();
  report.findings.push_back(fmt::format("gain: {:.4g} pu, on the predicted current", gains.d[0][0]));
  report.findings.push_back(
      report.unstable ? "saturation patterns: unstable; a pole at " + when
                      : fmt::format("saturation patterns: {} examined, all stable; worst pole {}", count, when));
  if (report.unstable) report.instability = report.findings.back();
  report.findings.emplace_back("certificate: unproved; the limit and synchronism rest on simulation");
  return report;
}

}  // namespace

double fastest_bandwidth(const ConverterPlant& plant) {
  constexpr double most_bandwidth = 6000;
  constexpr double phase_lost = 0.45;  // rad, to the dead time
  return phase_lost / std::max(plant.dead_time(), phase_lost / most_bandwidth);
}

double fastest_gain(const ConverterPlant& plant) {
  return (plant.filter.x1 + plant.filter.x2) * fastest_bandwidth(plant) / plant.filter.omega;
}

santw::StateSpace predicted_gains(const ConverterRecord& converter) {
  const Parameters& keys = converter.compensator->parameters;
  santw::StateSpace gains = to_state_space(keys.has("gains") ? keys.gains("gains") : by_rule(converter));
  if (gains.inputs() != 2 || gains.outputs() != 2 || !(gains.d.trace() > 0))
    throw InputError(keys.where("gains"),
                     "on the predicted current, gains need 2 inputs, 2 outputs and a positive direct term; for gains "
                     "on the measured current, name their 'method'");
  return gains;
}

const Designer predicted_designer{antiwindup_design_keys, fingerprint, design, assess};

}  // namespace faultline::models
