#include "engine/analysis/power_flow.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <memory>
#include <numbers>
#include <optional>

#include "engine/analysis/islands.hpp"
#include "engine/analysis/newton.hpp"
#include "engine/circuit/normal_tree.hpp"
#include "engine/circuit/sparse_matrix.hpp"

namespace faultline::engine {
namespace {

constexpr Complex j{0, 1};
/// The iteration converges as |Z I / V|, which reaches 1 only at the limit of power transfer.
constexpr int most_iterations = 5000;

bool same_frequency(double a, double b) { return std::abs(a - b) <= 1e-12 * std::abs(a); }

/// The circuit's phasor equations at one frequency, on [x; w]. The row of a drive sets its value or, for an
/// injection that is among `injected`, the current that it controls. An `island` is solved without the sources.
class PhasorNetwork {
 public:
  PhasorNetwork(const System& system, const State& state, double omega, Injections injected, bool island = false)
      : system_(system),
        circuit_(system.circuit),
        omega_(omega),
        injected_(std::move(injected)),
        known_(circuit_.unknowns() + circuit_.drive_size()) {
    std::vector<Entry<Complex>> entries;
    stamp_elements(state.switches, omega, entries);
    stamp_lags(omega, entries);
    std::vector<bool> controlled(known_.size(), false);
    for (const Injection* injection : injected_) {
      for (int part = 0; part < 2; ++part) {
        const int row = circuit_.unknowns() + injection->drive.offset + part;
        controlled[row] = true;
        for (const auto& [column, weight] : to_row(circuit_, injection->current[part]))
          entries.push_back({row, column, weight});
      }
    }
    for (int row = circuit_.nodes() + static_cast<int>(circuit_.elements().size()); row < std::ssize(known_); ++row)
      if (!controlled[row]) entries.push_back({row, row, 1});
    for (const Drive& drive : circuit_.drives())
      if (!island && same_frequency(omega, drive.omega)) impose(drive, drive.get(state.drives.data()));
    for (const Fundamental& fundamental : system.fundamentals)
      if (!island && same_frequency(omega, fundamental.omega))
        impose(fundamental.drive, fundamental.value * std::polar(1.0, omega * state.time));
    try {
      lu_.emplace(static_cast<int>(known_.size()), std::move(entries));
    } catch (const NumericalError&) {
      throw InputError(injected_.empty() ? Location{} : injected_.front()->owner.where,
                       fmt::format("there is no steady state at {:.6g} Hz: a converter is cut off from every source "
                                   "and has no path for its current, "
                                   "or a circuit without losses resonates. Check the breakers, or use 'start: zero'",
                                   omega / (2 * std::numbers::pi)));
    }
  }

