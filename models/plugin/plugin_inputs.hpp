#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "models/assembly.hpp"
#include "models/converter/control_host.hpp"

namespace faultline::models {

/// What a library knows at one sample.
struct LibrarySample {
  const engine::Frame& frame;
  const Sensors& sensors;
  const laws::measured& measured;
  double clock;  ///< s since the library started
};

/// Something that an input of a library can be fed with, in SI.
struct Measurable {
  std::string unit;
  double per_unit = 0;  ///< what 1 pu of it is; 0 if that is in doubt
  std::vector<std::function<double(const LibrarySample&)>> columns;
};

/// Finds the converter's own quantities by their short names, and any signal of the scenario by its full one.
class Measurables {
 public:
  /// To be used once all components are built.
  Measurables(const ConverterRecord& converter, Assembly& assembly);

  /// Adds to the system's feedback whatever that needs.
  std::optional<Measurable> find(const std::string& name, bool short_only) const;
  std::vector<std::string> signal_names() const;

 private:
  std::optional<Measurable> own(const std::string& word) const;
  std::optional<Measurable> signal(const std::string& name) const;

  const ConverterRecord& converter_;
  Assembly& assembly_;
};

/// "V_a", "v.a" and "Va" are one name.
std::string folded(std::string_view name);

}  // namespace faultline::models
