#pragma once

#include <memory>
#include <string>
#include <vector>

#include "engine/run/simulation.hpp"
#include "models/model.hpp"
#include "study/metrics/metric.hpp"

namespace faultline::study {

/// Follows a run and sums it up. It sees the solver's own points, so what is recorded cannot change its figures.
class Meter : public engine::Monitor {
 public:
  /// Appends the same names whether or not it has seen a run.
  virtual void report(std::vector<Metric>& metrics) const = 0;
  /// Asks for the run's state at the times that it needs.
  virtual void add_snapshots(std::vector<engine::Snapshot>& /*snapshots*/) {}
};

inline constexpr double not_applicable = std::numeric_limits<double>::quiet_NaN();

/// The part of a run that is judged as the disturbance: the faults and sags, or else all of it.
inline models::Interval judged_interval(const models::Model& model, double stop) {
  if (model.disturbance.empty()) return {0, stop};
  return {model.disturbance.start, std::min(model.disturbance.end, stop)};
}

/// Peaks, violation, power errors, recovery, ripple and synchronism.
std::unique_ptr<Meter> make_converter_meter(const models::Model& model, const models::ConverterView& view, double stop);

/// Positive- and negative-sequence quantities over a sliding cycle.
std::unique_ptr<Meter> make_sequence_meter(const models::Model& model, const models::ConverterView& view, double stop);
const std::vector<std::string>& sequence_metric_names();

/// The frequency's extremes, inertial power and the answer to a step, of a controlled converter.
std::unique_ptr<Meter> make_response_meter(const models::Model& model, const models::ConverterView& view, double stop);
const std::vector<std::string>& response_metric_names();

/// The extremes of a DC link's voltage, and its chopper's energy.
std::unique_ptr<Meter> make_link_meter(const engine::System& system, std::size_t link);

std::unique_ptr<Meter> make_plant_meter(const models::PlantView& view);

}  // namespace faultline::study
