#include "output/report/sweep_map.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace faultline::output::report {
namespace {

constexpr std::size_t most_cells = 120'000;
constexpr std::size_t longest_axis = 100;

std::size_t divide_up(std::size_t count, std::size_t by) { return (count + by - 1) / by; }

Axis merged(const Axis& axis, std::size_t per_cell) {
  Axis result{axis.name};
  for (std::size_t first = 0; first < axis.values.size(); first += per_cell) {
    const std::size_t last = std::min(first + per_cell, axis.values.size()) - 1;
    result.values.push_back(axis.values[first] + (last > first ? " … " + axis.values[last] : ""));
  }
  return result;
}

}  // namespace

SweepMap::SweepMap(std::vector<Axis> axes, std::size_t variants, std::vector<Measure> measures)
    : axes_(std::move(axes)), measures_(std::move(measures)) {
  std::vector<std::size_t> lengths;
  for (const Axis& axis : axes_) lengths.push_back(std::clamp<std::size_t>(axis.values.size(), 1, longest_axis));
  const auto cell_count = [&] {
    std::size_t count = variants * measures_.size();
    for (const std::size_t length : lengths) count *= length;
    return count;
  };
  while (cell_count() > most_cells && !lengths.empty() && std::ranges::max(lengths) > 1)
    --*std::ranges::max_element(lengths);
  for (std::size_t k = 0; k < axes_.size(); ++k) {
    values_per_cell_.push_back(std::max<std::size_t>(1, divide_up(axes_[k].values.size(), lengths[k])));
    axes_[k] = merged(axes_[k], values_per_cell_[k]);
    lengths[k] = axes_[k].values.size();
  }
  cells_.assign(cell_count(), std::numeric_limits<float>::quiet_NaN());
}

void SweepMap::add(std::span<const std::size_t> position, std::size_t variant, std::span<const double> values) {
  std::size_t cell = variant;
  for (std::size_t k = 0; k < axes_.size(); ++k)
    cell = cell * axes_[k].values.size() + position[k] / values_per_cell_[k];
  for (std::size_t k = 0; k < measures_.size(); ++k) {
    float& worst = cells_.at(cell * measures_.size() + k);
    const auto value = static_cast<float>(values[k]);
    worst = measures_[k].is_margin || measures_[k].low_is_worse ? std::fmin(worst, value) : std::fmax(worst, value);
  }
}

}  // namespace faultline::output::report
