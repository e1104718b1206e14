#pragma once

#include "study/stability/scan.hpp"
#include "study/stability/stability.hpp"

namespace faultline::study {

/// The contents of modes.csv.
std::string modes_csv(const Stability& stability, const models::Description& description);

/// The contents of admittance.csv.
std::string admittance_csv(const Scan& scan);

}  // namespace faultline::study
