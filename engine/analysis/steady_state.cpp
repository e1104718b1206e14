// Shooting: the phasor solution is run for one common period, and Anderson's method finds the fixed point of that map.
#include "engine/analysis/steady_state.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <optional>

#include "engine/analysis/coordinates.hpp"
#include "engine/analysis/islands.hpp"
#include "engine/analysis/power_flow.hpp"

namespace faultline::engine {
namespace {

using Vector = std::vector<double>;

constexpr int most_cycles = 12;     // in a common period
constexpr int lead_in_cycles = 50;  // where there is none
constexpr int most_iterations = 60;
constexpr int most_repetitions = 400;  // for opaque controllers
constexpr std::size_t most_history = 25;
constexpr double acceptable = 1e-4;

/// Summed in order, so that states which stay zero, like those of an idle compensator, change no bit of the result.
double dot(const Vector& a, const Vector& b) { return std::inner_product(a.begin(), a.end(), b.begin(), 0.0); }

void add_multiple(Vector& to, double factor, const Vector& from) {
  for (std::size_t k = 0; k < to.size(); ++k) to[k] += factor * from[k];
}

/// Combines earlier images so that the same combination of their residuals is least.
class Anderson {
 public:
  Vector next(const Vector& image, const Vector& residual) {
    if (!last_image_.empty()) remember(image, residual);
    last_image_ = image;
    last_residual_ = residual;
    Vector result = image;
    for (std::size_t k = 0; k < basis_.size(); ++k) add_multiple(result, -dot(basis_[k], residual), images_[k]);
    return result;
  }

 private:
  void remember(Vector image, Vector residual) {
    add_multiple(image, -1, last_image_);
    add_multiple(residual, -1, last_residual_);
    const double length = std::sqrt(dot(residual, residual));
    for (std::size_t k = 0; k < basis_.size(); ++k) {
      const double overlap = dot(basis_[k], residual);
      add_multiple(residual, -overlap, basis_[k]);
      add_multiple(image, -overlap, images_[k]);
    }
    const double rest = std::sqrt(dot(residual, residual));
    if (basis_.size() == most_history || !(rest > 1e-6 * length)) {
      basis_.clear();
      images_.clear();
      return;
    }
    for (double& value : residual) value /= rest;
    for (double& value : image) value /= rest;
    basis_.push_back(std::move(residual));
    images_.push_back(std::move(image));
  }

  Vector last_image_, last_residual_;
  std::vector<Vector> basis_, images_;
};

/// The same solver whichever runs afterwards, so that all of them start alike.
Simulation settling_simulation(const System& system, const std::function<void(double)>& pulse,
                               Shelf<Preparation>* preparations = nullptr) {
  const Solver solver = choose_solver(system, "auto");
  // On `exact` only continuous controllers have a tolerance, and they keep far within it.
  return {system,
          {.solver = solver,
           .rtol = solver == Solver::sparse  ? 1e-6
                   : solver == Solver::exact ? 1e-8
                                             : 1e-10,
           .pulse = pulse,
           .holds_drifting_links = true,
           .preparations = preparations}};
}

SteadyState shoot(const System& system, Simulation& simulation, const State& guess, double period) {
  const double goal = choose_solver(system, "auto") == Solver::exact && system.continuous.empty() ? 1e-11 : 1e-7;
  const Coordinates coordinates(system, guess);
  const std::vector<Coordinates::Name> names = coordinates.names();
  Anderson anderson;
  State state = guess;
  State best = guess;
  double least = never;
  int since_best = 0;
  // Plain repetition gains little in a period on the slow swing of a converter that forms the grid.
  const auto forms = [](const Injection& injection) { return bool(injection.droops); };
  const int patience = system.opaque && std::ranges::any_of(system.injections, forms) ? 40 : 6;
  for (int iteration = 0; iteration < (system.opaque ? most_repetitions : most_iterations); ++iteration) {
    State after = simulation.settle(state, period);
    after.time = 0;
    for (const Drive& drive : system.circuit.drives())
      if (!drive.held()) drive.set(after.drives.data(), drive.get(guess.drives.data()));
    const Vector image = coordinates.of(after);
    Vector residual = image;
    add_multiple(residual, -1, coordinates.of(state));
    // These settle with the rest, and an idle observer must not change a bit of the result.
    for (std::size_t k = 0; k < names.size(); ++k)
      if (names[k].follows) residual[k] = 0;
    double size = 0;
    for (const double value : residual) size = std::max(size, std::abs(value));

    since_best = size < 0.9 * least ? 0 : since_best + 1;
    if (size < least || system.opaque) best = after;  // an opaque controller cannot go back
    least = std::min(least, size);
    if (size < goal || (least < acceptable && since_best >= patience)) break;
    state = std::move(after);
    if (!system.opaque) coordinates.apply(anderson.next(image, residual), state);
  }
  if (least < acceptable || system.opaque) return {best, least < acceptable};
  return {guess, false};
}

}  // namespace

std::optional<double> common_period(const System& system, const Vector& frequencies) {
  const auto whole = [](double count) { return std::abs(count - std::round(count)) < 1e-9 * count; };
  for (int cycles = 1; cycles <= most_cycles; ++cycles) {
    const double period = cycles * 2 * std::numbers::pi / frequencies.front();
    if (std::ranges::all_of(frequencies, [&](double omega) { return whole(cycles * omega / frequencies.front()); }) &&
        std::ranges::all_of(system.samplers, [&](const Sampler& sampler) { return whole(period / sampler.period); }))
      return period;
  }
  return std::nullopt;
}

SteadyState find_periodic_state(const System& system, const State& guess, double period,
                                const std::function<void(double)>& pulse) {
  Simulation simulation = settling_simulation(system, pulse);
  try {
    return shoot(system, simulation, guess, period);
  } catch (const NumericalError&) {
    return {guess, false};
  }
}

SteadyState find_start(const System& system, bool steady, const std::function<void(double)>& pulse,
                       Shelf<Preparation>* preparations) {
  if (!system.warm_up) return steady ? find_steady_state(system, pulse, preparations) : SteadyState{zero_state(system)};
  const double start = -*system.warm_up;
  State state =
      settling_simulation(system, pulse).settle(steady ? phasor_state(system, start) : zero_state(system, start), 0);
  state.time = 0;
  return {state};
}

SteadyState find_steady_state(const System& system, const std::function<void(double)>& pulse,
                              Shelf<Preparation>* preparations) {
  const Vector frequencies = driving_frequencies(system, zero_state(system));
  if (frequencies.empty() || (system.samplers.empty() && system.continuous.empty() && system.links.empty()))
    return {phasor_state(system, 0)};

  Simulation simulation = settling_simulation(system, pulse, preparations);
  // Sampling moves an island's frequency a little, so it has no period that is known beforehand.
  const std::optional<double> period =
      find_areas(system, zero_state(system)).islands.empty() ? common_period(system, frequencies) : std::nullopt;
  try {
    if (period) return shoot(system, simulation, phasor_state(system, 0), *period);
    double start = -lead_in_cycles * 2 * std::numbers::pi / frequencies.front();
    if (!system.injections.empty() && !system.samplers.empty())
      start = std::floor(start / system.samplers.back().period) * system.samplers.back().period;
    State state = simulation.settle(phasor_state(system, start), 0);
    state.time = 0;
    return {state};
  } catch (const NumericalError&) {
    return {phasor_state(system, 0), false};  // the run itself will say when and where it diverges
  }
}

}  // namespace faultline::engine
