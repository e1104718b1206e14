// Pade steps on the nodal network, at a cost in proportion to its size. The stretch between two instants is halved
// until the cubic of each step meets the state that it started from. The edges of many bridges fall inside the steps,
// where the network allows it.
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>

#include "engine/circuit/instructions.hpp"
#include "engine/circuit/topology_cache.hpp"
#include "engine/solvers/edge_fit.hpp"
#include "engine/solvers/integrator.hpp"
#include "engine/solvers/link_steps.hpp"
#include "engine/solvers/nodal_model.hpp"
#include "engine/solvers/rippled_traces.hpp"

namespace faultline::engine {
namespace {

constexpr int most_halvings = 24;
constexpr std::size_t kept_steps = 8;

/// What serves one switch state.
struct Network {
  Network(Topology given, const Problem& problem, const EdgedDrives& edged)
      : topology(std::move(given)), model(topology) {
    for (NodalModel::Step& step : steps) model.prepare(problem.period, step);
    for (int group = 0; group < group_count; ++group)
      if (group != all_signals_group) rows[group] = model.rows_for(problem.probes[group]);
    if (const std::optional<SparseRows>& watched = rows[watch_group])
      fit = fit_edges(problem.system, edged, model, *watched, problem.period, problem.rtol, rows[record_group]);
  }

  Topology topology;
  NodalModel model;
  std::array<NodalModel::Step, kept_steps> steps;
  std::array<std::optional<SparseRows>, group_count> rows;
  std::optional<EdgeFit> fit;
};

class SparseIntegrator final : public Integrator, Corners {
 public:
  explicit SparseIntegrator(const Problem& problem)
      : problem_(problem),
        circuit_(problem.system.circuit),
        cache_(circuit_),
        links_(problem),
        edged_(problem.system),
        edges_(circuit_, edged_),
        drives_(circuit_.drive_size()),
        start_drives_(drives_.size()),
        inside_drives_(drives_.size()),
        storage_(circuit_.storage_size()),
        inside_(storage_.size()),
        scales_(problem.system.storage_scales()),
        values_(circuit_.unknowns() + drives_.size()),
        weights_(problem.points),
        traces_(problem.probes[watch_group].rows(), edged_.drives.size()),
        ripples_(edged_.drives.size()) {}

  double* drives() override { return drives_.data(); }
  bool takes_edges() const override { return fit_ != nullptr; }

  void load(double time, const Topology& topology, const double* storage) override {
    std::copy_n(storage, storage_.size(), storage_.begin());
    from_ = now_ = time;
    remaining_ = 0;
    Network* next = &cache_.get(topology.switches(), topology, problem_, edged_);
    topology_ = &next->topology;
    model_ = &next->model;
    network_ = next;
    transforms_.assign(model_->transforms(), {});
    fit_ = next->fit ? &*next->fit : nullptr;
    given_ = {};
    edges_.set({}, time, length_);
    if (fit_ == nullptr) return;
    shifted_.resize(transforms_.size());
    starts_.resize(transforms_.size());
    ends_.assign(transforms_.size(), never);
  }

  void save(double* storage) override { std::ranges::copy(storage_, storage); }

