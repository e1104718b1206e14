#pragma once

#include <string>
#include <vector>

#include "base/error.hpp"

namespace faultline::input {

/// Gathers errors so that the user learns of several at once.
class Mistakes {
 public:
  /// Keeps one for each place. Raises them all once there are too many to be useful.
  void add(const Location& where, const std::string& message);

  /// Runs `step` and keeps its InputError. Returns whether there was none.
  template <typename Step>
  bool attempt(Step&& step) {
    const std::size_t before = count_;
    try {
      step();
    } catch (const InputError& error) {
      for (const Diagnostic& diagnostic : error.diagnostics()) add(diagnostic.where, diagnostic.message);
    }
    return count_ == before;
  }

  bool any() const { return count_ > 0; }
  /// Throws an InputError, in the order of the text, if there are any.
  void raise() const;

 private:
  std::vector<Diagnostic> found_;
  std::size_t count_ = 0;
};

}  // namespace faultline::input
