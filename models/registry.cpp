#include "models/registry.hpp"

#include <algorithm>

namespace faultline::models {

// Each is defined in the component's own file.
ComponentType source_type(), sag_type(), line_type(), transformer_type(), load_type(), lcl_type(), vsc_type(),
    breaker_type(), fault_type(), hinf_power_type(), pi_current_type(), external_controller_type(), pll_type(),
    linear_plant_type(), linear_controller_type(), antiwindup_type();

const std::vector<ComponentType>& component_types() {
  static const std::vector<ComponentType> types{
      source_type(),      sag_type(),          line_type(),
      transformer_type(), load_type(),         lcl_type(),
      vsc_type(),         breaker_type(),      fault_type(),
      hinf_power_type(),  pi_current_type(),   external_controller_type(),
      pll_type(),         linear_plant_type(), linear_controller_type(),
      antiwindup_type(),  // one a line
  };
  return types;
}

const ComponentType* find_type(std::string_view name) {
  const auto found = std::ranges::find(component_types(), name, &ComponentType::name);
  return found == component_types().end() ? nullptr : &*found;
}

}  // namespace faultline::models
