#pragma once

#include <functional>
#include <vector>

namespace faultline::engine {

/// As many errors as unknowns, all of a size near 1. Empty where they are not defined.
using Equations = std::function<std::vector<double>(const std::vector<double>&)>;

/// Newton's method by differences, in short steps so that it keeps to the nearest solution. If it finds one, that was
/// the last to be evaluated.
bool solve_newton(const Equations& equations, std::vector<double> unknowns);

}  // namespace faultline::engine
