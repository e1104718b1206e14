#include <fmt/core.h>

#include "models/assembly.hpp"
#include "models/declare.hpp"
#include "models/design/designer.hpp"
#include "models/registry.hpp"

namespace faultline::models {
namespace {

/// The controller that it names runs it. Here its keys are only checked against that controller.
void build(const Component& limiter, Assembly& assembly) {
  const Parameters& keys = limiter.parameters;
  if (!keys.has("controller") && !keys.has("plant"))
    throw InputError(keys.where(), fmt::format("'{}' needs a 'controller', or a 'plant' to design for", limiter.name));
  const bool linear =
      !keys.has("controller") || assembly.description.target(limiter, "controller").is(Role::linear_controller);
  for (const char* key : linear ? std::array{"limit", "shape"} : std::array{"upper", "lower"})
    if (keys.given(key))
      throw InputError(keys.where(key),
                       fmt::format("'{}' does not apply to a {}: use {}", key, linear ? "linear plant" : "converter",
                                   linear ? "'upper' and 'lower'" : "'limit' and 'shape'"));
}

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
                         Dimension::current, positive)),
      choice("shape", "of that limit: on the dq vector, on d and q, or on each phase", {"circle", "box", "phase"}),
      quantity("quadrature", "share of its action that also acts, lagged, at right angles (predicted)",
               Dimension::number, {0, 10}, "0.3"),
      bounds("upper", "on a linear plant's outputs; .inf for none"),
      bounds("lower", "on a linear plant's outputs; -.inf for none"),
      of_kind(Kind::gains, "gains", "use these in place of a design")};
  for (Key& key : antiwindup_designer.keys()) keys.push_back(std::move(key));
  return {"antiwindup",
          "A state anti-windup compensator: it acts only while a limit is exceeded.",
          keys,
          {{"error", "A", "sat(y) - y; d and q on a converter"}, {"action", "V", "what it adds to the plant's input"}},
          build,
          {Role::compensator},
          nullptr,
          &antiwindup_designer};
}

}  // namespace faultline::models
