#pragma once

#include "base/error.hpp"
#include "santw/linear/linalg.hpp"

/// What the numerical routines of this folder share.
namespace faultline::santw {

/// Without the recovery from infinities that makes std::complex's product slow.
inline Complex times(Complex a, Complex b) {
  return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

/// LAPACK may stop the process on a NaN, so none may reach it.
template <class M>
void require_finite(const M& a) {
  if (!a.allFinite()) throw NumericalError("a design matrix overflowed; rescale the plant or the weights");
}

}  // namespace faultline::santw
