#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <mutex>
#include <string>
#include <string_view>
#include <vector>

#include "input/scenario.hpp"

namespace faultline::study {

/// The records and libraries that a scenario names, with the files that are read beside them.
std::vector<std::filesystem::path> input_files(const input::Scenario& scenario);

/// FNV-1a, which unlike std::hash is the same in every process. `hash` is that of any text before.
std::uint64_t digest(std::string_view text, std::uint64_t hash = 0xCBF29CE484222325);

/// Digests of files' contents. A file is read again only when its size or time has changed. Thread-safe.
class FileDigests {
 public:
  std::uint64_t of(const std::filesystem::path& path);

 private:
  std::mutex mutex_;
  std::map<std::string, std::uint64_t> known_;
};

}  // namespace faultline::study
