#include "models/control/blocks.hpp"

#include <fmt/core.h>

#include <numbers>

#include "models/linear/gains.hpp"

namespace faultline::models::laws {

void FrameSettings::set_frame(const Base& base, SettingsSheet& sheet) {
  continuous = sheet.option("continuous", sheet.period == 0);
  omega = sheet.number("omega", base.omega(), "rad/s");
  period = sheet.number("period", sheet.period, "s");
  one_sample_turn = sheet.vector("one_sample_turn", std::polar(1.0, omega * period));
}

void PllSettings::set_pll(const Component& pll, bool sequences, const Base& base, SettingsSheet& sheet) {
  const Parameters& keys = pll.parameters;
  if (keys.has("kp") != keys.has("ki") && !keys.given("bandwidth"))
    throw InputError(keys.where(), "a pll needs both 'kp' and 'ki', or else 'bandwidth'");
  const bool by_gains = keys.has("kp") && !keys.given("bandwidth");
  const double bandwidth = keys.number("bandwidth");
  const double kp = by_gains ? keys.number("kp") : std::numbers::sqrt2 * bandwidth;
  const double ki = by_gains ? keys.number("ki") : bandwidth * bandwidth;
  set_frame(base, sheet);
  knows_grid = sheet.simulator_option("knows_grid");
  pll_kp = sheet.number("pll_kp", kp + ki * period / 2, "rad/s, with half a sample of the integral gain");
  pll_ki = sheet.number("pll_ki", sheet.step() * ki / omega, "pu of frequency per sample");
  decoupled = sheet.option("decoupled", keys.has("decoupled") ? keys.flag("decoupled") : sequences);
  separates_sequences = sheet.option("separates_sequences", decoupled || sequences);
  sequence_gain = sheet.number("sequence_gain", sheet.step() * omega / std::numbers::sqrt2);
  hold_voltage = sheet.number("hold_voltage", keys.number_or("hold", 0) / base.voltage);
  holds = sheet.option("holds", hold_voltage > 0);
  hold_step = sheet.number("hold_step", sheet.step() * 2 * base.frequency, "half cycles per sample");
  most_slip = sheet.number("most_slip", 2 * std::numbers::pi * keys.number_or("frequency_limit", 0), "rad/s");
  limits_frequency = sheet.option("limits_frequency", most_slip > 0);
}

void ModulatorSettings::set_modulator(const ConverterRecord& converter, SettingsSheet& sheet) {
  const std::complex<double> factor =
      std::polar(1 / converter.leg_voltage(), converter.base.omega() * (sheet.delay + 0.5) * sheet.period);
  space_vector = sheet.option("space_vector", converter.space_vector());
  to_modulation = sheet.vector("to_modulation", factor, "from pu of voltage, with the angle's advance over the delay");
  from_modulation = sheet.vector("from_modulation", 1.0 / factor);
  measures_vdc = sheet.option("measures_vdc", converter.link != nullptr);
  per_nominal_vdc = sheet.number("per_nominal_vdc", 1 / (2 * converter.leg_voltage()), "per pu");
}

void DampingSettings::set_damping(const ConverterRecord& converter, const Stabiliser& stabiliser,
                                  SettingsSheet& sheet) {
  const Parameters& keys = converter.controller.parameters;
  const Filter filter = filter_values(converter.filter, converter.base);
  current_ratio = sheet.vector("current_ratio", filter.current_ratio(), "steady i1 per i2");
  // A held voltage bends i1 between the samples, so they miss its fundamental. Only a damped loop allows for that,
  // since the others keep the values of the first release.
  const double angle = stabiliser.corner > 0 ? filter.omega * converter.period() : 0;
  const Complex bend(0, angle * angle / (12 * filter.x1));
  filter_admittance = sheet.vector("filter_admittance", filter.shunt_admittance() - bend, "steady i1 per v");
  const std::optional<santw::StateSpace> feedback = damping_feedback(keys, stabiliser);
  damps = sheet.option("damps", feedback.has_value());
  if (feedback)
    damping = sheet.block("damping", santw::repeat(*feedback, 2), keys.where("damping_feedback"),
                          "Active damping, from the capacitor's current to a voltage.");
}

void DcLoopSettings::set_dc_loop(const ConverterRecord& converter, SettingsSheet& sheet) {
  constexpr double no_limit = 100;  // pu
  const Parameters& keys = converter.controller.parameters;
  regulates_vdc = sheet.option("regulates_vdc", keys.has("vdc_ref"));
  if (!regulates_vdc) return;
  // The stored energy, in seconds of rated power, per squared pu of voltage. Both poles of the loop are at the
  // bandwidth.
  const Base& base = converter.base;
  const double storage = converter.link->parameters.number("c") / 2 * std::pow(base.peak_voltage(), 2) / base.power;
  const double bandwidth = keys.number("vdc_bandwidth");
  dc_kp = sheet.number("dc_kp", 2 * bandwidth * storage, "power per squared DC voltage");
  dc_ki = sheet.number("dc_ki", sheet.step() * bandwidth * bandwidth * storage, "per sample");
  const bool compensator_limits = converter.compensator != nullptr && converter.limit;
  dc_squared_limit = sheet.number("dc_squared_limit",
                                  std::pow(compensator_limits ? *converter.limit / base.peak_current() : no_limit, 2));
}

void CompensatorSettings::set_compensator(const ConverterRecord& converter, SettingsSheet& sheet) {
  compensated = sheet.option("compensated", converter.compensator != nullptr && !converter.guarded());
  if (!compensated || converter.compensator == nullptr) return;
  const Parameters& keys = converter.compensator->parameters;
  current_limit = sheet.number("current_limit", converter.threshold());
  limits_axes = sheet.option("limits_axes", keys.text("shape") == "box");
  limits_phases = sheet.option("limits_phases", keys.text("shape") == "phase");
  const santw::StateSpace gains = converter_gains(*converter.compensator, true);
  corrects_error = sheet.option("corrects_error", gains.outputs() == 4);
  compensator = sheet.block("compensator", gains, keys.where("gains"),
                            corrects_error ? "The anti-windup compensator, from the current's excess and the input "
                                             "error to a voltage and a term of the error."
                                           : "The anti-windup compensator, from the current's excess to a voltage.");
}

santw::StateSpace converter_gains(const Component& component, bool may_be_joint) {
  if (!component.parameters.has("gains")) return santw::static_gain(santw::zeros(2, 2));
  santw::StateSpace gains = to_state_space(component.parameters.gains("gains"));
  if (gains.inputs() != gains.outputs() || (gains.inputs() != 2 && !(may_be_joint && gains.inputs() == 4)))
    throw InputError(
        component.parameters.where("gains"),
        fmt::format("the gains of '{}' have {} inputs and {} outputs; on a converter they need 2 of each{}",
                    component.name, gains.inputs(), gains.outputs(), may_be_joint ? ", or 4" : ""));
  return gains;
}

}  // namespace faultline::models::laws
