#include "input/values.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "base/limits.hpp"
#include "base/text.hpp"
#include "input/yaml.hpp"

namespace faultline::input {
namespace {

using models::Key;
using models::Kind;

constexpr double infinity = std::numeric_limits<double>::infinity();

bool is_any_of(std::string_view text, std::initializer_list<std::string_view> words) {
  return std::ranges::any_of(words, [&](std::string_view word) { return same_letters(text, word); });
}

std::string describe_range(const Key& key) {
  const auto& [low, high, above_low] = key.range;
  const auto bound = [&](double value) {
    return std::string(trim(fmt::format("{:g} {}", value, value == 0 ? "" : si_unit(key.dimension))));
  };
  std::vector<std::string> parts;
  if (low > std::numeric_limits<double>::lowest()) parts.push_back((above_low ? "above " : "at least ") + bound(low));
  if (high < std::numeric_limits<double>::max()) parts.push_back("at most " + bound(high));
  return join(parts, " and ");
}

const std::string& scalar(const Node& node, const Key& key) {
  if (!node.is_scalar() || node.text().empty()) throw node.mismatch(describe_key(key));
  return node.text();
}

double in_range(double value, const Node& node, const Key& key) {
  if (value < key.range.low || value > key.range.high || (key.range.above_low && value == key.range.low))
    throw InputError(node.where(), fmt::format("'{}' must be {}, but is {}{}", key.name, describe_range(key),
                                               value < 0 && key.range.low >= 0 ? "negative: " : "", node.text()));
  return value;
}

double quantity(const Node& node, const Key& key, models::Dimension dimension, const PerUnit& per_unit) {
  const std::string& text = scalar(node, key);
  if (key.range.high == infinity && is_any_of(text, {".inf", "+.inf", "inf", "∞"})) return infinity;
  if (key.range.low == -infinity && is_any_of(plain_ascii_marks(text), {"-.inf", "-inf", "-∞"})) return -infinity;
  return in_range(parse_quantity(text, dimension, key.needs_unit, per_unit, node.where()), node, key);
}

double rate(const Node& node, const Key& key, const PerUnit& per_unit) {
  if (same_letters(node.text(), "continuous")) return 0;
  if (!did_you_mean(node.text(), {"continuous"}).empty()) throw node.mismatch(describe_key(key));
  const double value = quantity(node, key, models::Dimension::frequency, per_unit);
  if (value <= 0) throw node.mismatch("a frequency above 0, or 'continuous'");
  return value;
}

double integer(const Node& node, const Key& key) {
  const std::optional<double> value = parse_number(node.text());
  if (!value || *value != std::floor(*value)) throw node.mismatch(describe_key(key));
  if (std::abs(in_range(*value, node, key)) > std::numeric_limits<int>::max())
    throw InputError(node.where(), fmt::format("'{}' is too large", key.name));
  return *value;
}

std::string choice(const Node& node, const Key& key) {
  const auto plain = [](std::string text) {
    std::ranges::replace(text, '-', '_');
    std::ranges::replace(text, ' ', '_');
    return lower(text);
  };
  const std::string written = plain(plain_ascii_marks(scalar(node, key)));
  for (const std::string& option : key.choices)
    if (plain(option) == written) return option;
  throw InputError(node.where(), fmt::format("'{}' is one of {}, not '{:.60}'.{}", key.name, join(key.choices),
                                             node.text(), did_you_mean(node.text(), key.choices)));
}

std::string phases(const Node& node, const Key& key) {
  std::string letters;
  for (const Node& part : node.one_or_more()) letters += lower(plain_ascii_marks(scalar(part, key)));
  std::erase_if(letters, [](char c) { return std::string_view(" -_,+/").find(c) != std::string_view::npos; });
  std::ranges::sort(letters);
  if (letters.empty() || letters == "g" || letters.find_first_not_of("abcg") != std::string::npos ||
      std::ranges::adjacent_find(letters) != letters.end())
    throw node.mismatch(describe_key(key));
  return letters;
}

std::vector<Node> bounded(const Node& node) {
  if (node.items().size() > limits::matrix_order)
    throw InputError(node.where(), fmt::format("this list is longer than the limit of {}", limits::matrix_order));
  return node.one_or_more();
}

std::vector<double> plain_numbers(const Node& node) {
  std::vector<double> values;
  for (const Node& item : bounded(node)) values.push_back(read_number(item));
  return values;
}

models::Transfer transfer(const Node& node, const Key& key, Mistakes& mistakes) {
  if (!node.is_map()) return {{quantity(node, key, models::Dimension::number, {})}, {1}};
  if (!check_keys(node, {"num", "den"}, "a transfer function", mistakes)) return {};
  models::Transfer function{plain_numbers(node["num"]), plain_numbers(node["den"])};
  if (function.num.empty() || function.den.empty())
    throw InputError(node.where(), "a transfer function needs 'num' and 'den', highest power first");
  if (std::ranges::all_of(function.den, [](double value) { return value == 0; }))
    throw InputError(node["den"].where(), "the denominator is zero");
  return function;
}

Node fallback_of(const Key& key, const Location& where) {
  if (key.fallback == "{}") return Node(Node::Type::map, where);
  if (!key.fallback.starts_with('[') && !key.fallback.starts_with('{')) return Node(key.fallback, where);
  Mistakes none;
  return parse_yaml(std::make_shared<const SourceText>(SourceText{"default of " + key.name, key.fallback}), none);
}

/// A number's key may declare words for some of its values, as choices of the form "true=0.5".
Node without_word(const Node& node, const Key& key) {
  for (const std::string& option : key.choices) {
    const std::size_t equals = option.find('=');
    if (equals != std::string::npos && same_letters(option.substr(0, equals), node.text()))
      return Node(option.substr(equals + 1), node.where());
  }
  return node;
}

/// Null, or "none" for a quantity that has no default.
bool is_unset(const Node& node, const Key& key) {
  return node.type() == Node::Type::null || (key.kind == Kind::quantity && key.fallback.empty() &&
                                             key.choices.empty() && same_letters(node.text(), "none"));
}

}  // namespace

models::Value ValueReader::value(const Node& node, const Key& key) const {
  if (node.is_nothing()) throw node.mismatch(describe_key(key));
  switch (key.kind) {
    case Kind::quantity:
      return quantity(without_word(node, key), key, key.dimension, per_unit);
    case Kind::rate:
      return rate(node, key, per_unit);
    case Kind::integer:
      return integer(without_word(node, key), key);
    case Kind::flag:
      return read_flag(node);
    case Kind::choice:
      return choice(node, key);
    case Kind::phases:
      return phases(node, key);
    case Kind::bus:
      return checked_name(scalar(node, key), node.where());
    case Kind::component:
    case Kind::text:
      return scalar(node, key);
    case Kind::path:
      return std::filesystem::absolute(files.locate(scalar(node, key), node.where())).string();
    case Kind::matrix:
      return read_matrix(node);
    case Kind::transfer:
      return transfer(node, key, mistakes);
    case Kind::gains:
      return files.gains(node, component);
    case Kind::names: {
      std::vector<std::string> names;
      for (const Node& item : node.one_or_more()) names.push_back(scalar(item, key));
      return names;
    }
    case Kind::numbers: {
      std::vector<double> numbers;
      for (const Node& item : bounded(node)) numbers.push_back(quantity(item, key, key.dimension, per_unit));
      return numbers;
    }
    case Kind::group:
    case Kind::groups:
      break;
  }
  std::vector<models::Parameters> groups;
  for (const Node& item : key.kind == Kind::group ? std::vector<Node>{node} : node.one_or_more()) {
    if (!item.is_map()) throw item.mismatch(describe_key(key));
    groups.push_back(parameters(item, key.children, "'" + key.name + "'", item.where()));
    if (key.names_record && !mistakes.any()) groups.back().attach(files.recording(groups.back()));
  }
  return groups;
}

models::Parameters ValueReader::parameters(const Node& map, const std::vector<Key>& keys, const std::string& owner,
                                           const Location& where, const std::vector<std::string>& others) const {
  models::Parameters result(where);
  bool mistyped = false;
  for (const Node::Entry& entry : map.entries()) {
    const auto matches = [&](const std::string& other) { return same_letters(other, entry.key); };
    if (find_key(keys, entry.key) != nullptr || std::ranges::any_of(others, matches)) continue;
    std::vector<std::string> valid = key_names(keys);
    valid.insert(valid.end(), others.begin(), others.end());
    mistyped = !check_keys(map, valid, owner, mistakes);
    break;
  }
  std::vector<std::string> missing;
  for (const Key& key : keys) {
    const Node node = map[key.name];
    if (!is_unset(node, key))
      mistakes.attempt([&] { result.set(key.name, value(node, key), node.where()); });
    else if (!key.fallback.empty())
      mistakes.attempt([&] { result.set(key.name, value(fallback_of(key, where), key), where, false); });
    else if (key.required && !(mistyped && !did_you_mean(key.name, map.keys()).empty()))
      missing.push_back(fmt::format("'{}': {}", key.name, describe_key(key)));
  }
  if (!missing.empty()) mistakes.add(where, fmt::format("{} needs {}", owner, join(missing, "; and ")));
  return result;
}

const Key* find_key(const std::vector<Key>& keys, std::string_view name) {
  const auto found = std::ranges::find_if(keys, [&](const Key& key) { return same_letters(key.name, name); });
  return found == keys.end() ? nullptr : &*found;
}

std::vector<std::string> key_names(const std::vector<Key>& keys) {
  std::vector<std::string> names;
  names.reserve(keys.size());
  for (const Key& key : keys) names.push_back(key.name);
  return names;
}

std::string unknown(const std::string& what, std::string_view name, const std::vector<std::string>& valid) {
  std::string help = did_you_mean(name, valid);
  if (help.empty() && !valid.empty() && valid.size() <= 40) help = fmt::format(" Expected one of: {}.", join(valid));
  return fmt::format("unknown {} '{:.60}'.{}", what, name, help);
}

bool check_keys(const Node& map, const std::vector<std::string>& valid, const std::string& owner, Mistakes& mistakes) {
  bool all_valid = true;
  for (const Node::Entry& entry : map.entries()) {
    if (std::ranges::count(valid, lower(entry.key)) > 0) continue;
    all_valid = false;
    if (entry.key.find(':') != std::string::npos)
      mistakes.add(entry.where, fmt::format("'{:.60}' needs a space after the colon", entry.key));
    else
      mistakes.add(entry.where, fmt::format("in {}: {}", owner, unknown("key", entry.key, valid)));
  }
  return all_valid;
}

std::string describe_key(const Key& key) {
  const std::string range = describe_range(key);
  const auto ranged = [&](std::string what) {
    if (!range.empty()) what += ", " + range;
    for (const std::string& word : key.choices) what += ", or " + word.substr(0, word.find('='));
    return what;
  };
  switch (key.kind) {
    case Kind::quantity:
      return ranged(describe_dimension(key.dimension));
    case Kind::rate:
      return "a frequency (Hz) or 'continuous'";
    case Kind::integer:
      return ranged("a whole number");
    case Kind::flag:
      return "true or false";
    case Kind::choice:
      return "one of " + join(key.choices);
    case Kind::phases:
      return "letters such as ag, bc or abcg";
    case Kind::bus:
      return "the name of a bus";
    case Kind::component:
      return "the name of a component" + (key.choices.empty() ? "" : " of type " + join(key.choices, " or "));
    case Kind::text:
      return "a text";
    case Kind::path:
      return "a file name";
    case Kind::names:
      return "a list of names";
    case Kind::numbers:
      return ranged("a list, each " + describe_dimension(key.dimension));
    case Kind::matrix:
      return "a matrix, as a list of rows";
    case Kind::transfer:
      return "a number or {num, den}";
    case Kind::gains:
      return "FILE, FILE#ENTRY or {a, b, c, d}";
    case Kind::group:
      return "a map of " + join(key_names(key.children));
    case Kind::groups:
      break;
  }
  return "a list of maps of " + join(key_names(key.children));
}

bool read_flag(const Node& node) {
  if (is_any_of(node.text(), {"true", "yes", "on", "1"})) return true;
  if (is_any_of(node.text(), {"false", "no", "off", "0"})) return false;
  throw node.mismatch("true or false");
}

double read_number(const Node& node) {
  if (!node.is_scalar()) throw node.mismatch("a number");
  if (const std::optional<double> value = parse_number(node.text())) return *value;
  return parse_quantity(node.text(), models::Dimension::number, false, {}, node.where());
}

models::Rows read_matrix(const Node& node) {
  if (!node.is_list() || (!node.items().empty() && node.items().front().is_scalar())) return {plain_numbers(node)};
  models::Rows rows;
  for (const Node& row : bounded(node)) {
    if (!row.is_list()) throw row.mismatch("a row of the matrix, such as [1, 0]");
    rows.push_back(plain_numbers(row));
    if (rows.back().size() != rows.front().size())
      throw InputError(row.where(), fmt::format("this row has {} numbers, but the first has {}", rows.back().size(),
                                                rows.front().size()));
  }
  return rows;
}

const std::string& checked_name(const std::string& name, const Location& where) {
  const auto unfit = [](unsigned char c) { return c < ' ' || c == '.' || c == '/' || c == '*'; };
  if (name.empty() || name.size() > 200 || std::ranges::any_of(name, unfit))
    throw InputError(where,
                     fmt::format("'{:.60}' cannot be a name: use 1 to 200 characters, without '.', '/' or '*'", name));
  return name;
}

}  // namespace faultline::input
