#include "input/components.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <unordered_set>

#include "base/limits.hpp"
#include "base/text.hpp"
#include "input/declarations.hpp"
#include "models/registry.hpp"

namespace faultline::input {
namespace {

using models::Key;
using models::Kind;

const models::ComponentType* type_of(const Node& component) {
  return models::find_type(lower(component["type"].text()));
}

/// A component set to null is removed.
bool is_enabled(const Node& component) {
  const Node flag = component["enabled"];
  return component.is_map() && (flag.type() == Node::Type::null || read_flag(flag));
}

std::vector<std::string> type_names() {
  std::vector<std::string> names;
  for (const models::ComponentType& type : models::component_types()) names.push_back(type.name);
  return names;
}

/// The key at a path such as "modulation.phase".
const Key& key_at(const std::vector<Key>& keys, std::string_view path, const Location& where) {
  const Key* key = find_key(keys, path_head(path));
  if (key == nullptr) throw InputError(where, unknown("key", path_head(path), key_names(keys)));
  return path_tail(path).empty() ? *key : key_at(key->children, path_tail(path), where);
}

std::vector<std::string> settable_paths(const std::vector<Key>& keys, const std::string& prefix = "") {
  std::vector<std::string> paths;
  for (const Key& key : keys) {
    if (key.settable) paths.push_back(prefix + key.name);
    std::ranges::move(settable_paths(key.children, prefix + key.name + "."), std::back_inserter(paths));
  }
  return paths;
}

}  // namespace

ComponentReader::ComponentReader(const NamedNodes& components, const ValueReader& values, Scenario& scenario)
    : components_(components), values_(values), scenario_(scenario) {
  if (components.entries().size() > limits::components)
    throw InputError(scenario.where, fmt::format("more than the limit of {} components", limits::components));
  for (const Node::Entry& entry : components.entries())
    if (entry.value.type() != Node::Type::null) values.mistakes.attempt([&] { read_component(entry); });
}

void ComponentReader::read_component(const Node::Entry& entry) {
  const Node& node = entry.value;
  const std::string& name = checked_name(entry.key, entry.where);
  if (!node.is_map()) throw node.mismatch("a component, such as {type: load, bus: pcc, p: 10 kW}");
  if (!node["type"].is_scalar())
    throw InputError(entry.where, fmt::format("'{}' needs a 'type', one of {}", name, join(type_names())));
  const models::ComponentType* type = type_of(node);
  if (type == nullptr) throw InputError(node["type"].where(), unknown("type", node["type"].text(), type_names()));
  const std::string owner = fmt::format("the {} '{}'", type->name, name);
  if (!is_enabled(node)) {  // its values may be unfinished, and its files absent
    std::vector<std::string> valid = key_names(type->keys);
    valid.insert(valid.end(), {"type", "enabled"});
    check_keys(node, valid, owner, values_.mistakes);
    if (type->is(models::Role::compensator)) keep_limits(entry, *type);
    for (const Key& key : type->keys)
      if (key.kind == Kind::bus) idle_buses_.put({node[key.name].text(), entry.where, {}});
    return;
  }
  models::Parameters parameters =
      reader_for(entry).parameters(node, type->keys, owner, entry.where, {"type", "enabled"});
  link(parameters, type->keys, name);
  if (type->is(models::Role::compensator) && !parameters.given("method") && parameters.has("controller")) {
    const models::ComponentType* controller = type_of(components_[parameters.text("controller")]);
    if (controller != nullptr && controller->is(models::Role::forms_grid))
      parameters.set("method", std::string("predicted"), entry.where, false);
  }
  scenario_.description.add({name, type->name, std::move(parameters)});
}

/// Variants with and without a compensator are measured against the same limits.
void ComponentReader::keep_limits(const Node::Entry& entry, const models::ComponentType& type) {
  models::Parameters limits(entry.where);
  for (const char* name : {"controller", "limit", "upper", "lower"}) {
    const Node node = entry.value[name];
    if (!node.is_nothing()) limits.set(name, reader_for(entry).value(node, *find_key(type.keys, name)), node.where());
  }
  if (const Node::Entry* controller = components_.find(entry.value["controller"].text()))
    limits.set("controller", controller->key, limits.where("controller"));
  scenario_.description.disabled.push_back({entry.key, type.name, std::move(limits)});
}

/// Powers and currents in pu refer to the rating of the converter that the component is, or controls.
ValueReader ComponentReader::reader_for(const Node::Entry& entry) const {
  ValueReader reader = values_;
  reader.component = entry.key;
  Node node = entry.value;
  for (const char* key : {"controller", "converter"})
    if (node[key].is_scalar()) node = components_[node[key].text()];
  const Node rating = node["rating"];
  if (rating.is_scalar() && type_of(node) != nullptr && type_of(node)->is(models::Role::bridge))
    values_.mistakes.attempt([&] {
      reader.per_unit.rating =
          parse_quantity(rating.text(), models::Dimension::power, false, values_.per_unit, rating.where());
    });
  return reader;
}

void ComponentReader::link(models::Parameters& parameters, const std::vector<Key>& keys, const std::string& user) {
  for (const Key& key : keys) {
    if (!parameters.has(key.name)) continue;
    const Location where = parameters.where(key.name);
    const auto store = [&](models::Value value) {
      parameters.set(key.name, std::move(value), where, parameters.given(key.name));
    };
    values_.mistakes.attempt([&] {
      if (key.kind == Kind::bus) store(bus(parameters.text(key.name), where));
      if (key.kind == Kind::component) store(reference(parameters, key, user));
      if (key.name == "rating" && components_[user]["rating"].is_scalar())  // in pu it is on the base, not on itself
        store(values_.value(components_[user]["rating"], key));
      if ((key.kind == Kind::rate || key.name == "carrier") &&
          parameters.number(key.name) * scenario_.simulation.stop > limits::samples)
        throw InputError(where, fmt::format("'{}' gives {:g} samples in {:g} s, more than the limit of {:g}", key.name,
                                            parameters.number(key.name) * scenario_.simulation.stop,
                                            scenario_.simulation.stop, limits::samples));
    });
    if (key.kind != Kind::group && key.kind != Kind::groups) continue;
    std::vector<models::Parameters> groups = parameters.groups(key.name);
    for (models::Parameters& group : groups) link(group, key.children, user);
    store(std::move(groups));
  }
}

std::string ComponentReader::bus(const std::string& written, const Location& where) {
  if (const Node::Entry* component = components_.find(written); component != nullptr && component->key == written)
    throw InputError(where, fmt::format("'{}' is a component; a bus needs a name of its own", written));
  const Node::Entry* known = buses_.find(written);
  if (known == nullptr) {
    buses_.put({written, where, {}});
    return written;
  }
  if (known->key != written)
    scenario_.warnings.push_back({where, fmt::format("'{}' is taken to be the bus '{}'", written, known->key)});
  return known->key;
}

std::string ComponentReader::reference(const models::Parameters& parameters, const Key& key,
                                       const std::string& user) const {
  const std::string& written = parameters.text(key.name);
  const Location& where = parameters.where(key.name);
  const auto fits = [&](const Node& component) {
    const models::ComponentType* type = type_of(component);
    return key.choices.empty() || type == nullptr || std::ranges::count(key.choices, type->name) > 0;
  };
  const Node::Entry* target = components_.find(written);
  if (target == nullptr) {
    std::vector<std::string> candidates;
    for (const Node::Entry& entry : components_.entries())
      if (fits(entry.value)) candidates.push_back(entry.key);
    throw InputError(where, unknown(key.choices.size() == 1 ? key.choices.front() : "component", written, candidates));
  }
  if (!fits(target->value))
    throw InputError(where, fmt::format("'{}' is of type {}, but '{}' takes {}", target->key,
                                        type_of(target->value)->name, key.name, describe_key(key)));
  if (!is_enabled(target->value))
    throw InputError(where, fmt::format("'{}' needs '{}', which is disabled", user, target->key));
  return target->key;
}

void ComponentReader::read_events(const Node& events) {
  for (const Node& event : events.as_list("a list of events, each {at, set, to}"))
    values_.mistakes.attempt([&] { read_event(event); });
  std::ranges::stable_sort(scenario_.description.changes, {}, &models::Change::time);
}

void ComponentReader::read_event(const Node& event) {
  if (!event.is_map()) throw event.mismatch("an event, such as {at: 80 ms, set: control.p_ref, to: 1 pu}");
  const models::Parameters keys = values_.parameters(event, event_keys(), "an event", event.where(), {"to"});
  if (!keys.has("set")) return;
  const std::string& path = keys.text("set");
  const Location& where = keys.where("set");
  const Node to = event["to"];
  if (to.is_nothing()) throw InputError(event.where(), "an event needs 'to', the new value");
  if (path_tail(path).empty()) throw InputError(where, "expected COMPONENT.KEY, such as control.p_ref");
  const std::vector<const Node::Entry*> targets = components_.matching(path_head(path));
  if (targets.empty()) throw InputError(where, unknown("component", path_head(path), components_.names()));
  if (scenario_.description.changes.size() + targets.size() > limits::events)
    throw InputError(where, fmt::format("more than the limit of {} events", limits::events));
  for (const Node::Entry* target : targets) {
    const models::ComponentType* type = type_of(target->value);
    if (type == nullptr || !is_enabled(target->value)) continue;
    const std::string key_path = lower(path_tail(path));
    if (key_path == "enabled" || key_path == "type" || !key_at(type->keys, key_path, where).settable) {
      const std::vector<std::string> settable = settable_paths(type->keys);
      throw InputError(where, fmt::format("'{}' cannot change during a run. On the type {}, events can set {}",
                                          key_path, type->name, settable.empty() ? "nothing" : join(settable)));
    }
    scenario_.description.changes.push_back({keys.number_or("at", 0), target->key, key_path,
                                             reader_for(*target).value(to, key_at(type->keys, key_path, where)),
                                             to.to_string(), to.where()});
  }
}

void ComponentReader::read_record(const Node& list) {
  if (list.is_nothing()) return;
  scenario_.record_all = false;
  for (const Node& item : list.one_or_more()) values_.mistakes.attempt([&] { record(item); });
  std::unordered_set<std::string> seen;
  std::vector<Mention> distinct;
  for (Mention& mention : scenario_.record)
    if (seen.insert(mention.name).second) distinct.push_back(std::move(mention));
  scenario_.record = std::move(distinct);
}

void ComponentReader::record(const Node& item) {
  if (!item.is_scalar()) throw item.mismatch("a signal, such as filter.i2");
  const std::string_view owner = path_head(item.text());
  const std::string_view wanted = path_tail(item.text()).empty() ? "*" : path_tail(item.text());
  std::vector<std::string> offered;
  bool found = false;
  const auto offer = [&](const std::string& name, const std::string& signal, bool enabled) {
    offered.push_back(name + "." + signal);
    if (!fits_pattern(wanted, signal)) return;
    found = true;
    if (enabled) scenario_.record.push_back({offered.back(), item.where()});
  };
  for (const Node::Entry* bus_entry : buses_.matching(owner)) offer(bus_entry->key, "v", true);
  for (const Node::Entry* bus_entry : idle_buses_.matching(owner)) offer(bus_entry->key, "v", false);
  for (const Node::Entry* entry : components_.matching(owner)) {
    const models::ComponentType* type = type_of(entry->value);
    if (type == nullptr) return;
    for (const models::SignalType& signal : type->signals) offer(entry->key, signal.name, is_enabled(entry->value));
  }
  if (scenario_.record.size() > limits::events) throw InputError(item.where(), "too many signals are listed");
  if (found) return;
  if (!offered.empty()) throw InputError(item.where(), unknown("signal", item.text(), offered));
  std::vector<std::string> owners = components_.names();
  std::ranges::move(buses_.names(), std::back_inserter(owners));
  throw InputError(item.where(), unknown("component or bus", owner, owners));
}

std::string ComponentReader::metric_name(const std::string& written, const Location& where) const {
  if (path_tail(written).empty()) return lower(written);
  const Node::Entry* owner = components_.find(path_head(written));
  if (owner == nullptr) throw InputError(where, unknown("component", path_head(written), components_.names()));
  return is_enabled(owner->value) ? owner->key + "." + lower(path_tail(written)) : "";
}

}  // namespace faultline::input