  double step(double until, std::span<const Edge> edges) override {
    if (remaining_ == 0) {
      if (topology_->steps_move_charge()) topology_->project(storage_.data(), drives_.data());
      stretch_ = until - now_;
      if (std::abs(stretch_ - problem_.period) <= time_tolerance(until)) stretch_ = problem_.period;
      halvings_ -= std::exchange(graded_, 0);
      // What is left of the ripple falls more slowly with the step, and comes and goes, so a whole stretch is judged.
      if (fit_ != nullptr && std::exchange(worst_miss_, 0) < 0.25 && halvings_ > 0) --halvings_;
      while (too_long(halvings_)) ++halvings_;
      remaining_ = std::uint32_t{1} << halvings_;
    }
    if (fit_ != nullptr && remaining_ == 1 && std::ldexp(stretch_, -halvings_) > 1.001 * fit_->last) {
      ++graded_;
      ++halvings_;
      remaining_ = 2;
    }
    given_ = edges;
    until_ = until;
    starts_.swap(ends_);
    from_ = now_;
    start_drives_ = drives_;
    double miss = attempt();
    while (miss > 1 && halvings_ < most_halvings) {
      ++halvings_;
      remaining_ *= 2;
      miss = attempt();
    }
    storage_.swap(inside_);
    drives_at(length_, drives_.data());
    now_ = until - --remaining_ * length_;
    if (!links_.empty()) links_.finish(drives_.data());
    if (fit_ != nullptr) finish_edges();
    worst_miss_ = std::max(worst_miss_, miss);
    // Twice the step would miss by sixteen times as much.
    if (miss < 1.0 / 24 && halvings_ > 0 && remaining_ % 2 == 0 && graded_ == 0 && !too_long(halvings_ - 1)) {
      --halvings_;
      remaining_ /= 2;
    }
    return now_;
  }

  void rewind(double time) override {
    // A step of its own, since the cubic is less exact than the solution should be.
    storage_ = inside_;
    length_ = std::max(time - from_, 1e-9 * length_);
    links_.take_back();
    take_edges_before(time);
    if (links_.empty()) solve();
    if (!links_.empty()) solve_with_links();
    state_at(transforms_, length_, storage_.data(), drives_.data());
    if (fit_ != nullptr) finish_edges();
    now_ = time;
    remaining_ = 0;
    if (!links_.empty()) links_.finish(drives_.data());
  }

  void read_now(Group group, double* values) override {
    links_.impose(drives_.data());
    if (topology_->steps_move_charge()) topology_->project(storage_.data(), drives_.data());
    read_state(group, storage_.data(), drives_.data(), values);
  }

  void read_at(Group group, double time, double* values) override {
    if (!links_.empty()) links_.show(time);
    const double elapsed = time >= now_ ? length_ : time - from_;
    if (fit_ == nullptr) return read_after(transforms_, group, elapsed, values);
    const std::optional<SparseRows>& rows = network_->rows[group];
    if (time >= now_) {
      if (rows) return rows->multiply(ends_.data(), values);
      return read_state(group, storage_.data(), ends_.data() + model_->drives_at(), values);
    }
    if (group == record_group && elapsed <= time_tolerance(time)) {
      if (rows && starts_hold()) return rows->multiply(starts_.data(), values);
      return read_state(group, inside_.data(), start_drives_.data(), values);
    }
    if (edges_.all().empty()) return read_after(transforms_, group, elapsed, values);
    if (group == record_group && fit_->recorded)
      return edges_.read(*fit_->recorded, {0, fit_->recorded->rows.rows()}, transforms_.data(), elapsed, values);
    model_->solve(network_->steps.front(), inside_.data(), start_drives_.data(), shifted_.data(),
                  edges_.inputs_for(elapsed));
    read_after(shifted_, group, elapsed, values);
  }

  void trace(Group group, double from, double to, Trace& trace) override {
    const int points = static_cast<int>(std::ceil(problem_.points * (to - from) / problem_.period - 1e-6));
    space_evenly(from, to, std::clamp(points, 2, problem_.points), trace);
    trace.corners = nullptr;
    if (!edges_.all().empty() && group != no_group) return trace_with_ripple(group, trace);
    const std::optional<SparseRows>& rows = network_->rows[group];
    for (int k = 0; k < trace.count; ++k) {
      if (!rows)
        read_after(transforms_, group, trace.times[k] >= now_ ? length_ : trace.times[k] - from_, trace.row(k));
      weights_[k] = weights_at(trace.times[k] - from_);
    }
    for (int row = 0; rows && row < rows->rows(); ++row) {
      const PolePair transform = rows->dot(row, transforms_.data());
      for (int k = 0; k < trace.count; ++k) trace.row(k)[row] = transform.weighted(weights_[k]);
    }
    if (!links_.empty()) links_.show(trace, group == watch_group);
  }

