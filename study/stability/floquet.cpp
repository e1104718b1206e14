#include "study/stability/floquet.hpp"

#include <algorithm>
#include <map>
#include <numeric>
#include <unsupported/Eigen/FFT>

#include "models/three_phase.hpp"
#include "santw/linear/linalg.hpp"
#include "study/stability/arnoldi.hpp"

namespace faultline::study {
namespace {

using engine::Complex;
using std::numbers::pi;

constexpr int rows_per_cycle = 512;
constexpr std::size_t most_leading_modes = 12;

/// A multiplier gives a frequency only modulo 1 / period. The rest shows in the waveforms within the period.
class FrequencyFinder {
 public:
  FrequencyFinder(engine::PeriodMap& map, double omega)
      : map_(map),
        omega_(omega),
        rows_(rows_per_cycle * std::max(1, static_cast<int>(std::lround(omega * map.period() / (2 * pi))))),
        steady_(map.steady(rows_)) {}

  /// Sets the mode's frequency, and marks one of the zero sequence.
  void find(Complex s, const Eigen::VectorXcd& shape, Mode& mode) {
    const Eigen::MatrixXd real = map_.response(shape.real(), rows_);
    const Eigen::MatrixXcd trace =
        real.cast<Complex>() + Complex(0, 1) * map_.response(shape.imag(), rows_).cast<Complex>();
    // A fast mode is soon below what its shape's error excites of slow ones.
    const double step = map_.period() / rows_;
    Eigen::ArrayXcd undo(rows_);
    Eigen::ArrayXd cosine(rows_), sine(rows_);
    for (int k = 0; k < rows_; ++k) {
      undo[k] = -s.real() * k * step > 6 ? 0 : std::exp(-s * (k * step));
      cosine[k] = std::cos(omega_ * k * step);
      sine[k] = std::sin(omega_ * k * step);
    }
    Eigen::ArrayXd turning = Eigen::ArrayXd::Zero(rows_), zero = turning;
    int column = 0;
    for (const int index : map_.signals()) {
      const engine::Signal& signal = map_.system().signals[index];
      const Eigen::ArrayXXcd x =
          trace.middleCols(column, signal.width).array().colwise() * undo / size_of(signal, column);
      column += signal.width;
      if (signal.numbered || signal.width != 3) {
        for (const auto& each : x.colwise()) add_spectrum(each, turning);
        continue;
      }
      const Eigen::ArrayXcd alpha = (2 * x.col(0) - x.col(1) - x.col(2)) / 3;
      const Eigen::ArrayXcd beta = (x.col(1) - x.col(2)) * std::numbers::inv_sqrt3;
      add_spectrum(alpha * cosine + beta * sine, turning);
      add_spectrum(beta * cosine - alpha * sine, turning);
      add_spectrum(x.rowwise().mean(), zero);
    }
    if (zero.sum() > 10 * turning.sum()) mode.kind = Mode::zero_sequence;
    Eigen::ArrayXd& spectrum = mode.kind == Mode::zero_sequence ? zero : turning;
    // A balanced resonance has two frequencies with one multiplier, and each eigenvector holds both.
    for (const auto& [earlier, bin] : taken_)
      if (std::abs(earlier - s) * map_.period() < 1e-6 && s.imag() != 0) spectrum[bin] /= 2;
    int bin = 0;
    if (spectrum.maxCoeff(&bin) < 1e-10) bin = 0;  // it leaves no trace in the circuit
    taken_.emplace_back(s, bin);
    mode.frequency = std::abs(s.imag() / (2 * pi) + (2 * bin > rows_ ? bin - rows_ : bin) / map_.period());
  }

 private:
  double size_of(const engine::Signal& signal, int column) const {
    const engine::System& system = map_.system();
    const double least = signal.unit == "V" ? system.voltage_scale : signal.unit == "A" ? system.current_scale : 1;
    return std::max(least, steady_.middleCols(column, signal.width).lpNorm<Eigen::Infinity>());
  }

  void add_spectrum(const Eigen::ArrayXcd& samples, Eigen::ArrayXd& sum) {
    if (samples.abs2().maxCoeff() < 1e-16) return;
    Eigen::ArrayXcd bins(rows_);
    fft_.fwd(bins.data(), samples.data(), rows_);
    sum += bins.abs2() / (static_cast<double>(rows_) * rows_);
  }

