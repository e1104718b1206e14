#pragma once

#include <cstddef>
#include <vector>

namespace faultline::output::report {

struct Points {
  std::vector<float> x;
  std::vector<float> y;
};

/// Divides a run into buckets, finer in the part that matters most.
class Buckets {
 public:
  /// At most `points` are kept of a run from 0 to `stop`.
  Buckets(double stop, double focus_from, double focus_to, std::size_t points);

  std::size_t index(double time) const;
  double widest() const { return outer_; }

 private:
  double from_;
  double to_;
  double inner_;
  double outer_;
};

/// Thins a signal to its first and last samples and the lowest and highest of each bucket, at their own times.
class Decimator {
 public:
  /// Samples that are not finite are left out.
  void add(std::size_t bucket, double time, double value);
  Points finish();

 private:
  struct Sample {
    double time = 0;
    double value = 0;
  };
  void keep(const Sample& sample);
  void close_bucket();

  Points points_;
  std::size_t bucket_ = 0;
  Sample lowest_;
  Sample highest_;
  Sample last_;
  double kept_until_ = 0;
};

}  // namespace faultline::output::report