  double omega() const { return omega_; }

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
    std::vector<Complex> currents(injected_.size());
    for (const Injection* injection : injected_) impose(injection->drive, 0);
    const Injection* worst = nullptr;
    for (int iteration = 0; iteration < most_iterations; ++iteration) {
      solve();
      double change = 0;
      for (std::size_t k = 0; k < currents.size(); ++k) {
        const Injection& injection = *injected_[k];
        const Complex wanted = injection.wanted_current(forward(injection));
        const double step = std::abs(wanted - currents[k]) / (system_.current_scale + std::abs(currents[k]));
        if (!(step <= change)) {
          change = std::isfinite(step) ? step : never;
          worst = &injection;
        }
        // Damped, because reactive-current support on a weak grid would make the plain iteration swing.
        currents[k] += std::min(iteration < 100 ? 1 : 0.3, injection.longest_step) * (wanted - currents[k]);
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
  double omega_;
  Injections injected_;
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
                                                    const Injections& injections,
                                                    const std::vector<double>& frequencies) {
  std::vector<std::vector<IdleVoltage>> found(injections.size());
  for (const double omega : frequencies) {
    PhasorNetwork network(system, state, omega, injections);
    network.solve();
    for (std::size_t k = 0; k < found.size(); ++k)
      found[k].push_back({omega, std::abs(network.forward(*injections[k])) / system.voltage_scale,
                          std::abs(network.backward(*injections[k])) / system.voltage_scale});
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

InputError refusal(const Injection& injection, const std::string& cause) {
  return InputError(injection.owner.where,
                    fmt::format("the operating point of '{}' is infeasible: {}", injection.owner.name, cause));
}

/// Blames the grid's strength only if every converter meets a sound voltage.
InputError infeasible(const System& system, const State& state, const Injections& injections,
                      const std::vector<double>& frequencies, const Injection& worst) {
  const auto voltages = idle_voltages(system, state, injections, frequencies);
  for (std::size_t k = 0; k < voltages.size(); ++k)
    if (const std::string cause = fault_of_supply(voltages[k], frequencies.front()); !cause.empty())
      return refusal(*injections[k], cause);
  return refusal(worst,
                 "the grid cannot carry that active and reactive power at any voltage. Lower the references or "
                 "strengthen the grid");
}

/// The flow of an area in which some converters form the grid. Their voltages are the unknowns, and on an island the
/// frequency too, with the first one's terminal at an angle of 0 at time 0.
class FormedFlow {
 public:
  /// An `omega` of 0 marks an island.
  FormedFlow(const System& system, const State& state, const Injections& area, double omega)
      : system_(system), state_(state), island_(omega == 0), omega_(island_ ? system.usual_omega : omega) {
    for (const Injection* injection : area) (injection->droops ? forming_ : following_).push_back(injection);
    // Each starts in phase with the voltage that it meets, which transformers may have turned.
    PhasorNetwork idle(system, state, omega_, {area.begin() + (island_ ? 1 : 0), area.end()}, island_);
    if (island_) idle.impose(area.front()->drive, system.voltage_scale);
    idle.solve();
    const double origin = island_ ? std::arg(idle.forward(*area.front())) : 0;
    for (const Injection* injection : forming_)
      guess_.insert(guess_.end(), {1, std::arg(idle.forward(*injection)) - origin});
    if (island_) guess_.push_back(1);
  }

  /// Null if there is none. On a grid each starts at its reactive power, unless that leaves it too little voltage.
  std::unique_ptr<PhasorNetwork> solve() {
    constexpr double least_voltage = 0.75;
    for (const bool holds_voltage : {false, true}) {
      if (island_ && !holds_voltage) continue;
      if (!solve_newton([&](const std::vector<double>& at) { return errors(at, holds_voltage); }, guess_)) continue;
      const auto sags = [&](const Injection* at) {
        return std::abs(network_->forward(*at)) < least_voltage * system_.voltage_scale;
      };
      if (holds_voltage || std::ranges::none_of(forming_, sags)) return std::move(network_);
    }
    return nullptr;
  }

 private:
  /// The unknowns are each voltage's size and angle, then the frequency, in pu.
  std::vector<double> errors(const std::vector<double>& unknowns, bool holds_voltage) {
    const double omega = island_ ? unknowns.back() * omega_ : omega_;
    if (omega < omega_ / 2 || omega > 2 * omega_) return {};
    if (!network_ || network_->omega() != omega)
      network_ = std::make_unique<PhasorNetwork>(system_, state_, omega, following_, island_);
    const Complex turn = island_ ? std::polar(1.0, omega * state_.time) : 1;
    for (std::size_t k = 0; k < forming_.size(); ++k)
      network_->impose(forming_[k]->drive,
                       system_.voltage_scale * unknowns[2 * k] * std::polar(1.0, unknowns[2 * k + 1]) * turn);
    if (network_->balance_injections() != nullptr) return {};
    std::vector<double> found;
    for (const Injection* injection : forming_) {
      const Complex error = injection->droops(std::cref(*network_), omega, holds_voltage);
      found.insert(found.end(), {error.real(), error.imag()});
    }
    if (island_) found.push_back(std::arg(network_->forward(*forming_.front()) / turn));
    return found;
  }

  const System& system_;
  const State& state_;
  bool island_;
  double omega_;
  Injections forming_, following_;
  std::vector<double> guess_;
  std::unique_ptr<PhasorNetwork> network_;
};

std::unique_ptr<PhasorNetwork> island_flow(const System& system, const State& state, const Injections& island) {
  std::unique_ptr<PhasorNetwork> network = FormedFlow(system, state, island, 0).solve();
  if (!network)
    throw refusal(*island.front(),
                  "the droops of its island find no balance between half and twice the base frequency. Bring the "
                  "references nearer to the load, lower 'droop', or shorten the lines");
  return network;
}

/// At the first of the sources' frequencies.
std::unique_ptr<PhasorNetwork> grid_flow(const System& system, const State& state, const Injections& area,
                                         const std::vector<double>& frequencies) {
  if (!area.empty() && area.front()->droops) {
    if (auto network = FormedFlow(system, state, area, frequencies.front()).solve()) return network;
    throw infeasible(system, state, area, frequencies, *area.front());
  }
  auto network = std::make_unique<PhasorNetwork>(system, state, frequencies.front(), area);
  if (const Injection* worst = network->balance_injections())
    throw infeasible(system, state, area, frequencies, *worst);
  return network;
}

std::vector<double> source_frequencies(const System& system, const State& state, const Injections& followers) {
  std::vector<double> found;
  const auto add = [&](double omega) {
    if (omega != 0 && std::ranges::none_of(found, [&](double other) { return same_frequency(omega, other); }))
      found.push_back(omega);
  };
  for (const Drive& drive : system.circuit.drives())
    if (drive.get(state.drives.data()) != 0.0) add(drive.omega);
  for (const Fundamental& fundamental : system.fundamentals) add(fundamental.omega);
  if (found.size() > 1 && !followers.empty()) {
    const auto followed =
        std::ranges::find(found, idle_voltages(system, state, followers, found).front().front().omega);
    std::rotate(found.begin(), followed, followed + 1);
  }
  return found;
}

}  // namespace

std::vector<double> driving_frequencies(const System& system, const State& state) {
  const Areas areas = find_areas(system, state);
  std::vector<double> found = source_frequencies(system, state, areas.on_sources);
  const auto sources = std::ssize(found);
  for (const Injections& island : areas.islands) found.push_back(island_flow(system, state, island)->omega());
  if (areas.on_sources.empty()) std::rotate(found.begin(), found.begin() + sources, found.end());
  return found;
}

State phasor_state(const System& system, double time) {
  State state = zero_state(system, time);
  Frame frame = state.frame();
  frame.settling = true;
  const Areas areas = find_areas(system, state);
  const std::vector<double> frequencies = source_frequencies(system, state, areas.on_sources);
  if (frequencies.empty() && !areas.on_sources.empty())
    throw InputError(areas.on_sources.front()->owner.where,
                     "the operating point is infeasible: no source gives the converter a voltage to follow, since "
                     "every source is at 0 V");
  // The areas do not meet, so their phasors add, each at its own frequency.
  std::vector<std::unique_ptr<PhasorNetwork>> flows;
  std::vector<double> omegas(system.starters.size());
  for (const Injections& island : areas.islands) {
    flows.push_back(island_flow(system, state, island));
    for (const Injection* injection : island) omegas[injection->starter] = flows.back()->omega();
  }
  if (!frequencies.empty()) flows.push_back(grid_flow(system, state, areas.on_sources, frequencies));
  const auto phasors = [&](const Expression& expression) {
    Complex sum = 0;
    for (const auto& flow : flows) sum += (*flow)(expression);
    return sum;
  };
  for (std::size_t k = 0; k < omegas.size() && !flows.empty(); ++k) {
    const PhasorNetwork& main = areas.on_sources.empty() ? *flows.front() : *flows.back();
    system.starters[k](frame, omegas[k] != 0 ? omegas[k] : main.omega(), phasors);
  }
  for (const auto& flow : flows) flow->add_storage(state);
  for (std::size_t k = 1; k < frequencies.size(); ++k) {
    PhasorNetwork network(system, state, frequencies[k], {});
    network.solve();
    network.add_storage(state);
  }
  for (const auto& equilibrium : system.equilibria) equilibrium(frame, state.storage.data());
  return state;
}

}  // namespace faultline::engine
