#include "models/control/phase_lock.hpp"

namespace faultline::models {

void PhaseLock::start(double* state, Complex forward, Complex backward, double omega) const {
  const Complex unit = std::polar(1.0, std::arg(forward));
  store_complex(state + direction, unit);
  state[integral] = omega / omega_ - 1;
  if (!separates_) return;
  store_complex(state + positive, std::abs(forward));
  store_complex(state + negative, backward * unit);
}

std::pair<Complex, Complex> rotating_parts(const engine::Phasors& phasors, const std::array<Expression, 2>& vector) {
  const Complex real = phasors(vector[0]);
  const Complex turned = Complex(0, 1) * phasors(vector[1]);
  return {(real + turned) / 2.0, std::conj(real - turned) / 2.0};
}

void add_pll_signals(const std::string& name, int direction, int omega, Assembly& assembly) {
  if (assembly.find<bool>(name) != nullptr) return;
  assembly.offer(name, true);
  assembly.system().signals.push_back(
      {name, "theta", "rad", 1, {}, [direction](const engine::Frame& frame, double* out) {
         *out = std::arg(load_complex(frame.memory + direction));
       }});
  assembly.add_signal(name, "frequency", "Hz", engine::Slice{omega, 1}, 1 / (2 * std::numbers::pi));
}

}  // namespace faultline::models
