#pragma once

#include <atomic>
#include <filesystem>
#include <functional>
#include <map>
#include <string>
#include <vector>

#include "study/run/run_cache.hpp"
#include "study/run/site_design.hpp"
#include "study/sweep/input_files.hpp"
#include "study/sweep/plan.hpp"
#include "study/sweep/record.hpp"

namespace faultline::study {

enum class KeptWaveforms { none, failed, all };

struct SweepOptions {
  std::filesystem::path folder;
  std::filesystem::path baseline;  ///< empty if there is none
  int threads = 1;
  bool redesign = false;
  KeptWaveforms waveforms = KeptWaveforms::failed;
  bool allow_external_code = false;
  const std::atomic<bool>* cancel = nullptr;
};

/// Of a case's result, within the output folder.
std::string waveforms_name(std::size_t index);

/// Runs the cases of a sweep. None depends on which others have run.
class CaseRunner {
 public:
  /// Throws an InputError for a mistake that would spoil every case of a variant.
  CaseRunner(const input::ScenarioFile& file, SweepOptions options);

  const input::ScenarioFile& file() const { return file_; }
  const SweepPlan& plan() const { return plan_; }
  const SweepOptions& options() const { return options_; }
  /// Each variant as written.
  const std::vector<input::Scenario>& variants() const { return variants_; }

  /// Designs each variant as written, unless each case is to be redesigned. Returns the warnings about the sweep.
  std::vector<Diagnostic> design(const decltype(DesignOptions::progress)& progress);
  /// The designed gains, for another process to adopt instead of designing.
  std::string export_gains() const;
  void import_gains(const std::string& text);

  /// Thread-safe. A case's own failure goes into its record; only OutputError and Interrupted are thrown.
  /// `further` settings come last. If they make the disturbance end later, the run is lengthened as much.
  CaseRecord run(std::size_t index, bool keep_waveforms, const std::vector<input::Setting>& further = {}) const;
  /// Puts cases that begin alike next to each other, where they can share the most work.
  void arrange(std::vector<std::size_t>& cases) const;
  /// Files that the sweep reads: its baseline, and those of a sample of its cases.
  std::vector<std::filesystem::path> inputs() const;
  /// Whether the record came from the same inputs and the same program.
  bool is_current(const CaseRecord& record) const;

 private:
  input::Scenario resolve(std::size_t index, const std::vector<input::Setting>& further = {}) const;
  std::uint64_t fingerprint(const input::Scenario& scenario) const;
  void seal();
  SiteOptions site_options(const decltype(DesignOptions::progress)& progress) const;
  void stop_if_asked() const;

  const input::ScenarioFile& file_;
  SweepPlan plan_;
  SweepOptions options_;
  std::vector<input::Scenario> variants_;
  std::vector<bool> late_;     ///< by axis: it changes nothing before a disturbance starts
  std::string shared_inputs_;  ///< a digest of what all cases depend on
  mutable DesignCache cache_;
  mutable StabilityCache points_;
  mutable FileDigests digests_;
  mutable RunCache runs_;
};

/// How many cases in a row each of so many workers should take, to share work and still end together.
std::size_t cases_in_a_row(std::size_t cases, std::size_t workers);

}  // namespace faultline::study
