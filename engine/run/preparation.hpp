#pragma once

#include <memory>
#include <optional>

#include "base/shelf.hpp"
#include "engine/solvers/exact_tables.hpp"

namespace faultline::engine {

/// What is worked out for each switch state of a circuit. Runs of equal circuits can use it in turn.
class Preparation {
 public:
  /// From the shelf, if there is one and the circuit is small enough to keep several. The run must record nothing.
  static std::shared_ptr<Preparation> of(const Problem& problem, Shelf<Preparation>* shelf);

  Preparation(const Problem& problem, bool shared);

  const Topology& topology(const Switches& switches) { return topologies_.get(switches, circuit_, switches); }
  TopologyCache<ExactTables>& tables() { return tables_; }

 private:
  struct Source {
    Circuit circuit;
    std::array<SparseRows, group_count> probes;
    TableLayout layout;
  };

  std::optional<Source> source_;  ///< only if it is shared, and so outlives its first system
  const Circuit& circuit_;
  TopologyCache<Topology> topologies_;
  TopologyCache<ExactTables> tables_;
};

}  // namespace faultline::engine
