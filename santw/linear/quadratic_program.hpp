#pragma once

#include "santw/linear/linalg.hpp"

namespace faultline::santw {

struct QuadraticSolution {
  Vector x;
  Vector multipliers;  ///< one for each row of `a`
};

/// Minimises x' h x / 2 + c' x subject to a x <= b. The problem must be convex, feasible, bounded and scaled near 1.
QuadraticSolution solve_quadratic_program(const Matrix& h, const Vector& c, const Matrix& a, const Vector& b);

}  // namespace faultline::santw
