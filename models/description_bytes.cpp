#include "models/description_bytes.hpp"

namespace faultline::models {
namespace {

struct KeyWriter {
  bool late_keys;
  std::string bytes;

  void operator()(double value) { bytes.append(reinterpret_cast<const char*>(&value), sizeof value); }
  void operator()(bool value) { bytes += value ? '1' : '0'; }
  void operator()(const std::string& text) { bytes.append(text).push_back('\0'); }
  void operator()(const Transfer& transfer) { (*this)(Rows{transfer.num, transfer.den}); }
  void operator()(const std::shared_ptr<const Gains>& gains) {
    for (const Rows* matrix : {&gains->a, &gains->b, &gains->c, &gains->d}) (*this)(*matrix);
    for (const auto& [name, value] : gains->figures) (*this)(value);
  }
  template <class Item>
  void operator()(const std::vector<Item>& items) {
    for (const Item& item : items) (*this)(item);
    bytes += ';';
  }
  template <class Other>
  void operator()(const Other& /*named_by_other_keys*/) {}

  void add(const Parameters& parameters, const std::vector<Key>& keys) {
    for (const Key& key : keys) {
      const bool counts = (late_keys || !key.acts_late) && parameters.given(key.name);
      bytes += counts ? '+' : '-';
      if (!counts) continue;
      std::visit(*this, parameters.value(key.name));
      if (key.kind == Kind::group || key.kind == Kind::groups)
        for (const Parameters& group : parameters.groups(key.name)) add(group, key.children);
    }
  }

  void add(const Component& component) {
    (*this)(component.name);
    (*this)(component.type);
    add(component.parameters, component.kind().keys);
  }
};

}  // namespace

std::string description_bytes(const Description& description, bool late_keys) {
  KeyWriter writer{late_keys};
  if (description.base)
    writer(std::vector{description.base->power, description.base->voltage, description.base->frequency});
  for (const std::string& name : description.order) writer.add(description.components.at(name));
  for (const Component& component : description.disabled) writer.add(component);
  for (const Change& change : description.changes) {
    writer(change.time);
    writer(change.component);
    writer(change.key);
    std::visit(writer, change.value);
  }
  return std::move(writer.bytes);
}

}  // namespace faultline::models
