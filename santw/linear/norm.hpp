#pragma once

#include <vector>

#include "santw/linear/state_space.hpp"

namespace faultline::santw {

struct Peak {
  double gain = 0;
  double omega = 0;  ///< rad/s; infinite for the direct feedthrough
};

/// The largest singular value of the frequency response.
double gain_at(const StateSpace& system, double omega);

/// The H-infinity norm, to a relative 1e-8, and where it is reached. The gain is infinite unless the system is stable.
Peak hinf_norm(const StateSpace& system);

/// The highest point of each band of frequencies in which the gain exceeds `level`. The bands' edges are eigenvalues
/// of a Hamiltonian matrix, so no peak is missed, however narrow.
std::vector<Peak> peaks_above(const StateSpace& system, double level);

/// Frequencies from `low` to `high`, evenly spaced in their logarithm.
std::vector<double> log_spaced(double low, double high, double per_decade);

}  // namespace faultline::santw
