#include "base/error.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <string_view>
#include <utility>

#include "base/limits.hpp"

namespace faultline {
namespace {

std::string describe_all(const std::vector<Diagnostic>& diagnostics) {
  std::string text;
  const std::size_t shown = std::min(diagnostics.size(), limits::errors_shown);
  for (std::size_t k = 0; k < shown; ++k) text += (k == 0 ? "" : "\n") + describe(diagnostics[k], "error");
  if (shown < diagnostics.size()) text += "\nand more errors";
  return text;
}

/// Control characters from a file must not reach the terminal.
std::string printable(std::string text) {
  std::ranges::replace_if(
      text, [](unsigned char c) { return (c < ' ' && c != '\n') || c == 0x7F; }, ' ');
  return text;
}

/// The line, cut to a window around the column if it is long, with a caret below. Columns count characters.
std::string quote(std::string_view text, int line, int column) {
  for (int k = 1; k < line && !text.empty(); ++k) text.remove_prefix(std::min(text.find('\n'), text.size() - 1) + 1);
  text = text.substr(0, text.find('\n'));
  constexpr int width = 160;
  const int first = column > width - 20 ? column - width / 2 : 1;
  std::string shown = first > 1 ? "..." : "";
  const int caret = column - first + 1 + static_cast<int>(shown.size());
  int at = 0;
  for (const char c : text) {
    if ((static_cast<unsigned char>(c) & 0xC0) != 0x80) ++at;
    if (at >= first + width) {
      shown += "...";
      break;
    }
    if (at >= first) shown += c;
  }
  return column > 0 ? fmt::format("\n  {}\n  {:>{}}", shown, '^', caret) : "\n  " + shown;
}

}  // namespace

std::string describe(const Diagnostic& diagnostic, const std::string& severity) {
  const auto& [source, line, column] = diagnostic.where;
  const std::string finding = fmt::format("{}: {}", severity, diagnostic.message);
  if (!source) return printable(finding);
  if (line == 0) return printable(fmt::format("{}: {}", source->name, finding));
  const std::string place = column > 0 ? fmt::format("{}:{}", line, column) : std::to_string(line);
  return printable(fmt::format("{}:{}: {}{}", source->name, place, finding, quote(source->text, line, column)));
}

InputError::InputError(std::vector<Diagnostic> diagnostics)
    : std::runtime_error(describe_all(diagnostics)), diagnostics_(std::move(diagnostics)) {}

InputError::InputError(const Location& where, const std::string& message)
    : InputError(std::vector<Diagnostic>{{where, message}}) {}

InputError::InputError(const std::string& message) : InputError(Location{}, message) {}

}  // namespace faultline
