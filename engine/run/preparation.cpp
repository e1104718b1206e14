#include "engine/run/preparation.hpp"

namespace faultline::engine {
namespace {

constexpr int most_shared = 120;  // stored values

}  // namespace

std::shared_ptr<Preparation> Preparation::of(const Problem& problem, Shelf<Preparation>* shelf) {
  const Circuit& circuit = problem.system.circuit;
  if (shelf == nullptr || circuit.storage_size() > most_shared) return std::make_shared<Preparation>(problem, false);
  const TableLayout layout(problem);
  const auto fits = [&](const Preparation& kept) {
    return kept.source_->circuit == circuit && kept.source_->probes == problem.probes && kept.source_->layout == layout;
  };
  return shelf->borrow(fits, [&](const auto& /*spare*/) { return std::make_unique<Preparation>(problem, true); });
}

Preparation::Preparation(const Problem& problem, bool shared)
    : source_(shared ? std::optional(Source{problem.system.circuit, problem.probes, TableLayout(problem)})
                     : std::nullopt),
      circuit_(shared ? source_->circuit : problem.system.circuit),
      topologies_(circuit_),
      tables_(circuit_) {}

}  // namespace faultline::engine
