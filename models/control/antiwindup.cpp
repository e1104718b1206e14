#include <fmt/core.h>

#include "models/assembly.hpp"
#include "models/declare.hpp"
#include "models/design/barrier_design.hpp"
#include "models/design/designer.hpp"
#include "models/design/predicted.hpp"
#include "models/registry.hpp"

namespace faultline::models {
namespace {

void require_barrier_on_library(const Description& description, const Component& limiter) {
  if (!limiter.parameters.has("controller") || is_barrier(limiter)) return;
  const Component& controller = description.target(limiter, "controller");
  if (controller.is(Role::modulates) && !controller.is(Role::exportable))
    throw InputError(limiter.parameters.where("method"),
                     fmt::format("there is no model of the library '{}' to design for: give '{}' 'method: barrier'",
                                 controller.name, limiter.name));
}

/// The controller that it names runs it. Here its keys are only checked against that controller.
void build(const Component& limiter, Assembly& assembly) {
  const Parameters& keys = limiter.parameters;
  if (!keys.has("controller") && !keys.has("plant"))
    throw InputError(keys.where(), fmt::format("'{}' needs a 'controller', or a 'plant' to design for", limiter.name));
  require_barrier_on_library(assembly.description, limiter);
  if (is_barrier(limiter) && has_foreign_gains(limiter))
    assembly.warn(keys.where("gains"),
                  fmt::format("the barrier '{}' does not use a linear compensator's gains", limiter.name));
  const bool linear =
      !keys.has("controller") || assembly.description.target(limiter, "controller").is(Role::linear_controller);
  for (const char* key : linear ? std::array{"limit", "shape"} : std::array{"upper", "lower"})
    if (keys.given(key))
      throw InputError(keys.where(key),
                       fmt::format("'{}' does not apply to a {}: use {}", key, linear ? "linear plant" : "converter",
                                   linear ? "'upper' and 'lower'" : "'limit' and 'shape'"));
}

const Designer& designer_of(const Description& description, const Component& limiter) {
  require_barrier_on_library(description, limiter);
  const std::string& method = limiter.parameters.text("method");
  return method == "barrier" ? barrier_designer : method == "predicted" ? predicted_designer : antiwindup_designer;
}

const Designer by_method{
    [] {
      std::vector<Key> keys = antiwindup_designer.keys();
      std::ranges::move(barrier_designer.keys(), std::back_inserter(keys));
      return keys;
    },
    [](const Description& description, const Component& limiter) {
      return designer_of(description, limiter).fingerprint(description, limiter);
    },
    [](const Description& description, const Component& limiter, const std::function<void(double)>& progress) {
      return designer_of(description, limiter).design(description, limiter, progress);
    },
    [](const Description& description, const Component& limiter, const Gains& gains, Depth depth) {
      return designer_of(description, limiter).assess(description, limiter, gains, depth);
    }};

}  // namespace

ComponentType antiwindup_type() {
  using namespace declare;
  const auto bounds = [](const char* name, const char* help) {
    Key key = of_kind(Kind::numbers, name, help);
    key.range = unbounded;
    return key;
  };
  std::vector<Key> keys{
      component("controller", "the controller that it corrects", Role::compensated),
      component("plant", "in place of a controller, to design without simulating", Role::linear_plant),
      with_unit(quantity("limit", "on a converter's grid-side current", Dimension::current, positive)),
      with_unit(quantity("threshold", "where it starts to act; metrics still count against the limit",
                         Dimension::current, non_negative)),
      with_unit(quantity("unwinding", "at which a barrier's correction moves an hinf_power's states",
                         Dimension::angular_rate, non_negative, "50 rad/s")),
      choice("shape", "of that limit: on the dq vector, on d and q, or on each phase", {"circle", "box", "phase"}),
      quantity("quadrature", "share of its action that also acts, lagged, at right angles (predicted)",
               Dimension::number, {0, 10}, "0.3"),
      bounds("upper", "on a linear plant's outputs; .inf for none"),
      bounds("lower", "on a linear plant's outputs; -.inf for none"),
      of_kind(Kind::gains, "gains", "use these in place of a design")};
  std::ranges::move(by_method.keys(), std::back_inserter(keys));
  return {"antiwindup",
          "A state anti-windup compensator: it acts only while a limit is exceeded.",
          keys,
          {{"error", "A", "sat(y) - y; d and q on a converter"}, {"action", "V", "what it adds to the plant's input"}},
          build,
          {Role::compensator},
          nullptr,
          &by_method};
}

}  // namespace faultline::models
