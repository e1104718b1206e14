#pragma once

#include <string>

#include "output/report/page.hpp"

namespace faultline::output::report {

/// What the page's scripts draw, as JSON that is safe inside a script element. The plots are listed as they appear:
/// those of the groups, then those of the designs that have any traces.
std::string page_data(const Page& page);

}  // namespace faultline::output::report
