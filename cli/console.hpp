#pragma once

#include <chrono>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/error.hpp"

namespace faultline::cli {

/// A line on the standard output.
void say(std::string_view line);
/// From now on the standard output gets nothing but one JSON document.
void keep_output_for_json();
/// Whether that document is still to come.
bool json_is_due();
void say_json_text(std::string_view text);
/// A line on the standard error.
void complain(std::string_view line);
/// Each warning appears once, however many variants give it, and only the first few do.
void warn(const std::vector<Diagnostic>& warnings);
/// Their messages, shown or not.
const std::vector<std::string>& warnings_given();
/// Whether a write to the standard output failed, other than into a pipe that its reader had closed.
bool output_was_lost();

/// Rows in aligned columns. Those from `first_number` up to `end_number` are set to the right.
void say_table(const std::vector<std::vector<std::string>>& rows, std::size_t first_number = 0,
               std::size_t end_number = 0);

/// One line on the standard error that rewrites itself, on a terminal only, once the work has lasted a moment.
/// With FAULTLINE_PROGRESS set, it is a new line "progress: ..." each time, for another program to show.
class Progress {
 public:
  Progress() = default;
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  ~Progress();

  /// Without a fraction, only the task is shown. Safe between threads.
  void show(const std::string& task, std::optional<double> fraction = {});

 private:
  using Clock = std::chrono::steady_clock;
  std::mutex mutex_;
  Clock::time_point next_ = Clock::now() + std::chrono::milliseconds(300);
};

}  // namespace faultline::cli
