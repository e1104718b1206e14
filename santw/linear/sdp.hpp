#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "santw/linear/linalg.hpp"

namespace faultline::santw {

/// The most unknowns that solve_lmi() takes on: its time grows with their cube.
inline constexpr Index max_lmi_unknowns = 1500;

/// Throws InputError, without a location, above that number.
void require_lmi_size(Index unknowns);

/// A matrix whose entries are a stretch of the vector of unknowns.
struct Unknown {
  Index first = 0, rows = 0, columns = 0;
  bool symmetric = false;

  Matrix operator()(const Vector& x) const;
};

/// Lays matrices out in one vector of unknowns.
class Unknowns {
 public:
  Index scalar() { return count_++; }
  Unknown matrix(Index rows, Index columns);
  Unknown symmetric(Index size);
  Index count() const { return count_; }

 private:
  Index count_ = 0;
};

/// Matrices that are affine in the unknowns. Only their upper triangles are read.
using Inequalities = std::function<std::vector<Matrix>(const Vector&)>;

/// Minimises cost' x, to a relative `gap`, with every matrix at least `margin` times the identity. A result has been
/// rechecked by eigenvalues to make each matrix positive definite; otherwise there is none. Never prints or exits, and
/// is safe between threads. Throws InputError above max_lmi_unknowns, and NumericalError for data that is not finite.
std::optional<Vector> solve_lmi(const Vector& cost, const Inequalities& inequalities, double margin, double gap = 1e-7);

/// A symmetric matrix from the blocks on and above its diagonal, row by row.
Matrix symmetric_blocks(std::initializer_list<std::initializer_list<Matrix>> rows);

/// m + m'.
Matrix plus_transpose(const Matrix& m);

/// A 1 x 1 matrix.
Matrix scalar(double value);

}  // namespace faultline::santw
