#pragma once

#include <filesystem>

namespace faultline::output {

/// The file of this name, in whatever letter case; `path` itself if there is none.
std::filesystem::path in_any_case(const std::filesystem::path& path);

}  // namespace faultline::output
