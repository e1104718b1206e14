#include "engine/circuit/topology.hpp"

#include <algorithm>
#include <utility>

namespace faultline::engine {

std::vector<SparseRow> drive_rates(const Circuit& circuit) {
  std::vector<SparseRow> rows(circuit.drive_size());
  for (const Drive& drive : circuit.drives()) {
    for (int k = 0; k <= drive.degree; ++k) {
      const int real = drive.offset + 2 * k;
      if (drive.omega != 0) rows[real].emplace_back(real + 1, -drive.omega);
      if (drive.omega != 0) rows[real + 1].emplace_back(real, drive.omega);
      for (int part = 0; part < 2 && k < drive.degree; ++part) rows[real + part].emplace_back(real + part + 2, 1);
    }
  }
  return rows;
}

Topology::Topology(const Circuit& circuit, Switches switches)
    : circuit_(circuit),
      switches_(std::move(switches)),
      tree_(find_normal_tree(circuit, switches_)),
      mass_(circuit.storage_size(), 0),
      stored_(circuit.unknowns(), -1),
      impulses_(tree_.constraints.size()) {
  write_equations();
  factorise();
}

void Topology::write_equations() {
  std::vector<SparseRow> rates(circuit_.storage_size());
  std::vector<SparseRow> balance(circuit_.unknowns());
  int own = circuit_.nodes();
  for (const Element& element : circuit_.elements()) {
    const Setting& setting = element.setting(switches_);
    SparseRow drop = to_row(circuit_, element.across);
    for (const auto& [column, weight] : drop)
      if (column < circuit_.nodes() && !setting.open) balance[column].emplace_back(own, weight);
    if (setting.r > 0) drop.emplace_back(own, -setting.r);

    const bool inductor = setting.mass() > 0 && setting.c == 0;
    balance[own] = setting.open || inductor ? SparseRow{{own, 1}} : drop;
    if (setting.mass() > 0) {
      mass_[element.storage] = setting.mass();
      stored_[own] = element.storage;
      add_scaled(rates[element.storage], 1 / setting.mass(), inductor ? drop : SparseRow{{own, 1}});
    }
    ++own;
  }
  for (const BlockState& state : circuit_.states()) {
    mass_[state.storage] = 1;
    rates[state.storage] = to_row(circuit_, state.derivative);
    balance[own] = {{own, 1}};
    stored_[own++] = state.storage;
  }

  for (const auto& [current, share] : tree_.shares) balance[current] = share;
  for (const int node : tree_.floating) balance[node] = {{node, 1}};
  const std::vector<SparseRow> drives = drive_rates(circuit_);
  for (const Constraint& constraint : tree_.constraints) {
    SparseRow derivative;
    for (const auto& [column, weight] : constraint.row) {
      if (column < circuit_.storage_size()) {
        add_scaled(derivative, weight, rates[column]);
        continue;
      }
      const SparseRow& rate = drives[column - circuit_.storage_size()];
      steps_move_charge_ |= rate.empty();
      for (const auto& [other, factor] : rate) derivative.emplace_back(circuit_.unknowns() + other, weight * factor);
    }
    compress(derivative);
    balance[constraint.redundant] = std::move(derivative);
    stored_[constraint.redundant] = -1;
  }
  rates_ = SparseRows(rates);
  balance_ = SparseRows(balance);
}

void Topology::factorise() {
  const int unknowns = circuit_.unknowns();
  std::vector<Entry<double>> entries;
  std::vector<SparseRow> forcing(unknowns);
  for (int row = 0; row < unknowns; ++row) {
    for (const auto& [column, weight] : balance_.row(row)) {
      if (column < unknowns) entries.push_back({row, column, weight});
      if (column >= unknowns) forcing[row].emplace_back(column - unknowns, weight);
    }
  }
  forcing_ = SparseRows(forcing);
  balance_lu_.emplace(unknowns, std::move(entries));

  // With K the constraints and m the masses, the impulses that restore K q = 0 solve (K m^-1 K') impulses = K q.
  std::vector<SparseRow> members(mass_.size());
  for (int row = 0; row < std::ssize(tree_.constraints); ++row)
    for (const auto& [column, weight] : tree_.constraints[row].row)
      if (column < circuit_.storage_size()) members[column].emplace_back(row, weight);
  std::vector<Entry<double>> stiffness;
  for (std::size_t k = 0; k < members.size(); ++k)
    for (const auto& [row, left] : members[k])
      for (const auto& [column, right] : members[k]) stiffness.push_back({row, column, left * right / mass_[k]});
  impulse_lu_.emplace(static_cast<int>(tree_.constraints.size()), std::move(stiffness));
}

void Topology::solve(const double* storage, const double* drives, double* values) const {
  const int unknowns = circuit_.unknowns();
  for (int row = 0; row < unknowns; ++row)
    values[row] = (stored_[row] < 0 ? 0 : storage[stored_[row]]) - forcing_.dot(row, drives);
  balance_lu_->solve(values);
  std::copy_n(drives, circuit_.drive_size(), values + unknowns);
}

void Topology::project(double* storage, const double* drives) const {
  const int size = circuit_.storage_size();
  for (std::size_t row = 0; row < impulses_.size(); ++row) {
    impulses_[row] = 0;
    for (const auto& [column, weight] : tree_.constraints[row].row)
      impulses_[row] += weight * (column < size ? storage[column] : drives[column - size]);
  }
  impulse_lu_->solve(impulses_.data());
  for (std::size_t row = 0; row < impulses_.size(); ++row)
    for (const auto& [column, weight] : tree_.constraints[row].row)
      if (column < size) storage[column] -= weight * impulses_[row] / mass_[column];
}

void Topology::adopt(const Topology& previous, double* storage, const double* drives) const {
  for (const Element& element : circuit_.elements()) {
    if (element.storage < 0) continue;
    const double before = previous.mass_[element.storage];
    const double after = mass_[element.storage];
    storage[element.storage] *= after == 0 ? 0 : std::min(before, after) / after;
  }
  project(storage, drives);
}

}  // namespace faultline::engine
