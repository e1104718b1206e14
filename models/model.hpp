#pragma once

#include <string>
#include <vector>

#include "engine/circuit/system.hpp"
#include "models/description.hpp"
#include "models/supply.hpp"
#include "models/three_phase.hpp"

namespace faultline::models {

/// What metrics need to know of a converter and its controller.
struct ConverterSpec {
  Base base;          ///< with the converter's rating as its power
  double period = 0;  ///< 0 if continuous
  int delay = 0;      ///< samples
};

/// What a controller last measured and was asked for, in per unit, and the frequency of its frame in rad/s.
struct Readings {
  double p, q, p_ref, q_ref, omega;
};

/// Where a converter's quantities are found, for metrics. Everything is in per unit of its rating.
struct ConverterView {
  /// A converter's row in System::watch: three phases of each current, then the space vector of the PCC voltage.
  enum Column { grid_current = 0, converter_current = 3, voltage = 6, columns = 8 };

  std::string owner;  ///< its controller, or its filter if it has none
  int watch = 0;
  double limit = 0;
  ConverterSpec spec;
  std::vector<double> settling_band{-0.025, 0.1};
  std::vector<double> iq1_curve{0.9, 0.5};

  // Only a controlled converter has these.
  engine::Cell<Readings> readings;
  engine::Cell<Phases> request;  ///< the modulations
  engine::Cell<double> tripped;

  engine::Drive drive;  ///< of the bridge, if a controller sets it
  double half_vdc = 0;  ///< V
  bool switched = false;
  bool holds_voltage = false;              ///< by a droop, in place of a reactive power
  double ripple_period = 0;                ///< s, of the carrier, if its ripple shows in the samples of P and Q
  std::optional<Diagnostic> no_frequency;  ///< why its controller's frequency is unknown, if it is

  double droop = 0;               ///< pu of frequency per pu of power; above 0 if it forms the grid
  engine::Cell<double> limiting;  ///< the size of its limiters' action, if that is known

  Supply supply;

  /// An action of less than a hundredth of the voltage is only the tail of its filters.
  bool is_limiting(const double* memory) const { return limiting && limiting(memory) > 0.01; }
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
  /// From when the run may depend on a disturbance that has yet to start, if only by rounding.
  double foreshadowed = engine::never;
  double last_event = engine::never;  ///< before the run stops; `never` if there is none
  /// The space vectors of a scan's voltages, which are 0 until they are set.
  std::vector<engine::Drive> tones;
  std::vector<Diagnostic> warnings;
  /// Each adds its warnings about how the run begins, once the start is found.
  std::vector<std::function<void(std::vector<Diagnostic>&)>> start_checks;
};

struct AssemblyOptions {
  double stop = 0;
  bool steady_start = true;
  /// The model will be run. If not, missing gains are zero and no foreign code is loaded.
  bool to_run = true;
  bool allow_external_code = false;
  /// For a scan: the source that gets a further voltage at each of these angular frequencies. See Model::tones.
  std::string scanning_source;
  std::vector<double> tones;
};

/// Throws InputError, with every mistake that it can find.
Model assemble(const Description& description, const AssemblyOptions& options);

}  // namespace faultline::models
