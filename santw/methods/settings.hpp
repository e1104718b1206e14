#pragma once

#include <optional>

#include "santw/linear/loop.hpp"

namespace faultline::santw {

enum class Method { riccati, lmi_static, lmi_dynamic, full_matrix, fixed_structure };

/// The paper leaves the nominal loop open, and treats its signals as disturbances.
enum class Objective { paper, closed_loop };

enum class Constraint { none, patterns, circle };

/// What the user chose. Whatever is left out follows the system's scales. The weights are single-input.
struct Settings {
  Method method = Method::fixed_structure;
  std::optional<Objective> objective;
  std::optional<StateSpace> error, action, input_error;
  std::optional<double> backoff, alpha, beta, gamma2, pole_limit;
  std::optional<int> order;
  int starts = 4;
  double cross = 0;
  double sensitivity = 2.5;
  double h1 = 0.1, h2 = 1;
  Constraint constraint = Constraint::patterns;
  unsigned seed = 1;

  bool uses_lmi() const { return method == Method::lmi_static || method == Method::lmi_dynamic; }
};

/// One way to fill in the defaults. A design moves on to the next if the result is unsafe.
struct Attempt {
  Objective objective = Objective::paper;
  int retreat = 0;  ///< how many steps the default action weight, gamma2 or order has been raised
};

/// The attempts in the order in which they are made.
std::vector<Attempt> attempts(const ControlSystem& system, const Settings& settings);

/// The weights of one attempt, with nothing left out.
struct Weights {
  Objective objective = Objective::paper;
  StateSpace error, action, input_error;
  double input = 1;     ///< the size of the disturbances that stand for u
  double tracking = 1;  ///< and for e
  double alpha = 0, beta = 0, gamma2 = 0;
  double input_bound = 1;  ///< the size of u-hat, over `input`
  double unmeasured = 0;   ///< see Scales
  int order = 0;           ///< of fixed_structure
};

/// `joint` is whether the compensator also handles the input's saturation.
Weights weights_for(const ControlSystem& system, const Settings& settings, const Attempt& attempt, bool joint);

/// The scales of `loop`, given its continuous plant from u to [limited; tracked], rounded to powers of two so that a
/// plant whose gain and frequency are near 1 gets the paper's own weights.
Scales linear_scales(const StateSpace& plant, const Loop& loop);

}  // namespace faultline::santw
