#pragma once

#include <optional>

#include "models/control/converter.hpp"
#include "models/control/phase_lock.hpp"
#include "models/converter/bridge.hpp"
#include "models/linear/linear_block.hpp"

namespace faultline::models {

/// A state anti-windup compensator on a converter.
struct Limiter {
  double limit = 0;  ///< pu
  LimitShape shape = LimitShape::circle;
  santw::StateSpace gains;  ///< 2 x 2, or 4 x 4 with the input's saturation
  Location where;
};

/// All the numbers of a converter's controller, in per unit and continuous time.
struct LawSpec {
  ConverterSpec converter;
  /// From the error to the voltage. A PI has two more inputs: the input's saturation error.
  santw::StateSpace nominal;
  std::optional<Limiter> limiter;
  /// At steady state, converter current = current_ratio * grid current + filter_admittance * PCC voltage.
  Complex current_ratio, filter_admittance;
  /// For negative-sequence current: the voltage fed forward per reference, and the integral gain in 1/s.
  Complex negative_impedance, negative_gain;
  Location where;
};

/// How fast negative-sequence current is brought to its reference, in rad/s.
inline constexpr double negative_bandwidth = 80;

/// Gains that are not designed yet count as zero. `limiter` may be null. Throws InputError.
LawSpec law_spec(const Description& description, const Component& controller, const Component* limiter);

/// The control law of docs/models.md: PLL, references, nominal controller and compensator.
class ConverterLaw {
 public:
  /// Space vectors in the stationary frame, in pu; the order of the law's feedback.
  enum Input { pcc_voltage = 0, grid_current = 2, converter_current = 4, pll_voltage = 6, inputs = 8 };
  /// What it keeps in memory: a ConverterView's readings, then pairs.
  enum Shown {
    direction = ConverterView::readings,
    grid_current_dq = direction + 2,
    converter_current_dq = grid_current_dq + 2,
    current_error = converter_current_dq + 2,
    action = current_error + 2,
    shown = action + 2
  };

  struct Output {
    Complex modulation;   ///< in the stationary frame
    Complex input_error;  ///< u applied minus u, in the PLL's frame
  };

  ConverterLaw(LawSpec spec, const Bridge& bridge, BlockPool* pool = nullptr);

  int states() const { return states_; }
  /// The first states only filter measurements and references.
  int observer_states() const { return negative_at_; }
  /// The room that `evaluate` needs to work in.
  int work_size() const { return work_size_; }

  /// Gives the change of the states, and fills `memory` apart from the references, which it reads there.
  Output evaluate(const double* state, const double* input, Complex input_error, double* memory, double* work,
                  double* change) const;

  /// The grid current that holds at steady state for a PCC voltage; both stationary and in pu.
  Complex steady_current(Complex voltage, const double* memory) const;
  /// Sets the states for an operating point. `vectors` are the inputs, and `modulation` is what this sample must give.
  void start(double* state, const std::array<Complex, 4>& vectors, Complex pll_negative, Complex modulation,
             double omega, const double* memory) const;

 private:
  Complex saturation_error(Complex current, Complex current_dq, Complex frame) const;
  static void run(const LinearBlock& block, const double* state, Complex first, Complex second, double* work,
                  double* change);

  LawSpec spec_;
  Bridge bridge_;
  PhaseLock lock_;
  LinearBlock nominal_, compensator_;
  Lag reference_lag_, voltage_lag_, feedforward_lag_;
  Complex to_modulation_;  ///< also advances the angle over the delay
  Complex from_modulation_;
  double step_;
  // Where each part's states start.
  int reference_at_, voltage_at_, feedforward_at_, negative_at_, nominal_at_, compensator_at_, states_;
  int work_size_;
};

}  // namespace faultline::models
