#include "engine/solvers/step_edges.hpp"

#include <utility>

#include "engine/circuit/instructions.hpp"

namespace faultline::engine {

StepEdges::StepEdges(const Circuit& circuit, const EdgedDrives& edged)
    : weights_(pade_polynomial()),
      bridge_at_(circuit.drive_size(), -1),
      most_(edged.most_edges),
      counts_(edged.drives.size()) {
  const PolePair scale = pade_weights(1).inverse();
  for (int k = 0; k < 4; ++k) moments_[k] = 1.0 / (k + 1) * weights_[k] * scale;
  integrals_[0] = pade_poles().inverse();
  for (int k = 1; k < 3; ++k) integrals_[k] = (k + 1) * integrals_[k - 1] * integrals_[0];
  for (int k = 0; k < std::ssize(edged.drives); ++k) bridge_at_[edged.drives[k].offset] = k;
  own_.resize(most_ * counts_.size());
  inputs_.reserve(own_.size());
  shifted_.reserve(own_.size());
}

void StepEdges::set(std::span<const Edge> edges, double from, double length) {
  edges_ = edges;
  from_ = from;
  length_ = length;
  rate_ = 1 / length;
  std::ranges::fill(counts_, 0);
  inputs_.resize(edges.size());
  for (std::size_t k = 0; k < edges.size(); ++k) {
    const Edge& edge = edges[k];
    const int bridge = bridge_at_[edge.offset];
    own_[bridge * most_ + counts_[bridge]++] = static_cast<int>(k);
    // The integral of pade_weights over the rest of the step, divided by pade_weights(1).
    const double r = 1 - (edge.time - from) * rate_;
    inputs_[k].offset = edge.offset;
    inputs_[k].size = {edge.real, edge.imag};
    inputs_[k].weight = r * length * (moments_[0] + r * (moments_[1] + r * (moments_[2] + r * moments_[3])));
  }
}

/// Each edge starts the cubic of a whole step's response at its own time.
std::span<const NodalModel::Input> StepEdges::inputs_for(double elapsed) {
  const PolePair scale = length_ * integrals_[0] * pade_weights(elapsed * rate_).inverse();
  shifted_.clear();
  for (const Edge& edge : edges_) {
    const double since = elapsed - (edge.time - from_);
    if (since < -time_tolerance(edge.time)) break;
    shifted_.push_back({edge.offset, {edge.real, edge.imag}, pade_weights(since * rate_) * scale});
  }
  return shifted_;
}

void StepEdges::read(const Readout& readout, Slice places, const PolePair* transforms, double elapsed,
                     double* values) const {
  vectorised([&] {
    const Point at = point(elapsed);
    int bridge = -1;
    Powers lacking{};
    for (int row = places.first; row < places.first + places.count; ++row) {
      values[row] = readout.rows.dot(row, transforms).weighted(at.weights);
      const Bend& bend = readout.bends[row];
      if (bend.bridge < 0) continue;
      if (std::exchange(bridge, bend.bridge) != bend.bridge) lacking = ripple(bridge, at);
      values[row] += bend.times(lacking);
    }
  });
}

void StepEdges::apply(double elapsed, double* drives) const {
  for (const Edge& edge : edges_) {
    if (elapsed - (edge.time - from_) < -time_tolerance(edge.time)) break;
    drives[edge.offset] += edge.real;
    drives[edge.offset + 1] += edge.imag;
  }
}

}  // namespace faultline::engine
