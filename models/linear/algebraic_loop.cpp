#include "models/linear/algebraic_loop.hpp"

#include <fmt/core.h>

#include "base/error.hpp"
#include "santw/linear/linalg.hpp"

namespace faultline::models {

void solve_algebraic_loop(int size, const std::function<void(const double*, double*)>& image, const std::string& owner,
                          double time) {
  const auto residual_at = [&](const santw::Vector& at) {
    santw::Vector result(size);
    image(at.data(), result.data());
    return santw::Vector(result - at);
  };
  santw::Vector x = santw::Vector::Zero(size);
  santw::Vector residual = residual_at(x);
  if (residual.isZero(0) || !residual.allFinite()) return;  // the run reports divergence itself
  const double tolerance = 1e-13 * (1 + residual.norm());
  if (const santw::Vector direct = residual; residual_at(direct).norm() <= tolerance) return;  // no feedthrough

  for (int iteration = 0; iteration < 100; ++iteration) {
    santw::Matrix jacobian(size, size);
    const double nudge = 1e-7 * (1 + x.norm() + residual.norm());
    for (int k = 0; k < size; ++k)
      jacobian.col(k) = (residual - residual_at(x + nudge * santw::Vector::Unit(size, k))) / nudge;
    santw::Vector step = santw::try_solve(jacobian, residual).value_or(residual);
    santw::Vector next = residual_at(x + step);
    for (int halving = 0; halving < 12 && !(next.norm() < residual.norm()); ++halving)
      next = residual_at(x + (step /= 2));
    x += step;
    residual = next;
    if (residual.norm() <= tolerance * (1 + jacobian.norm())) return;
  }
  throw NumericalError(
      fmt::format("the algebraic loop through the saturation in '{}' has no solution at t = {:.9g} s: "
                  "its direct gain makes it ill-posed",
                  owner, time));
}

}  // namespace faultline::models
