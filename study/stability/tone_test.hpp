#pragma once

#include <functional>
#include <optional>

#include "study/stability/scan.hpp"

namespace faultline::study {

/// One side of a cut through the network, with a stiff source in the other side's place.
struct ToneTest {
  models::Description description;
  std::string source;
  double omega = 0;  ///< of the source
  double angle = 0;  ///< of its voltage at t = 0
  double volt = 0, ampere = 0;
  bool allow_external_code = false;

  /// The admittance that the source sees, at whole frequencies in Hz. Nothing if its response does not settle.
  std::optional<std::vector<DqMatrix>> admittances(const std::vector<double>& frequencies,
                                                   const std::function<void()>& pulse) const;
};

DqMatrix operator*(const DqMatrix& a, const DqMatrix& b);
DqMatrix inverse(const DqMatrix& a);

}  // namespace faultline::study
