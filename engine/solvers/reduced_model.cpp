#include "engine/solvers/reduced_model.hpp"

#include <Eigen/QR>
#include <cmath>

namespace faultline::engine {
namespace {

/// Columns that span the storage which obeys the cut sets and loops, orthonormal in energy.
Eigen::MatrixXd free_directions(const Topology& topology) {
  const std::vector<double>& mass = topology.mass();
  const auto& constraints = topology.tree().constraints;
  std::vector<int> place(mass.size(), -1);
  int active = 0;
  for (std::size_t k = 0; k < mass.size(); ++k)
    if (mass[k] > 0) place[k] = active++;

  Eigen::MatrixXd normals = Eigen::MatrixXd::Zero(active, std::ssize(constraints));
  for (int k = 0; k < normals.cols(); ++k)
    for (const auto& [column, weight] : constraints[k].row)
      if (column < std::ssize(mass)) normals(place[column], k) = weight / std::sqrt(mass[column]);
  Eigen::MatrixXd basis = Eigen::MatrixXd::Identity(active, active);
  if (!constraints.empty()) basis = Eigen::HouseholderQR<Eigen::MatrixXd>(normals).householderQ();

  Eigen::MatrixXd directions = Eigen::MatrixXd::Zero(std::ssize(mass), active - normals.cols());
  for (int k = 0; k < directions.rows(); ++k)
    if (place[k] >= 0) directions.row(k) = basis.row(place[k]).tail(directions.cols()) / std::sqrt(mass[k]);
  return directions;
}

}  // namespace

ReducedModel::ReducedModel(const Topology& topology) : drives(topology.circuit().drive_size()) {
  const Circuit& circuit = topology.circuit();
  const Eigen::MatrixXd directions = free_directions(topology);
  const Eigen::Index states = directions.cols();
  const Eigen::Index total = drives + states;

  Eigen::MatrixXd storage = Eigen::MatrixXd::Zero(circuit.storage_size(), total);
  storage.rightCols(states) = directions;
  unknowns.resize(circuit.unknowns() + drives, total);
  for (Eigen::Index k = 0; k < total; ++k) {
    const Eigen::VectorXd z = Eigen::VectorXd::Unit(total, k);
    if (k < drives) topology.project(storage.col(k).data(), z.data());
    topology.solve(storage.col(k).data(), z.data(), unknowns.col(k).data());
  }

  const Eigen::Map<const Eigen::VectorXd> mass(topology.mass().data(), circuit.storage_size());
  const Eigen::MatrixXd coordinates = directions.transpose() * mass.asDiagonal();
  dynamics = Eigen::MatrixXd::Zero(total, total);
  dynamics.bottomRows(states) = coordinates * outputs(topology.rates());
  const std::vector<SparseRow> rates = drive_rates(circuit);
  for (int row = 0; row < drives; ++row)
    for (const auto& [column, weight] : rates[row]) dynamics(row, column) = weight;
  if (!dynamics.allFinite()) throw NumericalError("the circuit's values span too many orders of magnitude");
  to_state = pack(coordinates);
  to_storage = pack(storage);
}

Eigen::MatrixXd ReducedModel::outputs(const SparseRows& probes) const {
  Eigen::MatrixXd matrix(probes.rows(), unknowns.cols());
  for (Eigen::Index k = 0; k < matrix.cols(); ++k) probes.multiply(unknowns.col(k).data(), matrix.col(k).data());
  return matrix;
}

PackedMatrices pack(const Eigen::MatrixXd& matrix) {
  PackedMatrices packed(static_cast<int>(matrix.rows()), static_cast<int>(matrix.cols()));
  packed.push_back(matrix.data());
  return packed;
}

}  // namespace faultline::engine
