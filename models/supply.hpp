#pragma once

#include <algorithm>
#include <memory>
#include <vector>

namespace faultline::models {

/// How a source's positive sequence turns. Before time 0 nothing has happened yet.
class Rotation {
 public:
  virtual ~Rotation() = default;
  /// Of phase a, give or take whole turns.
  virtual double angle(double time) const = 0;
  virtual double omega(double time) const = 0;
  /// The rate at which its frequency is set to change, in rad/s^2.
  virtual double acceleration(double /*time*/) const { return 0; }
  /// False while its voltage is set to 0.
  virtual bool live(double /*time*/) const { return true; }
};

/// The source that a converter meets over a run: the nearest by impedance that closed breakers join it to.
struct Supply {
  struct Feed {
    double start = 0;
    std::shared_ptr<const Rotation> source;  ///< null on an island
    double shift = 0;                        ///< rad that transformers add on the way
    std::vector<int> trips;                  ///< places in memory of the trips that open a breaker on the way
    int leader = -1;  ///< on an island, the largest converter that forms it, in Model::converters
  };

  std::vector<Feed> feeds;  ///< by time; the first holds before the run
  bool starts_locked = true;

  const Feed& planned(double time) const { return *(std::ranges::upper_bound(feeds, time, {}, &Feed::start) - 1); }

  /// Null on an island. Without the run's `memory`, nothing has tripped.
  const Feed* at(double time, const double* memory = nullptr) const {
    const Feed& feed = planned(time);
    const bool cut = memory != nullptr && std::ranges::any_of(feed.trips, [&](int trip) { return memory[trip] != 0; });
    return feed.source && !cut ? &feed : nullptr;
  }
};

}  // namespace faultline::models
