#pragma once

#include <functional>
#include <string>

namespace faultline::models {

/// Solves x = image(x) for a piecewise-linear map, as a loop through a saturation makes one, starting from zero.
/// Newton's method lands on the solution as soon as it is in the right piece. The last call of `image` is at the
/// solution. Throws NumericalError, naming `owner`, if there is none.
void solve_algebraic_loop(int size, const std::function<void(const double* x, double* image)>& image,
                          const std::string& owner, double time);

}  // namespace faultline::models
