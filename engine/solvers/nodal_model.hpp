#pragma once

#include <optional>
#include <span>
#include <vector>

#include "engine/circuit/sparse_matrix.hpp"
#include "engine/circuit/topology.hpp"
#include "engine/solvers/pade.hpp"
#include "engine/solvers/symmetric_factors.hpp"

namespace faultline::engine {

/// A topology as a nodal admittance network in the Laplace domain, with the stored values as current sources.
/// Its transforms are the free node voltages, then the drive vector, then the storage.
class NodalModel {
 public:
  /// The network's numbers for one step length.
  struct Step {
    double length = 0;
    std::vector<PolePair> factors;
    std::vector<PolePair> admittance;  ///< by branch
    std::vector<PolePair> history;     ///< by branch: its current for a stored value of 1 and no voltage
    std::vector<PolePair> resolvent;   ///< by drive: s / (s^2 + omega^2), then omega / (s^2 + omega^2)
    std::vector<PolePair> lags;        ///< by lag: 1 / (s + bandwidth)
  };

  /// What is added to the transform of a held drive: `size` times `weight`.
  struct Input {
    int offset;
    Complex size;
    PolePair weight;
  };

  explicit NodalModel(const Topology& topology);

  int transforms() const { return storage_at_ + topology_.circuit().storage_size(); }
  int drives_at() const { return nodes_; }
  /// A node's place in the transforms, or -1 if its voltage is not free.
  int place_of(int node) const { return place_of_node_[node]; }
  const Topology& topology() const { return topology_; }
  int storage_at() const { return storage_at_; }

  /// Allocates only the first time that it is given a Step.
  void prepare(double length, Step& step) const;
  void solve(const Step& step, const double* storage, const double* drives, PolePair* transforms,
             std::span<const Input> inputs = {}) const;

  /// Probes as rows on the transforms. Nothing if one needs the current of a capacitor or an ideal element.
  std::optional<SparseRows> rows_for(const SparseRows& probes) const;

 private:
  /// A branch's weight on one transform.
  struct Tap {
    int branch, place;
    double weight;
  };
  /// What a branch adds to one value of the matrix, or to one node from one drive.
  struct Stamp {
    int branch, place, drive;
    double weight;
  };

  /// A lag's input: a row on the transforms, and one on the currents of capacitor branches.
  struct LagInput {
    SparseRow transforms, capacitors;
  };

  SparseRow on_transforms(const SparseRow& row) const;
  std::optional<SparseRow> row_for(const SparseRow& probe) const;
  void order_nodes();
  void list_stamps();
  void list_lags();
  void transform_drives(const Step& step, const double* drives, std::span<const Input> inputs,
                        PolePair* transforms) const;
  void gather(const Step& step, const double* storage, PolePair* transforms) const;
  void find_storage(const Step& step, const double* storage, PolePair* transforms) const;

  const Topology& topology_;
  std::vector<int> place_of_node_;  ///< -1 if eliminated or floating
  int nodes_ = 0;
  int storage_at_ = 0;
  std::vector<Setting> branches_;  ///< inductors, then capacitors, then resistors
  std::vector<int> storage_of_branch_;
  int inductors_ = 0;
  int storing_ = 0;
  std::vector<SparseRow> across_;
  std::vector<int> branch_of_element_;
  std::optional<SymmetricFactors> matrix_;
  std::vector<Stamp> stamps_, forcings_;
  std::vector<Tap> injections_;
  SparseRows voltages_;  ///< by branch
  std::vector<LagInput> lag_inputs_;
  mutable std::vector<PolePair> sources_;
};

}  // namespace faultline::engine
