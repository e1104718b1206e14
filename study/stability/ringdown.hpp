#pragma once

#include <functional>

#include "study/stability/mode.hpp"
#include "study/stability/operating_points.hpp"

namespace faultline::study {

/// The modes that show in the converters' currents after a small kick, for a library whose states are hidden.
/// It runs the library. Throws InputError or NumericalError.
PointModes fit_ringdown(const OperatingPoint& point, const std::function<void(double)>& pulse);

}  // namespace faultline::study
