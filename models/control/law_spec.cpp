#include <fmt/core.h>

#include "models/control/converter_law.hpp"
#include "models/linear/gains.hpp"

namespace faultline::models {
namespace {

santw::StateSpace sized_gains(const Component& component, bool may_be_joint) {
  if (!component.parameters.has("gains")) return santw::static_gain(santw::zeros(2, 2));
  santw::StateSpace gains = to_state_space(component.parameters.gains("gains"));
  if (gains.inputs() != gains.outputs() || (gains.inputs() != 2 && !(may_be_joint && gains.inputs() == 4)))
    throw InputError(
        component.parameters.where("gains"),
        fmt::format("the gains of '{}' have {} inputs and {} outputs; on a converter they need 2 of each{}",
                    component.name, gains.inputs(), gains.outputs(), may_be_joint ? ", or 4" : ""));
  return gains;
}

/// With back-calculation: the input's saturation error, over kp, joins the error in the integrator.
santw::StateSpace pi_controller(const ConverterSpec& spec) {
  const santw::Matrix one = santw::identity(2);
  return {santw::zeros(2, 2), santw::blocks({{spec.ki * one, spec.ki / spec.kp * one}}), one,
          santw::blocks({{spec.kp * one, santw::zeros(2, 2)}})};
}

/// In the PLL's frame the negative sequence turns at -2 omega. The integral gain undoes the loop's response there.
void tune_negative_sequence(LawSpec& law) {
  const ConverterSpec& spec = law.converter;
  const double omega = spec.base.omega();
  const Complex late = std::polar(1.0, -2 * omega * (spec.delay + 0.5) * spec.period);
  law.negative_impedance = Complex(spec.r1 + spec.r2, -(spec.l1 + spec.l2)) * late - Complex(0, spec.pi ? spec.l1 : 0);
  const santw::ComplexMatrix k = santw::response(law.nominal, {0, -2 * omega});
  const Complex controller = (k(0, 0) + k(1, 1) + Complex(0, 1) * (k(1, 0) - k(0, 1))) / 2.0;
  law.negative_gain = negative_bandwidth * (law.negative_impedance + controller);
}

}  // namespace

LawSpec law_spec(const Description& description, const Component& controller, const Component* limiter) {
  LawSpec law{.converter = converter_spec(description, controller), .where = controller.parameters.where("gains")};
  const ConverterSpec& spec = law.converter;
  law.nominal = spec.pi ? pi_controller(spec) : sized_gains(controller, false);
  law.filter_admittance = 1.0 / Complex(spec.rd, -1 / spec.c);
  law.current_ratio = 1.0 + law.filter_admittance * Complex(spec.r2, spec.l2);
  if (spec.k_negative > 0) tune_negative_sequence(law);
  if (limiter == nullptr) return law;
  if (!limiter->parameters.has("limit"))
    throw InputError(
        limiter->parameters.where(),
        fmt::format("'{}' acts on a converter, so it needs a current 'limit', such as 1.2 pu", limiter->name));
  law.limiter = {limiter->parameters.number("limit") / spec.base.peak_current(), limit_shape(*limiter),
                 sized_gains(*limiter, true), limiter->parameters.where("gains")};
  return law;
}

}  // namespace faultline::models
