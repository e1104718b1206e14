#pragma once

#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "input/mistakes.hpp"
#include "input/node.hpp"

namespace faultline::input {

/// PATH and VALUE of a variant, a sweep or --set.
using Setting = Node::Entry;

/// From "PATH=VALUE", the value in YAML.
Setting parse_setting(const std::string& text);

/// Entries in their order, found by name in any letter case.
class NamedNodes {
 public:
  NamedNodes() = default;
  explicit NamedNodes(const std::vector<Node::Entry>& entries);

  const std::vector<Node::Entry>& entries() const { return entries_; }
  std::vector<std::string> names() const;
  /// Null if there is none.
  const Node::Entry* find(std::string_view name) const;
  /// The value of the entry, or a null node.
  Node operator[](std::string_view name) const;
  /// The entries whose name fits a pattern in which * stands for any text.
  std::vector<const Node::Entry*> matching(std::string_view pattern) const;
  /// An entry that is replaced keeps its place and spelling.
  void put(const Node::Entry& entry);

 private:
  std::vector<Node::Entry> entries_;
  std::unordered_map<std::string, std::size_t> index_;
};

bool fits_pattern(std::string_view pattern, std::string_view name);

/// A scenario file's top level laid over that of the file it extends.
Node merge_scenarios(const Node& under, const Node& over);

/// A scenario with its settings applied and its repeat blocks expanded, not yet checked.
class Draft {
 public:
  Draft(const Node& root, const std::vector<Setting>& settings, Mistakes& mistakes);

  const Location& where() const { return where_; }
  /// The top-level keys. Their `components` is out of date.
  const NamedNodes& top() const { return top_; }
  const NamedNodes& components() const { return components_; }

  void set_top(const Setting& setting);
  /// The path starts with a component's name, or a pattern of names.
  void set_component(const Setting& setting);
  void add_component(const Node::Entry& entry) { components_.put(entry); }

 private:
  Location where_;
  NamedNodes top_;
  NamedNodes components_;
};

/// `root` with one top-level key, or something below it, set.
Node with_setting(const Node& root, const Setting& setting);

/// What comes before the first dot of a path, and what follows it.
std::string_view path_head(std::string_view path);
std::string_view path_tail(std::string_view path);

}  // namespace faultline::input
