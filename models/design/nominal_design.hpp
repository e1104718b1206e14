#pragma once

#include <functional>
#include <optional>

#include "models/design/stabiliser.hpp"
#include "santw/linear/riccati.hpp"

/// The H-infinity design of a converter's nominal controller.
namespace faultline::models {

/// Steps by which the default action weight asks for less.
struct NominalRetreat {
  int gain = 0;
  int roll_off = 0;
};

struct NominalSettings {
  std::optional<santw::StateSpace> error, action;
  double backoff = 1.1;
  NominalRetreat for_site;  ///< on top of what the stock grids need
  std::optional<StabiliserGoal> goal;
};

/// The law's regulator around those gains; if `plain`, without its feed-forward.
using RegulatorWith = std::function<Regulator(const Gains& gains, bool plain)>;

/// From [reference; voltage disturbance; u] to [W1 e; W2 u; e] on a stiff grid, in continuous time.
santw::GeneralizedPlant nominal_plant(const ConverterPlant& plant, const NominalSettings& settings,
                                      NominalRetreat retreat);

struct NominalDesign {
  santw::HinfDesign design;
  NominalRetreat retreat;
  std::optional<Stabiliser> stabiliser;
};

/// Default weights retreat until the sampled loops, and the power loops, have a gain margin. If a grid is unstable
/// all the same, or the user asks, the gain is chosen together with a stabiliser instead.
NominalDesign design_nominal(const ConverterPlant& plant, const RegulatorWith& regulator,
                             const NominalSettings& settings);

}  // namespace faultline::models
