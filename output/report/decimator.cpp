#include "output/report/decimator.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace faultline::output::report {

Buckets::Buckets(double stop, double focus_from, double focus_to, std::size_t points)
    : from_(std::clamp(focus_from, 0.0, stop)), to_(std::clamp(focus_to, from_, stop)) {
  const double count = std::max(2.0, static_cast<double>(points) / 2 - 2);
  const double focus = to_ - from_;
  inner_ = outer_ = std::max(stop, std::numeric_limits<double>::min()) / count;
  if (focus > 0 && focus < stop / 2) {
    inner_ = 2 * focus / count;
    outer_ = 2 * (stop - focus) / count;
  }
}

std::size_t Buckets::index(double time) const {
  const double inside = std::clamp(time, from_, to_) - from_;
  return static_cast<std::size_t>(std::max(0.0, inside / inner_ + (time - inside) / outer_));
}

void Decimator::add(std::size_t bucket, double time, double value) {
  if (!std::isfinite(value)) return;
  last_ = {time, value};
  const bool first = points_.x.empty();
  if (first) {
    keep(last_);
  } else if (bucket != bucket_) {
    close_bucket();
  }
  if (first || bucket != bucket_ || value < lowest_.value) lowest_ = last_;
  if (first || bucket != bucket_ || value > highest_.value) highest_ = last_;
  bucket_ = bucket;
}

Points Decimator::finish() {
  if (!points_.x.empty()) {
    close_bucket();
    keep(last_);
  }
  return std::move(points_);
}

void Decimator::keep(const Sample& sample) {
  if (!points_.x.empty() && sample.time <= kept_until_) return;
  constexpr double largest = 1e30;  // of a diverging run; leaves room to scale an axis in single precision
  points_.x.push_back(static_cast<float>(sample.time));
  points_.y.push_back(static_cast<float>(std::clamp(sample.value, -largest, largest)));
  kept_until_ = sample.time;
}

void Decimator::close_bucket() {
  const bool rising = lowest_.time < highest_.time;
  keep(rising ? lowest_ : highest_);
  keep(rising ? highest_ : lowest_);
}

}  // namespace faultline::output::report
