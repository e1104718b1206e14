#include "santw/linear/small_loop.hpp"

#include <cmath>
#include <limits>

#include "santw/linear/arithmetic.hpp"

namespace faultline::santw {
namespace {

// Gauss-Jordan elimination: turns [a b] into [. a^-1 b].
void eliminate(ComplexMatrix& m) {
  for (Index k = 0; k < m.rows(); ++k) {
    Index pivot = k;
    for (Index i = k + 1; i < m.rows(); ++i)
      if (std::norm(m(i, k)) > std::norm(m(pivot, k))) pivot = i;
    if (pivot != k) m.row(k).swap(m.row(pivot));
    const Complex reciprocal = std::conj(m(k, k)) / std::norm(m(k, k));
    for (Index j = k + 1; j < m.cols(); ++j) {
      const Complex factor = m(k, j) = times(m(k, j), reciprocal);
      for (Index i = 0; i < m.rows(); ++i)
        if (i != k) m(i, j) -= times(m(i, k), factor);
    }
  }
}

}  // namespace

const ComplexMatrix& SmallLoop::close(const ComplexMatrix& plant, const ComplexMatrix& controller) {
  const Index u = controller.rows(), y = controller.cols(), w = plant.cols() - u, z = plant.rows() - y;
  // [I - K P22, K P21]
  work_.resize(u, u + w);
  for (Index j = 0; j < u + w; ++j) {
    for (Index i = 0; i < u; ++i) {
      Complex sum = 0;
      for (Index k = 0; k < y; ++k) sum += times(controller(i, k), plant(z + k, j < u ? w + j : j - u));
      work_(i, j) = j < u ? static_cast<double>(i == j) - sum : sum;
    }
  }
  eliminate(work_);
  result_.resize(z, w);
  for (Index j = 0; j < w; ++j) {
    for (Index i = 0; i < z; ++i) {
      Complex sum = plant(i, j);
      for (Index k = 0; k < u; ++k) sum += times(plant(i, w + k), work_(k, u + j));
      result_(i, j) = sum;
    }
  }
  return result_;
}

double SmallLoop::largest_gain(const Eigen::Ref<const ComplexMatrix>& block) {
  const bool tall = block.rows() >= block.cols();
  const Index n = tall ? block.cols() : block.rows(), length = tall ? block.rows() : block.cols();
  const auto entry = [&](Index along, Index k) { return tall ? block(along, k) : block(k, along); };
  gram_.resize(n, n);
  double trace = 0;
  for (Index j = 0; j < n; ++j) {
    for (Index i = 0; i <= j; ++i) {
      Complex sum = 0;
      for (Index k = 0; k < length; ++k) sum += times(std::conj(entry(k, i)), entry(k, j));
      gram_(j, i) = std::conj(gram_(i, j) = sum);
    }
    trace += gram_(j, j).real();
  }
  if (!std::isfinite(trace)) return std::numeric_limits<double>::infinity();
  if (n == 1) return std::sqrt(trace);
  if (n > 2) return std::sqrt(hermitian_eigensystem(gram_).values(n - 1));
  const double half_difference = gram_(0, 0).real() - trace / 2;
  return std::sqrt(trace / 2 + std::sqrt(half_difference * half_difference + std::norm(gram_(0, 1))));
}

}  // namespace faultline::santw
