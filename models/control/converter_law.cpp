#include "models/control/converter_law.hpp"

#include "models/control/current_reference.hpp"

namespace faultline::models {

ConverterLaw::ConverterLaw(LawSpec spec, const Bridge& bridge, BlockPool* pool)
    : spec_(std::move(spec)),
      bridge_(bridge),
      lock_(spec_.converter.pll, spec_.converter.separates_sequences(), spec_.converter.base.omega(),
            spec_.converter.period),
      nominal_(spec_.nominal, spec_.converter.period, spec_.where, pool) {
  const ConverterSpec& c = spec_.converter;
  if (spec_.limiter) compensator_ = LinearBlock(spec_.limiter->gains, c.period, spec_.limiter->where, pool);
  if (c.reference_lag > 0) reference_lag_ = Lag(1 / c.reference_lag, c.period);
  voltage_lag_ = Lag(c.voltage_bandwidth, c.period);
  feedforward_lag_ = Lag(c.feedforward, c.period);
  to_modulation_ = std::polar(1 / c.leg_voltage, c.base.omega() * (c.delay + 0.5) * c.period);
  from_modulation_ = 1.0 / to_modulation_;
  step_ = c.period == 0 ? 1 : c.period;

  reference_at_ = lock_.states();
  voltage_at_ = reference_at_ + (c.reference_lag > 0 ? 2 : 0);
  feedforward_at_ = voltage_at_ + (c.current_reference ? 2 : 0);
  negative_at_ = feedforward_at_ + (c.feedforward > 0 ? 2 : 0);
  nominal_at_ = negative_at_ + (c.k_negative > 0 ? 2 : 0);
  compensator_at_ = nominal_at_ + nominal_.states();
  states_ = compensator_at_ + compensator_.states();
  work_size_ = 2 * std::max(nominal_.result_size(), compensator_.result_size()) + engine::panel_rows;
}

Complex ConverterLaw::saturation_error(Complex current, Complex current_dq, Complex frame) const {
  const double limit = spec_.limiter->limit;
  const double size = squared(current);
  if (size <= limit * limit) return 0;
  const auto excess = [limit](double value) { return std::clamp(value, -limit, limit) - value; };
  if (spec_.limiter->shape == LimitShape::circle) return (limit / std::sqrt(size) - 1) * current_dq;
  if (spec_.limiter->shape == LimitShape::box) return {excess(current_dq.real()), excess(current_dq.imag())};
  const Phases phases = to_phases(current);
  return times(to_vector({excess(phases[0]), excess(phases[1]), excess(phases[2])}), frame);
}

/// Leaves the block's outputs at the start of `work`.
inline void ConverterLaw::run(const LinearBlock& block, const double* state, Complex first, Complex second,
                              double* work, double* change) {
  double* arguments = work + block.result_size();
  for (int k = 0; k < block.states(); ++k) arguments[k] = state[k];
  store_complex(arguments + block.states(), first);
  store_complex(arguments + block.states() + 2, second);
  block.apply(arguments, work);
  for (int k = 0; k < block.states(); ++k) change[k] = work[block.outputs() + k];
}

ConverterLaw::Output ConverterLaw::evaluate(const double* state, const double* input, Complex input_error,
                                            double* memory, double* work, double* change) const {
  const ConverterSpec& c = spec_.converter;
  const PhaseLock::Lock lock = lock_.evaluate(state, load_complex(input + pll_voltage), change);
  const Complex frame = std::conj(lock.direction);
  const Complex v = times(load_complex(input + pcc_voltage), frame);
  const Complex ig = times(load_complex(input + grid_current), frame);
  const Complex i1 = times(load_complex(input + converter_current), frame);
  const Complex power = times(std::conj(v), ig);  // P - jQ

  Complex wanted(memory[ConverterView::p_ref], -memory[ConverterView::q_ref]);
  if (c.reference_lag > 0) wanted = reference_lag_.filter(state + reference_at_, wanted, change + reference_at_);
  Complex u = c.feedforward > 0 ? feedforward_lag_.filter(state + feedforward_at_, v, change + feedforward_at_) : 1;
  Complex error = wanted - power;
  if (c.current_reference) {
    const Complex slow = voltage_lag_.filter(state + voltage_at_, v, change + voltage_at_);
    const CurrentReference reference =
        current_reference(c, wanted, std::sqrt(squared(slow)), lock.positive, lock.negative);
    Complex negative = 0;
    if (c.k_negative > 0) {
      const Complex backwards = times(frame, frame);
      negative = times(reference.negative, backwards);
      u += times(load_complex(state + negative_at_), backwards) + times(spec_.negative_impedance, negative);
      const Complex rate =
          times(spec_.negative_gain, reference.positive + negative - ig) + negative_bandwidth * input_error;
      store_complex(change + negative_at_, step_ * times(rate, std::conj(backwards)));
    }
    error = reference.positive + negative - ig;
    if (c.pi) {
      error = times(spec_.current_ratio, reference.positive) + times(spec_.filter_admittance, slow) + negative - i1;
      u += times({0, c.l1}, i1);
    }
  }

  if (spec_.limiter) {
    const Complex excess = saturation_error(load_complex(input + grid_current), ig, frame);
    run(compensator_, state + compensator_at_, excess, input_error, work, change + compensator_at_);
    store_complex(memory + current_error, excess);
    store_complex(memory + action, load_complex(work));
    u += load_complex(work);
    if (compensator_.outputs() == 4) error += load_complex(work + 2);
  }
  run(nominal_, state + nominal_at_, error, input_error, work, change + nominal_at_);
  u += load_complex(work);

  memory[ConverterView::p] = power.real();
  memory[ConverterView::q] = -power.imag();
  memory[ConverterView::omega] = lock.omega;
  store_complex(memory + direction, lock.direction);
  store_complex(memory + grid_current_dq, ig);
  store_complex(memory + converter_current_dq, i1);
  const Complex modulation = times(u, times(lock.direction, to_modulation_));
  if (squared(modulation) <= 1) return {modulation, 0};
  return {modulation, times(Bridge::shortfall(bridge_.spread(modulation)), times(frame, from_modulation_))};
}

Complex ConverterLaw::steady_current(Complex voltage, const double* memory) const {
  const Complex power(memory[ConverterView::p_ref], -memory[ConverterView::q_ref]);
  if (!spec_.converter.current_reference) return power == 0.0 ? 0 : power / std::conj(voltage);
  return current_reference(spec_.converter, power, std::abs(voltage), std::abs(voltage), 0).positive *
         std::polar(1.0, std::arg(voltage));
}

void ConverterLaw::start(double* state, const std::array<Complex, 4>& vectors, Complex pll_negative, Complex modulation,
                         double omega, const double* memory) const {
  const ConverterSpec& c = spec_.converter;
  lock_.start(state, vectors[pll_voltage / 2], pll_negative, omega);
  const Complex frame = std::conj(load_complex(state + PhaseLock::direction));
  const Complex v = vectors[pcc_voltage / 2] * frame;
  if (c.reference_lag > 0)
    store_complex(state + reference_at_, {memory[ConverterView::p_ref], -memory[ConverterView::q_ref]});
  if (c.current_reference) store_complex(state + voltage_at_, v);
  if (c.feedforward > 0) store_complex(state + feedforward_at_, v);

  // The nominal controller's states, and the small error that holds them, for the voltage that is left to it.
  Complex u = modulation * from_modulation_ * frame - (c.feedforward > 0 ? v : 1);
  if (c.pi) u -= Complex(0, c.l1) * vectors[converter_current / 2] * frame;
  const santw::StateSpace& k = spec_.nominal;
  santw::Vector target = santw::Vector::Zero(k.states() + 2);
  store_complex(target.data() + k.states(), u);
  const auto held = santw::try_solve(santw::blocks({{k.a, k.b.leftCols(2)}, {k.c, k.d.leftCols(2)}}), target);
  if (held) std::copy_n(held->data(), k.states(), state + nominal_at_);
}

}  // namespace faultline::models
