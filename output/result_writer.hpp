#pragma once

#include <cstddef>
#include <filesystem>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

namespace faultline::output {

struct SignalLayout {
  std::string owner;
  std::string name;
  std::string unit;
  int width = 1;
  bool matrix = false;  ///< the columns are numbered, not phases or axes, and even one is stored as n x 1
};

/// a, b, c for three phases; d, q for two axes; else 1, 2 and so on.
std::vector<std::string> column_names(const SignalLayout& signal);

/// Writes an HDF5 result in chunks as the run goes. Every failure is an OutputError.
///
/// The rows go to NAME.incomplete.h5, which is readable after every chunk and becomes NAME.h5 at the end, so an earlier
/// result outlives a run that fails or is killed. Different threads may write different files.
class ResultWriter {
 public:
  /// `expected_rows` only sizes the chunks.
  ResultWriter(const std::filesystem::path& path, std::vector<SignalLayout> signals, double output_step,
               std::size_t expected_rows, const std::string& scenario_text);
  ResultWriter(const ResultWriter&) = delete;
  ResultWriter& operator=(const ResultWriter&) = delete;
  /// Finishes as incomplete, if finish was not called.
  ~ResultWriter();

  /// All signals' columns in order, at the row's number times the output step. Allocates only when a chunk is full.
  void append(const double* row);
  /// The same at a given time, for recordings that are not evenly sampled.
  void append_at(double time, const double* row);
  void event(double time, std::string_view component, std::string_view description);
  /// The root attribute `summary`, which is written with the last rows.
  void summarise(std::string json);

  /// Closes the file and returns where it is: at the path asked for, unless it is incomplete, something was there
  /// and `replace` is not set. Further calls do nothing. The result is empty if a failed write left nothing readable.
  std::filesystem::path finish(bool complete, bool replace = false);

 private:
  class File;
  void flush();

  std::unique_ptr<File> file_;
  std::filesystem::path kept_;
  double output_step_;
  std::size_t columns_ = 0;
  std::size_t chunk_rows_ = 0;
  std::size_t buffered_ = 0;
  std::size_t rows_ = 0;
  std::vector<double> times_;
  std::vector<double> buffer_;  ///< row after row
};

}  // namespace faultline::output
