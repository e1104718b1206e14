#pragma once

#include <algorithm>
#include <array>
#include <span>
#include <vector>

#include "engine/solvers/edged_drives.hpp"
#include "engine/solvers/nodal_model.hpp"

namespace faultline::engine {

/// For each of t, t^2 and t^3, a number for the real and for the imaginary part of a drive.
using Powers = std::array<PolePair::Two, 3>;

/// How a value answers a unit step in the drive of the one bridge that dominates it.
struct Bend {
  int bridge = -1;  ///< -1 if none does
  Powers response{};

  double times(const Powers& ripple) const {
    const PolePair::Two sum = response[0] * ripple[0] + response[1] * ripple[1] + response[2] * ripple[2];
    return sum[0] + sum[1];
  }
};

/// Values that are read inside a step, each with the ripple of the bridge that bends it.
struct Readout {
  SparseRows rows;  ///< on the transforms
  std::vector<Bend> bends;
};

/// The bridges' edges inside one Pade step, as right-hand sides.
///
/// An edge enters by the first four moments of its drive, which needs no new factors and keeps the step's end accurate.
/// The step's cubic then lacks the ripple, which `ripple` gives back.
class StepEdges {
 public:
  /// What `ripple` needs to know of a time.
  struct Point {
    double elapsed;
    PolePair weights;  ///< a transform's value there is transform.weighted(weights)
    std::array<PolePair, 3> powers;
  };

  StepEdges(const Circuit& circuit, const EdgedDrives& edged);

  /// `edges` are in order of time, and all inside the step.
  void set(std::span<const Edge> edges, double from, double length);
  double from() const { return from_; }
  std::span<const Edge> all() const { return edges_; }
  int bridge_of(const Edge& edge) const { return bridge_at_[edge.offset]; }
  /// The places in `all` of one bridge's edges.
  std::span<const int> of(int bridge) const { return {own_.data() + bridge * most_, counts_[bridge]}; }

  std::span<const NodalModel::Input> inputs() const { return inputs_; }
  /// With these instead, the cubic holds the ripple of every value, but at that one time only.
  std::span<const NodalModel::Input> inputs_for(double elapsed);
  /// Adds the edges up to that time.
  void apply(double elapsed, double* drives) const;

  Point point(double elapsed) const;
  /// The responses t, t^2 and t^3 to a bridge's edges, less what the step's cubic makes of them.
  Powers ripple(int bridge, const Point& point) const;
  /// A transform's value, with the ripple of the bridge that bends it.
  double value(const PolePair& transform, const Bend& bend, const Point& point) const {
    return transform.weighted(point.weights) + (bend.bridge < 0 ? 0 : bend.times(ripple(bend.bridge, point)));
  }
  /// Those of its values, each to its own place.
  void read(const Readout& readout, Slice places, const PolePair* transforms, double elapsed, double* values) const;

 private:
  std::array<PolePair, 4> weights_, moments_;  ///< polynomials
  std::array<PolePair, 3> integrals_;          ///< k! / pole^k
  std::vector<int> bridge_at_;                 ///< by a drive's offset
  std::size_t most_ = 0;
  std::vector<std::size_t> counts_;
  std::vector<int> own_;
  std::span<const Edge> edges_;
  std::vector<NodalModel::Input> inputs_, shifted_;
  double from_ = 0, length_ = 1, rate_ = 1;
};

inline StepEdges::Point StepEdges::point(double elapsed) const {
  const double f = elapsed * rate_;
  const PolePair weights = rate_ * (weights_[0] + f * (weights_[1] + f * (weights_[2] + f * weights_[3])));
  return {elapsed,
          weights,
          {length_ * (weights * integrals_[0]), length_ * length_ * (weights * integrals_[1]),
           length_ * length_ * length_ * (weights * integrals_[2])}};
}

inline Powers StepEdges::ripple(int bridge, const Point& point) const {
  Powers sum{};
  for (const int index : of(bridge)) {
    const NodalModel::Input& input = inputs_[index];
    const double since = std::max(point.elapsed - (edges_[index].time - from_), 0.0);
    double power = 1;
#pragma GCC unroll 3
    for (int k = 0; k < 3; ++k) {
      power *= since;
      sum[k] += (power - input.weight.weighted(point.powers[k])) * PolePair::Two{input.size.real(), input.size.imag()};
    }
  }
  return sum;
}

}  // namespace faultline::engine
