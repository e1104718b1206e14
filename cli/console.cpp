#include "cli/console.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <set>
#include <utility>

#include "base/limits.hpp"

namespace faultline::cli {
namespace {

bool lost = false;
bool progress_shown = false;
enum class Output { text, json_due, json_given };
Output output = Output::text;
std::vector<std::string> warning_messages;

bool put(std::FILE* stream, std::string_view text) {
  return std::fwrite(text.data(), 1, text.size(), stream) == text.size() && std::fflush(stream) == 0;
}

void clear_progress() {
  if (std::exchange(progress_shown, false)) put(stderr, "\r\033[K");
}

/// Names from a file must not steer the terminal.
std::string as_line(std::string_view text) {
  std::string line(text);
  std::ranges::replace_if(
      line, [](unsigned char c) { return c < ' ' && c != '\n'; }, ' ');
  return line + '\n';
}

void print(std::string_view line) {
  clear_progress();
  if (!put(stdout, as_line(line)) && errno != EPIPE) lost = true;
}

std::size_t width_of(const std::string& text) {
  return std::ranges::count_if(text, [](unsigned char c) { return (c & 0xC0) != 0x80; });
}

}  // namespace

void say(std::string_view line) {
  if (output == Output::text) print(line);
}

void keep_output_for_json() { output = Output::json_due; }

bool json_is_due() { return output == Output::json_due; }

void say_json_text(std::string_view text) {
  output = Output::json_given;
  print(text);
}

void complain(std::string_view line) {
  clear_progress();
  put(stderr, as_line(line));
}

void warn(const std::vector<Diagnostic>& warnings) {
  static std::set<std::string> shown, known;
  for (const Diagnostic& warning : warnings) {
    if (known.insert(warning.message).second) warning_messages.push_back(warning.message);
    if (shown.size() > limits::errors_shown) continue;
    const std::string text = describe(warning, "warning");
    if (shown.insert(text).second) complain(shown.size() > limits::errors_shown ? "and more warnings" : text);
  }
}

const std::vector<std::string>& warnings_given() { return warning_messages; }

bool output_was_lost() { return lost; }

void say_table(const std::vector<std::vector<std::string>>& rows, std::size_t first_number, std::size_t end_number) {
  std::vector<std::size_t> widths;
  for (const std::vector<std::string>& row : rows) {
    widths.resize(std::max(widths.size(), row.size()));
    for (std::size_t k = 0; k < row.size(); ++k) widths[k] = std::max(widths[k], width_of(row[k]));
  }
  std::string text;
  for (const std::vector<std::string>& row : rows) {
    std::string line;
    for (std::size_t k = 0; k < row.size(); ++k) {
      const std::string padding(widths[k] - width_of(row[k]), ' ');
      line += (k >= first_number && k < end_number ? padding + row[k] : row[k] + padding) + "  ";
    }
    text += (&row == rows.data() ? "" : "\n") + line.erase(line.find_last_not_of(' ') + 1);
  }
  if (!rows.empty()) say(text);
}

Progress::~Progress() { clear_progress(); }

void Progress::show(const std::string& task, std::optional<double> fraction) {
  static const bool on_terminal = isatty(STDERR_FILENO) != 0;
  static const bool as_lines = std::getenv("FAULTLINE_PROGRESS") != nullptr;
  if (!on_terminal && !as_lines) return;
  const std::scoped_lock lock(mutex_);
  if (Clock::now() < next_) return;
  next_ = Clock::now() + std::chrono::milliseconds(100);
  std::string line =
      as_line(fmt::format("{} {:.70}", fraction ? fmt::format("{:3.0f}%", 100 * *fraction) : " ...", task));
  if (as_lines) {
    put(stderr, "progress: " + line);
    return;
  }
  line.pop_back();
  put(stderr, "\r" + line + "\033[K");
  progress_shown = true;
}

}  // namespace faultline::cli
