#pragma once

#include "models/assembly.hpp"

namespace faultline::models {

// What components offer under their names for the search. A source offers a std::shared_ptr<const Rotation>.

/// A transformer's: the angle by which `to` leads `from`.
struct PhaseShift {
  double angle = 0;
};

/// A breaker's.
struct Contacts {
  std::vector<std::pair<double, bool>> closed;  ///< from each time on; the first holds before the run
  int trip = -1;                                ///< the place in memory of the trip that opens it, if any
};

/// Gives each converter's view its Supply, once all is built and the voltage levels are known.
void find_supplies(Assembly& assembly);

}  // namespace faultline::models
