#include "input/scenario_file.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "base/limits.hpp"
#include "base/text.hpp"
#include "input/declarations.hpp"
#include "input/draft_text.hpp"
#include "input/grid_code.hpp"
#include "input/resolve.hpp"
#include "input/values.hpp"
#include "input/yaml.hpp"

namespace faultline::input {
namespace {

namespace fs = std::filesystem;

bool same_file(const fs::path& a, const fs::path& b) {
  std::error_code ignored;
  return fs::equivalent(a, b, ignored);
}

/// `chain` holds the files that extend this one.
Node load_extended(SourceText text, std::vector<std::string> chain, Mistakes& mistakes) {
  chain.push_back(text.name);
  Node root = parse_versioned(std::make_shared<const SourceText>(std::move(text)), mistakes);
  std::vector<Node::Entry> entries = root.entries();
  std::erase_if(entries, [](const Node::Entry& entry) { return lower(entry.key).starts_with("x-"); });  // for anchors
  root = Node(std::move(entries), root.where());
  check_keys(root, top_level_keys(), "the scenario", mistakes);
  const Node parent = root["extends"];
  if (parent.type() == Node::Type::null) return root;
  if (!parent.is_scalar()) throw parent.mismatch("the name of one scenario file");
  const fs::path path = path_from(parent.text(), parent.where());
  if (std::ranges::any_of(chain, [&](const std::string& earlier) { return same_file(earlier, path); }))
    throw InputError(parent.where(), fmt::format("a cycle of 'extends': {} -> {}", join(chain, " -> "), path.string()));
  if (chain.size() > limits::extends_depth)
    throw InputError(parent.where(), fmt::format("'extends' goes deeper than the limit of {}", limits::extends_depth));
  return merge_scenarios(load_extended(*read_text(path, limits::yaml_bytes, parent.where()), chain, mistakes), root);
}

/// "-" is the standard input, whose files are relative to the working folder.
SourceText read_scenario(const fs::path& path) {
  if (path != "-") return *read_text(path, limits::yaml_bytes);
  return {"stdin", read_text("/dev/stdin", limits::yaml_bytes)->text};
}

bool is_about_the_file(const Setting& setting, const Node& root) {
  const std::string head = lower(path_head(setting.key));
  return root["components"][head].is_nothing() &&
         (head == "variants" || head == "sweep" || head == "tolerances" || head == "faultline" || head == "extends");
}

}  // namespace

ScenarioFile::ScenarioFile(const fs::path& path, const std::vector<std::string>& overrides,
                           const std::vector<std::string>& chosen)
    : ScenarioFile(read_scenario(path), overrides) {
  if (chosen.empty()) return;
  std::vector<std::string> others = variants();
  for (const std::string& name : chosen) {
    const auto is_it = [&](const std::string& listed) { return !name.empty() && same_letters(listed, name); };
    if (std::ranges::none_of(variants(), is_it)) throw InputError({root_.where().source}, unknown_variant(name));
    std::erase_if(others, is_it);
  }
  left_out_ = std::move(others);
}

std::string ScenarioFile::unknown_variant(const std::string& name) const {
  return variants().front().empty() ? fmt::format("unknown variant '{}': there are none", name)
                                    : unknown("variant", name, variants());
}

ScenarioFile::ScenarioFile(SourceText text, const std::vector<std::string>& overrides)
    : path_(text.name), files_(path_.parent_path()) {
  mistakes_.attempt([&] { root_ = load_extended(std::move(text), {}, mistakes_); });
  if (!root_.is_map()) mistakes_.raise();
  for (const std::string& assignment : overrides) {
    mistakes_.attempt([&] {
      Setting setting = parse_setting(assignment);
      if (same_letters(setting.key, "extends") || same_letters(setting.key, "faultline"))
        throw InputError(setting.where, fmt::format("'{}' can only be written in the file", setting.key));
      if (is_about_the_file(setting, root_))
        root_ = with_setting(root_, setting);
      else
        overrides_.push_back(std::move(setting));
    });
  }
  mistakes_.attempt([&] {
    for (const Node::Entry& variant : root_["variants"].as_map("a map of variants by name"))
      if (variant.key.empty() || variant.key.size() > 80)
        throw InputError(variant.where, "a variant's name has 1 to 80 characters");
  });
}

std::vector<std::string> ScenarioFile::variants() const {
  std::vector<std::string> names;
  for (const Node::Entry& variant : root_["variants"].entries())
    if (variant.value.type() != Node::Type::null && std::ranges::count(left_out_, variant.key) == 0)
      names.push_back(variant.key);
  if (names.empty()) names.emplace_back();
  return names;
}

Draft ScenarioFile::draft(std::string& variant, const std::vector<Setting>& last, Mistakes& mistakes) const {
  std::vector<Setting> settings;
  if (!variant.empty()) {
    const std::vector<Node::Entry>& listed = root_["variants"].entries();
    const auto found =
        std::ranges::find_if(listed, [&](const auto& entry) { return same_letters(entry.key, variant); });
    if (found == listed.end()) {
      mistakes.add({root_.where().source}, unknown_variant(variant));
    } else {
      variant = found->key;
      mistakes.attempt([&] { settings = found->value.as_map("a map of paths, such as {limiter.enabled: false}"); });
    }
  }
  settings.insert(settings.end(), overrides_.begin(), overrides_.end());
  settings.insert(settings.end(), last.begin(), last.end());
  for (const Setting& setting : settings)
    if (is_about_the_file(setting, root_))
      mistakes.add(setting.where, fmt::format("a variant or a sweep cannot set '{}'", path_head(setting.key)));
  return {root_, settings, mistakes};
}

Scenario ScenarioFile::resolve(const std::string& variant, const std::vector<Setting>& last) const {
  Mistakes mistakes = mistakes_;
  std::string name = variant;
  Draft drafted = draft(name, last, mistakes);
  mistakes.attempt([&] { apply_grid_code(drafted, files_, mistakes); });
  Scenario scenario = resolve_draft(drafted, files_, mistakes);
  scenario.variant = name;
  return scenario;
}

std::string ScenarioFile::standalone(const Scenario& designed, const std::vector<Setting>& last,
                                     const fs::path& folder) const {
  Mistakes mistakes = mistakes_;
  std::string name = designed.variant;
  const Draft drafted = draft(name, last, mistakes);
  mistakes.raise();
  return draft_text(drafted, designed.description, overrides_, files_, folder);
}

std::vector<Scenario> ScenarioFile::resolve_all() const {
  Mistakes mistakes;
  std::vector<Scenario> scenarios;
  for (const std::string& variant : variants()) mistakes.attempt([&] { scenarios.push_back(resolve(variant)); });
  mistakes.raise();
  return scenarios;
}

std::vector<std::string> ScenarioFile::grid_code_tests() const {
  Mistakes left_to_resolve;
  return open_tests(Draft(root_, overrides_, left_to_resolve), files_);
}

}  // namespace faultline::input
