#include "study/sweep/input_files.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <fstream>

#include "models/registry.hpp"
#include "output/waveform_files.hpp"

namespace faultline::study {
namespace {

namespace fs = std::filesystem;

void add_files(const models::Parameters& parameters, const std::vector<models::Key>& keys,
               std::vector<fs::path>& files) {
  for (const models::Key& key : keys) {
    if (!parameters.has(key.name)) continue;
    if (key.kind == models::Kind::path)
      std::ranges::move(output::with_companion(parameters.text(key.name)), std::back_inserter(files));
    if (key.kind == models::Kind::group) add_files(parameters.group(key.name), key.children, files);
  }
}

}  // namespace

std::vector<fs::path> input_files(const input::Scenario& scenario) {
  std::vector<fs::path> files;
  for (const auto& [name, component] : scenario.description.components)
    add_files(component.parameters, models::find_type(component.type)->keys, files);
  return files;
}

std::uint64_t digest(std::string_view text, std::uint64_t hash) {
  for (const unsigned char c : text) hash = (hash ^ c) * 0x100000001B3;
  return hash;
}

std::uint64_t FileDigests::of(const fs::path& path) {
  std::error_code ignored;
  if (!fs::is_regular_file(path, ignored)) return 0;
  const std::string stamp = fmt::format("{} {} {}", path.string(), fs::file_size(path, ignored),
                                        fs::last_write_time(path, ignored).time_since_epoch().count());
  const std::scoped_lock lock(mutex_);
  const auto [entry, is_new] = known_.emplace(stamp, digest(""));
  if (!is_new) return entry->second;
  std::ifstream file(path, std::ios::binary);
  std::array<char, 1 << 16> block{};
  while (file.read(block.data(), block.size()).gcount() > 0)
    entry->second = digest({block.data(), static_cast<std::size_t>(file.gcount())}, entry->second);
  return entry->second;
}

}  // namespace faultline::study
