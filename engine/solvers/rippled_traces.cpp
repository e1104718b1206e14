#include "engine/solvers/rippled_traces.hpp"

#include <algorithm>

#include "engine/circuit/instructions.hpp"

namespace faultline::engine {
namespace {

using Lanes = double __attribute__((vector_size(32), may_alias));

/// The weights of PolePair::weighted, for four times.
struct LaneWeights {
  Lanes real_first, real_second, imag_first, imag_second;

  void set(int lane, const PolePair& weights) {
    real_first[lane] = weights.real[0];
    real_second[lane] = weights.real[1];
    imag_first[lane] = weights.imag[0];
    imag_second[lane] = weights.imag[1];
  }
  void weigh(const PolePair& value, Lanes& result) const {
    result = (value.real[0] * real_first - value.imag[0] * imag_first) +
             (value.real[1] * real_second - value.imag[1] * imag_second);
  }
};

}  // namespace

void RippledTraces::fill(const StepEdges& edges, const Readout& watched, const PolePair* transforms, Trace& trace) {
  vectorised([&] {
    for (int row = 0; row < watched.rows.rows(); ++row) transforms_[row] = watched.rows.dot(row, transforms);
    for (int first = 0; first < trace.count; first += lanes) fill_lanes(edges, watched, first, trace);
  });
}

void RippledTraces::fill_lanes(const StepEdges& edges, const Readout& watched, int first, Trace& trace) {
  const int count = std::min(lanes, trace.count - first);
  Lanes elapsed{};
  Lanes inside{};  // at the step's end the cubic lacks nothing
  LaneWeights weights{};
  std::array<LaneWeights, 3> powers{};
  for (int lane = 0; lane < count; ++lane) {
    const StepEdges::Point point = edges.point(trace.times[first + lane] - edges.from());
    elapsed[lane] = point.elapsed;
    inside[lane] = first + lane + 1 < trace.count ? 1 : 0;
    weights.set(lane, point.weights);
    for (int k = 0; k < 3; ++k) powers[k].set(lane, point.powers[k]);
  }

  // As StepEdges::ripple.
  std::ranges::fill(ripples_, 0);
  for (std::size_t index = 0; index < edges.all().size(); ++index) {
    const Edge& edge = edges.all()[index];
    auto* sums = reinterpret_cast<Lanes*>(ripples_.data() + edges.bridge_of(edge) * per_bridge);
    const Lanes age = elapsed - (edge.time - edges.from());
    const Lanes since = age > 0 ? age : Lanes{};
    Lanes power = since;
#pragma GCC unroll 3
    for (int k = 0; k < 3; ++k, power *= since) {
      Lanes cubic;
      powers[k].weigh(edges.inputs()[index].weight, cubic);
      const Lanes lacking = inside * (power - cubic);
      sums[k] += edge.real * lacking;
      sums[k + 3] += edge.imag * lacking;
    }
  }

  double* const out = trace.row(first);
  const std::ptrdiff_t stride = trace.stride;
  for (std::ptrdiff_t row = 0; row < std::ssize(transforms_); ++row) {
    Lanes values;
    weights.weigh(transforms_[row], values);
    if (const Bend& bend = watched.bends[row]; bend.bridge >= 0) {
      const auto* ripple = reinterpret_cast<const Lanes*>(ripples_.data() + bend.bridge * per_bridge);
#pragma GCC unroll 3
      for (int k = 0; k < 3; ++k) values += bend.response[k][0] * ripple[k] + bend.response[k][1] * ripple[k + 3];
    }
#pragma GCC unroll 4
    for (int lane = 0; lane < lanes; ++lane)
      if (lane < count) out[lane * stride + row] = values[lane];
  }
}

const Trace& RippledTraces::with_corners(const StepEdges& edges, const Readout& watched, const Trace& trace, int first,
                                         int count) {
  vectorised([&] { add_corners(edges, watched, trace, first, count); });
  return cornered_;
}

void RippledTraces::add_corners(const StepEdges& edges, const Readout& watched, const Trace& trace, int first,
                                int count) {
  const Bend* bends = watched.bends.data() + first;
  int bridge = -1;
  for (int k = 0; k < count && bridge < 0; ++k) bridge = bends[count - 1 - k].bridge;
  const std::span<const int> own = bridge < 0 ? std::span<const int>() : edges.of(bridge);
  Trace& out = cornered_;
  if (const std::size_t most = trace.times.size() + own.size(); out.times.size() < most || out.stride < count) {
    out.stride = count;
    out.times.resize(most);
    out.corner.resize(most);
    out.values.resize(most * count);
  }
  int made = 0;
  auto next = own.begin();
  for (int k = 0; k < trace.count; ++k) {
    for (; next != own.end() && edges.all()[*next].time < trace.times[k]; ++next) {
      const double time = edges.all()[*next].time;
      const StepEdges::Point point = edges.point(time - edges.from());
      const Powers ripple = edges.ripple(bridge, point);
      double* row = out.row(made);
      for (int column = 0; column < count; ++column) {
        const PolePair& transform = transforms_[first + column];
        row[column] = bends[column].bridge == bridge ? transform.weighted(point.weights) + bends[column].times(ripple)
                                                     : edges.value(transform, bends[column], point);
      }
      out.times[made] = time;
      out.corner[made++] = 1;
    }
    const double* from = trace.row(k) + first;
    double* row = out.row(made);
    for (int column = 0; column < count; ++column) row[column] = from[column];
    out.times[made] = trace.times[k];
    out.corner[made++] = trace.corner[k];
  }
  out.count = made;
}

}  // namespace faultline::engine
