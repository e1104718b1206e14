#include "models/registry.hpp"

#include <algorithm>

// A line for each type, after those that it needs. NAME_type() is defined in the component's own file.
#define FAULTLINE_TYPES(TYPE) \
  TYPE(source)                \
  TYPE(sag)                   \
  TYPE(line)                  \
  TYPE(transformer)           \
  TYPE(load)                  \
  TYPE(lcl)                   \
  TYPE(vsc)                   \
  TYPE(dc_link)               \
  TYPE(breaker)               \
  TYPE(fault)                 \
  TYPE(hinf_power)            \
  TYPE(pi_current)            \
  TYPE(grid_forming)          \
  TYPE(external_controller)   \
  TYPE(pll)                   \
  TYPE(linear_plant)          \
  TYPE(linear_controller)     \
  TYPE(antiwindup)

#define FAULTLINE_DECLARE(name) ComponentType name##_type();
#define FAULTLINE_MAKE(name) name##_type(),

namespace faultline::models {

FAULTLINE_TYPES(FAULTLINE_DECLARE)

bool ComponentType::is(Role role) const { return std::ranges::count(roles, role) > 0; }

const std::vector<ComponentType>& component_types() {
  static const std::vector<ComponentType> types = [] {
    std::vector<ComponentType> all{FAULTLINE_TYPES(FAULTLINE_MAKE)};
    for (ComponentType& type : all)
      for (Key& key : type.keys)
        for (const ComponentType& other : all)
          if (key.role && other.is(*key.role)) key.choices.push_back(other.name);
    return all;
  }();
  return types;
}

const ComponentType* find_type(std::string_view name) {
  const auto found = std::ranges::find(component_types(), name, &ComponentType::name);
  return found == component_types().end() ? nullptr : &*found;
}

}  // namespace faultline::models
