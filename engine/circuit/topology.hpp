#pragma once

#include <optional>
#include <vector>

#include "engine/circuit/circuit.hpp"
#include "engine/circuit/normal_tree.hpp"
#include "engine/circuit/sparse_matrix.hpp"

namespace faultline::engine {

/// A circuit's equations in one switch state, as a sparse system of index 1. With q the stored currents and voltages,
/// w the drive vector and x the unknowns:
///
///     q' = rates [x; w]        balance [x; w] = (q, in the rows that `stored` names)
///
/// An equation that a cut set or loop makes redundant is replaced by the derivative of that cut set or loop.
class Topology {
 public:
  Topology(const Circuit& circuit, Switches switches);

  const Circuit& circuit() const { return circuit_; }
  const Switches& switches() const { return switches_; }
  const NormalTree& tree() const { return tree_; }
  /// The inductance or capacitance behind each stored value; 0 where the element is open.
  const std::vector<double>& mass() const { return mass_; }
  const SparseRows& rates() const { return rates_; }
  const SparseRows& balance() const { return balance_; }
  /// For each row of `balance`, the stored value on its right side, or -1.
  const std::vector<int>& stored() const { return stored_; }
  /// Whether a held drive stands directly across capacitors, so that its steps move charge at once.
  bool steps_move_charge() const { return steps_move_charge_; }

  /// Fills `values` with [x; w].
  void solve(const double* storage, const double* drives, double* values) const;
  /// Makes the storage obey the cut sets and loops, conserving flux and charge.
  void project(double* storage, const double* drives) const;
  /// Carries storage over from another switch state. Where an inductance or capacitance changes, what is added
  /// starts empty and what is removed takes its share along, so no energy appears.
  void adopt(const Topology& previous, double* storage, const double* drives) const;

 private:
  void write_equations();
  void factorise();

  const Circuit& circuit_;
  Switches switches_;
  NormalTree tree_;
  std::vector<double> mass_;
  SparseRows rates_;
  SparseRows balance_;
  SparseRows forcing_;  ///< the columns of `balance` that belong to w
  std::vector<int> stored_;
  bool steps_move_charge_ = false;
  std::optional<SparseLu<double>> balance_lu_;
  std::optional<SparseLu<double>> impulse_lu_;
  mutable std::vector<double> impulses_;
};

/// The rows of w' = S w.
std::vector<SparseRow> drive_rates(const Circuit& circuit);

}  // namespace faultline::engine
