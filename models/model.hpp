#pragma once

#include <string>
#include <vector>

#include "engine/circuit/system.hpp"
#include "models/control/converter.hpp"
#include "models/description.hpp"
#include "models/supply.hpp"

namespace faultline::models {

/// Where a converter's quantities are found, for metrics. Everything is in per unit of its rating.
struct ConverterView {
  /// A converter's row in System::watch: three phases of each current, then the space vector of the PCC voltage.
  enum Column { grid_current = 0, converter_current = 3, voltage = 6, columns = 8 };
  /// Its controller's values in memory.
  enum Reading { p, q, p_ref, q_ref, omega, readings };

  std::string owner;  ///< its controller, or its filter if it has none
  int watch = 0;
  double limit = 0;
  ConverterSpec spec;  ///< without a built-in controller, only base, period and delay are set
  std::vector<double> settling_band{-0.025, 0.1};
  std::vector<double> iq1_curve{0.9, 0.5};

  // Places in memory; -1 where there is none.
  int controller = -1;  ///< the first Reading
  int request = -1;     ///< three requested modulations
  int tripped = -1;

  engine::Drive drive;  ///< of the bridge, if a controller sets it
  double half_vdc = 0;  ///< V
  bool switched = false;

  Supply supply;
};

/// Where a controlled linear plant's quantities are found.
struct PlantView {
  std::string owner;  ///< its controller
  int watch = 0;      ///< the outputs
  std::vector<double> lower, upper;
  engine::Slice request, error;  ///< in memory
};

struct Interval {
  double start = engine::never;
  double end = -engine::never;  ///< as scheduled; `never` if permanent

  bool empty() const { return start > end; }
};

/// A description made ready to run.
struct Model {
  engine::System system;
  std::vector<ConverterView> converters;
  std::vector<PlantView> plants;
  /// From the first fault or sag, replayed or not, to the end of the last.
  Interval disturbance;
  std::vector<Diagnostic> warnings;
};

struct AssemblyOptions {
  double stop = 0;
  bool steady_start = true;
  /// The model will be run. If not, missing gains are zero and no foreign code is loaded.
  bool to_run = true;
  bool allow_external_code = false;
};

/// Throws InputError, with every mistake that it can find.
Model assemble(const Description& description, const AssemblyOptions& options);

}  // namespace faultline::models
