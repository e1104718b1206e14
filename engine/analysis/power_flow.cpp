#include "engine/analysis/power_flow.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <optional>

#include "engine/circuit/normal_tree.hpp"
#include "engine/circuit/sparse_matrix.hpp"

namespace faultline::engine {
namespace {

constexpr Complex j{0, 1};
/// The iteration converges as |Z I / V|, which reaches 1 only at the limit of power transfer.
constexpr int most_iterations = 5000;

bool same_frequency(double a, double b) { return std::abs(a - b) <= 1e-12 * std::abs(a); }

/// The circuit's phasor equations at one frequency, on [x; w]. The row of a drive sets its value or, for an
/// injection, the current that it controls.
class PhasorNetwork {
 public:
  PhasorNetwork(const System& system, const State& state, double omega, bool inject)
      : system_(system), circuit_(system.circuit), known_(circuit_.unknowns() + circuit_.drive_size()) {
    std::vector<Entry<Complex>> entries;
    stamp_elements(state.switches, omega, entries);
    std::vector<bool> controlled(known_.size(), false);
    for (const Injection& injection : inject ? system.injections : std::vector<Injection>{}) {
      for (int part = 0; part < 2; ++part) {
        const int row = circuit_.unknowns() + injection.drive.offset + part;
        controlled[row] = true;
        for (const auto& [column, weight] : to_row(circuit_, injection.current[part]))
          entries.push_back({row, column, weight});
      }
    }
    for (int row = circuit_.nodes() + static_cast<int>(circuit_.elements().size()); row < std::ssize(known_); ++row)
      if (!controlled[row]) entries.push_back({row, row, 1});
    for (const Drive& drive : circuit_.drives())
      if (same_frequency(omega, drive.omega)) impose(drive, drive.get(state.drives.data()));
    for (const Fundamental& fundamental : system.fundamentals)
      if (same_frequency(omega, fundamental.omega))
        impose(fundamental.drive, fundamental.value * std::polar(1.0, omega * state.time));
    try {
      lu_.emplace(static_cast<int>(known_.size()), std::move(entries));
    } catch (const NumericalError&) {
      throw InputError(inject && !system.injections.empty() ? system.injections.front().owner.where : Location{},
                       fmt::format("there is no steady state at {:.6g} Hz: a converter has no path for its current, "
                                   "or a circuit without losses resonates. Use 'start: zero'",
                                   omega / (2 * std::numbers::pi)));
    }
  }

  /// Sets the right side of a drive's two rows to a vector that rotates forwards.
  void impose(const Drive& drive, Complex value) {
    known_[circuit_.unknowns() + drive.offset] = value;
    known_[circuit_.unknowns() + drive.offset + 1] = -j * value;
  }

  void solve() {
    solution_ = known_;
    lu_->solve(solution_.data());
  }

  Complex operator()(const Expression& expression) const {
    Complex sum = 0;
    for (const Term& term : expression.terms) sum += term.weight * solution_[circuit_.column(term)];
    return sum;
  }

  /// Gauss's iteration, from no current. It finds the high-voltage solution, which is the one a converter can hold.
  void balance_injections() {
    std::vector<Complex> currents(system_.injections.size());
    const Injection* worst = nullptr;
    for (int iteration = 0; iteration < most_iterations; ++iteration) {
      solve();
      double change = 0;
      for (std::size_t k = 0; k < currents.size(); ++k) {
        const Injection& injection = system_.injections[k];
        const Complex wanted =
            injection.wanted_current(((*this)(injection.voltage[0]) + j * (*this)(injection.voltage[1])) / 2.0);
        const double step = std::abs(wanted - currents[k]) / (system_.current_scale + std::abs(currents[k]));
        if (!(step <= change)) {
          change = std::isfinite(step) ? step : never;
          worst = &injection;
        }
        // Damped, because reactive-current support on a weak grid would make the plain iteration swing.
        currents[k] += (iteration < 100 ? 1 : 0.3) * (wanted - currents[k]);
        impose(injection.drive, currents[k]);
      }
      if (change < 1e-13 || (iteration > most_iterations / 2 && change < 1e-9)) return;
      if (change == never) break;
    }
    if (worst != nullptr)
      throw InputError(worst->owner.where,
                       fmt::format("the operating point of '{}' is infeasible: the grid cannot carry that active and "
                                   "reactive power at any voltage. Lower the references or strengthen the grid",
                                   worst->owner.name));
  }

  void add_storage(State& state) const {
    int own = circuit_.nodes();
    for (const Element& element : circuit_.elements()) {
      const Setting& setting = element.setting(state.switches);
      if (setting.mass() > 0)
        state.storage[element.storage] += (setting.c > 0 ? (*this)(element.across) : solution_[own]).real();
      ++own;
    }
  }

 private:
  void stamp_elements(const Switches& switches, double omega, std::vector<Entry<Complex>>& entries) const {
    std::vector<bool> floating(circuit_.nodes(), false);
    for (const int node : find_normal_tree(circuit_, switches).floating) {
      floating[node] = true;
      entries.push_back({node, node, 1});
    }
    int own = circuit_.nodes();
    for (const Element& element : circuit_.elements()) {
      const Setting& s = element.setting(switches);
      entries.push_back({own, own, s.open ? 1 : s.c > 0 ? j / (omega * s.c) : -Complex(s.r, omega * s.l)});
      for (const auto& [column, weight] : s.open ? SparseRow{} : to_row(circuit_, element.across)) {
        entries.push_back({own, column, weight});
        if (column < circuit_.nodes() && !floating[column]) entries.push_back({column, own, weight});
      }
      ++own;
    }
  }

  const System& system_;
  const Circuit& circuit_;
  std::vector<Complex> known_;
  std::vector<Complex> solution_;
  std::optional<SparseLu<Complex>> lu_;
};

}  // namespace

std::vector<double> driving_frequencies(const System& system, const State& state) {
  std::vector<double> found;
  const auto add = [&](double omega) {
    if (omega != 0 && std::ranges::none_of(found, [&](double other) { return same_frequency(omega, other); }))
      found.push_back(omega);
  };
  for (const Drive& drive : system.circuit.drives())
    if (drive.get(state.drives.data()) != 0.0) add(drive.omega);
  for (const Fundamental& fundamental : system.fundamentals) add(fundamental.omega);
  return found;
}

State phasor_state(const System& system, double time) {
  State state = zero_state(system, time);
  Frame frame = state.frame();
  frame.settling = true;
  const std::vector<double> frequencies = driving_frequencies(system, state);
  if (frequencies.empty() && !system.injections.empty())
    throw InputError(system.injections.front().owner.where,
                     "the operating point is infeasible: no source gives the converter a voltage to follow");
  for (const double omega : frequencies) {
    const bool first = omega == frequencies.front();
    PhasorNetwork network(system, state, omega, first);
    if (first) {
      network.balance_injections();
      for (const auto& start : system.starters) start(frame, omega, std::cref(network));
    } else {
      network.solve();
    }
    network.add_storage(state);
  }
  for (const auto& equilibrium : system.equilibria) equilibrium(frame, state.storage.data());
  return state;
}

}  // namespace faultline::engine
