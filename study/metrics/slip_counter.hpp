#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>

#include "models/supply.hpp"

namespace faultline::study {

/// Counts the whole turns that a controller's angle gains or loses on the source that it meets. Locking on is no slip,
/// whichever way round it goes: after a start from zero, on meeting another source, or after a jump of half a turn.
class SlipCounter {
 public:
  explicit SlipCounter(const models::Supply& supply) : supply_(supply) {
    const models::Supply::Feed* feed = supply.at(before_start);
    if (feed == nullptr || !supply.starts_locked) return;
    source_ = feed->source.get();
    origin_ = source_angle_ = source_->angle(before_start) + feed->shift;
  }

  /// `angle` is how far the controller has turned since time 0. Call it several times a cycle.
  void look(double time, double angle, const double* memory) {
    const models::Supply::Feed* feed = supply_.at(time, memory);
    if (feed == nullptr) {
      source_ = nullptr;
      return;
    }
    const double now = feed->source->angle(time) + feed->shift;
    const double expected = source_angle_ + feed->source->omega(time) * (time - time_);
    const double jump = std::remainder(now - expected, turn);
    locking_ = locking_ || feed->source.get() != source_ || std::abs(jump) > turn * 150 / 360;
    source_ = feed->source.get();
    source_angle_ = expected + jump;
    time_ = time;
    if (locking_) {
      const double offset = std::remainder(origin_ + angle - source_angle_, turn);
      if (std::abs(offset) > turn / 4) return;
      source_angle_ = origin_ + angle - offset - turn * std::round(swing_ / turn);
      locking_ = false;
    }
    swing_ = origin_ + angle - source_angle_;
    widest_ = std::max(widest_, std::abs(swing_));
  }

  /// False if it has never met a source.
  bool applies() const { return time_ > 0; }
  double slips() const { return std::floor(widest_ / turn + 0.5); }

 private:
  static constexpr double turn = 2 * std::numbers::pi;
  static constexpr double before_start = -1e-12;

  const models::Supply& supply_;
  const models::Rotation* source_ = nullptr;
  double origin_ = 0;  ///< the controller's angle at time 0
  double time_ = 0, source_angle_ = 0, swing_ = 0, widest_ = 0;
  bool locking_ = false;
};

}  // namespace faultline::study
