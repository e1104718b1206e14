// Between two edges a switched bridge's voltage does not depend on its controller. So the circuit is stepped exactly,
// and drives the controller, which takes Dormand and Prince's steps of order 5. Those need no restart at an edge.
#include "engine/solvers/driven_integrator.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace faultline::engine {
namespace {

constexpr int stages = 7;
using Weights = std::array<double, stages>;

constexpr Weights nodes{0, 0.2, 0.3, 0.8, 8.0 / 9, 1, 1};
constexpr std::array<Weights, stages> tableau{
    {{},
     {0.2},
     {3.0 / 40, 9.0 / 40},
     {44.0 / 45, -56.0 / 15, 32.0 / 9},
     {19372.0 / 6561, -25360.0 / 2187, 64448.0 / 6561, -212.0 / 729},
     {9017.0 / 3168, -355.0 / 33, 46732.0 / 5247, 49.0 / 176, -5103.0 / 18656},
     {35.0 / 384, 0, 500.0 / 1113, 125.0 / 192, -2187.0 / 6784, 11.0 / 84}}};
constexpr Weights error_weights{71.0 / 57600, 0, -71.0 / 16695, 71.0 / 1920, -17253.0 / 339200, 22.0 / 525, -1.0 / 40};
/// What the dense output of order 4 adds to Hermite's cubic.
constexpr Weights bulge{-12715105075.0 / 11282082432,  0,
                        87487479700.0 / 32700410799,   -10690763975.0 / 1880347072,
                        701980252875.0 / 199316789632, -1453857185.0 / 822651844,
                        69997945.0 / 29380423};

// In units of the system's resolution. So many idle steps in a row mean a chattering loop, which would never end.
constexpr double shortest_step = 1e-7;
constexpr double idle_step = 1e-4;
constexpr long most_idle_steps = 200000;

class DrivenIntegrator final : public Integrator {
 public:
  explicit DrivenIntegrator(const Problem& problem)
      : problem_(problem),
        circuit_(make_exact_integrator(problem)),
        feedback_(padded(problem.probes[feedback_group].rows())),
        start_(problem.system.states),
        states_(start_.size()),
        spare_(start_.size()) {
    rates_.fill(start_);
  }

  double* drives() override { return circuit_->drives(); }
  void save(double* storage) override { circuit_->save(storage); }

  void load(double time, const Topology& topology, const double* storage) override {
    circuit_->load(time, topology, storage);
    from_ = now_ = time;
    proposed_ = problem_.system.resolution / 4;
  }

  double step(double until, std::span<const Edge> /*edges*/) override {
    const double resolution = problem_.system.resolution;
    from_ = now_;
    std::copy_n(problem_.frame->states, start_.size(), start_.begin());
    evaluate(from_, start_.data(), rates_[0].data());
    for (;;) {
      const double steps = std::ceil((until - from_) / proposed_);
      now_ = steps <= 1 ? until : from_ + (until - from_) / steps;
      length_ = now_ - from_;
      const double error = attempt();
      const double fitting = length_ * std::clamp(0.9 * std::pow(error, -0.2), 0.2, 4.0);
      const bool accepted = error <= 1 || proposed_ <= shortest_step * resolution;
      // A step that an instant cut short says little about a longer one.
      proposed_ = std::max({fitting, shortest_step * resolution, error < 0.1 ? proposed_ : 0});
      if (accepted) break;
      circuit_->rewind(from_);
    }
    std::ranges::copy(states_, problem_.frame->states);
    idle_ = length_ < idle_step * resolution ? idle_ + 1 : 0;
    if (idle_ > most_idle_steps)
      throw NumericalError(
          fmt::format("the solver makes no headway at t = {:.9g} s: the loop chatters, or is so stiff "
                      "that it needs the solver cvode",
                      now_));
    return now_;
  }

  void rewind(double time) override {
    circuit_->rewind(time);
    interpolate(time);
    std::ranges::copy(states_, problem_.frame->states);
    now_ = time;
  }

  void read_now(Group group, double* values) override { read_at(group, now_, values); }

  void read_at(Group group, double time, double* values) override {
    if (time < now_) interpolate(time);
    evaluate(time, time < now_ ? states_.data() : problem_.frame->states, spare_.data());
    if (group == feedback_group) std::ranges::copy(feedback_, values);
    if (group != feedback_group) circuit_->read_at(group, time, values);
  }

  void trace(Group group, double from, double to, Trace& trace) override { circuit_->trace(group, from, to, trace); }

 private:
  void evaluate(double time, double* states, double* rates) {
    circuit_->read_at(feedback_group, time, feedback_.data());
    Frame frame = *problem_.frame;
    frame.time = time;
    frame.feedback = feedback_.data();
    frame.states = states;
    for (const Continuous& controller : problem_.system.continuous) controller.evaluate(frame, rates);
  }

  /// Adds the step's length times that sum of the first `count` stages' rates.
  void add_rates(const Weights& weights, int count, std::vector<double>& to) const {
    for (int stage = 0; stage < count; ++stage) {
      const double weight = length_ * weights[stage];
      for (std::size_t k = 0; k < to.size(); ++k) to[k] += weight * rates_[stage][k];
    }
  }

  /// Leaves the step's end in `states_`, and returns its error over what is allowed.
  double attempt() {
    circuit_->step(now_, {});
    for (int stage = 1; stage < stages; ++stage) {
      states_ = start_;
      add_rates(tableau[stage], stage, states_);
      evaluate(nodes[stage] == 1 ? now_ : from_ + nodes[stage] * length_, states_.data(), rates_[stage].data());
    }
    std::ranges::fill(spare_, 0);
    add_rates(error_weights, stages, spare_);
    double worst = 0;  // what is not a number passes, and is reported as divergence
    for (std::size_t k = 0; k < spare_.size(); ++k)
      worst = std::max(worst, std::abs(spare_[k]) / (least_size + std::abs(start_[k])));
    return worst / problem_.rtol;
  }

  void interpolate(double time) {
    const double s = length_ > 0 ? std::clamp((time - from_) / length_, 0.0, 1.0) : 0;
    const double rest = 1 - s;
    Weights weights{};
    for (int k = 0; k < stages; ++k) weights[k] = s * s * ((3 - 2 * s) * tableau.back()[k] + rest * rest * bulge[k]);
    weights.front() += s * rest * rest;
    weights.back() -= s * s * rest;
    states_ = start_;
    add_rates(weights, stages, states_);
  }

  /// A state below this, in pu, has an absolute tolerance.
  static constexpr double least_size = 0.1;

  const Problem& problem_;
  std::unique_ptr<Integrator> circuit_;
  AlignedVector feedback_;
  std::vector<double> start_, states_, spare_;
  std::array<std::vector<double>, stages> rates_;
  double from_ = 0, now_ = 0, length_ = 0, proposed_ = 0;
  long idle_ = 0;
};

}  // namespace

bool controllers_are_driven(const System& system) {
  const auto driven = [](const Continuous& controller) { return controller.drives.empty(); };
  return !system.continuous.empty() && system.links.empty() && std::ranges::all_of(system.continuous, driven);
}

std::unique_ptr<Integrator> make_driven_integrator(const Problem& problem) {
  return std::make_unique<DrivenIntegrator>(problem);
}

}  // namespace faultline::engine
