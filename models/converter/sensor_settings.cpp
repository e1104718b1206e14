#include "models/converter/sensor_settings.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "models/converter/filter.hpp"
#include "models/declare.hpp"

namespace faultline::models {
namespace {

constexpr double most_samples_in_window = 64;

/// Without a capacitor the terminal voltage steps with the bridge's, so no instant shows its fundamental. A mean from
/// one turning point of the carrier to another does, and so does one over whole carrier periods. A current shows its
/// own fundamental at the turning points only.
SensorSettings without_capacitor(const ConverterRecord& converter, double period) {
  constexpr double unswitched_bandwidth = 20e3;
  const Parameters& bridge = converter.bridge.parameters;
  const double carrier = bridge.has("carrier") ? 1 / bridge.number("carrier") : 2 * period;
  if (period == 0 || carrier > most_samples_in_window * period)
    return {.voltage = {.bandwidth = carrier > 0 ? 2 / carrier : unswitched_bandwidth}};
  if (samples_at_turning_points(1 / carrier, period)) return {.voltage = {.window = period}};
  return {.voltage = {.window = std::max(1.0, std::round(period / carrier)) * carrier}, .current = {.window = carrier}};
}

/// A capacitor's ripple is at its crest at the carrier's turning points. Sampled at every other one, it passes for a
/// low harmonic.
SensorSettings behind_capacitor(const ConverterRecord& converter, double period) {
  const double carrier = converter.bridge.parameters.number_or("carrier", 0);
  if (carrier == 0 || period == 0 || !samples_at_turning_points(carrier / 2, period)) return {};
  return {.voltage = {.bandwidth = 2 * std::numbers::pi * carrier / 5}};
}

}  // namespace

std::complex<double> SensorFilter::gain(double omega) const {
  if (ideal()) return 1;
  return lag_bandwidth() / Complex(lag_bandwidth(), omega) * (1.0 - std::polar(kept(), -omega * window)) / (1 - kept());
}

bool samples_at_turning_points(double carrier_frequency, double period) {
  const double ramps = 2 * period * carrier_frequency;
  return std::abs(std::round(ramps) / ramps - 1) < 1e-6;
}

SensorSettings sensor_settings(const ConverterRecord& converter, double period) {
  SensorSettings settings;
  if (const Filter filter = filter_values(converter.filter, converter.base); filter.x2 == 0)
    settings = filter.has_capacitor() ? behind_capacitor(converter, period) : without_capacitor(converter, period);
  if (!converter.controller.parameters.has("sensors")) return settings;
  const Parameters& keys = converter.controller.parameters.group("sensors");
  const auto read = [&](const char* key, SensorFilter& filter) {
    if (!keys.has(key)) return;
    filter = {.bandwidth = keys.number(key)};
    if (filter.bandwidth <= converter.base.omega())
      throw InputError(keys.where(key),
                       fmt::format("'{}' is {:.4g} Hz, but a sensor must pass the grid's {:g} Hz", key,
                                   filter.bandwidth / (2 * std::numbers::pi), converter.base.frequency));
  };
  read("voltage_bandwidth", settings.voltage);
  read("current_bandwidth", settings.current);
  settings.noise = keys.number("noise");
  settings.seed = keys.integer("seed");
  if (settings.noise > 0 && converter.controller.parameters.number_or("sample_rate", 1) == 0)
    throw InputError(keys.where("noise"), fmt::format("'noise' is drawn at each sample, so '{}' needs a 'sample_rate'",
                                                      converter.controller.name));
  return settings;
}

Key sensors_key() {
  using namespace declare;
  const auto bandwidth = [](const char* name, const char* help) {
    return with_unit(quantity(name, help, Dimension::angular_rate, {0, 1e8, true}));
  };
  Key seed = of_kind(Kind::integer, "seed", "of that noise", "1");
  seed.range = {0, 1e9};
  Key key = of_kind(Kind::group, "sensors", "what its measurements pass through");
  key.children = {
      bandwidth("voltage_bandwidth", "of a first-order anti-alias filter; by default none behind an LCL filter"),
      bandwidth("current_bandwidth", "the same for the currents"),
      quantity("noise", "RMS in each phase of each sample, as a share of the rated peak", Dimension::number, {0, 0.5},
               "0"),
      seed};
  return key;
}

}  // namespace faultline::models
