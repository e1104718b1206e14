#pragma once

#include "output/report/page.hpp"
#include "study/stability/locus.hpp"
#include "study/stability/scan.hpp"

namespace faultline::study {

/// The s-plane, and who takes part in the rightmost modes.
output::report::ChartGroup mode_charts(const Stability& stability);

/// The rightmost rate against the value, and the root locus.
output::report::ChartGroup locus_charts(const Locus& locus);

/// Bode plots, Nyquist loci and the passivity index.
output::report::ChartGroup scan_charts(const Scan& scan);

}  // namespace faultline::study
