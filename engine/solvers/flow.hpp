#pragma once

#include <Eigen/Core>
#include <vector>

#include "engine/circuit/kernels.hpp"
#include "engine/solvers/reduced_model.hpp"

namespace faultline::engine {

/// exp(M t) for any t up to one period, to rounding, however stiff M is. Scaling and squaring leaves a ladder of
/// matrices for period / 2^k; any duration is a few rungs and a short Taylor series.
class Flow {
 public:
  /// `stepped` are the drives that have edges. Those of degree 1 have only edges that ramp.
  Flow(const ReducedModel& model, double period, const std::vector<Drive>& stepped);

  /// to = exp(M period) from
  void across_period(const double* from, double* to) const { ladder_.multiply(0, from, to); }
  /// z = exp(M duration) z
  void advance(double duration, double* z) const;
  /// exp(M duration)
  PackedMatrices transition(double duration) const;
  /// Adds what an edge has caused by `time`.
  void add_edge(const Edge& edge, double time, double* z) const;
  /// outputs exp(M k period / cells) for k = 0 to cells + 1. `cells` is a power of 2, at most 64.
  PackedMatrices tabulate(const Eigen::MatrixXd& outputs, int cells) const;
  /// The same for PackedMatrices::interpolate_halves. It is right on average over a cell, rather than at its ends.
  PackedMatrices tabulate_halves(const Eigen::MatrixXd& outputs, int cells) const;

 private:
  static constexpr int series_terms = 9;

  void tabulate_edges(const ReducedModel& model, const std::vector<Drive>& stepped);

  int size_;
  double period_;
  double speed_;  ///< a bound on how fast z changes, 1/s
  int depth_ = 0;
  std::vector<Eigen::MatrixXd> rungs_;  ///< the upper ones, from which tables are made
  PackedMatrices ladder_;
  PackedMatrices dynamics_;

  /// For each cell and stepped drive, the Taylor terms of its step response. Empty if that would be too large.
  PackedMatrices responses_;
  std::vector<int> response_of_;  ///< by the drive's offset
  int stepped_ = 0;
  double cell_ = 0;
  double cell_rate_ = 0;

  mutable AlignedVector term_, next_, impulse_;
};

}  // namespace faultline::engine
