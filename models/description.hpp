#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "models/parameters.hpp"
#include "models/registry.hpp"

namespace faultline::models {

/// The per-unit base.
struct Base {
  double power = 0;      ///< VA
  double voltage = 0;    ///< V, line-to-line RMS
  double frequency = 0;  ///< Hz

  double omega() const;
  double peak_voltage() const;
  double peak_current() const;
  double impedance() const;
};

struct Component {
  std::string name;
  std::string type;
  Parameters parameters;

  const ComponentType& kind() const { return *find_type(type); }
  bool is(Role role) const { return kind().is(role); }
};

/// A scheduled change of a settable key.
struct Change {
  double time = 0;
  std::string component;
  std::string key;
  Value value;
  std::string text;  ///< the value as the user wrote it
  Location where;
};

/// A checked description of what is to be simulated. Disabled components, and their changes, are left out.
struct Description {
  std::optional<Base> base;
  std::map<std::string, Component, std::less<>> components;
  std::vector<std::string> order;  ///< the components' names as the scenario lists them
  std::vector<Change> changes;     ///< by time, then as listed

  /// Disabled compensators, with only their `controller` and limits: metrics still count against those.
  std::vector<Component> disabled;

  /// For each name, the components whose keys give it.
  std::map<std::string, std::vector<std::string>> named_by;

  void add(Component component);
  /// The components that name `component`, as listed.
  std::vector<const Component*> users(const Component& component) const;
  /// The one of them that has the role, or null. More than one is an InputError.
  const Component* sole_user(const Component& component, Role role) const;
  /// The compensator of a controller, or else a disabled one, which still says where the limits are. May be null.
  const Component* limits_of(const Component& controller) const;
  /// The component that `key` of `user` names.
  const Component& target(const Component& user, std::string_view key) const;
  /// The base, or an InputError that says `user` needs one.
  const Base& base_for(const Component& user) const;
};

}  // namespace faultline::models
