#pragma once

#include <span>
#include <vector>

#include "engine/run/simulation.hpp"

namespace faultline::engine {

/// The first part of a run, kept so that runs which begin alike can go on from it and get the same bits.
/// It holds states to go on from, and all that monitors were shown until then.
class Opening final : public Monitor {
 public:
  /// A run just before an instant.
  struct Pause {
    State state;
    std::vector<double> whole_state;  ///< the integrator's
    Simulation::Counts counts;
    std::size_t traces = 0, memories = 0;  ///< the lengths of those by then
  };

  /// Makes room for so many more traces, each no larger than that one.
  void expect(double traces, const Trace& trace, std::size_t memory);
  void observe(double from, const Trace& trace, const double* memory) override;
  void add(Pause pause);
  /// Keeps its memory, for another beginning.
  void clear() { pauses_.clear(); }
  bool full() const { return traces_.size() + memories_.size() >= most_kept; }

  /// The last pause at or before that time; null if there is none.
  const Pause* until(double time) const;
  /// Whether a run that goes on from that pause, or from the start if it is null, may add to this.
  bool ends_at(const Pause* pause) const { return pause == (pauses_.empty() ? nullptr : &pauses_.back()); }
  /// Shows the monitors what came before a pause, through a `trace` of the run.
  void replay(const Pause& pause, std::span<Monitor* const> monitors, Trace& trace) const;

 private:
  static constexpr std::size_t most_kept = 2'000'000;

  std::size_t memory_ = 0;
  std::vector<double> traces_;    ///< of each, its start, its count, and its times, corners and values
  std::vector<double> memories_;  ///< apart, since monitors read little of them
  std::vector<Pause> pauses_;
};

}  // namespace faultline::engine
