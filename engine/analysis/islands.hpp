#pragma once

#include <vector>

#include "engine/circuit/system.hpp"

namespace faultline::engine {

using Injections = std::vector<const Injection*>;

/// The injections, by what holds up their part of the network.
struct Areas {
  Injections on_sources;            ///< also those that nothing holds up
  std::vector<Injections> islands;  ///< no source drives them, and the first of each forms the grid
};

/// From the connections alone, with the switches and the sources as they are in `state`.
Areas find_areas(const System& system, const State& state);

}  // namespace faultline::engine
