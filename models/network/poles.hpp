#pragma once

#include <optional>
#include <string>
#include <vector>

#include "models/assembly.hpp"

namespace faultline::models {

/// The contacts of a fault or a breaker. Told to open, each pole waits for its own current zero.
class Poles {
 public:
  /// Adds a switched element, closed or open at first, and returns its current.
  Expression add(Assembly& assembly, const std::string& owner, int phase, Expression across, double resistance,
                 bool closed);

  void close(engine::Frame& frame) const;
  void open_now(engine::Frame& frame) const;
  void open_at_current_zero(engine::Frame& frame) const;

 private:
  struct Pole {
    int contact;                   ///< its switch
    int feedback;                  ///< its current
    engine::Cell<double> waiting;  ///< 0, `told`, or the sign of the current whose zero it waits for
  };
  static constexpr double told = 2;

  std::vector<Pole> poles_;
};

/// The warning for `clearing: instant`, if the circuit has any inductor.
void warn_of_chopping(const Component& component, Assembly& assembly);

}  // namespace faultline::models
