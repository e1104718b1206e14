#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <vector>

namespace faultline::output::report {

struct Axis {
  std::string name;
  std::vector<std::string> values;
};

struct Measure {
  std::string name;
  std::string unit;
  bool is_margin = false;     ///< negative fails
  bool low_is_worse = false;  ///< always so for a margin
};

/// The worst value of each measure over a sweep's parameters. Its size is bounded: in a large sweep, neighbouring
/// values of a parameter share a cell.
class SweepMap {
 public:
  SweepMap() = default;
  SweepMap(std::vector<Axis> axes, std::size_t variants, std::vector<Measure> measures);

  /// `position` holds the index of each parameter's value. A value is NaN if the case has none, and infinite, on the
  /// bad side, if the case failed.
  void add(std::span<const std::size_t> position, std::size_t variant, std::span<const double> values);

  const std::vector<Axis>& axes() const { return axes_; }
  const std::vector<Measure>& measures() const { return measures_; }
  /// By variant, then along the axes, the last fastest, then by measure.
  const std::vector<float>& cells() const { return cells_; }

 private:
  std::vector<Axis> axes_;
  std::vector<std::size_t> values_per_cell_;
  std::vector<Measure> measures_;
  std::vector<float> cells_;
};

}  // namespace faultline::output::report
