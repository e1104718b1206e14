#pragma once

#include <array>
#include <vector>

#include "models/recording.hpp"
#include "models/three_phase.hpp"

namespace faultline::models {

/// A record's phases between their samples. Each is a cubic spline, which at 16 samples a cycle loses 1e-4 of the
/// fundamental where straight lines would lose 1.3 %. A spline rings, so it is cut at steps and corners, and what would
/// still leave the range of the samples is flattened.
class Interpolant {
 public:
  /// One phase between two samples.
  struct Cubic {
    double first = 0, last = 0;                      ///< values
    double first_curvature = 0, last_curvature = 0;  ///< second derivatives

    /// The value and its three derivatives, `t` into a piece of that width.
    std::array<double, 4> at(double t, double width) const;
  };

  /// The samples are multiplied by `gain`. `omega` is roughly the record's.
  Interpolant(const Recording& record, double gain, double omega);

  /// The time of the last sample.
  double length() const { return time_[time_.size() - 2]; }
  /// One step later, since a recorder's last sample stands for a step.
  double end() const { return time_.back(); }
  std::size_t samples() const { return time_.size() - 1; }

  Phases at(double time) const { return terms(time)[0]; }
  /// The values and their three derivatives, which hold until next_piece().
  std::array<Phases, 4> terms(double time) const;
  double next_piece(double time) const;

 private:
  std::size_t piece(double time) const;

  std::vector<double> time_;
  std::size_t last_piece_ = 0;  ///< the last that has a width
  std::array<std::vector<Cubic>, 3> pieces_;
};

}  // namespace faultline::models
