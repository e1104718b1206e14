#pragma once

#include <limits>
#include <optional>
#include <string>
#include <vector>

namespace faultline::models {

/// What a quantity measures. It fixes the accepted units, the SI unit and what 1 pu is.
enum class Dimension {
  number,        ///< no unit; "%" and "pu" are accepted
  time,          ///< s
  frequency,     ///< Hz; 1 pu is the base frequency
  rocof,         ///< Hz/s
  angular_rate,  ///< rad/s; Hz is accepted and multiplied by 2 pi
  angle,         ///< rad
  voltage,       ///< V, line-to-line RMS; 1 pu is the base voltage
  dc_voltage,    ///< V; 1 pu is the base phase peak
  current,       ///< A, peak
  power,         ///< W, var or VA
  resistance,    ///< ohm
  inductance,    ///< H
  capacitance,   ///< F
};

/// How a key is written, and in brackets what Parameters returns for it.
enum class Kind {
  quantity,   ///< a number with a unit [number, in SI]
  rate,       ///< a frequency or "continuous" [number, 0 if continuous]
  integer,    ///< [integer]
  flag,       ///< [flag]
  choice,     ///< one of Key::choices [text, as declared]
  phases,     ///< letters of "abcg" [text, sorted, lower case]
  bus,        ///< [text]
  component,  ///< the name of a component whose type is in Key::choices [text]
  text,       ///< [text]
  path,       ///< a file, relative to the file that names it [text, absolute]
  names,      ///< a list of texts [names]
  numbers,    ///< a list of quantities, or one alone; ".inf" and "-.inf" only if the range is `unbounded` [numbers]
  matrix,     ///< a list of equally long rows [matrix]
  transfer,   ///< a number or {num, den} [transfer]
  gains,      ///< FILE, FILE#ENTRY or a map [gains]
  group,      ///< a map of Key::children [group]
  groups,     ///< a list of such maps [groups]
};

/// What a type of component is good for. Keys and callers ask for roles, so that a new type needs no edit elsewhere.
enum class Role {
  bridge,
  dc_link,
  filter,
  modulates,    ///< drives a bridge
  exportable,   ///< does so by a control law in C
  forms_grid,   ///< its law makes a voltage of its own
  compensated,  ///< a compensator can be attached to it
  compensator,
  linear_plant,
  linear_controller,
  disturbance,
};

struct Range {
  double low = std::numeric_limits<double>::lowest();
  double high = std::numeric_limits<double>::max();
  bool above_low = false;  ///< `low` itself is refused
};

inline constexpr Range positive{.low = 0, .above_low = true};
inline constexpr Range non_negative{.low = 0};
inline constexpr Range unbounded{-std::numeric_limits<double>::infinity(), std::numeric_limits<double>::infinity()};

/// The one declaration of a key, from which validation, --set, events, help and the JSON Schema all follow.
struct Key {
  std::string name;
  std::string help;
  Kind kind = Kind::quantity;
  Dimension dimension = Dimension::number;
  std::string fallback;  ///< the default, as a user would write it; empty if there is none
  bool required = false;
  Range range;
  bool needs_unit = false;           ///< a bare number other than 0 is ambiguous; angles always need a unit
  bool settable = false;             ///< events may change it
  std::vector<std::string> choices;  ///< on a quantity or integer, words for values: "true=0.5"
  std::vector<Key> children;
  bool names_record = false;  ///< a group whose `file` and `channels` are loaded with it [Parameters::recording]
  bool acts_late = false;     ///< of a disturbance: nothing before its start depends on it, not even by rounding
  std::optional<Role> role;   ///< of the component that it names; the registry lists those types in `choices`
};

}  // namespace faultline::models
