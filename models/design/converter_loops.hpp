#pragma once

#include <vector>

#include "models/converter/filter.hpp"
#include "models/converter/law.hpp"
#include "models/converter/sensor_settings.hpp"
#include "santw/linear/loop.hpp"

/// A converter's filter and regulator as linear loops, in the synchronous frame and in per unit of its own rating.
/// They leave out the PLL. All but power_loops() take power for current, as it is at 1 pu voltage.
namespace faultline::models {

/// What a regulator drives.
struct ConverterPlant {
  Filter filter;
  double period = 0;         ///< s; 0 if continuous
  int delay = 0;             ///< samples
  double voltage_limit = 0;  ///< the largest bridge voltage
  SensorFilter voltage_sensor, current_sensor;
  bool aliases_ripple = false;  ///< the capacitor's switching ripple passes for a low harmonic of the voltage

  double dead_time() const { return (delay + 0.5) * period + current_sensor.delay(); }
  santw::StateSpace current_sensor_model() const;
  /// Filter::state_space() of this filter or of a changed one, with its outputs as the sensors give them.
  santw::StateSpace measured(const Filter& actual, double grid_reactance) const;
};

ConverterPlant converter_plant(const ConverterRecord& converter);

/// The default weights were tuned at this frequency, in rad/s, and scale from there.
inline constexpr double tuned_omega = 100 * std::numbers::pi;

bool is_stable(const santw::Loop& loop);

/// On a stiff grid; then at SCR 10, 5 and 2; then on the stiff grid with the filter 10 % smaller and larger.
/// With `stiff_only`, just the first.
std::vector<santw::Loop> converter_loops(const ConverterPlant& plant, const Regulator& regulator,
                                         bool stiff_only = false);

/// How many of those have the filter as it is written.
inline constexpr std::size_t stock_grids = 4;

/// At SCR 25, which is what a fault nearby leaves of the grid, and on stiffer grids that still move the resonance.
std::vector<santw::Loop> faulted_loops(const ConverterPlant& plant, const Regulator& regulator);

/// At SCR 10, 5, 3 and 2 and rated current, with the voltage's share in the measured power. On a weak grid that share
/// can undamp the filter's resonance. The current's angle does not matter. Empty unless the regulator tracks power.
std::vector<santw::Loop> power_loops(const ConverterPlant& plant, const Regulator& regulator);

/// The converter_loops(), and under active damping the faulted_loops(), with a limit on the grid-side current. Any but
/// the first that the controller alone does not stabilise are left out.
santw::ControlSystem converter_system(const ConverterPlant& plant, const Regulator& regulator, double current_limit);

}  // namespace faultline::models
