// Pade steps on the nodal network, at a cost in proportion to its size. The stretch between two instants is halved
// until the cubic of each step meets the state that it started from.
#include <algorithm>
#include <cmath>
#include <cstdint>

#include "engine/circuit/topology_cache.hpp"
#include "engine/solvers/integrator.hpp"
#include "engine/solvers/link_steps.hpp"
#include "engine/solvers/nodal_model.hpp"

namespace faultline::engine {
namespace {

/// The miss is the error of the cubic inside a step. The step's end is three orders better, so rtol can be widened.
constexpr double miss_per_rtol = 100;
constexpr int most_halvings = 24;
constexpr std::size_t kept_steps = 8;

/// What serves one switch state.
struct Network {
  Network(Topology given, const Problem& problem) : topology(std::move(given)), model(topology) {
    for (NodalModel::Step& step : steps) model.prepare(problem.period, step);
    for (int group = 0; group < group_count; ++group)
      if (group != all_signals_group) rows[group] = model.rows_for(problem.probes[group]);
  }

  Topology topology;
  NodalModel model;
  std::array<NodalModel::Step, kept_steps> steps;
  std::array<std::optional<SparseRows>, group_count> rows;
};

class SparseIntegrator final : public Integrator {
 public:
  explicit SparseIntegrator(const Problem& problem)
      : problem_(problem),
        circuit_(problem.system.circuit),
        cache_(circuit_),
        links_(problem),
        drives_(circuit_.drive_size()),
        start_drives_(drives_.size()),
        inside_drives_(drives_.size()),
        storage_(circuit_.storage_size()),
        inside_(storage_.size()),
        scales_(problem.system.storage_scales()),
        values_(circuit_.unknowns() + drives_.size()),
        weights_(problem.points) {}

  double* drives() override { return drives_.data(); }

  void load(double time, const Topology& topology, const double* storage) override {
    std::copy_n(storage, storage_.size(), storage_.begin());
    from_ = now_ = time;
    remaining_ = 0;
    Network* next = &cache_.get(topology.switches(), topology, problem_);
    topology_ = &next->topology;
    model_ = &next->model;
    network_ = next;
    transforms_.assign(model_->transforms(), {});
  }

  void save(double* storage) override { std::ranges::copy(storage_, storage); }

