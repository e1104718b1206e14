#pragma once

#include <string_view>
#include <vector>

#include "engine/circuit/system.hpp"

namespace faultline::engine {

/// The parts of a state that carry its dynamics, as one vector, each divided by its typical size.
class Coordinates {
 public:
  struct Name {
    std::string_view owner;
    std::string_view state;  ///< empty for the circuit's own
    bool follows = false;
  };

  /// `typical` gives the sizes of what the system has no scale for.
  Coordinates(const System& system, State typical);

  int size() const { return static_cast<int>(scales_.size()); }
  std::vector<double> of(State& state) const;
  void apply(const std::vector<double>& coordinates, State& state) const;
  /// They point into the system.
  std::vector<Name> names() const;

 private:
  template <class Visitor>
  void visit(State& state, Visitor visitor) const;

  const System& system_;
  std::vector<double> scales_;
};

}  // namespace faultline::engine
