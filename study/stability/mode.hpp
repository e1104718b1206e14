#pragma once

#include <cmath>
#include <numbers>
#include <string>
#include <vector>

namespace faultline::study {

/// Within this of 0, in 1/s, a rate is that of lossless storage or a free integrator.
inline constexpr double marginal_rate = 0.01;

/// One of a conjugate pair of small-signal modes.
struct Mode {
  /// What is special about it. None of these is a control loop's own.
  enum Kind { ordinary, marginal, dc_offset, zero_sequence, idle };
  struct Share {
    std::string component;
    double part;
  };

  double rate = 0;       ///< 1/s
  double frequency = 0;  ///< Hz, not negative; in the synchronous frame, except for the zero sequence
  Kind kind = ordinary;
  std::vector<Share> shares;  ///< largest first; they add to 1. Empty if they are not known

  bool grows() const { return rate > marginal_rate; }
  double damping() const {
    return kind == marginal && frequency < 0.01 ? 0 : -rate / std::hypot(rate, 2 * std::numbers::pi * frequency);
  }
};

/// What is known about one operating point.
struct PointModes {
  enum Finding {
    examined,
    unsettled,  ///< there is no periodic state: it slips, swings or diverges
    tripped,    ///< a converter trips on the way to it
    unexamined,
  };

  Finding finding = unexamined;
  std::vector<Mode> modes;  ///< rightmost first
  double floor = 0;         ///< 1/s; modes that decay faster are not seen
  double frequency = 0;     ///< of the synchronous frame, Hz
  bool shapes = false;      ///< the shares are those of the mode's shape, not participation factors
  std::vector<std::string> notes;
};

}  // namespace faultline::study
