#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "base/error.hpp"

namespace faultline::input {

/// A YAML value and its place in the text. It never changes, so copies share it, between threads too.
class Node {
 public:
  /// `null` was written out and means "not set"; `blank` is a value that was left out.
  enum class Type { null, blank, scalar, list, map };
  struct Entry;

  Node() = default;
  Node(Type type, Location where);
  Node(std::string text, Location where);
  Node(std::vector<Node> items, Location where);
  Node(std::vector<Entry> entries, Location where);

  Type type() const;
  bool is_nothing() const { return type() == Type::null || type() == Type::blank; }
  bool is_scalar() const { return type() == Type::scalar; }
  bool is_list() const { return type() == Type::list; }
  bool is_map() const { return type() == Type::map; }

  const Location& where() const;
  /// Each is empty for a node of another type.
  const std::string& text() const;
  const std::vector<Node>& items() const;
  const std::vector<Entry>& entries() const;

  /// The value of a key in any letter case, or a null node. Searches, so it suits small maps.
  Node operator[](std::string_view key) const;
  std::vector<std::string> keys() const;

  /// With every alias expanded: the number of nodes, a long text counting as several, and the levels of nesting.
  std::size_t weight() const;
  int depth() const;
  /// The same for all aliases of one anchor.
  const void* identity() const { return data_.get(); }

  /// On one line, as in a message or a table cell.
  std::string to_string() const;
  /// The InputError "expected WHAT, found ...".
  InputError mismatch(const std::string& what) const;
  /// The entries of a map or the items of a list, none if there is no value, and otherwise mismatch(what).
  const std::vector<Entry>& as_map(const std::string& what) const;
  const std::vector<Node>& as_list(const std::string& what) const;
  /// The items of a list, or the node alone.
  std::vector<Node> one_or_more() const;

 private:
  struct Data;
  const Data& data() const;

  std::shared_ptr<const Data> data_;
};

struct Node::Entry {
  std::string key;
  Location where;
  Node value;
};

/// The file that `name` means where it was written: relative to that text's folder.
std::filesystem::path path_from(const std::string& name, const Location& where);

}  // namespace faultline::input
