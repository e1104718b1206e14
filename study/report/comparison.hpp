#pragma once

#include <filesystem>
#include <vector>

#include "study/run/run.hpp"

namespace faultline::study {

/// The page on a scenario's variants. It plots what their result files hold.
void write_comparison_report(const std::vector<Outcome>& outcomes, const std::filesystem::path& path);

}  // namespace faultline::study
