#include "engine/solvers/nodal_model.hpp"

#include <algorithm>

#include "engine/circuit/instructions.hpp"

namespace faultline::engine {

NodalModel::NodalModel(const Topology& topology) : topology_(topology) {
  const Circuit& circuit = topology.circuit();
  place_of_node_.assign(circuit.nodes(), -1);
  std::vector<bool> floating(circuit.nodes(), false);
  for (const int node : topology.tree().floating) floating[node] = true;
  for (int node = 0; node < circuit.nodes(); ++node)
    if (!floating[node] && topology.tree().voltages[node] == SparseRow{{node, 1}}) place_of_node_[node] = nodes_++;
  storage_at_ = nodes_ + circuit.drive_size();

  branch_of_element_.assign(circuit.elements().size(), -1);
  for (int kind = 0; kind < 3; ++kind) {
    for (std::size_t k = 0; k < circuit.elements().size(); ++k) {
      const Element& element = circuit.elements()[k];
      const Setting& setting = element.setting(topology.switches());
      if (setting.open || setting.ideal() || kind != (setting.c > 0 ? 1 : setting.l > 0 ? 0 : 2)) continue;
      branch_of_element_[k] = static_cast<int>(branches_.size());
      branches_.push_back(setting);
      storage_of_branch_.push_back(element.storage);
      across_.push_back(on_transforms(to_row(circuit, element.across)));
    }
    if (kind < 2) (kind == 0 ? inductors_ : storing_) = static_cast<int>(branches_.size());
  }
  order_nodes();
  list_stamps();
  list_lags();
  sources_.resize(storing_);
  voltages_ = SparseRows(across_);
}

/// From a row on the nodes and drives of [x; w].
SparseRow NodalModel::on_transforms(const SparseRow& row) const {
  const Circuit& circuit = topology_.circuit();
  SparseRow result;
  for (const auto& [column, weight] : row) {
    if (column >= circuit.unknowns()) result.emplace_back(nodes_ + column - circuit.unknowns(), weight);
    if (column >= circuit.nodes()) continue;
    for (const auto& [other, factor] : topology_.tree().voltages[column]) {
      const int place = other < circuit.nodes() ? place_of_node_[other] : nodes_ + other - circuit.nodes();
      if (place >= 0) result.emplace_back(place, weight * factor);
    }
  }
  compress(result);
  return result;
}

void NodalModel::order_nodes() {
  std::vector<std::pair<int, int>> pairs;
  for (const SparseRow& row : across_)
    for (const auto& first : row)
      for (const auto& second : row)
        if (first.first < second.first && second.first < nodes_) pairs.emplace_back(first.first, second.first);
  matrix_.emplace(nodes_, pairs);
  for (int& place : place_of_node_)
    if (place >= 0) place = matrix_->position(place);
  for (SparseRow& row : across_)
    for (auto& entry : row)
      if (entry.first < nodes_) entry.first = matrix_->position(entry.first);
}

void NodalModel::list_stamps() {
  for (int branch = 0; branch < std::ssize(branches_); ++branch) {
    for (const auto& [place, weight] : across_[branch]) {
      if (place >= nodes_) continue;
      if (branch < storing_) injections_.push_back({branch, place, weight});
      for (const auto& [other, factor] : across_[branch]) {
        if (other >= nodes_) forcings_.push_back({branch, place, other, weight * factor});
        if (other <= place) stamps_.push_back({branch, matrix_->place(place, other), 0, weight * factor});
      }
    }
  }
}

void NodalModel::list_lags() {
  const Circuit& circuit = topology_.circuit();
  for (const BlockState& lag : circuit.states()) {
    LagInput& input = lag_inputs_.emplace_back();
    SparseRow rest;
    for (const auto& [column, weight] : to_row(circuit, lag.input)) {
      const int element = column - circuit.nodes();
      const int branch = element >= 0 && element < std::ssize(branch_of_element_) ? branch_of_element_[element] : -1;
      if (branch >= inductors_ && branch < storing_) {
        input.capacitors.emplace_back(branch, weight);
      } else {
        rest.emplace_back(column, weight);
      }
    }
    std::optional<SparseRow> row = row_for(rest);
    if (!row)
      throw InputError(circuit.owner(lag).where,
                       "the solver 'sparse' cannot filter the current of an ideal element: choose another");
    input.transforms = std::move(*row);
  }
}

void NodalModel::prepare(double length, Step& step) const {
  const PolePair s = 1 / length * pade_poles();
  step.length = length;
  step.admittance.resize(branches_.size());
  step.history.resize(storing_);
  for (int k = 0; k < std::ssize(branches_); ++k) {
    const Setting& setting = branches_[k];
    step.admittance[k] = setting.c > 0 ? setting.c * s : (PolePair::constant(setting.r) + setting.l * s).inverse();
    if (k < storing_) step.history[k] = setting.c > 0 ? PolePair::constant(-setting.c) : setting.l * step.admittance[k];
  }
  step.factors.assign(matrix_->values(), {});
  for (const Stamp& stamp : stamps_) step.factors[stamp.place] += stamp.weight * step.admittance[stamp.branch];
  matrix_->factorise(step.factors.data());

  step.resolvent.clear();
  for (const Drive& drive : topology_.circuit().drives()) {
    const PolePair scale = (s * s + PolePair::constant(drive.omega * drive.omega)).inverse();
    step.resolvent.push_back(s * scale);
    step.resolvent.push_back(drive.omega * scale);
  }
  step.lags.clear();
  for (const BlockState& lag : topology_.circuit().states())
    step.lags.push_back((s + PolePair::constant(lag.bandwidth)).inverse());
}

void NodalModel::solve(const Step& step, const double* storage, const double* drives, PolePair* transforms,
                       std::span<const Input> inputs) const {
  vectorised([&] {
    transform_drives(step, drives, inputs, transforms);
    gather(step, storage, transforms);
  });
  matrix_->solve(step.factors.data(), transforms);
  vectorised([&] { find_storage(step, storage, transforms); });
}

void NodalModel::transform_drives(const Step& step, const double* drives, std::span<const Input> inputs,
                                  PolePair* transforms) const {
  const PolePair* resolvent = step.resolvent.data();
  for (const Drive& drive : topology_.circuit().drives()) {
    PolePair* out = transforms + nodes_ + drive.offset;
    for (int k = 2 * drive.degree; k >= 0; k -= 2) {
      const double real = drives[drive.offset + k];
      const double imag = drives[drive.offset + k + 1];
      out[k] = real * resolvent[0] + -imag * resolvent[1];
      out[k + 1] = imag * resolvent[0] + real * resolvent[1];
      if (k == 2 * drive.degree) continue;
      out[k] += out[k + 2] * resolvent[0] + -1 * (out[k + 3] * resolvent[1]);
      out[k + 1] += out[k + 3] * resolvent[0] + out[k + 2] * resolvent[1];
    }
    resolvent += 2;
  }
  for (const Input& input : inputs) {
    transforms[nodes_ + input.offset] += input.size.real() * input.weight;
    transforms[nodes_ + input.offset + 1] += input.size.imag() * input.weight;
  }
}

/// The currents that enter each node.
void NodalModel::gather(const Step& step, const double* storage, PolePair* transforms) const {
  std::fill_n(transforms, nodes_, PolePair{});
  for (int k = 0; k < storing_; ++k) sources_[k] = storage[storage_of_branch_[k]] * step.history[k];
  for (const Tap& tap : injections_) transforms[tap.place] -= tap.weight * sources_[tap.branch];
  for (const Stamp& stamp : forcings_)
    transforms[stamp.place] -= stamp.weight * (step.admittance[stamp.branch] * transforms[stamp.drive]);
}

void NodalModel::find_storage(const Step& step, const double* storage, PolePair* transforms) const {
  PolePair* stored = transforms + storage_at_;
  for (int k = 0; k < inductors_; ++k)
    stored[storage_of_branch_[k]] = step.admittance[k] * voltages_.dot(k, transforms) + sources_[k];
  for (int k = inductors_; k < storing_; ++k) stored[storage_of_branch_[k]] = voltages_.dot(k, transforms);

  for (std::size_t k = 0; k < lag_inputs_.size(); ++k) {
    PolePair input;
    for (const auto& [place, weight] : lag_inputs_[k].transforms) input += weight * transforms[place];
    for (const auto& [branch, weight] : lag_inputs_[k].capacitors)
      input += weight * (step.admittance[branch] * stored[storage_of_branch_[branch]] + sources_[branch]);
    const BlockState& lag = topology_.circuit().states()[k];
    stored[lag.storage] = step.lags[k] * (lag.bandwidth * input + PolePair::constant(storage[lag.storage]));
  }
}

std::optional<SparseRow> NodalModel::row_for(const SparseRow& probe) const {
  const Circuit& circuit = topology_.circuit();
  const auto elements = static_cast<int>(circuit.elements().size());
  SparseRow row = on_transforms(probe);
  for (const auto& [column, weight] : probe) {
    const int element = column - circuit.nodes();
    if (element < 0 || column >= circuit.unknowns()) continue;
    if (element >= elements) {
      row.emplace_back(storage_at_ + circuit.states()[element - elements].storage, weight);
      continue;
    }
    if (circuit.elements()[element].setting(topology_.switches()).open) continue;
    const int branch = branch_of_element_[element];
    if (branch < 0 || branches_[branch].c > 0) return std::nullopt;
    if (branch < inductors_) row.emplace_back(storage_at_ + storage_of_branch_[branch], weight);
    if (branch >= inductors_) add_scaled(row, weight / branches_[branch].r, across_[branch]);
  }
  compress(row);
  return row;
}

std::optional<SparseRows> NodalModel::rows_for(const SparseRows& probes) const {
  std::vector<SparseRow> rows;
  for (int index = 0; index < probes.rows(); ++index) {
    std::optional<SparseRow> row = row_for(probes.row(index));
    if (!row) return std::nullopt;
    rows.push_back(std::move(*row));
  }
  return SparseRows(rows);
}

}  // namespace faultline::engine
