#include "models/network/impedance.hpp"

#include <cmath>

#include "models/declare.hpp"

namespace faultline::models {

std::vector<Key> series_impedance_keys() {
  using namespace declare;
  return {
      quantity("r", "series resistance per phase", Dimension::resistance, non_negative, "0"),
      quantity("l", "series inductance per phase", Dimension::inductance, non_negative, "0"),
      quantity("scr", "short-circuit power over base power; replaces the size of r and l", Dimension::number, positive),
      quantity("x_over_r", "replaces the ratio of r and l; with scr alone it is 10", Dimension::number, non_negative)};
}

engine::Setting series_impedance(const Description& description, const Component& component, double voltage) {
  const Parameters& keys = component.parameters;
  const engine::Setting written{.r = keys.number("r"), .l = keys.number("l")};
  if (!keys.has("scr") && !keys.has("x_over_r")) return written;
  if (!keys.has("scr") && written.ideal())
    throw InputError(keys.where("x_over_r"), "'x_over_r' needs 'scr', or 'r' and 'l'");

  const Base& base = description.base_for(component);
  if (voltage == 0) voltage = base.voltage;
  const std::complex<double> given(written.r, base.omega() * written.l);
  const double size = keys.has("scr") ? voltage * voltage / (keys.number("scr") * base.power) : std::abs(given);
  const std::complex<double> direction =
      keys.has("x_over_r") || written.ideal() ? std::complex<double>(1, keys.number_or("x_over_r", 10)) : given;
  return {.r = size * direction.real() / std::abs(direction),
          .l = size * direction.imag() / std::abs(direction) / base.omega()};
}

}  // namespace faultline::models
