#include "engine/circuit/normal_tree.hpp"

#include <fmt/format.h>

#include <fmt/ranges.h>
#include <algorithm>
#include <cmath>
#include <set>

namespace faultline::engine {
namespace {

/// Gaussian elimination, one equation at a time. Columns below `nodes` may be pivots; the rest are symbols.
/// On a graph this is union-find with path compression.
class Elimination {
 public:
  explicit Elimination(int nodes) : nodes_(nodes), solved_(nodes), eliminated_(nodes, false) {}

  bool is_free(int node) const { return !eliminated_[node]; }

  /// The row with every eliminated node replaced.
  SparseRow reduce(const SparseRow& row) {
    for (const auto& [column, weight] : row) refresh(column);
    return substitute(row);
  }

  /// Takes the reduced row = 0 as the equation of one of its nodes. False if it has none left.
  bool eliminate(SparseRow row) {
    auto pivot = row.end();
    for (auto entry = row.begin(); entry != row.end() && entry->first < nodes_; ++entry)
      if (pivot == row.end() || std::abs(entry->second) >= 0.999 * std::abs(pivot->second)) pivot = entry;
    if (pivot == row.end()) return false;
    const auto [node, weight] = *pivot;
    row.erase(pivot);
    for (auto& entry : row) entry.second /= -weight;
    solved_[node] = std::move(row);
    eliminated_[node] = true;
    return true;
  }

  void drop_symbols() {
    for (SparseRow& row : solved_) std::erase_if(row, [&](const auto& entry) { return entry.first >= nodes_; });
  }

 private:
  bool solved(int column) const { return column < nodes_ && eliminated_[column]; }

  bool stale(int column) const {
    return solved(column) && std::ranges::any_of(solved_[column], [&](const auto& e) { return solved(e.first); });
  }

  SparseRow substitute(const SparseRow& row) const {
    SparseRow result;
    for (const auto& [column, weight] : row) {
      if (!solved(column)) result.emplace_back(column, weight);
      if (!solved(column)) continue;
      for (const auto& [other, factor] : solved_[column]) result.emplace_back(other, weight * factor);
    }
    compress(result);
    return result;
  }

  /// Rewrites a node's solution in free nodes only. Chains can be as long as the network, hence no recursion.
  void refresh(int column) {
    if (!stale(column)) return;
    std::vector<int> pending{column};
    while (!pending.empty()) {
      const int node = pending.back();
      const auto next = std::ranges::find_if(solved_[node], [&](const auto& entry) { return stale(entry.first); });
      if (next != solved_[node].end()) {
        pending.push_back(next->first);
      } else {
        solved_[node] = substitute(solved_[node]);
        pending.pop_back();
      }
    }
  }

  int nodes_;
  std::vector<SparseRow> solved_;
  std::vector<bool> eliminated_;
};

/// Columns are the nodes, then the drive vector, then one symbol for each element's own voltage.
class TreeSearch {
 public:
  TreeSearch(const Circuit& circuit, const Switches& switches)
      : circuit_(circuit), switches_(switches), nodes_(circuit.nodes()), symbols_(nodes_ + circuit.drive_size()) {}

  NormalTree run() {
    std::vector<int> ideal = select([](const Setting& s) { return s.ideal(); });
    std::stable_partition(ideal.begin(), ideal.end(), [&](int k) { return !is_contact(k); });
    for (const int k : ideal) add_ideal(k);
    for (int node = 0; node < nodes_; ++node) {
      tree_.voltages.push_back(elimination_.reduce({{node, 1}}));
      std::erase_if(tree_.voltages.back(), [&](const auto& entry) { return entry.first >= symbols_; });
    }
    for (const int k : select([](const Setting& s) { return s.c > 0; })) add_capacitor(k);
    elimination_.drop_symbols();
    for (const int k : select([](const Setting& s) { return s.mass() == 0 && s.r > 0; }))
      elimination_.eliminate(elimination_.reduce(incidence(k)));
    add_inductors(select([](const Setting& s) { return s.c == 0 && s.l > 0; }));
    return std::move(tree_);
  }

 private:
  bool is_contact(int element) const { return circuit_.elements()[element].switch_index >= 0; }

