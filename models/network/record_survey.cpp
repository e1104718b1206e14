#include "models/network/record_survey.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

namespace faultline::models {
namespace {

constexpr double two_pi = 2 * std::numbers::pi;
constexpr std::size_t hops = 8;  // windows that start in a cycle
constexpr std::size_t half = hops / 2;
constexpr double voltage_band = 0.08;            // of the healthy voltage, so that a dip to 90 % is found
constexpr double least_jump = two_pi * 4 / 360;  // rad

double median(std::vector<double> values) {
  const auto middle = values.begin() + std::ssize(values) / 2;
  std::ranges::nth_element(values, middle);
  return *middle;
}

/// The middle of the closest half of the values: those that a disturbance has spoilt are scattered.
double commonest(std::vector<double> values) {
  std::ranges::sort(values);
  const std::size_t span = values.size() / 2;
  std::size_t best = 0;
  for (std::size_t k = 1; k + span < values.size(); ++k)
    if (values[k + span] - values[k] < values[best + span] - values[best]) best = k;
  return values[best + span / 2];
}

Complex sequence(const std::array<Complex, 3>& phasors, bool negative) {
  Complex sum = 0;
  for (int k = 0; k < 3; ++k) sum += phasors[k] * (negative ? std::conj(phase_axis[k]) : phase_axis[k]);
  return sum / 3.0;
}

/// The sizes of the voltages to ground and, on the same scale, between lines.
using Levels = std::array<double, 6>;

Levels levels(const std::array<Complex, 3>& phasors) {
  Levels sizes{};
  for (int k = 0; k < 3; ++k) {
    sizes[k] = std::sqrt(squared(phasors[k]));
    sizes[k + 3] = std::sqrt(squared(phasors[k] - phasors[(k + 1) % 3]) / 3);
  }
  return sizes;
}

bool departs(const Levels& sizes, const Levels& healthy) {
  const double band = voltage_band * std::ranges::max(healthy);
  return !std::ranges::equal(sizes, healthy, [&](double a, double b) { return std::abs(a - b) <= band; });
}

/// Going from `healthy` towards `disturbed`, the instant at which the record stops repeating the cycle behind it.
/// A squared difference below `share` of the largest is no change.
double edge(const Interpolant& record, double healthy, double disturbed, double period, double share) {
  constexpr int points = 1000;
  const double step = (disturbed - healthy) / points;
  std::array<double, points> change{};
  for (int k = 0; k < points; ++k) {
    const double time = healthy + (k + 0.5) * step;
    const double behind = time - std::copysign(period, step);
    if (behind < 0 || behind > record.length()) continue;
    const Phases now = record.at(time);
    const Phases then = record.at(behind);
    for (int phase = 0; phase < 3; ++phase) change[k] += std::pow(now[phase] - then[phase], 2);
  }
  const double threshold = share * std::ranges::max(change);
  double sum = 0;
  double least = 0;
  int quiet = 0;
  for (int k = 0; k < points; ++k) {
    sum += change[k] - threshold;
    if (sum < least) quiet = k + 1;
    least = std::min(least, sum);
  }
  return healthy + quiet * step;
}

}  // namespace

double rough_omega(const Recording& record, double expected) {
  const auto line = [&](std::size_t k) { return record.volts[0][k] - record.volts[1][k]; };
  double level = 0;
  for (std::size_t k = 0; k < record.time.size(); ++k) level = std::max(level, std::abs(line(k)) / 4);
  std::vector<double> periods;
  std::optional<double> last_rise;
  bool low = false;
  for (std::size_t k = 0; k < record.time.size(); ++k) {
    low = low || line(k) < -level;
    if (!low || line(k) <= level) continue;
    low = false;
    const double rise = std::lerp(record.time[k - 1], record.time[k], (level - line(k - 1)) / (line(k) - line(k - 1)));
    if (last_rise) periods.push_back(rise - *last_rise);
    last_rise = rise;
  }
  if (periods.size() < 3) return expected;
  const double usual = median(periods);
  const auto near = [&](double period) { return std::abs(period - usual) < 0.1 * usual; };
  // Far above the expected frequency, the swings are a bridge's pulses or noise.
  const bool clear = 2 * std::ranges::count_if(periods, near) > std::ssize(periods) && 10 * usual * expected > two_pi;
  return clear && !near(two_pi / expected) ? two_pi / usual : expected;
}

RecordSurvey::RecordSurvey(const Interpolant& record, double rough_omega) : omega_(rough_omega) {
  constexpr double first_cycles = 8;
  for (int pass = 0; pass < 4; ++pass) {
    slide(record, std::min(record.length(), first_cycles * period()));
    double balance = 0;
    for (const Phasors& window : windows_)
      balance += squared(sequence(window, true)) - 2 * squared(sequence(window, false));
    reversed_ = balance > 0;
    std::vector<double> found = slips();
    std::erase_if(found, [](double slip) { return std::isnan(slip); });
    if (!found.empty()) omega_ = std::clamp(omega_ + commonest(found), rough_omega / 1.5, rough_omega * 1.5);
  }
  slide(record, record.length());
  follow_angle();
}

double RecordSurvey::period() const { return two_pi / omega_; }

double RecordSurvey::hop() const { return period() / hops; }

std::size_t RecordSurvey::window_around(double time) const {
  return static_cast<std::size_t>(std::clamp(time / hop() - half + 0.5, 0.0, static_cast<double>(drift_.size() - 1)));
}

void RecordSurvey::slide(const Interpolant& record, double until) {
  const double samples = static_cast<double>(record.samples()) * hop() / record.end();
  const int points = static_cast<int>(std::clamp(samples, 16.0, 512.0));  // in a hop
  const Complex turn = std::polar(1.0, -two_pi / hops / points);
  std::vector<Phasors> parts(static_cast<std::size_t>(until / hop() + 1e-3));
  for (std::size_t k = 0; k < parts.size(); ++k) {
    const double first = (static_cast<double>(k) + 0.5 / points) * hop();
    Complex back = std::polar(2.0 / hops / points, -omega_ * first);
    for (int point = 0; point < points; ++point, back = times(back, turn)) {
      const Phases volts = record.at(first + point * hop() / points);
      for (int phase = 0; phase < 3; ++phase) parts[k][phase] += volts[phase] * back;
    }
  }
  windows_.assign(std::max(parts.size() + 1, hops) - hops, {});
  for (std::size_t k = 0; k < windows_.size(); ++k)
    for (std::size_t part = k; part < k + hops; ++part)
      for (int phase = 0; phase < 3; ++phase) windows_[k][phase] += parts[part][phase];
}

Complex RecordSurvey::leading_sequence(std::size_t window) const { return sequence(windows_[window], reversed_); }

/// The rate at which the angle gains from each window to the one half a cycle on; NaN where there is no voltage.
std::vector<double> RecordSurvey::slips() const {
  double largest = 0;
  for (std::size_t k = 0; k < windows_.size(); ++k) largest = std::max(largest, squared(leading_sequence(k)));
  std::vector<double> found;
  for (std::size_t k = 0; k + half < windows_.size(); ++k) {
    const Complex gain = leading_sequence(k + half) * std::conj(leading_sequence(k));
    found.push_back(std::abs(gain) > 0.05 * 0.05 * largest ? std::arg(gain) / (period() / 2) : std::nan(""));
  }
  return found;
}

void RecordSurvey::follow_angle() {
  drift_.assign(std::max<std::size_t>(1, windows_.size()), 0);
  slip_ = drift_;
  const std::vector<double> raw = slips();
  std::vector<double> sizes;
  for (std::size_t k = 0; k < windows_.size(); ++k) sizes.push_back(std::abs(leading_sequence(k)));
  const double dead = sizes.empty() ? 0 : 0.02 * std::ranges::max(sizes);
  for (std::size_t k = 0; k < windows_.size(); ++k) {
    const std::size_t before = k - std::min<std::size_t>(k, 1);
    // A median over four cycles, because a phase jump is no change of frequency.
    std::vector<double> around;
    for (std::size_t j = k - std::min(k, 2 * hops + half / 2); j < std::min(raw.size(), k + 2 * hops - 1); ++j)
      if (!std::isnan(raw[j])) around.push_back(raw[j]);
    slip_[k] = around.empty() ? slip_[before] : median(std::move(around));
    // A window with no voltage, or one in which two parts cancel, has no angle: it runs on.
    const double beside = std::max(sizes[k - std::min(k, half)], sizes[std::min(k + half, sizes.size() - 1)]);
    drift_[k] =
        sizes[k] > std::max(dead, beside / 2) ? std::arg(leading_sequence(k)) : drift_[before] + slip_[k] * hop();
  }
}

Interval RecordSurvey::disturbance(const Interpolant& record, double nominal_peak, double stop) const {
  if (windows_.empty()) return {};
  Levels nominal{};
  nominal.fill(nominal_peak);
  const bool opens_in_fault = departs(levels(windows_.front()), nominal) && !departs(levels(windows_.back()), nominal);
  const Levels healthy = levels(opens_in_fault ? windows_.back() : windows_.front());
  const auto time = [&](std::size_t window) { return static_cast<double>(window) * hop(); };

  // A test looks at a window and at the `earlier` cycles before it.
  const auto search = [&](std::size_t earlier, const auto& disturbed) -> Interval {
    std::optional<std::size_t> first;
    std::size_t last = 0;
    for (std::size_t k = earlier * hops; k < windows_.size(); ++k) {
      if (time(k + hops) > stop + hop() && !(first && last + 1 == k)) break;
      if (!disturbed(k)) continue;
      first = first.value_or(k);
      last = k;
    }
    if (!first) return {};
    const double opens = time(*first - std::min(*first, *first == earlier * hops ? *first : 1));
    const double start = *first == 0 ? 0 : edge(record, opens, time(*first + hops), period(), 0.02);
    if (earlier == 0 && last + 1 == windows_.size()) return {start, engine::never};
    // The ringing that follows a clearing is not the fault, hence the larger share.
    const double closes = time(last + 1 == windows_.size() ? last + hops : last - earlier * hops + hops + 1);
    const double end = edge(record, closes, time(last - earlier * hops), period(), 0.1);
    return {start, end > start + hop() ? end : engine::never};  // one jump of phase, which is never taken back
  };
  const Interval dip = search(0, [&](std::size_t k) { return departs(levels(windows_[k]), healthy); });
  if (!dip.empty()) return dip;
  return search(2, [&](std::size_t k) {
    return std::abs(std::remainder(drift_[k] - 2 * drift_[k - hops] + drift_[k - 2 * hops], two_pi)) > least_jump;
  });
}

}  // namespace faultline::models
