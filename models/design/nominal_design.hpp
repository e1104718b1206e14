#pragma once

#include <functional>
#include <optional>

#include "models/design/converter_loops.hpp"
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
};

/// The law's regulator around those gains; if `plain`, without its feed-forward.
using RegulatorWith = std::function<Regulator(const santw::StateSpace& gains, bool plain)>;

/// From [reference; voltage disturbance; u] to [W1 e; W2 u; e] on a stiff grid, in continuous time.
santw::GeneralizedPlant nominal_plant(const ConverterPlant& plant, const NominalSettings& settings,
                                      NominalRetreat retreat);

struct NominalDesign {
  santw::HinfDesign design;
  NominalRetreat retreat;
};

/// Default weights retreat until the sampled loops, and the power loops, have a gain margin.
NominalDesign design_nominal(const ConverterPlant& plant, const RegulatorWith& regulator,
                             const NominalSettings& settings);

}  // namespace faultline::models
