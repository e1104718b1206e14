#pragma once

#include <utility>
#include <vector>

#include "engine/solvers/pade.hpp"

namespace faultline::engine {

/// L D L' of a sparse nodal admittance matrix, at both Pade poles at once.
///
/// KLU would do the job, but one pole at a time and with pivoting. A passive network's admittance needs no pivoting
/// in the right half-plane, so the whole elimination is a fixed list of operations, worked out here once.
class SymmetricFactors {
 public:
  /// `pairs` are the places of the off-diagonal entries.
  SymmetricFactors(int size, const std::vector<std::pair<int, int>>& pairs);

  /// Where an unknown stands in the vectors that `solve` takes. The order keeps the factors sparse.
  int position(int unknown) const { return position_[unknown]; }
  int size() const { return static_cast<int>(position_.size()); }
  int values() const { return size() + static_cast<int>(entries_.size()); }
  /// Where the entry for two positions is stored among the values.
  int place(int first, int second) const;

  /// Turns the matrix's values into its factors.
  void factorise(PolePair* values) const;
  void solve(const PolePair* factors, PolePair* x) const;

 private:
  struct Entry {
    int row, column;
  };

  std::vector<int> position_;
  std::vector<int> starts_;     ///< of each column's entries
  std::vector<Entry> entries_;  ///< below the diagonal, column by column
  std::vector<int> targets_;    ///< of the updates, in the order in which `factorise` makes them
  std::vector<int> schedule_;   ///< the entries, ordered so that neighbours seldom wait for each other
};

}  // namespace faultline::engine
