#pragma once

#include "engine/analysis/period_map.hpp"
#include "study/stability/mode.hpp"

namespace faultline::study {

struct ModeSearch {
  double omega = 0;     ///< of the synchronous frame; 0 for a linear plant
  bool dense = false;   ///< from the whole Jacobian, and else by Arnoldi's method
  bool all = false;     ///< and else only as far as the first ordinary one
  bool island = false;  ///< nothing fixes the angle
};

/// The modes of a period map, with their true frequencies and who takes part.
PointModes floquet_modes(engine::PeriodMap& map, const ModeSearch& search);

}  // namespace faultline::study
