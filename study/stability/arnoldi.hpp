#pragma once

#include <Eigen/Core>
#include <functional>

namespace faultline::study {

struct RitzPairs {
  Eigen::VectorXcd values;
  Eigen::MatrixXcd vectors;
};

/// Up to `count` eigenvalues of the largest modulus, of a matrix that is known by its products. Repeated ones may be
/// found only once. Throws NumericalError if none converges.
RitzPairs largest_eigenvalues(const std::function<Eigen::VectorXd(const Eigen::VectorXd&)>& product, int size,
                              int count);

}  // namespace faultline::study