  void read_sample(Slice places, double time, double* feedback) override {
    edges_.read(fit_->sampled, places, transforms_.data(), time - from_, feedback);
  }

  std::pair<double, double> link_bounds(std::size_t link) const override { return links_.bounds(link); }

  bool read_corners(int rank, double time, double* values) override {
    if (edges_.all().empty()) return false;
    probed_ = inside_;
    bool any = false;
    for (std::size_t k = 0; k < probed_.size(); ++k) {
      const Bend& bend = fit_->stored[k];
      if (bend.bridge < 0 || rank >= std::ssize(edges_.of(bend.bridge))) continue;
      const double corner = edges_.all()[edges_.of(bend.bridge)[rank]].time;
      if (corner >= time) continue;
      probed_[k] = edges_.value(transforms_[model_->storage_at() + k], bend, edges_.point(corner - from_));
      any = true;
    }
    if (any) read_state(feedback_group, probed_.data(), start_drives_.data(), values);
    return any;
  }

  const Trace& of(const Trace& trace, int first, int count) override {
    return traces_.with_corners(edges_, fit_->watched, trace, first, count);
  }

 private:
  bool too_long(int halvings) const {
    return fit_ != nullptr && std::ldexp(stretch_, -halvings) > 1.001 * fit_->longest;
  }

  void take_edges_before(double time) {
    if (fit_ != nullptr)
      edges_.set({given_.begin(), std::ranges::lower_bound(given_, time, {}, &Edge::time)}, from_, length_);
  }

  void finish_edges() {
    const PolePair end = weights_at(length_);
    for (int k = 0; k < model_->drives_at(); ++k) ends_[k] = transforms_[k].weighted(end);
    std::ranges::copy(drives_, ends_.begin() + model_->drives_at());
    std::ranges::copy(storage_, ends_.begin() + model_->storage_at());
  }

  /// Whether the step started from the end of the one before, with no drive changed in between.
  bool starts_hold() const {
    const double rounding = 1e-12 * problem_.system.voltage_scale;
    return std::equal(start_drives_.begin(), start_drives_.end(), starts_.begin() + model_->drives_at(),
                      [rounding](double now, double before) { return std::abs(now - before) <= rounding; });
  }

  void find_ripples(const StepEdges::Point& point) {
    for (int k = 0; k < std::ssize(ripples_); ++k) ripples_[k] = edges_.ripple(k, point);
  }

  double ripple_in(const Bend& bend) const { return bend.bridge < 0 ? 0 : bend.times(ripples_[bend.bridge]); }

  void trace_with_ripple(Group group, Trace& trace) {
    if (group != watch_group) {
      for (int k = 0; k < trace.count; ++k) read_at(group, trace.times[k], trace.row(k));
      return;
    }
    traces_.fill(edges_, fit_->watched, transforms_.data(), trace);
    trace.corners = this;
  }

  void read_state(Group group, const double* storage, const double* drives, double* values) {
    topology_->solve(storage, drives, values_.data());
    problem_.probes[group].multiply(values_.data(), values);
  }

  void read_after(const std::vector<PolePair>& transforms, Group group, double elapsed, double* values) {
    if (const std::optional<SparseRows>& rows = network_->rows[group]) {
      const PolePair weights = weights_at(elapsed);
      for (int row = 0; row < rows->rows(); ++row) values[row] = rows->dot(row, transforms.data()).weighted(weights);
      return;
    }
    probed_.resize(storage_.size());
    state_at(transforms, elapsed, probed_.data(), inside_drives_.data());
    read_state(group, probed_.data(), inside_drives_.data(), values);
  }

  PolePair weights_at(double elapsed) const {
    return 1 / length_ * pade_weights(std::clamp(elapsed / length_, 0.0, 1.0));
  }

  /// Solves a step of `length_` from the storage, with factors that are kept for the lengths last used.
  void solve() {
    auto& steps = network_->steps;
    auto step = std::ranges::find(steps, length_, &NodalModel::Step::length);
    if (step == steps.end()) model_->prepare(length_, *--step);
    std::rotate(steps.begin(), step, step + 1);
    model_->solve(steps.front(), storage_.data(), start_drives_.data(), transforms_.data(), edges_.inputs());
  }

