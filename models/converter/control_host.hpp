#pragma once

#include <functional>

#include "models/assembly.hpp"
#include "models/converter/bridge.hpp"
#include "models/converter/converter_record.hpp"
#include "models/converter/dc_loop.hpp"
#include "models/converter/sensors.hpp"
#include "models/converter/voltage_droop.hpp"
#include "models/laws/language.hpp"

namespace faultline::models {

/// What stands between a converter and its controller, be that a built-in law or a library: the measurements, the
/// references, the delay, and what metrics see.
class ControlHost {
 public:
  /// `followed` is the voltage that the controller synchronises to. A `period` of 0 is continuous.
  ControlHost(const ConverterRecord& converter, const ThreePhase& followed, double period, int delay,
              Assembly& assembly);

  const engine::Owner& owner() const { return owner_; }
  const Bridge& bridge() const { return bridge_; }
  /// Its places in System::feedback.
  engine::Slice feedback() const { return sensors_.feedback(); }
  const Sensors& sensors() const { return sensors_; }

  /// Once a sample. Also notes the power, without the sensors' noise.
  laws::measured measure(const engine::Frame& frame) const {
    Sensors::Vectors vectors = sensors_.ideal()
                                   ? *reinterpret_cast<const Sensors::Vectors*>(frame.feedback + feedback().first)
                                   : sensors_.read(frame);
    Readings& now = readings_(frame);
    const laws::vector power = laws::times(vectors[0], laws::conjugate(vectors[1]));
    now.p = power.re;
    now.q = power.im;
    if (dc_loop_) now.p_ref = dc_loop_->supplied(frame.memory) - dc_loop_->losses(vectors[1], vectors[2]);
    if (!sensors_.ideal()) sensors_.add_noise(frame, vectors);
    return {vectors[0],        vectors[1],          vectors[2],
            vectors[3],        now.p_ref,           now.q_ref,
            dc_voltage(frame), dc_reference(frame), droop_ ? droop_->reference(frame) : 0};
  }

  const Readings& readings(const engine::Frame& frame) const { return readings_(frame); }

  /// Takes this sample's modulation and frequency, in rad/s. The bridge gets the modulation that is due.
  void apply(engine::Frame& frame, const Phases& modulation, double omega) const {
    readings_(frame).omega = omega;
    if (delay_ == 0) return bridge_.command(frame, modulation);
    auto* waiting = reinterpret_cast<Phases*>(queue_(frame));
    bridge_.command(frame, waiting[0]);
    for (int k = 1; k < delay_; ++k) waiting[k - 1] = waiting[k];
    // One at a time: a wide load of what was just stored would stall.
    for (int leg = 0; leg < 3; ++leg) waiting[delay_ - 1][leg] = *static_cast<const volatile double*>(&modulation[leg]);
  }

  /// For a `sample` that measures and applies, and does nothing else to the run.
  engine::Sampler sampler(std::function<void(engine::Frame&)> sample) const;

  using SteadyCurrent = std::function<laws::vector(const laws::measured&)>;
  using Starter = std::function<void(engine::Frame&, const laws::measured&, const laws::takeover&)>;
  /// Joins the steady start. `current` gives the grid current that the controller holds at a voltage, and `start` sets
  /// its states for the operating point.
  void add_start(SteadyCurrent current, Starter start, engine::System& system) const;

  using InternalVoltage = std::function<laws::vector(const laws::measured&, const laws::takeover&)>;
  /// After add_start(), for a controller with the keys `droop` and `q_droop`: it starts on those droops, and can hold
  /// up an island. `internal` gives the voltage that its Q droop sets.
  void form_grid(const ConverterRecord& converter, InternalVoltage internal, Assembly& assembly) const;

 private:
  double dc_voltage(const engine::Frame& frame) const { return per_volt_ * bridge_.dc_voltage(frame); }
  double dc_reference(const engine::Frame& frame) const {
    return dc_loop_ ? per_volt_ * dc_loop_->reference(frame) : 0;
  }
  void add_references(const Component& controller, Assembly& assembly) const;
  Complex steady_modulation(const engine::Frame& frame, const engine::Phasors& phasors) const;

  engine::Owner owner_;
  Bridge bridge_;
  Base base_;
  double per_volt_ = 1 / base_.peak_voltage();
  double period_;
  int delay_;
  std::array<ThreePhase, Sensors::quantities> measured_;
  Sensors sensors_;
  bool starts_blocked_;
  std::optional<DcLoop> dc_loop_;
  std::optional<VoltageDroop> droop_;
  engine::Cell<Readings> readings_;
  engine::Slice queue_;  ///< the modulations of the next samples, the soonest first
};

/// The keys of every converter's controller, with its own in their place.
std::vector<Key> controller_keys(std::vector<Key> own);

/// The forward- and backward-turning parts of a space vector, from the phasors of its real and imaginary parts.
std::pair<Complex, Complex> rotating_parts(const engine::Phasors& phasors, const Expression& real,
                                           const Expression& imag);

}  // namespace faultline::models
