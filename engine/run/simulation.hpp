#pragma once

#include <functional>
#include <memory>
#include <string_view>
#include <vector>

#include "base/shelf.hpp"
#include "engine/circuit/system.hpp"
#include "engine/solvers/integrator.hpp"

namespace faultline::engine {

class Opening;
class Preparation;

enum class Solver { exact, sparse, cvode, ida };

/// The solver of that name, or for "auto" the fastest that suits the system.
/// Throws InputError, at `where`, if the named one cannot run it.
Solver choose_solver(const System& system, std::string_view name, const Location& where = {});
std::string_view solver_name(Solver solver);

/// Follows a run on the solver's own points, whatever is recorded.
class Monitor {
 public:
  virtual ~Monitor() = default;
  /// `trace` holds System::watch after `from`; `memory` held meanwhile. The first trace is the start alone.
  virtual void observe(double from, const Trace& trace, const double* memory) = 0;
};

/// Asks for the state after the first instant at or after a time.
struct Snapshot {
  double time = 0;
  std::function<void(const State&)> take;
};

/// Who looks at a run.
struct Audience {
  double output_step = 0;
  /// Called with the recorded signals' columns at every multiple of `output_step`. May be empty.
  std::function<void(const double*)> record;
  std::vector<Monitor*> monitors;
  EventLog* log = nullptr;
  std::vector<Snapshot> snapshots;  ///< in order of time
};

struct SimulationOptions {
  Solver solver = Solver::exact;
  double rtol = 1e-6;
  std::vector<int> recorded;  ///< indices into System::signals
  /// Called now and then with the time. It may throw to end the run.
  std::function<void(double)> pulse;
  bool holds_drifting_links = false;
  Shelf<Preparation>* preparations = nullptr;  ///< optional; for runs that share a circuit
};

/// The event loop. At one instant things happen in this order:
///  1. the feedback is measured;
///  2. actions, as the system lists them;
///  3. samplers, on that measurement, then the modulators' gates;
///  4. guards whose margin is negative;
///  5. modulators;
///  6. recording.
/// Many samplers that each have their own period would make too many instants. If `passes_samples` allows it, the
/// circuit's steps pass them by, and each is taken after the step that holds it.
class Simulation {
 public:
  /// What decides when a run is checked for divergence, and when its guards are found to chatter.
  struct Counts {
    unsigned long steps = 0;
    int firings = 0;
    double firings_since = 0;
  };

  Simulation(const System& system, SimulationOptions options);
  Simulation(const Simulation&) = delete;
  Simulation& operator=(const Simulation&) = delete;
  ~Simulation();

  /// Runs from `start` to `stop`, the instant at `stop` included. An `opening` changes no bit of the result. It must
  /// have served only runs from the same start that are like this one before `alike_until`, and before theirs.
  State run(const State& start, double stop, const Audience& audience, Opening* opening = nullptr,
            double alike_until = 0);
  /// Runs without actions, up to just before the instant at `stop`.
  State settle(const State& start, double stop, const Audience* audience = nullptr);

 private:
  struct Clock {
    double period;
    long tick;
    std::vector<const Sampler*> samplers;
    double offset = 0;
    bool passable = false;

    double next() const { return static_cast<double>(tick) * period + offset; }
  };

  void make_clocks();
  void begin(const State& start, const Audience* audience, bool settling);
  void open(Opening& opening, double alike_until, double stop);
  void loop(double stop);
  void to_next_instant(double stop);
  const State& present();
  State end();

  void instant();
  void schedule(double time, int action);
  void apply_actions();
  void fire_guards();
  void follow_switches();
  const Topology& topology_for(const Switches& switches);
  double next_instant(double stop) const;
  double plan_edges(double until);
  void advance(double until);
  bool take_step(double until, std::span<const Edge> edges);

  bool passing() const { return may_pass_ && integrator_->takes_edges(); }
  void plan_passed_samples(double until);
  void take_passed_samples(double before);

  void list_armed_guards();
  double least_margin(double time, const double* feedback);
  double margin_at(double time);
  bool links_are_clear();
  double find_crossing(double from, double to, int halvings = 0);
  double find_crossing_at_corners(double from, double to, std::span<const Edge> edges);
  double refine_crossing(double low, double high, double high_margin);

  void show(double from, double to);
  void record_row();
  void take_snapshots();
  void check_divergence(bool always);

  const System& system_;
  SimulationOptions options_;
  Problem problem_;
  std::shared_ptr<Preparation> preparation_;
  std::unique_ptr<Integrator> integrator_;
  Preview preview_;
  const Topology* topology_ = nullptr;
  std::vector<Clock> clocks_;

  State state_;
  Frame frame_;
  const Audience* audience_ = nullptr;
  double now_ = 0;
  bool disturbed_ = true;                       ///< something has changed since the last step ended
  std::vector<std::pair<double, int>> agenda_;  ///< a heap of (time, action)
  std::vector<int> due_;
  std::vector<const Modulator*> gated_;
  std::vector<Edge> edges_;
  std::vector<const Guard*> armed_;
  Group screened_ = feedback_group;  ///< what those read
  long row_ = 0;
  std::span<const Snapshot> snapshots_;  ///< those still to take
  Counts counts_;
  bool may_pass_ = false;
  std::vector<Clock*> passed_;  ///< those that tick before the next instant and are still to be taken, the last first

  AlignedVector feedback_, probed_, columns_;
  Trace watch_trace_, guard_trace_;
};

}  // namespace faultline::engine