  /// Solves the step until the links' ramps agree with it. False if it is too long for them.
  bool solve_with_links() {
    links_.plan(from_, length_, start_drives_.data(), {});
    return links_.solve([&](double* rows) {
      links_.start(start_drives_.data());
      solve();
      for (const double time : links_.times()) {
        read_after(transforms_, drawn_group, time - from_, rows);
        rows += links_.stride();
      }
    });
  }

  /// Leaves the step's end in `inside_`, and returns the miss over what is allowed.
  double attempt() {
    length_ = std::ldexp(stretch_, -halvings_);
    take_edges_before(until_ - (remaining_ - 1) * length_);
    if (links_.empty()) {
      solve();
    } else if (!solve_with_links()) {
      links_.check_length(length_);
      return never;
    }
    const double miss = vectorised([&] { return end_step(); });
    // A passed sample reads the cubic itself, so what that misses enters the solution.
    return miss / ((edged_.sampled.empty() ? miss_per_rtol : miss_per_rtol / 4) * problem_.rtol);
  }

  /// Returns the largest miss, as a share of its value's size.
  double end_step() {
    const PolePair* stored = transforms_.data() + model_->storage_at();
    const PolePair start = weights_at(0);
    const PolePair end = weights_at(length_);
    const bool rippled = !edges_.all().empty();
    if (rippled) find_ripples(edges_.point(0));
    const std::vector<double>& scales = fit_ != nullptr ? fit_->scales : scales_;
    double worst = 0;
    for (std::size_t k = 0; k < storage_.size(); ++k) {
      inside_[k] = stored[k].weighted(end);
      const double miss =
          std::abs(stored[k].weighted(start) + (rippled ? ripple_in(fit_->stored[k]) : 0) - storage_[k]);
      const double size = scales[k] + std::abs(storage_[k]);
      if (miss > worst * size) worst = miss / size;
    }
    return worst;
  }

  void state_at(const std::vector<PolePair>& transforms, double elapsed, double* storage, double* drives) const {
    const PolePair weights = weights_at(elapsed);
    for (std::size_t k = 0; k < storage_.size(); ++k)
      storage[k] = transforms[model_->storage_at() + k].weighted(weights);
    drives_at(elapsed, drives);
  }

  void drives_at(double elapsed, double* drives) const {
    circuit_.advance_drives(start_drives_.data(), elapsed, drives);
    edges_.apply(elapsed, drives);
  }

  const Problem& problem_;
  const Circuit& circuit_;
  TopologyCache<Network> cache_;
  Network* network_ = nullptr;
  const Topology* topology_ = nullptr;  // the network's
  const NodalModel* model_ = nullptr;   // likewise
  const EdgeFit* fit_ = nullptr;        // likewise, if it takes edges
  LinkSteps links_;
  EdgedDrives edged_;
  StepEdges edges_;
  std::span<const Edge> given_;  ///< from the step's start to the next instant

  double from_ = 0, now_ = 0, until_ = 0, worst_miss_ = 0, stretch_ = 0, length_ = 1;
  int halvings_ = 0;
  int graded_ = 0;               ///< of those, how many only serve the end of this stretch
  std::uint32_t remaining_ = 0;  ///< steps until the next instant
  std::vector<double> drives_, start_drives_, inside_drives_;
  std::vector<double> storage_, inside_, probed_, scales_, values_;
  std::vector<PolePair> transforms_, weights_;
  // Only with a fit.
  RippledTraces traces_;
  std::vector<PolePair> shifted_;
  std::vector<double> starts_, ends_;  ///< the transforms' values as the last two steps ended
  std::vector<Powers> ripples_;        ///< by bridge, at one time
};

}  // namespace

std::unique_ptr<Integrator> make_sparse_integrator(const Problem& problem) {
  return std::make_unique<SparseIntegrator>(problem);
}

}  // namespace faultline::engine
