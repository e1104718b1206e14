#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "engine/circuit/system.hpp"
#include "models/converter/sensor_settings.hpp"
#include "models/laws/language.hpp"
#include "models/three_phase.hpp"

namespace faultline::models {

/// A controller's voltage and current sensors in a run. Values are in per unit.
class Sensors {
 public:
  enum Quantity { v, i2, i1, v_pll, quantities };
  using Vectors = std::array<laws::vector, quantities>;

  /// With `phases`, the mean of each quantity's three phases is measured as well as its space vector.
  Sensors(const ConverterRecord& converter, const std::array<ThreePhase, quantities>& measured, double period,
          bool phases, engine::System& system);

  bool ideal() const { return ideal_; }
  /// Its places in System::feedback. If it is ideal, they start with the Vectors.
  engine::Slice feedback() const { return feedback_; }

  /// Call it once a sample. The filters' lag at the base frequency is undone, as a built-in law does it.
  Vectors read(const engine::Frame& frame) const;
  void add_noise(const engine::Frame& frame, Vectors& vectors) const;
  /// One phase as its sensor gave it, from the vector of the present sample. It needs `phases`.
  double phase(const engine::Frame& frame, Quantity quantity, laws::vector vector, int index) const;

 private:
  /// A quantity's real and imaginary parts and, with `phases`, its mean.
  struct Channel {
    SensorFilter filter;
    Complex gain = 1, lead = 1;  ///< at the base frequency, and its inverse
    double kept = 0;
    int sensor = 0;   ///< the first quantity that is the same as this one
    int samples = 0;  ///< that a window reaches back over
    bool captures_at_sample = false;
    engine::Slice history;  ///< the lag's parts at the start of each window that has begun, the oldest first
  };

  int place(int quantity, int part) const {
    return feedback_.first + (part < 2 ? 2 * quantity + part : 2 * quantities + quantity);
  }
  void add_history(int quantity, const std::vector<Expression>& probes, engine::System& system);
  void capture(const engine::Frame& frame, int quantity) const;
  /// Two independent standard normal numbers.
  Complex draw(const engine::Frame& frame, int stream) const;

  bool ideal_;
  double period_;
  int parts_;
  double noise_;
  std::uint64_t seed_;
  std::array<Channel, quantities> channels_;
  engine::Slice feedback_;
  engine::Slice means_;  ///< of the present sample
};

}  // namespace faultline::models
