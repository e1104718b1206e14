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
    stamp_lags(omega, entries);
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
                       fmt::format("there is no steady state at {:.6g} Hz: a converter is cut off from every source "
                                   "and has no path for its current, "
                                   "or a circuit without losses resonates. Check the breakers, or use 'start: zero'",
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

  /// The parts of the voltage at an injection that turn forwards and backwards.
  Complex forward(const Injection& at) const { return ((*this)(at.voltage[0]) + j * (*this)(at.voltage[1])) / 2.0; }
  Complex backward(const Injection& at) const { return ((*this)(at.voltage[0]) - j * (*this)(at.voltage[1])) / 2.0; }

  /// Gauss's iteration, from no current. It finds the high-voltage solution, which is the one a converter can hold.
  /// Returns the injection that is furthest from one, or null if all have it.
  const Injection* balance_injections() {
    std::vector<Complex> currents(system_.injections.size());
    const Injection* worst = nullptr;
    for (int iteration = 0; iteration < most_iterations; ++iteration) {
      solve();
      double change = 0;
      for (std::size_t k = 0; k < currents.size(); ++k) {
        const Injection& injection = system_.injections[k];
        const Complex wanted = injection.wanted_current(forward(injection));
        const double step = std::abs(wanted - currents[k]) / (system_.current_scale + std::abs(currents[k]));
        if (!(step <= change)) {
          change = std::isfinite(step) ? step : never;
          worst = &injection;
        }
        // Damped, because reactive-current support on a weak grid would make the plain iteration swing.
        currents[k] += (iteration < 100 ? 1 : 0.3) * (wanted - currents[k]);
        impose(injection.drive, currents[k]);
      }
      if (change < 1e-13 || (iteration > most_iterations / 2 && change < 1e-9)) return nullptr;
      if (change == never) break;
    }
    return worst;
  }

  void add_storage(State& state) const {
    int own = circuit_.nodes();
    for (const Element& element : circuit_.elements()) {
      const Setting& setting = element.setting(state.switches);
      if (setting.mass() > 0)
        state.storage[element.storage] += (setting.c > 0 ? (*this)(element.across) : solution_[own]).real();
      ++own;
    }
    for (const BlockState& block : circuit_.states()) state.storage[block.storage] += solution_[own++].real();
  }

 private:
  /// Each block state's row already holds a 1, which leaves a linear plant at rest.
  void stamp_lags(double omega, std::vector<Entry<Complex>>& entries) const {
    int own = circuit_.nodes() + static_cast<int>(circuit_.elements().size());
    for (const BlockState& block : circuit_.states()) {
      for (const auto& [column, weight] : to_row(circuit_, block.input))
        entries.push_back({own, column, -weight * block.bandwidth / Complex(block.bandwidth, omega)});
      ++own;
    }
  }

  void stamp_elements(const Switches& switches, double omega, std::vector<Entry<Complex>>& entries) const {
    std::vector<bool> floating(circuit_.nodes(), false);
    const NormalTree tree = find_normal_tree(circuit_, switches);
    for (const int node : tree.floating) {
      floating[node] = true;
      entries.push_back({node, node, 1});
    }
    std::vector<bool> shared(circuit_.unknowns(), false);
    for (const auto& [current, share] : tree.shares) {
      shared[current] = true;
      for (const auto& [column, weight] : share) entries.push_back({current, column, weight});
    }
    int own = circuit_.nodes();
    for (const Element& element : circuit_.elements()) {
      const Setting& s = element.setting(switches);
      if (!shared[own])
        entries.push_back({own, own, s.open ? 1 : s.c > 0 ? j / (omega * s.c) : -Complex(s.r, omega * s.l)});
      for (const auto& [column, weight] : s.open ? SparseRow{} : to_row(circuit_, element.across)) {
        if (!shared[own]) entries.push_back({own, column, weight});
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

/// What the sources of one frequency give at an injection while no converter has any current, in pu.
struct IdleVoltage {
  double omega = 0;
  double forward = 0, backward = 0;

  double size() const { return std::hypot(forward, backward); }
  double hertz() const { return omega / (2 * std::numbers::pi); }
};

/// For each injection, its idle voltages from the largest down.
std::vector<std::vector<IdleVoltage>> idle_voltages(const System& system, const State& state,
                                                    const std::vector<double>& frequencies) {
  std::vector<std::vector<IdleVoltage>> found(system.injections.size());
  for (const double omega : frequencies) {
    PhasorNetwork network(system, state, omega, true);
    network.solve();
    for (std::size_t k = 0; k < found.size(); ++k)
      found[k].push_back({omega, std::abs(network.forward(system.injections[k])) / system.voltage_scale,
                          std::abs(network.backward(system.injections[k])) / system.voltage_scale});
  }
  for (auto& voltages : found) std::ranges::stable_sort(voltages, std::greater{}, &IdleVoltage::size);
  return found;
}

/// What is wrong with the voltages that a converter meets, if it is to start at `omega`. Empty if nothing is.
std::string fault_of_supply(const std::vector<IdleVoltage>& voltages, double omega) {
  const IdleVoltage& main = voltages.front();
  if (!(main.size() > 1e-6))
    return "no source gives it a voltage to follow. It is cut off from every source by an open breaker, or its source "
           "is at 0 V";
  if (main.backward > 1.4 * main.forward)
    return "the voltage that it meets is negative sequence, with its phases in the order a, c, b. If that is a "
           "replayed record, swap two of its 'channels'";
  if (main.omega != omega)
    return fmt::format(
        "its source is at {:.6g} Hz and another converter's at {:.6g} Hz, but a steady start has one "
        "frequency. Use 'start: zero'",
        main.hertz(), omega / (2 * std::numbers::pi));
  if (voltages.size() > 1 && voltages[1].size() > 0.1 * main.size())
    return fmt::format(
        "it meets sources at both {:.6g} Hz and {:.6g} Hz, which have no steady state together. Give "
        "them one 'frequency', or use 'start: zero'",
        main.hertz(), voltages[1].hertz());
  if (main.backward > 0.3 * main.forward)
    return fmt::format(
        "the voltage that it meets is unbalanced from the start, with {:.3g} pu of positive and {:.3g} pu of negative "
        "sequence. "
        "If that is a replayed record, check the order and polarity of its 'channels', and open its 'window' before "
        "the fault",
        main.forward, main.backward);
  if (main.forward < 0.8)
    return fmt::format(
        "even without any current it meets only {:.3g} pu of the base voltage. Check the sources' "
        "voltages and phases, a record's scale, the transformers' ratios and the loads",
        main.forward);
  return {};
}

/// Blames the grid's strength only if every converter meets a sound voltage.
InputError infeasible(const System& system, const State& state, const std::vector<double>& frequencies,
                      const Injection& worst) {
  const auto refusal = [](const Injection& injection, const std::string& cause) {
    return InputError(injection.owner.where,
                      fmt::format("the operating point of '{}' is infeasible: {}", injection.owner.name, cause));
  };
  const auto voltages = idle_voltages(system, state, frequencies);
  for (std::size_t k = 0; k < voltages.size(); ++k)
    if (const std::string cause = fault_of_supply(voltages[k], frequencies.front()); !cause.empty())
      return refusal(system.injections[k], cause);
  return refusal(worst,
                 "the grid cannot carry that active and reactive power at any voltage. Lower the references or "
                 "strengthen the grid");
}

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
  if (found.size() > 1 && !system.injections.empty()) {
    const auto followed = std::ranges::find(found, idle_voltages(system, state, found).front().front().omega);
    std::rotate(found.begin(), followed, followed + 1);
  }
  return found;
}

State phasor_state(const System& system, double time) {
  State state = zero_state(system, time);
  Frame frame = state.frame();
  frame.settling = true;
  const std::vector<double> frequencies = driving_frequencies(system, state);
  if (frequencies.empty() && !system.injections.empty())
    throw InputError(system.injections.front().owner.where,
                     "the operating point is infeasible: no source gives the converter a voltage to follow, since "
                     "every source is at 0 V");
  for (const double omega : frequencies) {
    const bool first = omega == frequencies.front();
    PhasorNetwork network(system, state, omega, first);
    if (first) {
      if (const Injection* worst = network.balance_injections()) throw infeasible(system, state, frequencies, *worst);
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
