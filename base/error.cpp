#include "base/error.hpp"

#include <fmt/core.h>

#include <sstream>
#include <utility>

namespace faultline {
namespace {

std::string describe_all(const std::vector<Diagnostic>& diagnostics) {
  std::string text;
  for (const Diagnostic& diagnostic : diagnostics) text += (text.empty() ? "" : "\n") + describe(diagnostic, "error");
  return text;
}

}  // namespace

std::string describe(const Diagnostic& diagnostic, const std::string& severity) {
  const Location& where = diagnostic.where;
  if (!where.source) return fmt::format("{}: {}", severity, diagnostic.message);
  if (where.line == 0) return fmt::format("{}: {}: {}", where.source->name, severity, diagnostic.message);
  std::istringstream lines(where.source->text);
  std::string line;
  for (int k = 0; k < where.line; ++k) std::getline(lines, line);
  return fmt::format("{}:{}:{}: {}: {}\n  {}\n  {:>{}}", where.source->name, where.line, where.column, severity,
                     diagnostic.message, line, '^', where.column);
}

InputError::InputError(std::vector<Diagnostic> diagnostics)
    : std::runtime_error(describe_all(diagnostics)), diagnostics_(std::move(diagnostics)) {}

InputError::InputError(const Location& where, const std::string& message)
    : InputError(std::vector<Diagnostic>{{where, message}}) {}

InputError::InputError(const std::string& message) : InputError(Location{}, message) {}

}  // namespace faultline
