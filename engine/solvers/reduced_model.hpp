#pragma once

#include <Eigen/Core>

#include "engine/circuit/kernels.hpp"
#include "engine/circuit/topology.hpp"

namespace faultline::engine {

/// A topology as the dense ODE z' = dynamics z, with z = [w; s]: the drive vector, then the fewest states that
/// describe the network. Half the square of s is the stored energy, so the matrix is well scaled, and s does not jump
/// when a drive does.
struct ReducedModel {
  explicit ReducedModel(const Topology& topology);

  int size() const { return static_cast<int>(dynamics.rows()); }
  /// The matrix that gives some probes from z.
  Eigen::MatrixXd outputs(const SparseRows& probes) const;

  int drives = 0;
  Eigen::MatrixXd dynamics;
  Eigen::MatrixXd unknowns;   ///< [x; w] from z
  PackedMatrices to_state;    ///< s from the storage
  PackedMatrices to_storage;  ///< the storage from z
};

PackedMatrices pack(const Eigen::MatrixXd& matrix);

}  // namespace faultline::engine
