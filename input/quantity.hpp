#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "models/description.hpp"
#include "models/keys.hpp"

namespace faultline::input {

/// What "1 pu" refers to.
struct PerUnit {
  std::optional<models::Base> base;
  double rating = 0;  ///< VA. If not 0, it replaces the base power for powers and currents
};

/// A number and what follows it.
struct Reading {
  std::string digits;  ///< without the exponent
  int exponent = 0;
  std::string unit;

  /// The number times 10^shift, rounded once, so that 100 uF and 1e-4 are the same double.
  double value(int shift = 0) const;
};

/// Throws an InputError at `where` unless the text starts with a finite number.
Reading split_quantity(std::string_view text, const Location& where);

/// In SI. With `needs_unit`, and for angles, a bare number other than 0 is refused. Throws an InputError at `where`.
double parse_quantity(std::string_view text, models::Dimension dimension, bool needs_unit, const PerUnit& per_unit,
                      const Location& where);

/// Empty for a plain number.
std::string_view si_unit(models::Dimension dimension);
/// Such as "an inductance (H or pu)".
std::string describe_dimension(models::Dimension dimension);

}  // namespace faultline::input
