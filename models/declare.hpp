#pragma once

#include <string>
#include <utility>
#include <vector>

#include "models/keys.hpp"

/// Shorthand for the commonest declarations.
namespace faultline::models::declare {

inline Key bus(std::string name, std::string help) {
  return {.name = std::move(name), .help = std::move(help), .kind = Kind::bus, .required = true};
}

inline Key component(std::string name, std::string help, std::vector<std::string> types) {
  return {.name = std::move(name), .help = std::move(help), .kind = Kind::component, .choices = std::move(types)};
}

inline Key component(std::string name, std::string help, Role role) {
  return {.name = std::move(name), .help = std::move(help), .kind = Kind::component, .role = role};
}

inline Key quantity(std::string name, std::string help, Dimension dimension, Range range = {},
                    std::string fallback = {}) {
  return {.name = std::move(name),
          .help = std::move(help),
          .dimension = dimension,
          .fallback = std::move(fallback),
          .range = range};
}

/// The first choice is the default.
inline Key choice(std::string name, std::string help, std::vector<std::string> choices) {
  std::string first = choices.front();
  return {.name = std::move(name),
          .help = std::move(help),
          .kind = Kind::choice,
          .fallback = std::move(first),
          .choices = std::move(choices)};
}

inline Key of_kind(Kind kind, std::string name, std::string help, std::string fallback = {}) {
  return {.name = std::move(name), .help = std::move(help), .kind = kind, .fallback = std::move(fallback)};
}

inline Key sample_rate(std::string fallback) {
  Key key = of_kind(Kind::rate, "sample_rate", "a frequency, or 'continuous'", std::move(fallback));
  key.dimension = Dimension::frequency;
  return key;
}

inline Key delay(std::string help, std::string fallback) {
  Key key = of_kind(Kind::integer, "delay", std::move(help), std::move(fallback));
  key.range = {0, 100};
  return key;
}

inline Key required(Key key) {
  key.required = true;
  return key;
}

inline Key settable(Key key) {
  key.settable = true;
  return key;
}

inline Key late(Key key) {
  key.acts_late = true;
  return key;
}

inline Key with_unit(Key key) {
  key.needs_unit = true;
  return key;
}

}  // namespace faultline::models::declare