  engine::PeriodMap& map_;
  double omega_;
  int rows_;
  Eigen::MatrixXd steady_;
  Eigen::FFT<double> fft_;
  std::vector<std::pair<Complex, int>> taken_;  // each mode so far, and its bin
};

std::vector<Mode::Share> shares_of(const Eigen::ArrayXd& parts, const std::vector<engine::Coordinates::Name>& names) {
  std::map<std::string_view, double> sums;
  for (int k = 0; k < parts.size(); ++k) sums[names[k].owner] += parts[k];
  std::vector<Mode::Share> shares;
  for (const auto& [owner, sum] : sums)
    if (sum > 1e-6) shares.push_back({std::string(owner), sum});
  std::ranges::stable_sort(shares, std::greater(), &Mode::Share::part);
  return shares;
}

}  // namespace

PointModes floquet_modes(engine::PeriodMap& map, const ModeSearch& search) {
  PointModes found{.finding = PointModes::examined, .frequency = search.omega / (2 * pi), .shapes = !search.dense};
  const int size = map.coordinates().size();
  if (size == 0) return found;
  santw::EigenSystem eigen;
  if (search.dense) {
    eigen = santw::eigensystem(map.jacobian());
    if (map.kinked())
      found.notes.emplace_back("a limiter is on the edge of acting, so the modes are the mean of its two sides");
  } else {
    RitzPairs pairs =
        largest_eigenvalues([&](const Eigen::VectorXd& v) { return map.apply(v); }, size, search.all ? 6 : 4);
    eigen = {std::move(pairs.values), pairs.vectors, pairs.vectors};
  }
  const Eigen::ArrayXd moduli = eigen.values.array().abs();
  const double least = std::max(map.noise() * std::max(1.0, moduli.maxCoeff()), search.dense ? 0 : moduli.minCoeff());
  found.floor = std::log(least) / map.period();
  std::vector<int> order(moduli.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(), [&](int k) { return moduli[k]; });

  const std::vector<engine::Coordinates::Name> names = map.coordinates().names();
  const auto part_of = [&](const Eigen::ArrayXd& parts, std::string_view state) {
    double sum = 0;
    for (int k = 0; k < size; ++k) sum += (names[k].follows ? "compensator" : names[k].state) == state ? parts[k] : 0;
    return sum;
  };
  FrequencyFinder finder(map, search.omega);
  bool angle_is_free = search.island;
  bool unpaired = false;  // the last mode had a real multiplier and a frequency
  for (const int k : order) {
    const Complex multiplier = eigen.values[k];
    if (moduli[k] < least) break;
    if (multiplier.imag() < 0 && (eigen.values.array() == std::conj(multiplier)).any()) continue;
    Eigen::ArrayXd parts = eigen.left.col(k).array().abs() * eigen.right.col(k).array().abs();
    parts /= std::max(parts.sum(), 1e-300);
    const Complex s = std::log(multiplier) / map.period();
    // A continuous frame draws its unit vector's length back at this rate.
    if (!map.system().continuous.empty() && std::abs(s.real() / search.omega + 1) < 0.02 &&
        part_of(parts, "direction") > 0.9)
      continue;
    Mode mode{.rate = s.real(), .shares = shares_of(parts, names)};
    // An island's period is known only roughly, which moves the multiplier of its free angle a little from 1.
    if (angle_is_free && std::abs(s) < 0.3 && part_of(parts, "direction") > 0.3) {
      mode.rate = 0;
      angle_is_free = false;
    }
    finder.find(s, eigen.right.col(k), mode);
    // A pair whose frequency is a multiple of 1 / period has two equal real multipliers.
    const bool twin = unpaired && std::abs(mode.rate - found.modes.back().rate) < 1e-3 &&
                      std::abs(mode.frequency - found.modes.back().frequency) < 1e-3;
    unpaired = !twin && multiplier.imag() == 0 && mode.frequency > 0;
    if (twin) continue;

    const bool at_rest = search.omega > 0 && std::abs(mode.frequency / found.frequency - 1) < 0.01;  // in the phases
    if (std::abs(mode.rate) <= marginal_rate) mode.kind = Mode::marginal;
    if (mode.kind == Mode::ordinary && part_of(parts, "compensator") + part_of(parts, "slow_action") +
                                               part_of(parts, "slow_excess") + part_of(parts, "slow_drop") >
                                           1 - 1e-6)
      mode.kind = Mode::idle;
    if (mode.kind == Mode::ordinary && !mode.grows() && at_rest && part_of(parts, "") > 0.8)
      mode.kind = Mode::dc_offset;
    found.modes.push_back(std::move(mode));
    if (!search.all && (found.modes.back().kind == Mode::ordinary || found.modes.size() == most_leading_modes)) break;
  }
  return found;
}

}  // namespace faultline::study
