// A design solves some hundred thousand small systems, and LAPACK spends most of its time on them in calling itself.
// This is Gauss's elimination with the roundings of the reference zgesv.
#include <cmath>
#include <limits>

#include "santw/linear/arithmetic.hpp"

namespace faultline::santw {
namespace {

/// Smith's method.
Complex divide(Complex a, Complex b) {
  if (std::abs(b.real()) < std::abs(b.imag())) {
    const double ratio = b.real() / b.imag();
    return Complex(a.real() * ratio + a.imag(), a.imag() * ratio - a.real()) / (b.real() * ratio + b.imag());
  }
  const double ratio = b.imag() / b.real();
  return Complex(a.imag() * ratio + a.real(), a.imag() - a.real() * ratio) / (b.imag() * ratio + b.real());
}

double size_of(Complex a) { return std::abs(a.real()) + std::abs(a.imag()); }

/// to -= factor from, over the rows from `first` to before `end`.
void subtract(Complex* to, Complex factor, const Complex* from, Index first, Index end) {
  if (factor == 0.0) return;
  for (Index i = first; i < end; ++i) to[i] -= times(factor, from[i]);
}

}  // namespace

ComplexMatrix solve_complex(ComplexMatrix a, ComplexMatrix b) {
  if (a.size() == 0 || b.size() == 0) return b;
  require_finite(a);
  const Index n = a.rows();
  for (Index k = 0; k < n; ++k) {
    Index pivot = k;
    for (Index i = k + 1; i < n; ++i)
      if (size_of(a(i, k)) > size_of(a(pivot, k))) pivot = i;
    if (a(pivot, k) == 0.0) return b.setConstant(std::numeric_limits<double>::infinity());
    if (pivot != k) {
      a.row(k).swap(a.row(pivot));
      b.row(k).swap(b.row(pivot));
    }
    const Complex reciprocal = divide(1, a(k, k));
    for (Index i = k + 1; i < n; ++i) a(i, k) = times(reciprocal, a(i, k));
    for (Index j = k + 1; j < n; ++j) subtract(&a(0, j), a(k, j), &a(0, k), k + 1, n);
    for (Index j = 0; j < b.cols(); ++j) subtract(&b(0, j), b(k, j), &a(0, k), k + 1, n);
  }
  for (Index j = 0; j < b.cols(); ++j) {
    for (Index k = n - 1; k >= 0; --k) {
      b(k, j) = divide(b(k, j), a(k, k));
      subtract(&b(0, j), b(k, j), &a(0, k), 0, k);
    }
  }
  return b;
}

}  // namespace faultline::santw
