#pragma once

#include <array>
#include <complex>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "input/scenario.hpp"

namespace faultline::study {

/// dd, dq, qd, qq. The d axis lies on the steady voltage, and q leads it.
using DqMatrix = std::array<std::complex<double>, 4>;

/// A converter and the rest of the network at one frequency of the synchronous frame, in pu of the converter.
struct ScanRow {
  double frequency = 0;  ///< Hz
  DqMatrix admittance;   ///< with the current into the converter
  DqMatrix impedance{};  ///< of the rest; zero on a stiff bus

  /// The eigenvalues of impedance times admittance.
  std::array<std::complex<double>, 2> loop() const;
  /// The least eigenvalue of the admittance's Hermitian part: below 0 the converter can feed an oscillation.
  double passivity() const;
};

struct Scan {
  std::string controller, bus;
  std::string point;  ///< such as "at the start"
  std::vector<ScanRow> rows;
  bool stiff = false;
  /// The unstable poles that the turns of det(I + Z Y) count. Nothing if the scan does not resolve them.
  std::optional<int> unstable_poles;
  std::vector<std::string> notes;
};

/// By its name in any letter case. Throws InputError.
const models::Component& controller_to_scan(const models::Description& description, const std::string& name);

/// At the scenario's last undisturbed operating point, by adding small tones to a stiff source in the converter's or
/// the network's place. Throws InputError, or NumericalError if the converter is unstable by itself.
Scan scan_converter(const input::Scenario& scenario, const std::string& controller, bool allow_external_code,
                    const std::function<void(double done)>& progress);

/// The ranges of frequency in which the converter is not passive, in words.
std::string passivity_text(const Scan& scan);
/// What the Nyquist criterion says.
std::string nyquist_text(const Scan& scan);

}  // namespace faultline::study
