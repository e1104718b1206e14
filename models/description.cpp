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

void Description::add(Component component) {
  for (const Key& key : component.kind().keys)
    if (key.kind == Kind::component && component.parameters.has(key.name))
      named_by[component.parameters.text(key.name)].push_back(component.name);
  order.push_back(component.name);
  components.emplace(order.back(), std::move(component));
}

std::vector<const Component*> Description::users(const Component& component) const {
  std::vector<const Component*> found;
  if (const auto names = named_by.find(component.name); names != named_by.end())
    for (const std::string& name : names->second)
      if (const auto user = components.find(name); user != components.end()) found.push_back(&user->second);
  return found;
}

const Component* Description::sole_user(const Component& component, Role role) const {
  const Component* found = nullptr;
  for (const Component* user : users(component)) {
    if (!user->is(role)) continue;
    if (found != nullptr)
      throw InputError(user->parameters.where(),
                       fmt::format("'{}' and '{}' both {} '{}': enable only one of them", found->name, user->name,
                                   found->type == user->type ? "act on" : "control", component.name));
    found = user;
  }
  return found;
}

const Component* Description::limits_of(const Component& controller) const {
  if (const Component* compensator = sole_user(controller, Role::compensator)) return compensator;
  for (const Component& idle : disabled)
    if (idle.parameters.has("controller") && idle.parameters.text("controller") == controller.name) return &idle;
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
