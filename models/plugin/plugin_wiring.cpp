#include "models/plugin/plugin_wiring.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <numbers>
#include <optional>
#include <set>

#include "base/text.hpp"

namespace faultline::models {
namespace {

bool has_no_unit(const Slot& port) {
  const std::string unit = folded(port.unit);
  return unit.empty() || unit == "1" || unit == "-" || unit == "n/a" || unit == "none";
}

/// One of the port's units in SI, if that measures the same as `si`.
std::optional<double> unit_size(const Slot& port, const std::string& si, double per_unit) {
  std::string unit = folded(port.unit);
  const std::string kind = lower(si);
  if (has_no_unit(port)) return 1;
  if (unit == "pu") return per_unit > 0 ? std::optional(per_unit) : std::nullopt;
  if (kind == "hz" && (unit == "rad/s" || unit == "rad/sec")) return 1 / (2 * std::numbers::pi);
  if (kind == "rad" && unit.starts_with("deg")) return std::numbers::pi / 180;
  // Makers write MW, Mvar and MVAR; nobody rates a converter in milliwatts.
  const double prefix = unit.starts_with('k') ? 1e3 : !unit.starts_with('m') ? 1 : kind == "w" ? 1e6 : 1e-3;
  if (prefix != 1) unit.erase(0, 1);
  if (unit == kind || (kind == "w" && (unit == "var" || unit == "va")) || (kind == "s" && unit == "sec")) return prefix;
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

/// The port of that name, or else the three that are its phases, such as m_a, m_b and m_c for m.
std::vector<const Slot*> find_ports(const BlockLayout& block, const std::string& name, const char* what,
                                    const Location& where) {
  std::vector<const Slot*> phases;
  for (const char phase : {'a', 'b', 'c'})
    for (const Slot& slot : block.slots)
      if (slot.width == 1 && folded(slot.name) == folded(name) + phase) phases.push_back(&slot);
  const bool whole = std::ranges::any_of(block.slots, [&](const Slot& slot) { return same_letters(slot.name, name); });
  return !whole && phases.size() == 3 ? phases : std::vector{&find_slot(block, name, what, where)};
}

const std::vector<Parameters>& entries(const Parameters& keys, const char* key) {
  static const std::vector<Parameters> none;
  return keys.has(key) ? keys.groups(key) : none;
}

/// Feeds the ports, one number after another, from the entry's `value` or `signal`, or from what `name` says.
/// False if there is no entry and the name says nothing.
bool connect_input(const std::vector<const Slot*>& ports, const std::string& port_name, const Parameters* entry,
                   const Location& where, const Measurables& measurables, Wiring& wiring) {
  const Slot& port = *ports.front();
  const std::size_t width = ports.size() * port.width;
  if (port.type == RC_STRING)
    throw InputError(where, fmt::format("the input '{}' is a text, which cannot be supplied", port.name));
  const auto has = [&](const char* key) { return entry != nullptr && entry->has(key); };
  if (has("value") && has("signal")) throw InputError(where, "give 'signal' or 'value', not both");
  const std::string& name = has("signal") ? entry->text("signal") : port_name;
  const std::optional<Measurable> source = has("value") ? std::nullopt : measurables.find(name, !has("signal"));
  if (!has("value") && (!source || source->columns.size() != width)) {
    if (entry == nullptr) return false;
    throw InputError(where, source ? fmt::format("'{}' has {} columns, and the library's input '{}' takes {}", name,
                                                 source->columns.size(), port_name, width)
                                   : fmt::format("there is no signal '{}' for the library's input '{}'.{}", name,
                                                 port_name, did_you_mean(name, measurables.signal_names())));
  }
  for (std::size_t k = 0; k < width; ++k) {
    Input& input = wiring.inputs.emplace_back(Input{ports[k / port.width], static_cast<int>(k % port.width)});
    if (!source) {
      input.value = [value = entry->number("value")](const LibrarySample&) { return value; };
      continue;
    }
    const std::optional<double> size = has("scale") ? 1 : unit_size(*input.slot, source->unit, source->per_unit);
    if (!size) {
      throw InputError(where, fmt::format("the unit '{}' of the input '{}' does not suit '{}': give it a 'scale' under "
                                          "'inputs'",
                                          input.slot->unit, port_name, name));
    }
    input.value = [factor = has("scale") ? entry->number("scale") : 1 / *size,
                   column = source->columns[k]](const LibrarySample& now) { return factor * column(now); };
  }
  return true;
}

template <class Attempt>
void connect_inputs(const BlockLayout& inputs, const Parameters& keys, const Measurables& measurables, Wiring& wiring,
                    const Attempt& attempt) {
  std::set<const Slot*> listed;
  for (const Parameters& entry : entries(keys, "inputs")) {
    attempt([&] {
      const auto ports = find_ports(inputs, entry.text("port"), "input", entry.where("port"));
      for (const Slot* port : ports)
        if (!listed.insert(port).second)
          throw InputError(entry.where(), fmt::format("the input '{}' is listed twice", port->name));
      connect_input(ports, entry.text("port"), &entry, entry.where(), measurables, wiring);
    });
  }
  std::vector<std::string> unwired;
  for (const Slot& port : inputs.slots) {
    attempt([&] {
      if (!listed.contains(&port) &&
          !connect_input({&port}, port.name, nullptr, keys.where("library"), measurables, wiring))
        unwired.push_back(fmt::format("'{}'{}", port.name, has_no_unit(port) ? "" : " (" + port.unit + ")"));
    });
  }
  if (unwired.empty()) return;
  throw InputError(
      keys.where("library"),
      fmt::format("nothing feeds the library's input{} {}. Under 'inputs', give each a 'value' or a "
                  "'signal': v, i2, i1, v_pll, one phase such as v.a, p_ref, q_ref, vdc, vdc_ref, v_ref, time, or any "
                  "signal of the scenario, such as line.i.a",
                  unwired.size() > 1 ? "s" : "", join(unwired)));
}

void connect_legs(const BlockLayout& outputs, const ConverterRecord& converter, Wiring& wiring) {
  const Parameters& keys = converter.controller.parameters;
  const double half_vdc = converter.bridge.parameters.number("vdc") / 2;
  const Location& where = keys.where(keys.has("outputs") ? "outputs" : "library");
  const auto add = [&](const Slot& port) {
    const bool is_modulation = has_no_unit(port) || (folded(port.unit) == "pu" && folded(port.name).starts_with('m'));
    const std::optional<double> volts = is_modulation ? half_vdc : unit_size(port, "V", converter.base.peak_voltage());
    if (!volts || port.type == RC_STRING) {
      throw InputError(
          where,
          fmt::format("the output '{}' is in '{}', so it is neither a modulation nor a voltage: name the right ones "
                      "under 'outputs'",
                      port.name, port.unit));
    }
    for (int k = 0; k < port.width; ++k) wiring.legs.push_back({&port, k, *volts / half_vdc, !is_modulation});
  };
  if (keys.has("outputs")) {
    for (const std::string& name : keys.names("outputs"))
      for (const Slot* port : find_ports(outputs, name, "output", where)) add(*port);
  } else {
    for (std::size_t k = 0; k < outputs.slots.size() && wiring.legs.size() < 3; ++k) add(outputs.slots[k]);
  }
  if (wiring.legs.size() != 3)
    throw InputError(where, "the bridge needs one output of width 3, or three of width 1: name them under 'outputs'");
}

/// The output that `frequency` names; else the one of that name in Hz, or the only one in Hz.
std::optional<Output> find_frequency(const BlockLayout& outputs, const ConverterRecord& converter) {
  const Parameters& keys = converter.controller.parameters;
  const Slot* port = nullptr;
  if (keys.has("frequency")) {
    port = &find_slot(outputs, keys.text("frequency"), "output", keys.where("frequency"));
  } else {
    const auto in_hertz = [](const Slot& slot) { return folded(slot.unit) == "hz" && slot.type != RC_STRING; };
    const bool alone = std::ranges::count_if(outputs.slots, in_hertz) == 1;
    for (const Slot& slot : outputs.slots)
      if (in_hertz(slot) && (alone || folded(slot.name) == "frequency")) port = &slot;
    if (port == nullptr) return std::nullopt;
  }
  const std::optional<double> hertz = unit_size(*port, "Hz", converter.base.frequency);
  if (!hertz || port->type == RC_STRING) {
    throw InputError(keys.where("frequency"),
                     fmt::format("the output '{}' is in '{}', not in Hz, rad/s or pu", port->name, port->unit));
  }
  return Output{port, 0, 2 * std::numbers::pi * *hertz};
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

Wiring wire(const Plugin& plugin, const ConverterRecord& converter, const Measurables& measurables) {
  const Parameters& keys = converter.controller.parameters;
  Wiring wiring{.parameters = plugin.default_parameters()};
  std::vector<Diagnostic> mistakes;
  const auto attempt = [&](const auto& step) {
    try {
      step();
    } catch (const InputError& error) {
      std::ranges::copy(error.diagnostics(), std::back_inserter(mistakes));
    }
  };
  attempt([&] { connect_inputs(plugin.inputs(), keys, measurables, wiring, attempt); });
  attempt([&] { connect_legs(plugin.outputs(), converter, wiring); });
  attempt([&] { wiring.frequency = find_frequency(plugin.outputs(), converter); });
  for (const Parameters& entry : entries(keys, "parameters"))
    attempt([&] { set_parameter(plugin, entry, wiring.parameters); });
  if (!mistakes.empty()) throw InputError(std::move(mistakes));
  return wiring;
}

}  // namespace faultline::models
