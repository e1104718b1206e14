#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <vector>

#include "base/error.hpp"

namespace faultline::study {

struct OverlaidFile {
  std::filesystem::path path;
  double shift = 0;  ///< s, added to its times
};

/// Writes a page that plots results and records over each other. `wanted` is as for plan_overlays. `progress` may
/// throw, to stop the work. Returns the warnings; throws InputError.
std::vector<Diagnostic> write_overlay(const std::vector<OverlaidFile>& files, const std::vector<std::string>& wanted,
                                      const std::filesystem::path& path, const std::function<void(double)>& progress);

}  // namespace faultline::study
