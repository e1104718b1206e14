#pragma once

#include <vector>

#include "engine/circuit/system.hpp"

namespace faultline::engine {

/// Whether `sparse` should step past the samples of averaged bridges, since they have too many different periods.
bool passes_samples(const System& system);

/// The bridges' drives that change between instants: those of the modulators, or else of the passed samples.
struct EdgedDrives {
  explicit EdgedDrives(const System& system);

  std::vector<Drive> drives;
  int most_edges = 0;  ///< of one drive between two instants
  double size = 0;     ///< of a large edge, in pu
  /// System::feedback, but nothing in the places that no passed sample reads. Empty if none is passed.
  std::vector<Expression> sampled;
};

}  // namespace faultline::engine
