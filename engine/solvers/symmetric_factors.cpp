#include "engine/solvers/symmetric_factors.hpp"

#include <amd.h>

#include <algorithm>
#include <new>
#include <numeric>

#include "engine/circuit/instructions.hpp"
#include "engine/circuit/sparse_matrix.hpp"

namespace faultline::engine {
namespace {

std::vector<int> minimum_degree_positions(int size, const std::vector<std::pair<int, int>>& pairs) {
  std::vector<Entry<double>> entries;
  entries.reserve(pairs.size() + size);
  for (const auto& [row, column] : pairs) entries.push_back({row, column, 1});
  for (int k = 0; k < size; ++k) entries.push_back({k, k, 1});
  const SparseColumns<double> pattern(size, std::move(entries));
  std::vector<int> order(size);
  if (size > 0 && amd_order(size, pattern.starts.data(), pattern.rows.data(), order.data(), nullptr, nullptr) < AMD_OK)
    throw std::bad_alloc();
  std::vector<int> positions(size);
  for (int k = 0; k < size; ++k) positions[order[k]] = k;
  return positions;
}

}  // namespace

SymmetricFactors::SymmetricFactors(int size, const std::vector<std::pair<int, int>>& pairs)
    : position_(minimum_degree_positions(size, pairs)), starts_{0} {
  std::vector<std::vector<int>> below(size);
  for (const auto& [first, second] : pairs)
    below[std::min(position_[first], position_[second])].push_back(std::max(position_[first], position_[second]));
  std::vector<int> height(size, 0);  // in the elimination tree
  for (int column = 0; column < size; ++column) {
    std::vector<int>& rows = below[column];
    std::ranges::sort(rows);
    rows.erase(std::unique(rows.begin(), rows.end()), rows.end());
    for (const int row : rows) entries_.push_back({row, column});
    starts_.push_back(static_cast<int>(entries_.size()));
    if (rows.empty()) continue;
    below[rows.front()].insert(below[rows.front()].end(), rows.begin() + 1, rows.end());
    height[rows.front()] = std::max(height[rows.front()], height[column] + 1);
  }
  for (int column = 0; column < size; ++column)
    for (int a = starts_[column]; a < starts_[column + 1]; ++a)
      for (int b = a; b < starts_[column + 1]; ++b) targets_.push_back(place(entries_[a].row, entries_[b].row));
  schedule_.resize(entries_.size());
  std::iota(schedule_.begin(), schedule_.end(), 0);
  std::ranges::stable_sort(schedule_, {}, [&](int k) { return height[entries_[k].column]; });
}

int SymmetricFactors::place(int first, int second) const {
  if (first == second) return first;
  const auto [column, row] = std::minmax(first, second);
  const auto found = std::ranges::lower_bound(entries_.begin() + starts_[column],
                                              entries_.begin() + starts_[column + 1], row, {}, &Entry::row);
  return size() + static_cast<int>(found - entries_.begin());
}

void SymmetricFactors::factorise(PolePair* values) const {
  PolePair* lower = values + size();
  auto target = targets_.begin();
  for (int column = 0; column < size(); ++column) {
    values[column] = values[column].inverse();
    for (int a = starts_[column]; a < starts_[column + 1]; ++a) {
      const PolePair multiplier = lower[a] * values[column];
      for (int b = a; b < starts_[column + 1]; ++b) values[*target++] -= multiplier * lower[b];
      lower[a] = multiplier;
    }
  }
}

void SymmetricFactors::solve(const PolePair* factors, PolePair* x) const {
  const int count = size();
  const PolePair* lower = factors + count;
  vectorised([&] {
    for (const int k : schedule_) x[entries_[k].row] -= lower[k] * x[entries_[k].column];
    for (int k = 0; k < count; ++k) x[k] = x[k] * factors[k];
    std::for_each(schedule_.rbegin(), schedule_.rend(),
                  [&](int k) { x[entries_[k].column] -= lower[k] * x[entries_[k].row]; });
  });
}

}  // namespace faultline::engine
