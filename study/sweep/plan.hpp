#pragma once

#include <string>
#include <vector>

#include "input/scenario_file.hpp"

namespace faultline::study {

/// One swept path, or one list of named cases.
struct Axis {
  struct Point {
    std::string label;
    std::vector<input::Setting> settings;
  };
  std::string name;
  std::vector<Point> points;
};

/// Every combination of the axes' points and the variants. Cases count from 0 here and from 1 for users; the first
/// axis changes slowest and the variant fastest.
class SweepPlan {
 public:
  /// Throws an InputError for a malformed `sweep`, or one with too many cases.
  explicit SweepPlan(const input::ScenarioFile& file);

  const std::vector<Axis>& axes() const { return axes_; }
  const std::vector<std::string>& variants() const { return variants_; }
  /// The file's variants that were not chosen.
  const std::vector<std::string>& left_out() const { return left_out_; }
  std::size_t size() const { return size_; }

  std::size_t variant_of(std::size_t index) const { return index % variants_.size(); }
  /// One for each axis.
  std::vector<std::string> labels(std::size_t index) const;
  std::vector<input::Setting> settings(std::size_t index) const;
  /// The case that has the first point of each of those axes, and is otherwise the same.
  std::size_t at_first_points(std::size_t index, const std::vector<bool>& axes) const;
  /// Such as "nominal, fault.phases=ag".
  std::string describe(std::size_t index) const;

  /// Cases of one variant in which every point of every axis appears, but at most `limit` of them.
  std::vector<std::size_t> sample(std::size_t variant, std::size_t limit) const;

 private:
  std::vector<const Axis::Point*> points(std::size_t index) const;

  std::vector<Axis> axes_;
  std::vector<std::string> variants_, left_out_;
  std::size_t size_ = 0;
};

}  // namespace faultline::study
