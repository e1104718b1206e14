#include "input/files.hpp"

#include <fmt/core.h>

#include <utility>

#include "input/gains_file.hpp"
#include "input/record_file.hpp"
#include "input/values.hpp"
#include "input/yaml.hpp"

namespace faultline::input {

Files::Files(std::filesystem::path scenario_folder) : scenario_folder_(std::move(scenario_folder)) {}

std::filesystem::path Files::locate(const std::string& name, const Location& where) const {
  std::filesystem::path path = path_from(name, where);
  std::error_code ignored;
  const bool on_command_line = where.source && where.source->name.starts_with("--");
  if (on_command_line && !exists(path, ignored) && exists(scenario_folder_ / name, ignored))
    return scenario_folder_ / name;
  return path;
}

Node Files::load(const std::filesystem::path& path, const Location& named_at) const {
  const std::scoped_lock lock(mutex_);
  if (const auto found = documents_.find(path.string()); found != documents_.end()) return found->second;
  Mistakes mistakes;
  const Node root = load_versioned(path, named_at, mistakes);
  mistakes.raise();
  return documents_[path.string()] = root;
}

std::shared_ptr<const models::Gains> Files::gains(const Node& node, const std::string& owner) const {
  Node entry = node;
  if (node.is_scalar()) {
    const std::string& text = node.text();
    std::size_t hash = text.rfind('#');
    if (hash != std::string::npos && text.find('/', hash) != std::string::npos) hash = std::string::npos;
    const std::string name = hash == std::string::npos ? owner : text.substr(hash + 1);
    const Node root = load(locate(text.substr(0, hash), node.where()), node.where());
    entry = root[name];
    if (!entry.is_map()) {
      std::vector<std::string> names;
      for (const Node::Entry& other : root.entries())
        if (other.value.is_map()) names.push_back(other.key);
      throw InputError(node.where(), fmt::format("in '{}': {}", text.substr(0, hash), unknown("entry", name, names)));
    }
  }
  const std::scoped_lock lock(mutex_);
  if (const auto found = gains_.find(entry.identity()); found != gains_.end()) return found->second.second;
  auto gains = std::make_shared<const models::Gains>(read_gains(entry));
  gains_[entry.identity()] = {entry, gains};
  return gains;
}

std::shared_ptr<const models::Recording> Files::recording(const models::Parameters& replay) const {
  std::unique_lock lock(mutex_);
  auto& record = records_[{replay.text("file"), replay.names("channels")}];
  if (!record) record = std::make_shared<const RecordedChannels>(read_channels(replay));
  lock.unlock();
  return std::make_shared<const models::Recording>(cut_recording(*record, replay));
}

}  // namespace faultline::input
