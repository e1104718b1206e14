// Between instants the network is linear and its drives are its own states, so a step is a matrix exponential.
// A PWM edge changes a drive and not the topology: its step response is added, and the step is not split.
#include <algorithm>
#include <cmath>
#include <map>

#include "engine/solvers/flow.hpp"
#include "engine/solvers/integrator.hpp"
#include "engine/solvers/reduced_model.hpp"

namespace faultline::engine {
namespace {

/// Linear interpolation over so many cells a period gives traces at the edges' own times.
constexpr int trace_cells = 64;
constexpr std::size_t most_cached_topologies = 16;

std::vector<Drive> stepped_drives(const System& system) {
  std::vector<Drive> drives;
  drives.reserve(system.modulators.size());
  for (const Modulator& modulator : system.modulators) drives.push_back(modulator.drive);
  return drives;
}

struct Tables {
  Tables(const Topology& topology, const Problem& problem)
      : model(topology), flow(model, problem.period, stepped_drives(problem.system)) {}

  ReducedModel model;
  Flow flow;
  std::array<PackedMatrices, group_count> outputs;  // each made on first use
  std::array<PackedMatrices, group_count> traces;
  std::map<double, PackedMatrices> row_steps;  ///< exp(M output_step)
};

class ExactIntegrator final : public Integrator {
 public:
  explicit ExactIntegrator(const Problem& problem)
      : problem_(problem),
        cells_(problem.system.modulators.empty() ? problem.points : trace_cells),
        cell_rate_(cells_ / problem.period),
        spacing_(problem.period / problem.points),
        z_(padded(problem.system.circuit.drive_size() + problem.system.circuit.storage_size()) + panel_rows),
        start_(z_.size()),
        inside_(z_.size()),
        row_(z_.size()) {}

  double* drives() override { return z_.data(); }
  bool takes_edges() const override { return true; }

  void load(double time, const Topology& topology, const double* storage) override {
    if (cache_.size() >= most_cached_topologies && !cache_.contains(topology.switches())) cache_.clear();
    tables_ = &cache_.try_emplace(topology.switches(), topology, problem_).first->second;
    size_ = padded(tables_->model.size());
    tables_->model.to_state.multiply(0, storage, z_.data() + tables_->model.drives);
    from_ = now_ = time;
  }

  void save(double* storage) override {
    tables_->model.to_storage.multiply(0, z_.data(), inside_.data());
    std::copy_n(inside_.data(), problem_.system.circuit.storage_size(), storage);
  }

  double step(double until, std::span<const Edge> edges) override {
    from_ = now_;
    now_ = until;
    edges_ = edges;
    row_time_ = never;
    // One at a time: a wide load of the drives that were just stored would stall.
    for (int k = 0; k < size_; ++k) start_[k] = *static_cast<const volatile double*>(&z_[k]);
    if (std::abs(until - from_ - problem_.period) <= time_tolerance(until)) {
      tables_->flow.across_period(start_.data(), z_.data());
    } else {
      tables_->flow.advance(until - from_, z_.data());
    }
    for (const Edge& edge : edges) tables_->flow.add_edge(edge, until, z_.data());
    return until;
  }

  void rewind(double time) override {
    state_at(time, z_.data());
    now_ = time;
  }

  void read_now(Group group, double* values) override { outputs(group).multiply(0, z_.data(), values); }

  void read_at(Group group, double time, double* values) override {
    if (time >= now_) return read_now(group, values);
    if (group == record_group) return read_row(time, values);
    state_at(time, inside_.data());
    outputs(group).multiply(0, inside_.data(), values);
  }

  void trace(Group group, double /*from*/, double /*to*/, Trace& trace) override {
    PackedMatrices& table = tables_->traces[group];
    if (table.empty()) table = tables_->flow.tabulate(tables_->model.outputs(problem_.probes[group]), cells_);
    double* times = trace.times.data();
    int* corner = trace.corner.data();
    int count = 0;
    const double end = now_ - 1e-3 * spacing_;
    auto edge = edges_.begin();
    for (int k = 1;; ++k) {
      const double time = from_ + k * spacing_;
      for (; edge != edges_.end() && edge->time < std::min(time, now_); ++edge) {
        times[count] = edge->time;
        corner[count++] = 1;
      }
      if (time >= end) break;
      times[count] = time;
      corner[count++] = 0;
    }
    table.interpolate(from_, cell_rate_, start_.data(), edges_, {times, static_cast<std::size_t>(count)}, trace.row(0));
    times[count] = now_;
    corner[count] = 1;
    table.multiply(0, z_.data(), trace.row(count));
    trace.count = count + 1;
  }

 private:
  const PackedMatrices& outputs(Group group) {
    PackedMatrices& matrix = tables_->outputs[group];
    if (matrix.empty()) matrix = pack(tables_->model.outputs(problem_.probes[group]));
    return matrix;
  }

  /// Rows are evenly spaced, so all but the first in a step follow from the one before by a single product.
  void read_row(double time, double* values) {
    const double tolerance = time_tolerance(time);
    if (std::abs(time - row_time_ - problem_.output_step) > tolerance) {
      state_at(time, row_.data());
    } else {
      PackedMatrices& row_step = tables_->row_steps[problem_.output_step];
      if (row_step.empty()) row_step = tables_->flow.transition(problem_.output_step);
      row_.swap(inside_);
      row_step.multiply(0, inside_.data(), row_.data());
      for (const Edge& edge : edges_)
        if (edge.time > row_time_ + time_tolerance(row_time_) && edge.time <= time + tolerance)
          tables_->flow.add_edge(edge, time, row_.data());
    }
    row_time_ = time;
    outputs(record_group).multiply(0, row_.data(), values);
  }

  void state_at(double time, double* z) const {
    std::copy_n(start_.data(), size_, z);
    if (time - from_ > time_tolerance(time)) tables_->flow.advance(time - from_, z);
    for (const Edge& edge : edges_)
      if (edge.time <= time + time_tolerance(time)) tables_->flow.add_edge(edge, time, z);
  }

  const Problem& problem_;
  int cells_;
  double cell_rate_;
  double spacing_;
  std::map<Switches, Tables> cache_;
  Tables* tables_ = nullptr;
  int size_ = 0;
  double from_ = 0;
  double now_ = 0;
  std::span<const Edge> edges_;
  AlignedVector z_, start_, inside_, row_;
  double row_time_ = never;
};

}  // namespace

std::unique_ptr<Integrator> make_exact_integrator(const Problem& problem) {
  return std::make_unique<ExactIntegrator>(problem);
}

}  // namespace faultline::engine
