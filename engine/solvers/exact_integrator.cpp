// Between instants the network is linear and its drives are its own states, so a step is a matrix exponential.
// A PWM edge changes a drive and not the topology: its step response is added, and the step is not split.
#include <algorithm>
#include <cmath>
#include <cstring>

#include "engine/solvers/exact_tables.hpp"
#include "engine/solvers/integrator.hpp"
#include "engine/solvers/link_steps.hpp"

namespace faultline::engine {
namespace {

constexpr double preview_reach = 4;  // cells over which a preview takes the free response as straight

class ExactIntegrator final : public Integrator {
 public:
  explicit ExactIntegrator(const Problem& problem)
      : problem_(problem),
        cells_(TableLayout(problem).cells),
        cell_rate_(cells_ / problem.period),
        spacing_(problem.period / problem.points),
        links_(problem),
        z_(padded(problem.system.circuit.drive_size() + problem.system.circuit.storage_size()) + panel_rows),
        start_(z_.size()),
        inside_(z_.size()),
        row_(z_.size()) {}

  double* drives() override { return z_.data(); }
  std::span<double> whole_state() override { return links_.empty() ? z_ : std::span<double>(); }
  /// Every edge bends every link's ramp, so with many it is cheaper to stop at each.
  bool takes_edges() const override { return links_.empty() || problem_.system.modulators.size() < 2; }

  void load(double time, const Topology& topology, const double* storage) override {
    tables_ = &problem_.tables->get(topology.switches(), topology, problem_);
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
    if (!links_.empty()) step_links(edges);
    // The drives one at a time: a wide load of what was just stored would stall.
    const int fresh = padded(tables_->model.drives);
    for (int k = 0; k < fresh; k += panel_rows) {
#pragma GCC unroll 8
      for (int row = k; row < k + panel_rows; ++row) start_[row] = *static_cast<const volatile double*>(&z_[row]);
    }
    for (int k = fresh; k < size_; k += panel_rows) std::memcpy(&start_[k], &z_[k], panel_rows * sizeof(double));
    if (std::abs(now_ - from_ - problem_.period) <= time_tolerance(now_)) {
      tables_->flow.across_period(start_.data(), z_.data());
    } else {
      tables_->flow.advance(now_ - from_, z_.data());
    }
    for (const Edge& edge : edges_) tables_->flow.add_edge(edge, now_, z_.data());
    if (!links_.empty()) links_.finish(z_.data());
    return now_;
  }

  void preview(std::span<const Edge> edges, std::span<const double> times, Complex* values) override {
    links_.impose(z_.data());
    scaled_.clear();
    const double share = links_.share(problem_.system.modulators.front().drive);
    for (const Edge& edge : edges)
      scaled_.emplace_back() = {edge.time, edge.offset, share * edge.real, share * edge.imag};
    table(drawn_group)
        .interpolate_halves(now_, cell_rate_, preview_reach, z_.data(), nullptr, scaled_, times,
                            drawn_rows(times.size()));
    const double* row = drawn_.data() + 2 * problem_.system.links.size();
    for (std::size_t k = 0; k < times.size(); ++k, row += links_.stride()) values[k] = {row[0], row[1]};
  }

  void rewind(double time) override {
    if (links_.empty()) {
      state_at(time, z_.data());
      now_ = time;
      return;
    }
    // The ramps were fitted to the whole step, so a part of it needs its own.
    links_.take_back();
    std::copy_n(start_.data(), size_, z_.data());
    now_ = from_;
    while (!given_edges_.empty() && given_edges_.back().time > time + time_tolerance(time))
      given_edges_ = given_edges_.first(given_edges_.size() - 1);
    may_shorten_ = false;
    step(time, given_edges_);
    may_shorten_ = true;
  }

  void read_now(Group group, double* values) override {
    if (!links_.empty()) links_.impose(z_.data());
    outputs(group).multiply(0, z_.data(), values);
  }

