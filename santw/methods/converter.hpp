#pragma once

#include <optional>

#include "santw/linear/loop.hpp"
#include "santw/linear/riccati.hpp"

/// The grid-connected converter in the synchronous frame and in per unit of its own rating, with time in seconds.
/// The models are linear and leave out the PLL. All but power_loops() take power for current, as it is at 1 pu voltage.
namespace faultline::santw {

struct Converter {
  double omega = 0;                                                ///< rad/s
  double x1 = 0, r1 = 0, susceptance = 0, rd = 0, x2 = 0, r2 = 0;  ///< the LCL filter at omega
  double period = 0;                                               ///< s; 0 if continuous
  int delay = 0;                                                   ///< samples
  double feedforward = 0;     ///< rad/s, the bandwidth of the voltage feed-forward; 0 if there is none
  double voltage_limit = 0;   ///< the largest converter voltage
  bool tracks_power = false;  ///< the controller's error is one of P and Q, and not of current
};

/// Equation 25 with the damping resistor, behind a grid of that reactance with X/R = 7.
/// From [converter voltage; grid voltage] to [grid-side current; converter-side current; voltage after the filter].
StateSpace filter_model(const Converter& converter, double grid_reactance);

/// A nominal controller in the form that Loop takes, with [converter-side current; voltage] as further measurements.
struct CurrentController {
  StateSpace law;
  bool tracks_converter_side = false;
};

CurrentController hinf_controller(const Converter& converter, const StateSpace& gains);

/// With decoupling, and back-calculation of the integrator.
CurrentController pi_controller(const Converter& converter, double kp, double ki);

/// On a stiff grid; then at SCR 10, 5 and 2; then on the stiff grid with the filter 10 % smaller and larger.
/// With `stiff_only`, just the first.
std::vector<Loop> converter_loops(const Converter& converter, const CurrentController& controller,
                                  bool stiff_only = false);

/// At SCR 10, 5, 3 and 2 and rated current, with the voltage's share in the measured power. On a weak grid that share
/// can undamp the filter's resonance. The current's angle does not matter. Empty unless the converter tracks power.
std::vector<Loop> power_loops(const Converter& converter, const CurrentController& controller);

/// The converter_loops() with a limit on the grid-side current. Any but the first that the controller alone does not
/// stabilise are left out.
ControlSystem converter_system(const Converter& converter, const CurrentController& controller, double current_limit);

struct NominalSettings {
  std::optional<StateSpace> error, action;
  double backoff = 1.1;
};

/// Steps by which the default action weight asks for less.
struct NominalRetreat {
  int gain = 0;
  int roll_off = 0;
};

/// From [reference; voltage disturbance; u] to [W1 e; W2 u; e] on a stiff grid, in continuous time.
GeneralizedPlant nominal_plant(const Converter& converter, const NominalSettings& settings, NominalRetreat retreat);

struct NominalDesign {
  HinfDesign design;
  NominalRetreat retreat;
};

/// The H-infinity power controller. Default weights retreat until the sampled loops, and the power loops, have a gain
/// margin.
NominalDesign design_nominal(const Converter& converter, const NominalSettings& settings);

}  // namespace faultline::santw
