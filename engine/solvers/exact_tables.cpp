#include "engine/solvers/exact_tables.hpp"

namespace faultline::engine {
namespace {

/// Linear interpolation over so many cells a period gives traces at the edges' own times.
constexpr int trace_cells = 64;

std::vector<Drive> stepped_drives(const System& system) {
  std::vector<Drive> drives;
  drives.reserve(system.modulators.size());
  for (const Modulator& modulator : system.modulators) drives.push_back(modulator.drive);
  if (system.links.empty()) return drives;
  if (drives.size() != 1) return {};
  // A link's ramps take the place of the edges of its drives.
  for (const Link& link : system.links) {
    for (const Link::Tap& tap : link.taps) {
      std::erase_if(drives, [&](const Drive& drive) { return drive.offset == tap.nominal.offset; });
      drives.push_back(tap.rest);
    }
  }
  return drives;
}

}  // namespace

TableLayout::TableLayout(const Problem& problem)
    : period(problem.period),
      cells(problem.system.modulators.empty() && problem.system.links.empty() ? problem.points : trace_cells),
      stepped(stepped_drives(problem.system)) {}

ExactTables::ExactTables(const Topology& topology, const Problem& problem)
    : model(topology), flow(model, problem.period, stepped_drives(problem.system)) {}

}  // namespace faultline::engine
