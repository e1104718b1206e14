#pragma once

#include <array>
#include <memory>
#include <span>
#include <vector>

#include "engine/circuit/system.hpp"
#include "engine/circuit/topology.hpp"
#include "engine/circuit/topology_cache.hpp"

namespace faultline::engine {

/// The sets of probes that are read together. The `drawn_group` has two rows for each link, then any that are
/// previewed.
/// The `no_group` is empty, for a trace of the links alone.
enum Group { feedback_group, watch_group, record_group, all_signals_group, drawn_group, no_group, group_count };

struct ExactTables;
struct Trace;

/// Serves a trace that leaves out the corners, because there are many bridges and each bends only its own values.
class Corners {
 public:
  /// Those columns of the trace alone, with the corners of the bridge that bends them. Valid until the next call.
  virtual const Trace& of(const Trace& trace, int first, int count) = 0;

 protected:
  ~Corners() = default;
};

/// A group's values at a few times inside one step, the last being its end.
struct Trace {
  int count = 0;
  int stride = 0;
  std::vector<double> times;
  std::vector<int> corner;  ///< non-zero where a slope may jump
  AlignedVector values;
  std::vector<double> link_voltages;  ///< for each link, as many places as `times` has
  std::vector<double> link_braking;   ///< for each link, the energy that its braking took. Only in the watch_group
  Corners* corners = nullptr;         ///< set where the watch_group's are left out

  const double* row(int point) const { return values.data() + static_cast<std::ptrdiff_t>(point) * stride; }
  double* row(int point) { return values.data() + static_cast<std::ptrdiff_t>(point) * stride; }
  const double* link(std::size_t index) const { return link_voltages.data() + index * times.size(); }
  double* link(std::size_t index) { return link_voltages.data() + index * times.size(); }
};

/// By Gauss's rule on two points.
template <class Function>
double integral_of_square(double from, double to, const Function& function) {
  constexpr double offset = 0.21132486540518713;
  const double first = function(from + offset * (to - from));
  const double second = function(to - offset * (to - from));
  return (to - from) * (first * first + second * second) / 2;
}

/// What an integrator is given.
struct Problem {
  const System& system;
  std::array<SparseRows, group_count> probes;
  double rtol = 0;
  double period = never;  ///< the longest time between two instants
  int points = 4;         ///< in the trace of one period; a power of 2
  double output_step = 0;
  Frame* frame = nullptr;  ///< the run's; continuous controllers use its memory and states
  bool holds_drifting_links = false;
  TopologyCache<ExactTables>* tables = nullptr;
};

/// Carries the network, and any continuous controllers, from one instant to the next.
/// Reading never changes the solution. Results need room for padded(rows) values.
class Integrator {
 public:
  virtual ~Integrator() = default;

  /// The drive vector at the present time. Components may change it at an instant.
  virtual double* drives() = 0;
  virtual void load(double time, const Topology& topology, const double* storage) = 0;
  virtual void save(double* storage) = 0;
  /// All that it carries from an instant on, to the last bit, besides the time and the topology. Empty if that is more
  /// than one vector.
  virtual std::span<double> whole_state() { return {}; }

  /// Whether `step` takes edges. If not, the caller stops at each and changes the drive itself.
  /// It may depend on the topology.
  virtual bool takes_edges() const { return false; }
  /// Takes one step towards `until`, the next instant, and returns the time reached. Edges from then on are left.
  virtual double step(double until, std::span<const Edge> edges) = 0;
  /// See Preview. Only for an integrator that takes edges.
  virtual void preview(std::span<const Edge> /*edges*/, std::span<const double> /*times*/, Complex* /*values*/) {}
  /// Ends the last step early, making `time` an instant. It may be done again.
  virtual void rewind(double time) = 0;

  /// From the present storage and drives.
  virtual void read_now(Group group, double* values) = 0;
  /// At a time in the last step. Both also update what continuous controllers and links keep in the frame's memory.
  virtual void read_at(Group group, double time, double* values) = 0;
  /// Over a part of the last step no longer than a period. It may be approximate, to about 1e-5 of the values.
  virtual void trace(Group group, double from, double to, Trace& trace) = 0;
  /// For guards, where a trace leaves out the corners. The feedback as if each bridge's own values were at its edge of
  /// that rank before `time`, and all else at the step's start. False if no bridge has so many edges.
  virtual bool read_corners(int /*rank*/, double /*time*/, double* /*values*/) { return false; }
  /// Those places of the feedback alone, at a time in the last step. Only while it takes the edges of passed samples.
  virtual void read_sample(Slice /*places*/, double /*time*/, double* /*feedback*/) {}
  /// Bounds on a link's voltage in the last step, which cost less than a trace.
  virtual std::pair<double, double> link_bounds(std::size_t /*link*/) const { return {-never, never}; }

 protected:
  /// Fills the times of a trace evenly.
  static void space_evenly(double from, double to, int points, Trace& trace) {
    trace.count = points;
    for (int k = 0; k < points; ++k) {
      trace.corner[k] = static_cast<int>(k + 1 == points);
      trace.times[k] = k + 1 == points ? to : from + (to - from) * (k + 1) / points;
    }
  }
};

std::unique_ptr<Integrator> make_exact_integrator(const Problem& problem);
std::unique_ptr<Integrator> make_sparse_integrator(const Problem& problem);
std::unique_ptr<Integrator> make_cvode_integrator(const Problem& problem);
std::unique_ptr<Integrator> make_ida_integrator(const Problem& problem);

}  // namespace faultline::engine
