#include "models/plugin/plugin_wiring.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <map>
#include <optional>

#include "base/text.hpp"

namespace faultline::models {
namespace {

struct Source {
  int first = 0;
  int width = 1;
  std::string_view unit;
};

/// "V_a", "v.a" and "Va" are one name.
std::string folded(std::string_view name) {
  std::string word = lower(name);
  std::erase_if(word, [](char letter) { return letter == '_' || letter == '.' || letter == ' '; });
  return word;
}

std::optional<Source> find_source(std::string_view name) {
  using namespace measured;
  static const std::map<std::string, Source> sources{
      {"v", {v, 3, "v"}},        {"vabc", {v, 3, "v"}},     {"vpcc", {v, 3, "v"}},  {"vpll", {v_pll, 3, "v"}},
      {"i", {i2, 3, "a"}},       {"iabc", {i2, 3, "a"}},    {"i2", {i2, 3, "a"}},   {"i1", {i1, 3, "a"}},
      {"pref", {p_ref, 1, "w"}}, {"qref", {q_ref, 1, "w"}}, {"vdc", {vdc, 1, "v"}}, {"time", {measured::time, 1, "s"}}};
  std::string word = folded(name);
  if (const auto whole = sources.find(word); whole != sources.end()) return whole->second;
  if (word.empty() || word.back() < 'a' || word.back() > 'c') return std::nullopt;
  const auto stem = sources.find(word.substr(0, word.size() - 1));
  if (stem == sources.end() || stem->second.width != 3) return std::nullopt;
  return Source{stem->second.first + (word.back() - 'a'), 1, stem->second.unit};
}

bool has_no_unit(const Slot& port) {
  const std::string unit = folded(port.unit);
  return unit.empty() || unit == "1" || unit == "-" || unit == "n/a" || unit == "none";
}

/// One of the port's units in SI, if that measures the same as `kind`.
std::optional<double> unit_size(const Slot& port, std::string_view kind, const Base& base) {
  std::string unit = folded(port.unit);
  if (has_no_unit(port)) return 1;
  if (unit == "pu" && kind != "s")
    return kind == "v" ? base.peak_voltage() : kind == "a" ? base.peak_current() : base.power;
  // Makers write MW, Mvar and MVAR; nobody rates a converter in milliwatts.
  const double prefix = unit.starts_with('k') ? 1e3 : !unit.starts_with('m') ? 1 : kind == "w" ? 1e6 : 1e-3;
  if (prefix != 1) unit.erase(0, 1);
  if (unit == kind || (kind == "w" && (unit == "var" || unit == "va"))) return prefix;
  return std::nullopt;
}

const Slot& find_slot(const BlockLayout& block, const std::string& name, const char* what, const Location& where) {
  std::vector<std::string> names;
  for (const Slot& slot : block.slots) names.push_back(slot.name);
  auto found = std::ranges::find(names, name);
  if (found == names.end())
    found = std::ranges::find_if(names, [&](const std::string& own) { return same_letters(own, name); });
  if (found != names.end()) return block.slots[found - names.begin()];
  const std::string hint = did_you_mean(name, names);
  throw InputError(where, fmt::format("the library has no {} '{}'.{}", what, name,
                                      hint.empty() ? " It has: " + (names.empty() ? "none" : join(names)) : hint));
}

const std::vector<Parameters>& entries(const Parameters& keys, const char* key) {
  static const std::vector<Parameters> none;
  return keys.has(key) ? keys.groups(key) : none;
}

void connect_input(const Slot& port, const Parameters* entry, const Parameters& keys, const Base& base,
                   Wiring& wiring) {
  const Location& where = entry != nullptr ? entry->where() : keys.where("library");
  if (port.type == RC_STRING)
    throw InputError(where, fmt::format("the input '{}' is a text, which cannot be supplied", port.name));
  if (entry != nullptr && entry->has("value")) {
    if (entry->has("signal")) throw InputError(where, "give 'signal' or 'value', not both");
    for (int k = 0; k < port.width; ++k) wiring.inputs.push_back({&port, k, measured::one, entry->number("value")});
    return;
  }
  const std::string& name = entry != nullptr && entry->has("signal") ? entry->text("signal") : port.name;
  const std::optional<Source> source = find_source(name);
  if (!source || source->width != port.width) {
    throw InputError(
        where,
        fmt::format("no signal '{}' of width {} is known for the library's input '{}'. Under 'inputs', give it a "
                    "'value', or a 'signal': v, i2, i1 or v_pll, one phase such as v.a, p_ref, q_ref, vdc or time",
                    name, port.width, port.name));
  }
  const bool scaled = entry != nullptr && entry->has("scale");
  const std::optional<double> size = scaled ? 1 : unit_size(port, source->unit, base);
  if (!size) {
    throw InputError(where,
                     fmt::format("the unit '{}' of the input '{}' does not suit '{}': give it a 'scale' under 'inputs'",
                                 port.unit, port.name, name));
  }
  for (int k = 0; k < port.width; ++k)
    wiring.inputs.push_back({&port, k, source->first + k, scaled ? entry->number("scale") : 1 / *size});
}

void connect_legs(const BlockLayout& outputs, const Parameters& keys, const Base& base, double half_vdc,
                  Wiring& wiring) {
  const Location& where = keys.where(keys.has("outputs") ? "outputs" : "library");
  const auto add = [&](const Slot& port) {
    const bool is_modulation = has_no_unit(port) || (folded(port.unit) == "pu" && folded(port.name).starts_with('m'));
    const std::optional<double> volts = is_modulation ? half_vdc : unit_size(port, "v", base);
    if (!volts || port.type == RC_STRING) {
      throw InputError(
          where,
          fmt::format("the output '{}' is in '{}', so it is neither a modulation nor a voltage: name the right ones "
                      "under 'outputs'",
                      port.name, port.unit));
    }
    for (int k = 0; k < port.width; ++k) wiring.legs.push_back({&port, k, 0, *volts / half_vdc});
  };
  if (keys.has("outputs")) {
    for (const std::string& name : keys.names("outputs")) add(find_slot(outputs, name, "output", where));
  } else {
    for (std::size_t k = 0; k < outputs.slots.size() && wiring.legs.size() < 3; ++k) add(outputs.slots[k]);
  }
  if (wiring.legs.size() != 3)
    throw InputError(where, "the bridge needs one output of width 3, or three of width 1: name them under 'outputs'");
}

void set_parameter(const Plugin& plugin, const Parameters& entry, std::vector<double>& block) {
  const Slot& slot = find_slot(plugin.parameters(), entry.text("name"), "parameter", entry.where("name"));
  const std::string& text = entry.text("value");
  if (slot.type == RC_STRING) {
    const char* letters = text.c_str();  // the description outlives the run
    std::memcpy(reinterpret_cast<char*>(block.data()) + slot.offset, static_cast<const void*>(&letters),
                sizeof letters);
    return;
  }
  const rc_parameter& declared = plugin.model().parameters[&slot - plugin.parameters().slots.data()];
  const Slot alone{.type = slot.type};
  const double least = alone.read(&declared.minimum);
  const double most = alone.read(&declared.maximum);
  const bool whole = slot.type < RC_FLOAT;
  const std::optional<double> value = parse_number(text);
  if (value) slot.write(block.data(), *value);
  const double stored = slot.read(block.data());
  if (!value || (whole && stored != *value) || (least < most && (stored < least || stored > most))) {
    throw InputError(entry.where("value"),
                     fmt::format("expected a plain {}number{}{} for '{}'", whole ? "whole " : "",
                                 least < most ? fmt::format(" from {:g} to {:g}", least, most) : "",
                                 has_no_unit(slot) ? "" : ", in " + slot.unit + ",", slot.name));
  }
}

}  // namespace

Wiring wire(const Plugin& plugin, const Parameters& keys, const Base& base, double half_vdc) {
  Wiring wiring{.parameters = plugin.default_parameters()};
  std::map<const Slot*, const Parameters*> listed;
  for (const Parameters& entry : entries(keys, "inputs")) {
    const Slot& port = find_slot(plugin.inputs(), entry.text("port"), "input", entry.where("port"));
    if (!listed.emplace(&port, &entry).second)
      throw InputError(entry.where(), fmt::format("the input '{}' is listed twice", port.name));
  }
  for (const Slot& port : plugin.inputs().slots) connect_input(port, listed[&port], keys, base, wiring);
  connect_legs(plugin.outputs(), keys, base, half_vdc, wiring);
  for (const Slot& port : plugin.outputs().slots) {
    if (folded(port.name) == "frequency" && folded(port.unit) == "hz" && port.type != RC_STRING)
      wiring.frequency = &port;
  }
  for (const Parameters& entry : entries(keys, "parameters")) set_parameter(plugin, entry, wiring.parameters);
  return wiring;
}

}  // namespace faultline::models
