#include "engine/analysis/newton.hpp"

#include <Eigen/LU>
#include <algorithm>

namespace faultline::engine {

bool solve_newton(const Equations& equations, std::vector<double> unknowns) {
  constexpr int most_iterations = 40;
  constexpr double difference = 1e-7, longest_step = 0.2, tolerance = 1e-11;
  const Eigen::Index size = std::ssize(unknowns);
  const auto evaluate = [&](Eigen::VectorXd& errors) {
    const std::vector<double> found = equations(unknowns);
    errors = Eigen::VectorXd::Map(found.data(), std::ssize(found));
    return errors.size() == size && errors.allFinite();
  };
  Eigen::VectorXd errors, moved;
  Eigen::MatrixXd jacobian(size, size);
  for (int iteration = 0; iteration < most_iterations && evaluate(errors); ++iteration) {
    if (errors.lpNorm<Eigen::Infinity>() < tolerance * (iteration < most_iterations / 2 ? 1 : 1e3)) return true;
    for (Eigen::Index k = 0; k < size; ++k) {
      unknowns[k] += difference;
      if (!evaluate(moved)) return false;
      unknowns[k] -= difference;
      jacobian.col(k) = (moved - errors) / difference;
    }
    const Eigen::VectorXd step = jacobian.partialPivLu().solve(errors);
    if (!step.allFinite()) return false;
    Eigen::VectorXd::Map(unknowns.data(), size) -= step / std::max(1.0, step.lpNorm<Eigen::Infinity>() / longest_step);
  }
  return false;
}

}  // namespace faultline::engine
