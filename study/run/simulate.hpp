#pragma once

#include <atomic>
#include <filesystem>
#include <functional>
#include <string>
#include <vector>

#include "input/scenario.hpp"
#include "study/metrics/metric.hpp"
#include "study/stability/stability.hpp"

namespace faultline::study {

class RunCache;

struct RunResult {
  std::string solver;
  std::vector<Metric> metrics;
  std::vector<Diagnostic> warnings;
};

struct RunOptions {
  std::filesystem::path output;  ///< the HDF5 file; empty for none
  std::string scenario_text;     ///< stored in it
  bool allow_external_code = false;
  const std::atomic<bool>* cancel = nullptr;
  std::function<void(double fraction)> progress;
  const Stability* stability = nullptr;  ///< for the metrics of the modes
  RunCache* cache = nullptr;             ///< optional
  /// Optional. What it makes of the finished run is stored in the file.
  std::function<std::string(const RunResult&)> summary;
};

/// Runs a scenario whose gains are designed. Safe between threads. Throws InputError, NumericalError, OutputError or
/// Interrupted; what was computed by then stays readable, marked incomplete.
RunResult simulate(const input::Scenario& scenario, const RunOptions& options = {});

struct Outline {
  std::vector<Metric> metrics;  ///< those that a run would give, without their values
  std::vector<Diagnostic> warnings;
};

/// Assembles a scenario, which need not have its gains, and checks its operating point. Throws InputError.
Outline validate(const input::Scenario& scenario);

/// The metrics that a run gives only if the scenario mentions them, without their owner.
std::vector<std::string> optional_metrics();

}  // namespace faultline::study
