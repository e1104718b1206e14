#include "input/draft.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/limits.hpp"
#include "base/text.hpp"
#include "input/declarations.hpp"
#include "input/repeat.hpp"
#include "input/values.hpp"
#include "input/yaml.hpp"
#include "models/registry.hpp"

namespace faultline::input {
namespace {

/// A component that changes its type keeps the keys that the new type knows, but not the old one's gains.
Node without_foreign_keys(const Node& component, const Node& over) {
  const models::ComponentType* type = models::find_type(lower(over["type"].text()));
  const Node old_type = component["type"];
  if (type == nullptr || !old_type.is_scalar() || same_letters(old_type.text(), type->name)) return component;
  std::vector<Node::Entry> kept;
  for (const Node::Entry& entry : component.entries()) {
    const models::Key* key = find_key(type->keys, entry.key);
    if (key != nullptr ? key->kind != models::Kind::gains : same_letters(entry.key, "enabled")) kept.push_back(entry);
  }
  return Node(std::move(kept), component.where());
}

/// Maps merge by key and anything else is replaced. So are gains and ranges, whose parts belong together.
Node merge(const Node& under, const Node& over) {
  if (!under.is_map() || !over.is_map()) return over;
  NamedNodes merged(without_foreign_keys(under, over).entries());
  for (const Node::Entry& entry : over.entries()) {
    const bool whole = same_letters(entry.key, "gains") || entry.key.ends_with(".gains") ||
                       !entry.value["step"].is_nothing() ||
                       (!entry.value["count"].is_nothing() && !entry.value["to"].is_nothing());
    merged.put({entry.key, entry.where, whole ? entry.value : merge(merged[entry.key], entry.value)});
  }
  return Node(merged.entries(), under.where());
}

/// Below these, keys are paths themselves.
bool holds_paths(std::string_view key) { return same_letters(key, "sweep") || same_letters(key, "tolerances"); }

std::vector<std::string_view> steps_of(std::string_view path) {
  const std::string_view head = path_head(path);
  const std::string_view tail = path_tail(path);
  if (holds_paths(head) && !tail.empty()) return {head, tail};
  if (same_letters(head, "variants") && !path_tail(tail).empty()) return {head, path_head(tail), path_tail(tail)};
  return split(path, '.');
}

Node set_below(const Node& node, const std::vector<std::string_view>& steps, std::size_t at, const Setting& setting) {
  if (at == steps.size())
    return same_letters(steps.back(), "gains") || (at == 2 && holds_paths(steps.front())) ? setting.value
                                                                                          : merge(node, setting.value);
  const std::string step(steps[at]);
  if (step.empty() || steps.size() > limits::nesting)
    throw InputError(setting.where, fmt::format("'{:.60}' is not a path such as line.l", setting.key));
  if (node.is_list()) {
    const double number = parse_number(step).value_or(0);
    std::vector<Node> items = node.items();
    if (number < 1 || number > static_cast<double>(items.size()) || number != std::floor(number))
      throw InputError(setting.where,
                       fmt::format("'{}' is a list: its items are numbered from 1 to {}", steps[at - 1], items.size()));
    Node& item = items[static_cast<std::size_t>(number) - 1];
    item = set_below(item, steps, at + 1, setting);
    return Node(std::move(items), node.where());
  }
  const bool retyped = at + 1 == steps.size() && same_letters(step, "type");
  NamedNodes map(retyped ? without_foreign_keys(node, Node({{step, {}, setting.value}}, {})).entries()
                         : node.entries());
  if (node.is_scalar() && at == 1 && same_letters(steps[0], "grid_code")) map.put({"profile", node.where(), node});
  map.put({step, setting.where, set_below(node[step], steps, at + 1, setting)});
  return Node(map.entries(), node.is_map() ? node.where() : setting.where);
}

bool creates_component(const Setting& setting) {
  const std::string_view tail = path_tail(setting.key);
  return tail.empty() ? setting.value["type"].is_scalar() : same_letters(tail, "type");
}

}  // namespace

Setting parse_setting(const std::string& text) {
  const auto source = std::make_shared<const SourceText>(SourceText{"--set", decode_text(text)});
  const std::size_t equals = source->text.find('=');
  const std::string path(trim(std::string_view(source->text).substr(0, equals)));
  if (equals == std::string::npos || path.empty())
    throw InputError({source, 1, 1}, "expected PATH=VALUE, such as line.l=3mH");
  Mistakes mistakes;
  Node value = parse_yaml(source, mistakes, equals + 1);
  mistakes.raise();
  if (value.is_nothing() && trim(std::string_view(source->text).substr(equals + 1)).empty())
    throw InputError({source, 1, 1}, "the value is missing; 'null' removes a key");
  return {path, {source, 1, 1}, std::move(value)};
}

NamedNodes::NamedNodes(const std::vector<Node::Entry>& entries) {
  entries_.reserve(entries.size() + 1);
  for (const Node::Entry& entry : entries) put(entry);
}

std::vector<std::string> NamedNodes::names() const { return Node(entries_, {}).keys(); }

const Node::Entry* NamedNodes::find(std::string_view name) const {
  const auto found = index_.find(lower(name));
  return found == index_.end() ? nullptr : &entries_[found->second];
}

Node NamedNodes::operator[](std::string_view name) const {
  const Node::Entry* entry = find(name);
  return entry == nullptr ? Node() : entry->value;
}

std::vector<const Node::Entry*> NamedNodes::matching(std::string_view pattern) const {
  std::vector<const Node::Entry*> found;
  if (pattern.find('*') == std::string_view::npos) {
    if (const Node::Entry* entry = find(pattern)) found.push_back(entry);
    return found;
  }
  for (const Node::Entry& entry : entries_)
    if (fits_pattern(pattern, entry.key)) found.push_back(&entry);
  return found;
}

void NamedNodes::put(const Node::Entry& entry) {
  const auto [place, fresh] = index_.emplace(lower(entry.key), entries_.size());
  if (fresh)
    entries_.push_back(entry);
  else
    entries_[place->second].value = entry.value;
}

bool fits_pattern(std::string_view pattern, std::string_view name) {
  const std::string plain_pattern = lower(pattern);
  const std::string plain_name = lower(name);
  const std::vector<std::string_view> pieces = split(plain_pattern, '*');
  if (pieces.size() == 1) return plain_pattern == plain_name;
  if (!plain_name.starts_with(pieces.front())) return false;
  std::size_t at = pieces.front().size();
  for (std::size_t k = 1; k + 1 < pieces.size(); ++k) {
    at = plain_name.find(pieces[k], at);
    if (at == std::string::npos) return false;
    at += pieces[k].size();
  }
  return std::string_view(plain_name).substr(at).ends_with(pieces.back());
}

Node merge_scenarios(const Node& under, const Node& over) { return Node(merge(under, over).entries(), over.where()); }

Draft::Draft(const Node& root, const std::vector<Setting>& settings, Mistakes& mistakes)
    : where_(root.where()), top_(root.entries()) {
  mistakes.attempt([&] { components_ = NamedNodes(top_["components"].as_map("a map of components by name")); });
  // Top-level keys come first, as they may change a repeat block. A component hides a top-level key of its name.
  std::vector<Setting> of_components;
  for (const Setting& setting : settings) {
    const std::string head = lower(path_head(setting.key));
    const std::string tail(path_tail(setting.key));
    if (head == "components" && tail.empty())
      mistakes.attempt([&] {
        for (const Setting& entry : setting.value.as_map("a map of components")) of_components.push_back(entry);
      });
    else if (head == "components")
      of_components.push_back({tail, setting.where, setting.value});
    else if (components_.find(head) == nullptr && std::ranges::count(top_level_keys(), head) > 0)
      mistakes.attempt([&] { set_top(setting); });
    else
      of_components.push_back(setting);
  }
  mistakes.attempt([&] { expand_repeats(top_["repeat"], components_, mistakes); });
  for (const Setting& setting : of_components) {
    const std::string name(path_head(setting.key));
    if (creates_component(setting) && components_.find(name) == nullptr && name.find('*') == std::string::npos)
      components_.put({name, setting.where, Node(Node::Type::map, setting.where)});
  }
  for (const Setting& setting : of_components) mistakes.attempt([&] { set_component(setting); });
}

void Draft::set_top(const Setting& setting) {
  const std::vector<std::string_view> steps = steps_of(setting.key);
  top_.put({std::string(steps.front()), setting.where, set_below(top_[steps.front()], steps, 1, setting)});
}

void Draft::set_component(const Setting& setting) {
  const std::vector<std::string_view> steps = split(setting.key, '.');
  const std::vector<const Node::Entry*> found = components_.matching(steps.front());
  if (found.empty()) {
    std::vector<std::string> valid = components_.names();
    valid.insert(valid.end(), {"base", "simulation"});
    throw InputError(setting.where, unknown("component", steps.front(), valid));
  }
  for (const Node::Entry* entry : found)
    components_.put({entry->key, entry->where, set_below(entry->value, steps, 1, setting)});
}

Node with_setting(const Node& root, const Setting& setting) {
  return set_below(root, steps_of(setting.key), 0, setting);
}

std::string_view path_head(std::string_view path) { return path.substr(0, path.find('.')); }

std::string_view path_tail(std::string_view path) {
  return path.substr(std::min(path_head(path).size() + 1, path.size()));
}

}  // namespace faultline::input
