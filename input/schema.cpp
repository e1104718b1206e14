#include "input/schema.hpp"

#include <nlohmann/json.hpp>

#include "base/version.hpp"
#include "input/declarations.hpp"
#include "input/values.hpp"
#include "models/registry.hpp"

namespace faultline::input {
namespace {

using Json = nlohmann::ordered_json;
using models::Key;
using models::Kind;

Json typed(std::initializer_list<const char*> types) {
  return {{"type", std::vector<std::string>(types.begin(), types.end())}};
}

Json list_of(const Json& item) { return {{"type", {"array", "null"}}, {"items", item}}; }

Json map_of(const Json& value) { return {{"type", {"object", "null"}}, {"additionalProperties", value}}; }

Json described(Json schema, const std::string& text) {
  schema["description"] = text;
  return schema;
}

Json object_of(const std::vector<Key>& keys, const Json& others = Json::object());

/// Null is allowed everywhere, as it removes an inherited key.
Json value_schema(const Key& key) {
  Json quantity = typed({"number", "string", "null"});
  if (key.range.low > models::Range{}.low)
    quantity[key.range.above_low ? "exclusiveMinimum" : "minimum"] = key.range.low;
  if (key.range.high < models::Range{}.high) quantity["maximum"] = key.range.high;
  switch (key.kind) {
    case Kind::quantity:
    case Kind::rate:
    case Kind::integer:
      if (key.kind == Kind::integer) quantity["type"][0] = "integer";
      if (!key.choices.empty()) quantity["type"].push_back("boolean");
      return quantity;
    case Kind::flag:
      return typed({"boolean", "null"});
    case Kind::choice: {
      Json options = key.choices;
      options.push_back(nullptr);
      return {{"enum", options}};
    }
    case Kind::phases:
    case Kind::names:
      return typed({"string", "array", "null"});
    case Kind::numbers:
      return {{"anyOf", {quantity, list_of(quantity)}}};
    case Kind::matrix:
      return typed({"array", "number", "null"});
    case Kind::transfer:
      return typed({"number", "string", "object", "null"});
    case Kind::gains:
      return typed({"string", "object", "null"});
    case Kind::group:
      return object_of(key.children);
    case Kind::groups:
      return list_of(object_of(key.children));
    default:
      return typed({"string", "number", "null"});
  }
}

/// No key is required, since `extends` may supply it.
Json object_of(const std::vector<Key>& keys, const Json& others) {
  Json properties = others;
  for (const Key& key : keys) {
    Json& property = properties[key.name] = described(value_schema(key), key.help + " [" + describe_key(key) + "]");
    if (!key.fallback.empty() && key.kind != Kind::group)
      property["description"] = property["description"].get<std::string>() + " Default: " + key.fallback;
  }
  return {{"type", {"object", "null"}}, {"properties", properties}, {"additionalProperties", false}};
}

Json component_schema() {
  Json names = Json::array();
  Json cases = Json::array();
  for (const models::ComponentType& type : models::component_types()) {
    names.push_back(type.name);
    const Json common{{"type", {{"description", type.help}}}, {"enabled", typed({"boolean", "null"})}};
    cases.push_back({{"if", {{"properties", {{"type", {{"const", type.name}}}}}, {"required", Json::array({"type"})}}},
                     {"then", object_of(type.keys, common)}});
  }
  return {{"type", {"object", "null"}}, {"properties", {{"type", {{"enum", names}}}}}, {"allOf", cases}};
}

}  // namespace

std::string scenario_schema() {
  const Json components = map_of({{"$ref", "#/definitions/component"}});
  const Json names = list_of(typed({"string"}));
  const Json properties{
      {"faultline", described({{"const", format_version}}, "the format version")},
      {"extends", described(typed({"string"}), "a scenario file that this one is laid over")},
      {"base", described(object_of(base_keys()), "the per-unit base")},
      {"simulation", object_of(simulation_keys())},
      {"components", components},
      {"repeat", described(map_of(object_of(repeat_keys(), {{"components", components}})),
                           "blocks of components to copy; $n is the copy's number")},
      {"events", list_of(object_of(event_keys(), {{"to", {{"description", "the new value"}}}}))},
      {"variants", described(map_of(typed({"object", "null"})), "for each name, paths and their values")},
      {"record", described(names, "signals to store; by default all")},
      {"metrics", described(names, "optional metrics to compute")},
      {"checks", list_of(object_of(check_entry_keys()))},
      {"grid_code", {{"anyOf", {typed({"string"}), object_of(grid_code_keys())}}}},
      {"sweep", described(map_of(Json::object()),
                          "for each path, a list, {from, to, count} or {from, to, step}; or NAME: {cases: ...}")},
      {"tolerances", described(map_of(typed({"number", "string", "array", "null"})),
                               "for each metric, how far it may move from a baseline")}};
  const Json schema{{"$schema", "http://json-schema.org/draft-07/schema#"},
                    {"title", "Faultline scenario"},
                    {"type", "object"},
                    {"required", Json::array({"faultline"})},
                    {"properties", properties},
                    {"patternProperties", {{"^x-", Json::object()}}},
                    {"additionalProperties", false},
                    {"definitions", {{"component", component_schema()}}}};
  return schema.dump(2) + "\n";
}

}  // namespace faultline::input
