#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "engine/run/simulation.hpp"
#include "engine/solvers/driven_integrator.hpp"
#include "engine/solvers/edge_fit.hpp"

namespace faultline::engine {
namespace {

constexpr std::array<std::string_view, 4> names{"exact", "sparse", "cvode", "ida"};

// In stored values. A dense step costs their square and a sparse one their number, but the sparse solver
// factorises anew at every PWM edge that it cannot take inside a step.
constexpr int most_dense = 120;
constexpr int most_dense_switched = 400;
constexpr int most_dense_at_all = 2000;
// In switched bridges. A dense edge costs as much as a step once their tables of responses are too large to keep.
constexpr std::size_t most_dense_bridges = 4;
constexpr std::size_t most_tabulated_bridges = 7;
/// In watched values, where nothing is sampled: a sparse step is then never halved for a drive's step.
constexpr std::size_t most_dense_watched = 48;

/// Whether `sparse`, at the usual tolerance, would take the edges in no more steps than there are bridges.
bool suits_sparse_edges(const System& system) {
  double period = never;
  for (const Sampler& sampler : system.samplers) period = std::min(period, sampler.period);
  try {
    const Topology topology(system.circuit, system.circuit.initial_switches());
    const NodalModel model(topology);
    const std::optional<SparseRows> watched = model.rows_for(to_rows(system.circuit, system.watch));
    if (!watched) return false;
    const EdgedDrives edged(system);
    const std::optional<EdgeFit> fit = fit_edges(system, edged, model, *watched, period, SimulationOptions{}.rtol);
    return fit && period <= fit->longest * static_cast<double>(edged.drives.size());
  } catch (const InputError&) {
    return false;  // it cannot run this circuit
  }
}

bool sparse_is_faster(const System& system) {
  const int size = system.circuit.storage_size();
  const std::size_t bridges = system.modulators.size();
  if (size <= most_dense && passes_samples(system)) return suits_sparse_edges(system);
  if (bridges == 0) return size > most_dense || (system.samplers.empty() && system.watch.size() > most_dense_watched);
  if (size > (bridges > most_tabulated_bridges ? most_dense : most_dense_switched)) return true;
  return bridges > most_dense_bridges && suits_sparse_edges(system);
}

Solver fastest_solver(const System& system) {
  const int size = system.circuit.storage_size();
  if (controllers_are_driven(system) && size <= most_dense) return Solver::exact;
  if (!system.continuous.empty()) return size <= most_dense ? Solver::cvode : Solver::ida;
  if (system.circuit.has_linear_plant()) return size <= most_dense_at_all ? Solver::exact : Solver::ida;
  return sparse_is_faster(system) ? Solver::sparse : Solver::exact;
}

}  // namespace

std::string_view solver_name(Solver solver) { return names.at(static_cast<std::size_t>(solver)); }

Solver choose_solver(const System& system, std::string_view name, const Location& where) {
  const auto* found = std::ranges::find(names, name);
  if (found == names.end()) return fastest_solver(system);
  const auto solver = static_cast<Solver>(found - names.begin());
  if (((solver == Solver::exact && !controllers_are_driven(system)) || solver == Solver::sparse) &&
      !system.continuous.empty()) {
    const Owner& owner = system.continuous.front().owner;
    throw InputError(owner.where, fmt::format("'{}' is a continuous controller, which the solver '{}' cannot run: "
                                              "choose cvode, ida or auto, or give it a sample_rate",
                                              owner.name, name));
  }
  if (solver == Solver::sparse && system.circuit.has_linear_plant())
    throw InputError(where, "the solver 'sparse' takes circuits only: choose another for a linear plant");
  if ((solver == Solver::exact || solver == Solver::cvode) && system.circuit.storage_size() > most_dense_at_all)
    throw InputError(where, fmt::format("the solver '{}' is dense and limited to {} states, and this system has {}: "
                                        "choose auto, sparse or ida",
                                        name, most_dense_at_all, system.circuit.storage_size()));
  return solver;
}

}  // namespace faultline::engine
