#pragma once

#include <vector>

#include "santw/linear/state_space.hpp"

/// A sampled loop is modelled in the w-plane, w = (2 / period) (z - 1) / (z + 1). There a controller that runs under
/// Tustin's rule is its own continuous-time model, and stability and norms are exactly those of the sampled loop.
namespace faultline::santw {

/// The inverse of tustin().
StateSpace to_w_plane(const StateSpace& sampled, double period);

/// One sample of delay on each of `size` signals; no delay if `period` is 0.
StateSpace one_sample(Index size, double period);

/// log(z) / period for a pole in the w-plane; the pole itself if `period` is 0.
Complex true_pole(Complex w, double period);

/// The frequency in rad/s that stands at `omega` in the w-plane.
double true_frequency(double omega, double period);

/// The positions of those `poles` that are left once each of `immovable` has claimed one equal to itself.
std::vector<Index> movable(const ComplexVector& poles, const ComplexVector& immovable, double typical_omega);

/// Whether 1 + k * feedthrough keeps the sign of its determinant, as an algebraic loop needs, at k = 1.
bool well_posed(const Matrix& feedthrough);

}  // namespace faultline::santw
