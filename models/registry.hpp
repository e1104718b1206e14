#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "models/keys.hpp"

namespace faultline::models {

class Assembly;
struct Component;
struct Designer;
struct LawType;

struct SignalType {
  std::string name;
  std::string unit;
  std::string help;
};

/// Everything that the rest of the program knows about a kind of component. `type` and `enabled` are not listed.
struct ComponentType {
  std::string name;
  std::string help;
  std::vector<Key> keys;
  std::vector<SignalType> signals;
  /// Adds the component to the system. Null if another component builds it in.
  void (*build)(const Component&, Assembly&) = nullptr;
  std::vector<Role> roles;
  const LawType* law = nullptr;        ///< if it is exportable
  const Designer* designer = nullptr;  ///< if it has `gains` that can be designed

  bool is(Role role) const;
};

/// Every type, in the order in which components are built.
const std::vector<ComponentType>& component_types();

/// Null if there is no such type.
const ComponentType* find_type(std::string_view name);

}  // namespace faultline::models
