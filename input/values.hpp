#pragma once

#include <string>
#include <vector>

#include "input/files.hpp"
#include "input/mistakes.hpp"
#include "input/quantity.hpp"
#include "models/keys.hpp"
#include "models/parameters.hpp"

namespace faultline::input {

/// Turns YAML into checked values, as the keys declare them.
struct ValueReader {
  Mistakes& mistakes;
  const Files& files;
  PerUnit per_unit;
  std::string component;  ///< the entry to take from a gains file

  /// Throws an InputError for the value as a whole; mistakes inside a group go to `mistakes`.
  models::Value value(const Node& node, const models::Key& key) const;

  /// A map of `keys`, with their defaults. `owner` names it in messages, and `where` is its place. The keys in
  /// `others` are left to the caller.
  models::Parameters parameters(const Node& map, const std::vector<models::Key>& keys, const std::string& owner,
                                const Location& where, const std::vector<std::string>& others = {}) const;
};

/// In any letter case. Null if there is none.
const models::Key* find_key(const std::vector<models::Key>& keys, std::string_view name);
std::vector<std::string> key_names(const std::vector<models::Key>& keys);

/// "unknown WHAT 'NAME'", with the nearest valid name or else a list of them.
std::string unknown(const std::string& what, std::string_view name, const std::vector<std::string>& valid);
/// Notes each key of `map` that is not in `valid`, and returns whether there was none.
bool check_keys(const Node& map, const std::vector<std::string>& valid, const std::string& owner, Mistakes& mistakes);

/// What to write for a key, such as "an inductance (H or pu), at least 0".
std::string describe_key(const models::Key& key);

bool read_flag(const Node& node);
/// A finite number without a unit.
double read_number(const Node& node);
models::Rows read_matrix(const Node& node);
/// A name that can stand in a path and in a result file.
const std::string& checked_name(const std::string& name, const Location& where);

}  // namespace faultline::input
