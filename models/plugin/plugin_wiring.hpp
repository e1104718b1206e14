#pragma once

#include <vector>

#include "models/description.hpp"
#include "models/plugin/plugin.hpp"

namespace faultline::models {

/// Where each quantity that a plug-in can be fed starts among its measurements, which are in SI.
namespace measured {
enum Place { v = 0, i2 = 3, i1 = 6, v_pll = 9, p_ref = 12, q_ref, vdc, time, one, count };
}

/// One number of a port, and the factor that turns a measurement into it, or it into a modulation.
struct Connection {
  const Slot* slot = nullptr;
  int index = 0;
  int measurement = 0;
  double factor = 1;
};

/// How an `external_controller` is joined to its converter. It points into the plug-in.
struct Wiring {
  std::vector<Connection> inputs;
  std::vector<Connection> legs;     ///< the three outputs that drive the bridge
  const Slot* frequency = nullptr;  ///< an output of that name, in Hz
  std::vector<double> parameters;   ///< the block
};

/// From the keys `inputs`, `outputs` and `parameters`, and else from the ports' names and units. Throws InputError.
Wiring wire(const Plugin& plugin, const Parameters& keys, const Base& base, double half_vdc);

}  // namespace faultline::models
