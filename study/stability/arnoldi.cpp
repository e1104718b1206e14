// GCC 12 sees a use after free in Eigen's resizing once Spectra has inlined it, although both are system headers.
#if defined(__GNUC__) && __GNUC__ >= 12 && !defined(__clang__)
#pragma GCC diagnostic ignored "-Wuse-after-free"
#endif

#include "study/stability/arnoldi.hpp"

#include <Spectra/GenEigsSolver.h>

#include "base/error.hpp"

namespace faultline::study {
namespace {

struct Operator {
  using Scalar = double;

  const std::function<Eigen::VectorXd(const Eigen::VectorXd&)>& product;
  Eigen::Index size;

  Eigen::Index rows() const { return size; }
  Eigen::Index cols() const { return size; }
  void perform_op(const double* in, double* out) const {
    Eigen::VectorXd::Map(out, size) = product(Eigen::VectorXd::Map(in, size));
  }
};

}  // namespace

RitzPairs largest_eigenvalues(const std::function<Eigen::VectorXd(const Eigen::VectorXd&)>& product, int size,
                              int count) {
  constexpr int most_restarts = 4;
  Operator map{product, size};
  // Unequal converters give clusters, whose members only a looser tolerance can leave unresolved.
  for (const double tolerance : {1e-3, 1e-2, 5e-2}) {
    Spectra::GenEigsSolver<Operator> solver(map, count, std::min(size, 16 + 2 * count));
    solver.init();
    // Only all of them together prove that the largest is among them.
    if (solver.compute(Spectra::SortRule::LargestMagn, most_restarts, tolerance) >= count)
      return {solver.eigenvalues(), solver.eigenvectors()};
  }
  throw NumericalError("the search for the rightmost modes did not converge");
}

}  // namespace faultline::study