  void read_at(Group group, double time, double* values) override {
    if (!links_.empty()) links_.show(time);
    if (time >= now_) return outputs(group).multiply(0, z_.data(), values);
    if (group == record_group) return read_row(time, values);
    state_at(time, inside_.data());
    outputs(group).multiply(0, inside_.data(), values);
  }

  void trace(Group group, double /*from*/, double /*to*/, Trace& trace) override {
    double* times = trace.times.data();
    int* corner = trace.corner.data();
    int count = 0;
    const double end = now_ - 1e-3 * spacing_;
    auto edge = edges_.begin();
    for (int k = 1;; ++k) {
      const double time = from_ + k * spacing_;
      for (; edge != edges_.end() && edge->time < std::min(time, now_); ++edge) {
        if (edge->ramps && edge != edges_.begin() && edge->time == edge[-1].time) continue;
        times[count] = edge->time;
        corner[count++] = 1;
      }
      if (time >= end) break;
      times[count] = time;
      corner[count++] = 0;
    }
    if (group != no_group) {
      const PackedMatrices& rows = table(group);
      rows.interpolate(from_, cell_rate_, start_.data(), edges_, {times, static_cast<std::size_t>(count)},
                       trace.row(0));
      rows.multiply(0, z_.data(), trace.row(count));
    }
    times[count] = now_;
    corner[count] = 1;
    trace.count = count + 1;
    if (!links_.empty()) links_.show(trace, group == watch_group);
  }

  std::pair<double, double> link_bounds(std::size_t link) const override { return links_.bounds(link); }

 private:
  const PackedMatrices& table(Group group) {
    PackedMatrices& rows = tables_->traces[group];
    if (!rows.empty()) return rows;
    const Eigen::MatrixXd matrix = tables_->model.outputs(problem_.probes[group]);
    rows =
        group == drawn_group ? tables_->flow.tabulate_halves(matrix, cells_) : tables_->flow.tabulate(matrix, cells_);
    return rows;
  }

  double* drawn_rows(std::size_t count) {
    const std::size_t size = count * links_.stride();
    if (drawn_.size() < size) drawn_.resize(size);
    return drawn_.data();
  }

  /// Finds the links' ramps from the few rows of the drawn_group, before the step is taken. It may shorten the step.
  void step_links(std::span<const Edge> edges) {
    const PackedMatrices& rows = table(drawn_group);
    for (;;) {
      links_.plan(from_, now_ - from_, z_.data(), edges);
      const std::span<const double> times = links_.times();
      rows.interpolate_halves(from_, cell_rate_, 1, z_.data(), nullptr, {}, times, drawn_rows(times.size()));
      const auto sample = [&](double* out) {
        rows.interpolate_halves(from_, cell_rate_, 1, nullptr, drawn_.data(), links_.ramps(), times, out);
      };
      if (links_.solve(sample) || !may_shorten_) break;
      links_.check_length(now_ - from_);
      now_ = (from_ + now_) / 2;
      while (!edges.empty() && edges.back().time >= now_) edges = edges.first(edges.size() - 1);
    }
    given_edges_ = edges;
    links_.start(z_.data());
    edges_ = links_.later_ramps();
  }

  const PackedMatrices& outputs(Group group) {
    PackedMatrices& matrix = tables_->outputs[group];
    // Another run that shares the tables may have other signals.
    if (matrix.empty() || group == all_signals_group) matrix = pack(tables_->model.outputs(problem_.probes[group]));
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
  LinkSteps links_;
  ExactTables* tables_ = nullptr;
  int size_ = 0;
  double from_ = 0;
  double now_ = 0;
  std::span<const Edge> edges_;        ///< as the circuit sees them
  std::span<const Edge> given_edges_;  ///< before the links turned them into ramps
  bool may_shorten_ = true;
  AlignedVector z_, start_, inside_, row_, drawn_;
  std::vector<Edge> scaled_;
  double row_time_ = never;
};

}  // namespace

std::unique_ptr<Integrator> make_exact_integrator(const Problem& problem) {
  return std::make_unique<ExactIntegrator>(problem);
}

}  // namespace faultline::engine
