#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "engine/run/simulation.hpp"

namespace faultline::engine {
namespace {

constexpr std::array<std::string_view, 4> names{"exact", "sparse", "cvode", "ida"};

// In stored values. A dense step costs their square and a sparse one their number, but the sparse solver
// factorises anew at every PWM edge.
constexpr int most_dense = 120;
constexpr int most_dense_switched = 400;
constexpr int most_dense_at_all = 2000;

Solver fastest_solver(const System& system) {
  const int size = system.circuit.storage_size();
  if (!system.continuous.empty()) return size <= most_dense ? Solver::cvode : Solver::ida;
  if (size <= (system.modulators.empty() ? most_dense : most_dense_switched)) return Solver::exact;
  if (!system.circuit.has_linear_plant()) return Solver::sparse;
  return size <= most_dense_at_all ? Solver::exact : Solver::ida;
}

}  // namespace

std::string_view solver_name(Solver solver) { return names.at(static_cast<std::size_t>(solver)); }

Solver choose_solver(const System& system, std::string_view name, const Location& where) {
  const auto* found = std::ranges::find(names, name);
  if (found == names.end()) return fastest_solver(system);
  const auto solver = static_cast<Solver>(found - names.begin());
  if ((solver == Solver::exact || solver == Solver::sparse) && !system.continuous.empty()) {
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
