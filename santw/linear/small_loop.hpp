#pragma once

#include "santw/linear/linalg.hpp"

namespace faultline::santw {

/// Closes a loop at one frequency. This is the optimiser's innermost work, on matrices of a few rows, where LAPACK's
/// overhead and allocation would cost ten times the arithmetic.
class SmallLoop {
 public:
  /// The lower fractional transformation of `plant` and `controller`; not finite at a pole. Valid until the next call.
  const ComplexMatrix& close(const ComplexMatrix& plant, const ComplexMatrix& controller);

  /// The largest singular value; infinite if `block` is not finite.
  double largest_gain(const Eigen::Ref<const ComplexMatrix>& block);

 private:
  ComplexMatrix work_, result_, gram_;
};

}  // namespace faultline::santw
