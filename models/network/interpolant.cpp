#include "models/network/interpolant.hpp"

#include <algorithm>
#include <cmath>
#include <span>

#include "engine/circuit/system.hpp"

namespace faultline::models {
namespace {

using Cubic = Interpolant::Cubic;
using Numbers = std::span<const double>;

constexpr double same_instant = 1e-10;  // s

/// Marks the pieces that are crowded against a far longer one. Their slopes are a step's, or rounding noise, and
/// a spline would carry them across the long one.
std::vector<bool> crowded_pieces(Numbers time) {
  constexpr double share = 1.0 / 32;
  std::vector<bool> crowded(time.size() - 1);
  for (std::size_t k = 0; k < crowded.size(); ++k) {
    const double reach = share * (time[k + 1] - time[k]);
    if (reach == 0) crowded[k] = true;
    for (std::size_t j = k; j > 0 && time[k] - time[j - 1] < reach; --j) crowded[j - 1] = true;
    for (std::size_t j = k + 1; j < crowded.size() && time[j + 1] - time[k + 1] < reach; ++j) crowded[j] = true;
  }
  return crowded;
}

/// Also marks steps, corners and spikes: up to three pieces whose samples bend far more than those on either side.
std::vector<bool> with_breaks(std::vector<bool> cut, Numbers time, Numbers values, double omega, double peak) {
  constexpr std::size_t side = 4;  // samples
  constexpr double contrast = 4;
  std::vector<double> bend(time.size());  // beyond the fundamental's
  std::vector<bool> visible(time.size());
  for (std::size_t k = 1; k < cut.size(); ++k) {
    if (cut[k - 1] || cut[k]) continue;
    const double left = time[k] - time[k - 1];
    const double right = time[k + 1] - time[k];
    const double chord = (values[k - 1] * right + values[k + 1] * left) / (left + right);
    const double miss = std::abs(values[k] * std::cos(omega * std::sqrt(left * right)) - chord);
    bend[k] = miss / (left * right);
    visible[k] = miss > 1e-3 * peak;
  }
  const auto most = [&](std::size_t from, std::size_t to) {
    return *std::max_element(bend.data() + from, bend.data() + std::min(to, bend.size()));
  };
  for (std::size_t first = side - 1; first + side < cut.size(); ++first) {
    for (std::size_t last = first + 1; last <= first + 3; ++last) {
      if (!visible[first] && !visible[last]) continue;
      const double calm = std::max(most(first - std::min(first, side), first), most(last + 1, last + 1 + side));
      const auto [less, more] = std::minmax(bend[first], bend[last]);
      if ((last == first + 1 ? more : less) <= contrast * calm) continue;
      for (std::size_t k = first; k < last; ++k) cut[k] = true;
    }
  }
  return cut;
}

/// The spline's tridiagonal system, with the end pieces taken as parabolas. A lone piece bends as a sinusoid does.
std::vector<double> curvatures(Numbers time, Numbers values, double omega) {
  const std::size_t last = time.size() - 1;
  if (last == 1) return {-omega * omega * values[0], -omega * omega * values[1]};
  std::vector<double> curvature(time.size());
  std::vector<double> upper(last, -1);
  for (std::size_t k = 1; k < last; ++k) {
    const double left = time[k] - time[k - 1];
    const double right = time[k + 1] - time[k];
    const double pivot = 2 * (left + right) - left * upper[k - 1];
    const double bend = (values[k + 1] - values[k]) / right - (values[k] - values[k - 1]) / left;
    upper[k] = right / pivot;
    curvature[k] = (6 * bend - left * curvature[k - 1]) / pivot;
  }
  curvature[last] = curvature[last - 1] / (1 + upper[last - 1]);
  for (std::size_t k = last; k-- > 0;) curvature[k] -= upper[k] * curvature[k + 1];
  return curvature;
}

/// Whether a piece has a turning point outside [low, high].
bool leaves(const Cubic& piece, double width, double low, double high) {
  const auto [value, slope, second, third] = piece.at(0, width);
  const double discriminant = second * second - 2 * third * slope;
  if (discriminant < 0) return false;
  const double q = -(second + std::copysign(std::sqrt(discriminant), second));
  return std::ranges::any_of(std::array{q / third, 2 * slope / q}, [&](double t) {
    if (!(t > 0 && t < width)) return false;
    const double turn = piece.at(t, width)[0];
    return turn < low || turn > high;
  });
}

/// Flattens a piece until it passes the samples' range by no more than a sinusoid's crest between two samples would.
/// Harmonics sharpen a crest, so one that bends the same way at both ends may be a few times as sharp. What is far
/// sharper is a spike.
void confine(Cubic& piece, double width, double low, double high, double omega) {
  constexpr double sharpest = 8;
  const double crest = std::max(-low, high) * (1 / std::cos(std::min(1.0, omega * width / 2)) - 1);
  const double bulge = std::max(std::abs(piece.first_curvature), std::abs(piece.last_curvature)) * width * width / 8;
  const bool smooth = piece.first_curvature * piece.last_curvature > 0 && bulge < 2 * sharpest * crest;
  const double margin = smooth ? std::clamp(bulge, crest, sharpest * crest) : crest;
  piece.last = std::clamp(piece.last, low - margin, high + margin);
  for (int tries = 0; leaves(piece, width, low - margin, high + margin); ++tries) {
    const double kept = tries < 100 ? 0.95 : 0;
    piece.first_curvature *= kept;
    piece.last_curvature *= kept;
  }
}

/// `time` has one more entry than `values`, for the piece that follows the last sample.
std::vector<Cubic> fit(Numbers time, Numbers values, const std::vector<bool>& crowded, double omega) {
  const auto [low, high] = std::ranges::minmax(values);
  const std::vector<bool> cut = with_breaks(crowded, time.first(values.size()), values, omega, std::max(-low, high));
  std::vector<Cubic> pieces;
  pieces.reserve(values.size());
  for (std::size_t first = 0, last = 1; first < cut.size(); first = last++) {
    while (!cut[first] && last < cut.size() && !cut[last]) ++last;
    const std::size_t count = last - first + 1;
    const std::vector<double> bent = curvatures(time.subspan(first, count), values.subspan(first, count), omega);
    for (std::size_t k = first; k < last; ++k)
      pieces.push_back({values[k], values[k + 1], bent[k - first], bent[k + 1 - first]});
  }
  const double step = time.back() - time[cut.size()];
  const std::array<double, 4> beyond =
      cut.back() ? std::array{values.back(), 0.0, 0.0, 0.0} : pieces.back().at(2 * step, step);
  pieces.push_back({values.back(), beyond[0], beyond[2], beyond[2]});
  for (std::size_t k = 0; k < pieces.size(); ++k)
    if (time[k + 1] > time[k]) confine(pieces[k], time[k + 1] - time[k], low, high, omega);
  return pieces;
}

}  // namespace

std::array<double, 4> Interpolant::Cubic::at(double t, double width) const {
  const double third = (last_curvature - first_curvature) / width;
  const double slope = (last - first) / width - width * (first_curvature / 2 + width * third / 6);
  return {first + t * (slope + t * (first_curvature / 2 + t * third / 6)),
          slope + t * (first_curvature + t * third / 2), first_curvature + t * third, third};
}

Interpolant::Interpolant(const Recording& record, double gain, double omega) : time_(record.time) {
  for (std::size_t k = 1; k < time_.size(); ++k)
    if (time_[k] - time_[k - 1] < same_instant) time_[k] = time_[k - 1];
  const std::vector<bool> crowded = crowded_pieces(time_);
  time_.push_back(2 * time_.back() - time_[time_.size() - 2]);
  for (std::size_t k = 0; k + 1 < time_.size(); ++k)
    if (time_[k + 1] > time_[k]) last_piece_ = k;
  for (int phase = 0; phase < 3; ++phase) {
    std::vector<double> values = record.volts[phase];
    for (double& value : values) value *= gain;
    pieces_[phase] = fit(time_, values, crowded, omega);
  }
}

std::size_t Interpolant::piece(double time) const {
  const auto after = std::ranges::upper_bound(time_, time + 2 * engine::time_tolerance(time)) - time_.begin();
  return std::clamp<std::size_t>(after, 1, last_piece_ + 1) - 1;
}

double Interpolant::next_piece(double time) const {
  const std::size_t k = piece(time);
  return k < last_piece_ ? time_[k + 1] : engine::never;
}

std::array<Phases, 4> Interpolant::terms(double time) const {
  const std::size_t k = piece(time);
  std::array<Phases, 4> result{};
  for (int phase = 0; phase < 3; ++phase) {
    const std::array<double, 4> own = pieces_[phase][k].at(std::max(0.0, time - time_[k]), time_[k + 1] - time_[k]);
    for (int order = 0; order < 4; ++order) result[order][phase] = own[order];
  }
  return result;
}

}  // namespace faultline::models
