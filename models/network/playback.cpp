#include "models/network/playback.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "models/network/replay.hpp"

namespace faultline::models {
namespace {

/// A cubic spline through the space vector, and one through the zero sequence. At 16 samples a cycle it loses 1e-4 of
/// the fundamental, where straight lines would lose 1.3 %.
class Spline {
 public:
  using Value = std::array<Complex, 2>;

  explicit Spline(const Recording& record) : time_(record.time), values_(time_.size()), curvature_(time_.size()) {
    for (std::size_t k = 0; k < time_.size(); ++k) {
      const Phases v{record.volts[0][k], record.volts[1][k], record.volts[2][k]};
      values_[k] = {to_vector(v), (v[0] + v[1] + v[2]) / 3};
    }
    if (time_.size() > 2) solve_curvatures();
  }

  const std::vector<double>& time() const { return time_; }

  std::size_t piece(double time) const {
    const auto after = std::ranges::upper_bound(time_, time + 2 * engine::time_tolerance(time)) - time_.begin();
    return std::clamp<std::size_t>(after, 1, time_.size() - 1) - 1;
  }

  /// The value and its three derivatives.
  std::array<Complex, 4> at(int part, double time) const {
    const std::size_t k = piece(time);
    const double width = time_[k + 1] - time_[k];
    const double t = time - time_[k];
    const Complex second = curvature_[k][part];
    const Complex third = (curvature_[k + 1][part] - second) / width;
    const Complex first =
        (values_[k + 1][part] - values_[k][part]) / width - width * (second / 2.0 + width * third / 6.0);
    return {values_[k][part] + t * (first + t * (second / 2.0 + t * third / 6.0)),
            first + t * (second + t * third / 2.0), second + t * third, third};
  }

 private:
  /// The tridiagonal system, with the end pieces taken as parabolas.
  void solve_curvatures() {
    const std::size_t last = time_.size() - 1;
    std::vector<double> upper(last, -1);
    for (std::size_t k = 1; k < last; ++k) {
      const double left = time_[k] - time_[k - 1];
      const double right = time_[k + 1] - time_[k];
      const double pivot = 2 * (left + right) - left * upper[k - 1];
      upper[k] = right / pivot;
      for (int part = 0; part < 2; ++part) {
        const Complex bend =
            (values_[k + 1][part] - values_[k][part]) / right - (values_[k][part] - values_[k - 1][part]) / left;
        curvature_[k][part] = (6.0 * bend - left * curvature_[k - 1][part]) / pivot;
      }
    }
    for (int part = 0; part < 2; ++part) {
      curvature_[last][part] = curvature_[last - 1][part] / (1 + upper[last - 1]);
      for (std::size_t k = last; k-- > 0;) curvature_[k][part] -= upper[k] * curvature_[k + 1][part];
    }
  }

  std::vector<double> time_;
  std::vector<Value> values_, curvature_;
};

/// The positive-, negative- and zero-sequence phasors of the first cycle.
std::array<Complex, 3> first_cycle(const Spline& spline, double omega) {
  constexpr int points = 256;
  std::array<Complex, 3> phasors{};
  for (int k = 0; k < points; ++k) {
    const double angle = 2 * std::numbers::pi * (k + 0.5) / points;
    const Complex back = std::polar(1.0 / points, -angle);
    const Complex vector = spline.at(0, angle / omega)[0];
    phasors[0] += vector * back;
    phasors[1] += std::conj(vector) * back;
    phasors[2] += 2.0 * spline.at(1, angle / omega)[0] * back;
  }
  return phasors;
}

}  // namespace

ThreePhase add_playback(const Component& source, double nominal_peak, double omega, Assembly& assembly) {
  const Location& where = source.parameters.where("replay");
  const auto spline = std::make_shared<const Spline>(load_replay(source.parameters.group("replay"), nominal_peak));
  const std::vector<double>& time = spline->time();
  const double end = time.back() + 1.001 * (time.back() - time[time.size() - 2]);
  if (assembly.options.stop > end)
    throw InputError(where, fmt::format("the replay ends after {:.6g} s, but the simulation runs for {:.6g} s: shorten "
                                        "'simulation.stop' or widen the window",
                                        time.back(), assembly.options.stop));

  engine::System& system = assembly.system();
  const std::array<engine::Drive, 2> cubic{system.circuit.add_drive(0, 3), system.circuit.add_drive(0, 3)};
  ThreePhase voltage = ThreePhase::from_vector(cubic[0].real(), cubic[0].imag(), cubic[1].real());
  std::vector<engine::Drive> waves;
  if (assembly.options.steady_start) {
    if (omega * time.back() < 2 * std::numbers::pi * 0.999)
      throw InputError(where,
                       "a steady start needs a whole cycle of the record: widen the window or use 'start: zero'");
    waves = {system.circuit.add_drive(omega), system.circuit.add_drive(omega), system.circuit.add_drive(omega)};
    voltage +=
        ThreePhase::from_vector(waves[0].real() + waves[1].real(), waves[0].imag() - waves[1].imag(), waves[2].real());
    const std::array<Complex, 3> phasors = first_cycle(*spline, omega);
    system.initialisers.emplace_back([=](engine::Frame& frame) {
      for (int k = 0; k < 3; ++k) waves[k].set(frame.drives, phasors[k] * std::polar(1.0, omega * frame.time));
    });
  }
  system.actions.push_back({0, [=](engine::Frame& frame) {
                              for (const engine::Drive& wave : waves) wave.set(frame.drives, 0);
                              for (int part = 0; part < 2; ++part) {
                                const std::array<Complex, 4> terms = spline->at(part, frame.time);
                                for (int k = 0; k < 4; ++k) cubic[part].set(frame.drives, terms[k], k);
                              }
                              const std::size_t next = spline->piece(frame.time) + 1;
                              return next + 1 < spline->time().size() ? spline->time()[next] : engine::never;
                            }});
  return voltage;
}

}  // namespace faultline::models
