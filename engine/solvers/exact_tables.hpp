#pragma once

#include <array>
#include <map>
#include <vector>

#include "engine/solvers/flow.hpp"
#include "engine/solvers/integrator.hpp"
#include "engine/solvers/reduced_model.hpp"

namespace faultline::engine {

/// All that the tables depend on, besides the circuit and its probes.
struct TableLayout {
  explicit TableLayout(const Problem& problem);
  bool operator==(const TableLayout&) const = default;

  double period;
  int cells;  ///< of a trace's table, in a period
  std::vector<Drive> stepped;
};

/// What the exact solver works out for one switch state.
struct ExactTables {
  ExactTables(const Topology& topology, const Problem& problem);

  ReducedModel model;
  Flow flow;
  std::array<PackedMatrices, group_count> outputs;  // each made on first use
  std::array<PackedMatrices, group_count> traces;
  std::map<double, PackedMatrices> row_steps;  ///< exp(M output_step)
};

}  // namespace faultline::engine
