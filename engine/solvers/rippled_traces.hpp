#pragma once

#include <vector>

#include "engine/solvers/integrator.hpp"
#include "engine/solvers/step_edges.hpp"

namespace faultline::engine {

/// What monitors see of a sparse step that holds edges.
class RippledTraces {
 public:
  RippledTraces(int rows, std::size_t bridges) : transforms_(rows), ripples_(bridges * per_bridge) {}

  /// The values at the trace's times, the last of which is the step's end.
  void fill(const StepEdges& edges, const Readout& watched, const PolePair* transforms, Trace& trace);
  /// See Corners::of. `trace` was the last to be filled.
  const Trace& with_corners(const StepEdges& edges, const Readout& watched, const Trace& trace, int first, int count);

 private:
  static constexpr int lanes = 4;  ///< times that are worked on at once
  static constexpr std::size_t per_bridge = lanes * sizeof(Powers) / sizeof(double);

  void fill_lanes(const StepEdges& edges, const Readout& watched, int first, Trace& trace);
  void add_corners(const StepEdges& edges, const Readout& watched, const Trace& trace, int first, int count);

  std::vector<PolePair> transforms_;  ///< of the watched values
  AlignedVector ripples_;             ///< by bridge, axis, power and lane
  Trace cornered_;
};

}  // namespace faultline::engine
