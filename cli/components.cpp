#include <fmt/core.h>

#include "base/text.hpp"
#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "input/schema.hpp"
#include "input/values.hpp"
#include "models/registry.hpp"

namespace faultline::cli {
namespace {

void add_keys(std::vector<std::vector<std::string>>& rows, const std::vector<models::Key>& keys,
              const std::string& prefix) {
  for (const models::Key& key : keys) {
    std::vector<std::string> facts{input::describe_key(key)};
    if (key.required) facts.emplace_back("required");
    if (!key.fallback.empty() && key.fallback != "{}") facts.push_back("default " + key.fallback);
    if (key.needs_unit) facts.emplace_back("needs its unit");
    if (key.settable) facts.emplace_back("events may set it");
    rows.push_back({"  " + prefix + key.name, key.help});
    rows.push_back({"", join(facts, "; ")});
    add_keys(rows, key.children, prefix + key.name + ".");
  }
}

void say_type(const models::ComponentType& type) {
  say(fmt::format("{}: {}\n\nkeys", type.name, type.help));
  std::vector<std::vector<std::string>> rows;
  add_keys(rows, type.keys, "");
  say_table(rows);
  rows.clear();
  for (const models::SignalType& signal : type.signals) rows.push_back({"  " + signal.name, signal.unit, signal.help});
  if (!rows.empty()) say("\nsignals");
  say_table(rows);
}

}  // namespace

int components(const Arguments& arguments) {
  std::vector<std::string> names;
  std::vector<std::vector<std::string>> rows;
  for (const models::ComponentType& type : models::component_types()) {
    names.push_back(type.name);
    rows.push_back({type.name, type.help});
  }
  if (arguments.type.empty()) {
    say_table(rows);
    say("\n'faultline components TYPE' lists a type's keys, units, defaults and signals. Each bus has the signal v.");
  } else if (const models::ComponentType* type = models::find_type(lower(arguments.type))) {
    say_type(*type);
  } else {
    throw InputError(input::unknown("type", arguments.type, names));
  }
  return fine;
}

int schema(const Arguments& /*arguments*/) {
  say(trim(input::scenario_schema()));
  return fine;
}

}  // namespace faultline::cli
