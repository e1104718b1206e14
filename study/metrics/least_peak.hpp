#pragma once

#include <Eigen/Core>

namespace faultline::study {

/// The least, over m in [-1, 1], of max |free + effects m|. The rows are three phases at each of some times, in order.
/// Safe between threads. Throws NumericalError.
double least_peak(const Eigen::VectorXd& free, const Eigen::MatrixXd& effects);

}  // namespace faultline::study
