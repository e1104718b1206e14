#pragma once

#include <functional>
#include <string>
#include <vector>

#include "models/description.hpp"
#include "models/design/nominal_design.hpp"
#include "santw/methods/settings.hpp"

/// Turns components into design problems. Each function throws InputError for keys that do not fit together.
namespace faultline::models {

/// The bytes of the numbers that make up a problem: equal problems have equal fingerprints.
class Fingerprint {
 public:
  Fingerprint& add(double number);
  Fingerprint& add(const santw::Matrix& matrix);
  Fingerprint& add(const santw::StateSpace& system);
  template <class T>
  Fingerprint& add(const std::optional<T>& value) {
    add(value.has_value());
    return value ? add(*value) : *this;
  }
  const std::string& bytes() const { return bytes_; }

 private:
  std::string bytes_;
};

void add(Fingerprint& f, const ConverterPlant& plant, const Regulator& regulator);

/// It points into the description.
struct NominalProblem {
  ConverterPlant plant;
  RegulatorWith regulator;
  NominalSettings settings;
  Fingerprint fingerprint;
};

NominalProblem nominal_problem(const Description& description, const Component& controller);

/// design_stabiliser() for a controller that has no designed gains to keep it in. Equal problems are solved once.
Stabiliser remembered_stabiliser(const ConverterPlant& plant, const StabiliserGoal& goal,
                                 const StabilisedRegulator& regulator);

/// Only the outputs that have a limit take part in a design; the compensator's other inputs get no gain.
struct AntiwindupProblem {
  santw::Settings settings;
  /// Builds the loops, which takes a millisecond or two. The controller must have its gains by then.
  std::function<santw::ControlSystem()> system;
  santw::Matrix limited_outputs;  ///< picks them from all of the plant's outputs
  santw::Index controls = 0, tracked = 0, states = 0;
  std::vector<std::string> channels;  ///< the names of the limited outputs, then of the inputs
  Fingerprint fingerprint;

  /// Gains over all outputs from a compensator over the limited ones, and the reverse.
  santw::StateSpace widen(const santw::StateSpace& compensator) const;
  santw::StateSpace narrow(const santw::StateSpace& gains) const;

  /// Beyond these sizes nothing is designed, and supplied gains are not examined.
  static constexpr santw::Index most_states = 150, most_channels = 32;
  bool too_large() const { return states > most_states || std::ssize(channels) > most_channels; }
};

AntiwindupProblem antiwindup_problem(const Description& description, const Component& antiwindup);

}  // namespace faultline::models
