#pragma once

#include <cmath>

#include "models/assembly.hpp"
#include "models/control/converter.hpp"

namespace faultline::models {

/// A synchronous-frame PLL, with the two decoupled frames that separate the sequences. Its angle is kept as a unit
/// vector, so no sine or cosine is taken while it runs.
class PhaseLock {
 public:
  /// Places among its states.
  enum State { direction = 0, integral = 2, positive = 3, negative = 5 };

  struct Lock {
    Complex direction;  ///< exp(j theta)
    double omega;
    Complex positive, negative;  ///< each sequence in its own frame; only if it separates them
  };

  PhaseLock(const PllSpec& spec, bool separates, double omega, double period)
      : spec_(spec),
        separates_(separates),
        omega_(omega),
        period_(period),
        step_(period == 0 ? 1 : period),
        turn_(std::polar(1.0, omega * period)) {}

  int states() const { return separates_ ? 7 : 3; }

  /// `voltage` is the space vector in pu.
  Lock evaluate(const double* state, Complex voltage, double* change) const {
    Lock lock{load_complex(state + direction)};
    const double excess = squared(lock.direction) - 1;
    if (period_ == 0 || std::abs(excess) > 1e-9) lock.direction /= std::sqrt(1 + excess);
    Complex aligned = times(voltage, std::conj(lock.direction));
    if (separates_) {
      const Complex twice = times(lock.direction, lock.direction);
      lock.positive = load_complex(state + positive);
      lock.negative = load_complex(state + negative);
      const Complex cleaned = aligned - times(lock.negative, std::conj(twice));
      const Complex miss = step_ * omega_ / std::numbers::sqrt2 * (cleaned - lock.positive);
      store_complex(change + positive, miss);
      store_complex(change + negative, times(miss, twice));
      if (spec_.decoupled) aligned = cleaned;
    }
    const double slip = (spec_.kp + spec_.ki * period_ / 2) * aligned.imag() + state[integral] * omega_;
    change[integral] = step_ * spec_.ki / omega_ * aligned.imag();
    lock.omega = omega_ + slip;
    // Both forms also draw the vector's length back to 1.
    const Complex old = load_complex(state + direction);
    store_complex(change + direction, period_ == 0 ? times(old, {-omega_ * excess / 2, lock.omega})
                                                   : times(times(lock.direction, turn_), small_turn(slip * period_)) *
                                                             (1.5 - squared(lock.direction) / 2) -
                                                         old);
    return lock;
  }

  /// Locks on a voltage with these sequence vectors, turning at `omega`.
  void start(double* state, Complex forward, Complex backward, double omega) const;

 private:
  static Complex small_turn(double angle) {
    if (std::abs(angle) > 0.02) return std::polar(1.0, angle);
    const double s = angle * angle;
    return {1 - s * (0.5 - s * (1.0 / 24 - s * (1.0 / 720))),
            angle * (1 - s * (1.0 / 6 - s * (1.0 / 120 - s * (1.0 / 5040))))};
  }

  PllSpec spec_;
  bool separates_;
  double omega_;
  double period_;
  double step_;
  Complex turn_;
};

/// The forward- and backward-turning parts of a space vector, from the phasors of its real and imaginary parts.
std::pair<Complex, Complex> rotating_parts(const engine::Phasors& phasors, const std::array<Expression, 2>& vector);

/// Adds a PLL's signals, unless an earlier user has. `direction` and `omega` are places in memory.
void add_pll_signals(const std::string& name, int direction, int omega, Assembly& assembly);

}  // namespace faultline::models
