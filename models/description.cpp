#include "models/description.hpp"

#include <fmt/core.h>

#include <cmath>
#include <numbers>

namespace faultline::models {

double Base::omega() const { return 2 * std::numbers::pi * frequency; }

double Base::peak_voltage() const { return std::sqrt(2.0 / 3) * voltage; }

double Base::peak_current() const { return 2.0 / 3 * power / peak_voltage(); }

double Base::impedance() const { return voltage * voltage / power; }

const Component& Description::target(const Component& user, std::string_view key) const {
  const std::string& name = user.parameters.text(key);
  const auto found = components.find(name);
  if (found == components.end())
    throw InputError(user.parameters.where(key),
                     fmt::format("'{}' needs '{}', which is disabled or missing", user.name, name));
  return found->second;
}

const Component* Description::disabled_user(const Component& component, std::string_view type,
                                            std::string_view key) const {
  for (const Component& idle : disabled)
    if (idle.type == type && idle.parameters.has(key) && idle.parameters.text(key) == component.name) return &idle;
  return nullptr;
}

const Base& Description::base_for(const Component& user) const {
  if (!base)
    throw InputError(
        user.parameters.where(),
        fmt::format("'{}' needs the scenario's base: add 'base: {{power: ..., voltage: ..., frequency: ...}}'",
                    user.name));
  return *base;
}

}  // namespace faultline::models
