#pragma once

#include <vector>

#include "models/plugin/plugin.hpp"
#include "models/plugin/plugin_inputs.hpp"

namespace faultline::models {

/// One number of an output, and the factor that turns it into what we need.
struct Output {
  const Slot* slot = nullptr;
  int index = 0;
  double factor = 1;
  bool voltage = false;  ///< then the factor gives the modulation at the nominal DC voltage
};

/// One number of an input, and what gives it in the port's unit.
struct Input {
  const Slot* slot = nullptr;
  int index = 0;
  std::function<double(const LibrarySample&)> value;
};

/// How an `external_controller` is joined to its converter. It points into the plug-in.
struct Wiring {
  std::vector<Input> inputs;
  std::vector<Output> legs;         ///< the three modulations
  std::optional<Output> frequency;  ///< in rad/s
  std::vector<double> parameters;   ///< the block
};

/// From the controller's keys, and else from the ports' names and units. Throws an InputError with every mistake.
Wiring wire(const Plugin& plugin, const ConverterRecord& converter, const Measurables& measurables);

}  // namespace faultline::models
