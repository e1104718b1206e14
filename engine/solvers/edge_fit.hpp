#pragma once

#include <optional>
#include <vector>

#include "engine/solvers/step_edges.hpp"

namespace faultline::engine {

/// The miss is the error of the cubic inside a step. The step's end is three orders better, so rtol can be widened.
inline constexpr double miss_per_rtol = 100;

/// How one switch state takes PWM edges inside its steps.
struct EdgeFit {
  double longest = 0;  ///< step
  /// The longest before an instant, where controllers measure. A stiff node's voltage needs a shorter one, but forgets
  /// the error of those before.
  double last = 0;
  std::vector<Bend> stored;
  Readout watched, sampled;
  /// Only with passed samples, whose edges are small, and only if no recorded value jumps with them.
  std::optional<Readout> recorded;
  /// What counts as 1 in each stored value. A current that many bridges share counts against their sum.
  std::vector<double> scales;
};

/// Tries edges on the network, in ever shorter steps, against steps that start at them. Nothing if stopping at every
/// edge costs less than the steps that meet `rtol`, or if edges also move switches or links.
std::optional<EdgeFit> fit_edges(const System& system, const EdgedDrives& edged, const NodalModel& model,
                                 const SparseRows& watched, double period, double rtol,
                                 const std::optional<SparseRows>& recorded = {});

}  // namespace faultline::engine
