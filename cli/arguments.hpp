#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <vector>

namespace faultline::cli {

/// The exit statuses, apart from 128 plus a signal's number.
enum Status { fine = 0, check_failed = 1, bad_input = 2, run_failed = 3 };

/// The command line. Each command uses its own share of it.
struct Arguments {
  std::string command;
  std::function<int(const Arguments&)> action;  ///< empty if there is nothing to do but exit with `status`
  int status = fine;

  std::string scenario;
  std::vector<std::string> settings;
  std::string variant;
  std::vector<std::string> variants;  ///< of a command that takes several
  std::string output;
  bool allow_external_code = false;
  bool json = false;

  int jobs = 0;  ///< 0 if not given
  std::string baseline;
  bool redesign = false;
  std::string waveforms = "failed";

  std::vector<std::string> free, metrics;
  std::size_t cases = 14;
  int evaluations = 0;  ///< 0 if not given

  std::string critical;
  std::string scan;

  std::string input;
  int revision = 0;  ///< of COMTRADE; 0 if not given
  bool status_channels = false;
  bool allow_truncated = false;

  std::string controller;
  std::string precision = "double";
  bool fmu = false;

  std::vector<std::string> files, plots, shifts;

  std::string type;

  /// `output`, or else results/SCENARIO[-VARIANT] and `ending`. Refuses to name the scenario itself.
  std::filesystem::path output_or(const std::string& ending) const;
};

/// Prints help, the version or a usage error if that is what the command line comes to.
Arguments parse_arguments(int count, const char* const* words);

}  // namespace faultline::cli
