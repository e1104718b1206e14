#pragma once

#include <cmath>
#include <complex>

/// The C99 of this folder as the simulator compiles it. A law's set-up includes the rest of its text.
namespace faultline::models::laws {

using real = double;

struct vector {
  real re, im;
};

using std::cos, std::fabs, std::sin, std::sqrt;

#include "models/laws/linear.h"
#include "models/laws/ports.h"

inline vector from_complex(std::complex<double> value) { return {value.real(), value.imag()}; }
inline std::complex<double> to_complex(vector value) { return {value.re, value.im}; }

}  // namespace faultline::models::laws
