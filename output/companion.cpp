#include "output/companion.hpp"

#include "base/text.hpp"

namespace faultline::output {

std::filesystem::path in_any_case(const std::filesystem::path& path) {
  std::error_code ignored;
  if (std::filesystem::exists(path, ignored)) return path;
  for (const auto& entry :
       std::filesystem::directory_iterator(path.has_parent_path() ? path.parent_path() : ".", ignored)) {
    if (same_letters(entry.path().filename().string(), path.filename().string())) return entry.path();
  }
  return path;
}

}  // namespace faultline::output
