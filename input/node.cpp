#include "input/node.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "base/text.hpp"

namespace faultline::input {
namespace {

constexpr std::size_t bytes_per_node = 64;

}  // namespace

struct Node::Data {
  Type type = Type::null;
  int depth = 0;
  std::size_t weight = 1;
  Location where;
  std::string text;
  std::vector<Node> items;
  std::vector<Entry> entries;

  void count(const Node& child) {
    weight += child.weight();
    depth = std::max(depth, child.depth() + 1);
  }
};

Node::Node(Type type, Location where) : data_(std::make_shared<Data>(Data{.type = type, .where = std::move(where)})) {}

Node::Node(std::string text, Location where) {
  const std::size_t weight = 1 + text.size() / bytes_per_node;
  data_ = std::make_shared<Data>(
      Data{.type = Type::scalar, .weight = weight, .where = std::move(where), .text = std::move(text)});
}

Node::Node(std::vector<Node> items, Location where) {
  Data data{.type = Type::list, .where = std::move(where), .items = std::move(items)};
  for (const Node& item : data.items) data.count(item);
  data_ = std::make_shared<Data>(std::move(data));
}

Node::Node(std::vector<Entry> entries, Location where) {
  Data data{.type = Type::map, .where = std::move(where), .entries = std::move(entries)};
  for (const Entry& entry : data.entries) {
    data.count(entry.value);
    data.weight += entry.key.size() / bytes_per_node;
  }
  data_ = std::make_shared<Data>(std::move(data));
}

const Node::Data& Node::data() const {
  static const Data nothing;
  return data_ ? *data_ : nothing;
}

Node::Type Node::type() const { return data().type; }

const Location& Node::where() const { return data().where; }

const std::string& Node::text() const { return data().text; }

const std::vector<Node>& Node::items() const { return data().items; }

const std::vector<Node::Entry>& Node::entries() const { return data().entries; }

std::size_t Node::weight() const { return data().weight; }

int Node::depth() const { return data().depth; }

Node Node::operator[](std::string_view key) const {
  for (const Entry& entry : entries())
    if (same_letters(entry.key, key)) return entry.value;
  return {};
}

std::vector<std::string> Node::keys() const {
  std::vector<std::string> names;
  names.reserve(entries().size());
  for (const Entry& entry : entries()) names.push_back(entry.key);
  return names;
}

std::string Node::to_string() const {
  if (is_nothing()) return "null";
  if (is_scalar()) return text();
  std::vector<std::string> parts;
  for (const Node& item : items()) parts.push_back(item.to_string());
  for (const Entry& entry : entries()) parts.push_back(entry.key + ": " + entry.value.to_string());
  return is_list() ? "[" + join(parts) + "]" : "{" + join(parts) + "}";
}

InputError Node::mismatch(const std::string& what) const {
  std::string found = "no value";
  if (is_scalar()) found = fmt::format("'{:.60}'", text());
  if (is_list()) found = "a list";
  if (is_map()) found = "a map";
  return InputError(where(), fmt::format("expected {}, found {}", what, found));
}

const std::vector<Node::Entry>& Node::as_map(const std::string& what) const {
  if (!is_map() && !is_nothing()) throw mismatch(what);
  return entries();
}

const std::vector<Node>& Node::as_list(const std::string& what) const {
  if (!is_list() && !is_nothing()) throw mismatch(what);
  return items();
}

std::vector<Node> Node::one_or_more() const { return is_list() || is_nothing() ? items() : std::vector<Node>{*this}; }

std::filesystem::path path_from(const std::string& name, const Location& where) {
  const std::filesystem::path folder =
      where.source ? std::filesystem::path(where.source->name).parent_path() : std::filesystem::path();
  std::error_code ignored;
  if (std::filesystem::exists(folder / name, ignored)) return folder / name;
  std::string slashes = name;  // as written on Windows
  std::ranges::replace(slashes, '\\', '/');
  return folder / slashes;
}

}  // namespace faultline::input
