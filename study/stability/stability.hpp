#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "base/memo.hpp"
#include "input/scenario.hpp"
#include "study/stability/mode.hpp"

/// The small-signal stability of a whole scenario, from the simulator's own period map.
namespace faultline::study {

struct ExaminedPoint : PointModes {
  double time = 0;
  std::string cause;  ///< such as "at the start"
  bool disturbed = false;
};

/// A mode, and where.
struct PlacedMode {
  const ExaminedPoint& point;
  const Mode& mode;
};

struct Stability {
  std::vector<ExaminedPoint> points;

  /// The rightmost of all modes, or of those that are ordinary or grow.
  std::optional<PlacedMode> rightmost(bool any_kind = false) const;
  bool grows() const;
  /// The first point with that finding, or null.
  const ExaminedPoint* first(PointModes::Finding finding) const;
  /// Of the rightmost mode; 0 if that is marginal. NaN unless a mode grows or every point's modes are known.
  double growth_rate() const;
  /// Of the rightmost mode that is ordinary or grows. NaN likewise.
  double damping() const;
};

/// Lets equal operating points be examined once. Safe between threads.
struct StabilityCache : Memo<PointModes> {
  StabilityCache() : Memo(4096) {}
};

struct StabilityOptions {
  bool all_modes = false;  ///< and else only the rightmost
  bool libraries = false;  ///< a library may be run, to fit its ringdown
  bool lasting_faults = true;
  StabilityCache* cache = nullptr;
  /// Called now and then. It may throw, to stop the analysis.
  std::function<void()> pulse;
};

/// Every operating point that the scenario reaches. Gains that are not designed yet count as zero.
Stability examine_stability(const input::Scenario& scenario, const StabilityOptions& options = {});

/// Its last undisturbed point, with each limiter's threshold put below the current, so that it acts.
/// No point if there is no limiter on a loaded converter.
Stability examine_limiting(const input::Scenario& scenario, const StabilityOptions& options = {});

/// Whether some converter has a controller.
bool has_controlled_converter(const models::Description& description);

}  // namespace faultline::study