  std::vector<int> select(bool (*wanted)(const Setting&)) const {
    std::vector<int> found;
    for (int k = 0; k < std::ssize(circuit_.elements()); ++k) {
      const Setting& setting = circuit_.elements()[k].setting(switches_);
      if (!setting.open && wanted(setting)) found.push_back(k);
    }
    return found;
  }

  SparseRow incidence(int element) const {
    SparseRow row;
    for (const Term& term : circuit_.elements()[element].across.terms)
      if (term.kind == Unknown::node) row.emplace_back(term.index, term.weight);
    return row;
  }

  /// across - (the element's own voltage) = 0, reduced.
  SparseRow equation(int element) {
    SparseRow row = incidence(element);
    for (const Term& term : circuit_.elements()[element].across.terms)
      if (term.kind == Unknown::drive) row.emplace_back(nodes_ + term.index, term.weight);
    row.emplace_back(symbols_ + element, -1);
    return elimination_.reduce(row);
  }

  void add_ideal(int element) {
    SparseRow row = equation(element);
    if (elimination_.eliminate(row)) return;
    if (row.front().first >= symbols_) {
      // Beside a contact, a fixed joint such as a line's section of no length has no resistance at all.
      if (is_contact(element))
        std::erase_if(row, [&](const auto& entry) { return !is_contact(entry.first - symbols_); });
      for (auto& entry : row) entry.first += nodes_ - symbols_;
      tree_.shares.emplace_back(nodes_ + element, std::move(row));
      return;
    }
    std::set<std::string> names;
    for (const auto& [column, weight] : row)
      if (column >= symbols_) names.insert(circuit_.owner(circuit_.elements()[column - symbols_]).name);
    throw InputError(circuit_.owner(circuit_.elements()[element]).where,
                     fmt::format("ideal sources or short circuits are in parallel ('{}'), so their current is "
                                 "undefined: give one of them a series resistance or inductance",
                                 fmt::join(names, "', '")));
  }

  void add_capacitor(int element) {
    const SparseRow row = equation(element);
    if (elimination_.eliminate(row)) return;
    Constraint loop{.redundant = nodes_ + element};
    for (const auto& [column, weight] : row) {
      if (column < symbols_) {
        loop.row.emplace_back(circuit_.storage_size() + column - nodes_, weight);
      } else if (const Element& member = circuit_.elements()[column - symbols_]; !member.setting(switches_).ideal()) {
        loop.row.emplace_back(member.storage, weight);
      }
    }
    compress(loop.row);
    tree_.constraints.push_back(std::move(loop));
  }

  /// A node that is still free is tied to the rest by inductors alone, or by nothing.
  void add_inductors(const std::vector<int>& inductors) {
    std::vector<SparseRow> cut_sets(nodes_);
    for (const int k : inductors)
      for (const auto& [node, weight] : elimination_.reduce(incidence(k)))
        cut_sets[node].emplace_back(circuit_.elements()[k].storage, weight);
    for (const int k : inductors) elimination_.eliminate(elimination_.reduce(incidence(k)));
    for (int node = 0; node < nodes_; ++node) {
      if (elimination_.is_free(node)) {
        tree_.floating.push_back(node);
      } else if (!cut_sets[node].empty()) {
        tree_.constraints.push_back({std::move(cut_sets[node]), node});
      }
    }
  }

  const Circuit& circuit_;
  const Switches& switches_;
  int nodes_;
  int symbols_;
  Elimination elimination_{nodes_};
  NormalTree tree_;
};

}  // namespace

void compress(SparseRow& row) {
  constexpr double cancelled = 1e-10;  // relative to the parts of the sum
  std::ranges::sort(row);
  std::size_t kept = 0;
  for (std::size_t k = 0; k < row.size();) {
    const int column = row[k].first;
    double sum = 0;
    double size = 0;
    for (; k < row.size() && row[k].first == column; ++k) {
      sum += row[k].second;
      size += std::abs(row[k].second);
    }
    if (std::abs(sum) > cancelled * size) row[kept++] = {column, sum};
  }
  row.resize(kept);
}

NormalTree find_normal_tree(const Circuit& circuit, const Switches& switches) {
  return TreeSearch(circuit, switches).run();
}

}  // namespace faultline::engine
