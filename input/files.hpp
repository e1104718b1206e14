#pragma once

#include <filesystem>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "input/node.hpp"
#include "models/parameters.hpp"

namespace faultline::input {

struct RecordedChannels;

/// The files that a scenario names. Each is read once, however many components and cases use it. Thread-safe.
class Files {
 public:
  explicit Files(std::filesystem::path scenario_folder = {});

  /// Relative to the file that names it. A name on the command line is looked for in the working folder, then beside
  /// the scenario.
  std::filesystem::path locate(const std::string& name, const Location& where) const;

  /// The top of a YAML file of this program.
  Node load(const std::filesystem::path& path, const Location& named_at) const;

  /// The value of a `gains` key. `owner` is the entry that FILE alone means.
  std::shared_ptr<const models::Gains> gains(const Node& node, const std::string& owner) const;

  /// What a `replay` group plays.
  std::shared_ptr<const models::Recording> recording(const models::Parameters& replay) const;

 private:
  std::filesystem::path scenario_folder_;
  mutable std::mutex mutex_;
  mutable std::map<std::string, Node> documents_;
  /// By the identity of the node, which is kept so that no other can take its address.
  mutable std::map<const void*, std::pair<Node, std::shared_ptr<const models::Gains>>> gains_;
  /// By file and channels.
  mutable std::map<std::pair<std::string, std::vector<std::string>>, std::shared_ptr<const RecordedChannels>> records_;
};

}  // namespace faultline::input