  double step(double until, std::span<const Edge> /*edges*/) override {
    if (remaining_ == 0) {
      if (topology_->steps_move_charge()) topology_->project(storage_.data(), drives_.data());
      stretch_ = until - now_;
      if (std::abs(stretch_ - problem_.period) <= time_tolerance(until)) stretch_ = problem_.period;
      remaining_ = std::uint32_t{1} << halvings_;
    }
    from_ = now_;
    start_drives_ = drives_;
    double miss = attempt();
    while (miss > 1 && halvings_ < most_halvings) {
      ++halvings_;
      remaining_ *= 2;
      miss = attempt();
    }
    storage_.swap(inside_);
    circuit_.advance_drives(start_drives_.data(), length_, drives_.data());
    now_ = until - --remaining_ * length_;
    if (!links_.empty()) links_.finish(drives_.data());
    // Twice the step would miss by sixteen times as much.
    if (miss < 1.0 / 24 && halvings_ > 0 && remaining_ % 2 == 0) {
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
    if (links_.empty()) solve();
    if (!links_.empty()) solve_with_links();
    state_at(length_, storage_.data(), drives_.data());
    now_ = time;
    remaining_ = 0;
    if (!links_.empty()) links_.finish(drives_.data());
  }

  void read_now(Group group, double* values) override {
    links_.impose(drives_.data());
    if (topology_->steps_move_charge()) topology_->project(storage_.data(), drives_.data());
    topology_->solve(storage_.data(), drives_.data(), values_.data());
    problem_.probes[group].multiply(values_.data(), values);
  }

  void read_at(Group group, double time, double* values) override {
    if (!links_.empty()) links_.show(time);
    read_after(group, time >= now_ ? length_ : time - from_, values);
  }

  void trace(Group group, double from, double to, Trace& trace) override {
    const int points = static_cast<int>(std::ceil(problem_.points * (to - from) / problem_.period - 1e-6));
    space_evenly(from, to, std::clamp(points, 2, problem_.points), trace);
    const std::optional<SparseRows>& rows = network_->rows[group];
    for (int k = 0; k < trace.count; ++k) {
      if (!rows) read_after(group, trace.times[k] >= now_ ? length_ : trace.times[k] - from_, trace.row(k));
      weights_[k] = weights_at(trace.times[k] - from_);
    }
    for (int row = 0; rows && row < rows->rows(); ++row) {
      const PolePair transform = rows->dot(row, transforms_.data());
      for (int k = 0; k < trace.count; ++k) trace.row(k)[row] = transform.weighted(weights_[k]);
    }
    if (!links_.empty()) links_.show(trace, group == watch_group);
  }

  std::pair<double, double> link_bounds(std::size_t link) const override { return links_.bounds(link); }

 private:
  void read_after(Group group, double elapsed, double* values) {
    if (const std::optional<SparseRows>& rows = network_->rows[group]) {
      const PolePair weights = weights_at(elapsed);
      for (int row = 0; row < rows->rows(); ++row) values[row] = rows->dot(row, transforms_.data()).weighted(weights);
      return;
    }
    probed_.resize(storage_.size());
    state_at(elapsed, probed_.data(), inside_drives_.data());
    topology_->solve(probed_.data(), inside_drives_.data(), values_.data());
    problem_.probes[group].multiply(values_.data(), values);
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
    model_->solve(steps.front(), storage_.data(), start_drives_.data(), transforms_.data());
  }

  /// Solves the step until the links' ramps agree with it. False if it is too long for them.
  bool solve_with_links() {
    links_.plan(from_, length_, start_drives_.data(), {});
    return links_.solve([&](double* rows) {
      links_.start(start_drives_.data());
      solve();
      for (const double time : links_.times()) {
        read_after(drawn_group, time - from_, rows);
        rows += links_.stride();
      }
    });
  }

  /// Leaves the step's end in `inside_`, and returns the miss over what is allowed.
  double attempt() {
    length_ = std::ldexp(stretch_, -halvings_);
    if (links_.empty()) {
      solve();
    } else if (!solve_with_links()) {
      links_.check_length(length_);
      return never;
    }
    const PolePair* stored = transforms_.data() + model_->storage_at();
    const PolePair start = weights_at(0);
    const PolePair end = weights_at(length_);
    double worst = 0;
    for (std::size_t k = 0; k < storage_.size(); ++k) {
      inside_[k] = stored[k].weighted(end);
      const double miss = std::abs(stored[k].weighted(start) - storage_[k]);
      const double size = scales_[k] + std::abs(storage_[k]);
      if (miss > worst * size) worst = miss / size;
    }
    return worst / (miss_per_rtol * problem_.rtol);
  }

  void state_at(double elapsed, double* storage, double* drives) const {
    const PolePair weights = weights_at(elapsed);
    for (std::size_t k = 0; k < storage_.size(); ++k)
      storage[k] = transforms_[model_->storage_at() + k].weighted(weights);
    circuit_.advance_drives(start_drives_.data(), elapsed, drives);
  }

  const Problem& problem_;
  const Circuit& circuit_;
  TopologyCache<Network> cache_;
  Network* network_ = nullptr;
  const Topology* topology_ = nullptr;  // the network's
  const NodalModel* model_ = nullptr;   // likewise
  LinkSteps links_;

  double from_ = 0, now_ = 0, stretch_ = 0, length_ = 1;
  int halvings_ = 0;
  std::uint32_t remaining_ = 0;  ///< steps until the next instant
  std::vector<double> drives_, start_drives_, inside_drives_;
  std::vector<double> storage_, inside_, probed_, scales_, values_;
  std::vector<PolePair> transforms_, weights_;
};

}  // namespace

std::unique_ptr<Integrator> make_sparse_integrator(const Problem& problem) {
  return std::make_unique<SparseIntegrator>(problem);
}

}  // namespace faultline::engine
