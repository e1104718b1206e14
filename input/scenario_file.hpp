#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "input/draft.hpp"
#include "input/files.hpp"
#include "input/scenario.hpp"

namespace faultline::input {

/// A scenario file, with those that it extends, from which any variant or case can be resolved, on any thread.
/// Everything throws InputError.
class ScenarioFile {
 public:
  /// `overrides` are "PATH=VALUE", applied after the variant. If variants are `chosen`, the others are not listed.
  explicit ScenarioFile(const std::filesystem::path& path, const std::vector<std::string>& overrides = {},
                        const std::vector<std::string>& chosen = {});
  /// From a text in UTF-8. Files that it names are relative to the folder of its `name`.
  explicit ScenarioFile(SourceText text, const std::vector<std::string>& overrides = {});

  const std::filesystem::path& path() const { return path_; }
  /// The variants' names as listed, or one empty name if there are none.
  std::vector<std::string> variants() const;
  /// Those that were not chosen.
  const std::vector<std::string>& left_out() const { return left_out_; }

  /// The scenario as written if `variant` is empty. `last` is applied after the overrides.
  Scenario resolve(const std::string& variant = {}, const std::vector<Setting>& last = {}) const;
  /// The variant of `designed` as one file for that folder, as it was written, with `last` and its gains in place.
  std::string standalone(const Scenario& designed, const std::vector<Setting>& last,
                         const std::filesystem::path& folder) const;
  /// Every variant, or one error with the mistakes of them all.
  std::vector<Scenario> resolve_all() const;

  /// A top-level key that no variant can change: `sweep` or `tolerances`.
  Node section(std::string_view key) const { return root_[key]; }
  const std::vector<Setting>& overrides() const { return overrides_; }
  /// The names of the grid code's tests, unless one is chosen already.
  std::vector<std::string> grid_code_tests() const;

 private:
  std::string unknown_variant(const std::string& name) const;
  /// Gives `variant` the file's own spelling.
  Draft draft(std::string& variant, const std::vector<Setting>& last, Mistakes& mistakes) const;

  std::filesystem::path path_;
  Files files_;
  Mistakes mistakes_;  ///< found while loading, and reported with those of a resolve
  Node root_;
  std::vector<Setting> overrides_;
  std::vector<std::string> left_out_;
};

}  // namespace faultline::input
