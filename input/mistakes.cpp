#include "input/mistakes.hpp"

#include <algorithm>
#include <string_view>
#include <tuple>

#include "base/limits.hpp"

namespace faultline::input {
namespace {

std::tuple<std::string_view, int, int> place(const Diagnostic& diagnostic) {
  const Location& where = diagnostic.where;
  return {where.source ? std::string_view(where.source->name) : std::string_view(), where.line, where.column};
}

}  // namespace

void Mistakes::add(const Location& where, const std::string& message) {
  const bool known = std::ranges::any_of(found_, [&](const Diagnostic& other) {
    return other.where.source == where.source && other.where.line == where.line && other.where.column == where.column &&
           (where.line > 0 || other.message == message);
  });
  if (!known) found_.push_back({where, message});
  if (++count_ > 10 * limits::errors_shown || found_.size() > limits::errors_shown) raise();
}

void Mistakes::raise() const {
  if (found_.empty()) return;
  std::vector<Diagnostic> sorted = found_;
  std::ranges::stable_sort(sorted, {}, place);
  throw InputError(std::move(sorted));
}

}  // namespace faultline::input
