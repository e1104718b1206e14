#include "models/design/stabiliser.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <random>

#include "models/declare.hpp"
#include "santw/linear/poles.hpp"

namespace faultline::models {
namespace {

using santw::Loop;

constexpr double usual_damping = 0.15;

/// The least damping ratio. The loops leave out the PLL, which takes damping from slow modes, so those count for less.
double least_damping(const Loop& loop, double omega) {
  double least = 1;
  for (const Complex pole : santw::eigenvalues(santw::compensated_loop(loop, {}).a)) {
    const Complex s = santw::true_pole(pole, loop.period);
    const double size = std::abs(s);
    if (std::isfinite(size)) least = std::min(least, -s.real() / size * (size + omega / 4) / (size + omega));
  }
  return least;
}

double three_digits(double value) { return std::stod(fmt::format("{:.3g}", value)); }

/// A seeded random search, since the cost has kinks and several valleys, and one loop is enough to reject most trials.
class Search {
 public:
  /// Each in [-1, 1]: the feedback's real and imaginary parts at the resonance, its corner, feed-forward and gain.
  using Point = std::array<double, 5>;
  struct Trial {
    Point point{};
    double cost = HUGE_VAL;
  };

  Search(const ConverterPlant& plant, const StabiliserGoal& goal, const StabilisedRegulator& regulator)
      : plant_(plant), goal_(goal), regulator_(regulator) {
    const Filter& filter = plant.filter;
    Filter on_grid = filter;
    on_grid.x2 += 0.1;
    const double resonance = on_grid.resonance(), period = plant.period;
    constexpr double near_nyquist = 2.6;
    middle_ = period == 0 ? resonance : 2 / period * std::tan(std::min(resonance * period, near_nyquist) / 2);
    unit_ = filter.x1 * (period == 0 ? resonance : std::min(resonance, 1 / period)) / filter.omega;
  }

  Stabiliser run() {
    constexpr int scattered = 150, valleys = 3, steps = 120;
    std::vector<Trial> best(valleys, attempt({0, 0, 0, 0, -1}, HUGE_VAL));
    for (int k = 0; k < scattered; ++k) {
      const Trial trial = attempt(moved({}, 1), best.back().cost);
      if (trial.cost < best.back().cost) best.back() = trial;
      std::ranges::stable_sort(best, {}, &Trial::cost);
    }
    for (Trial& trial : best) descend(trial, 0.4, steps);
    Trial& winner = *std::ranges::min_element(best, {}, &Trial::cost);
    descend(winner, 0.2, 2 * steps);
    return stabiliser(winner.point);
  }

 private:
  Stabiliser stabiliser(const Point& x) const {
    Stabiliser s;
    if (goal_.free_feedforward)
      s.feedforward = three_digits(
          usual_feedforward_ * std::pow(x[3] < 0 ? 200 * usual_feedforward_ : (plant_.aliases_ripple ? 1 : 6), x[3]));
    if (goal_.free_gain) s.gain_steps = static_cast<int>(std::lround(3 * (x[4] + 1)));
    if (!plant_.filter.has_capacitor() || (x[0] == 0 && x[1] == 0)) return s;
    s.corner = three_digits(middle_ * std::pow(10, x[2]));
    const Complex numerator = unit_ * Complex(x[0], x[1]) * Complex(s.corner, middle_);
    s.slow = three_digits(numerator.real() / s.corner);
    s.fast = three_digits(numerator.imag() / middle_);
    return s;
  }

  /// Twice the damping is worth about three steps of gain. The cost is only complete if it is below `bound`.
  Trial attempt(const Point& point, double bound) {
    const Stabiliser s = stabiliser(point);
    const double price = 0.25 * s.gain_steps +
                         0.12 * std::abs(goal_.free_feedforward ? std::log(s.feedforward / usual_feedforward_) : 0) +
                         0.2 * std::max(std::abs(s.fast), std::abs(s.slow)) / unit_;
    const auto cost = [&](double damping) { return price - std::asinh(damping / 0.004); };
    double damping = goal_.damping;
    if (cost(damping) >= bound) return {};
    const Regulator regulator = regulator_(s);
    std::vector<Loop>& loops = loops_.at(regulator.damps ? 1 : 0);
    if (loops.empty()) {
      loops = converter_loops(plant_, regulator);
      std::ranges::move(faulted_loops(plant_, regulator), std::back_inserter(loops));
      std::ranges::move(power_loops(plant_, regulator), std::back_inserter(loops));
    }
    for (auto loop = loops.begin(); loop != loops.end(); ++loop) {
      loop->controller = regulator.model;
      damping = std::min(damping, least_damping(*loop, plant_.filter.omega));
      for (auto model = regulator.limiting.begin(); model != regulator.limiting.end() && cost(damping) < bound;
           ++model) {
        loop->controller = *model;
        damping = std::min(damping, least_damping(*loop, plant_.filter.omega));
      }
      if (cost(damping) < bound) continue;
      std::rotate(loops.begin(), loop, loop + 1);  // it is the likeliest to reject the next too
      return {};
    }
    return {point, cost(damping)};
  }

  Point moved(Point point, double reach) {
    for (double& x : point) x = std::clamp(x + reach * (static_cast<double>(random_()) * 0x1p-31 - 1), -1.0, 1.0);
    return point;
  }

  void descend(Trial& best, double reach, int steps) {
    for (int k = 0; k < steps; ++k) {
      const Trial trial = attempt(moved(best.point, reach * std::pow(0.05, static_cast<double>(k) / steps)), best.cost);
      if (trial.cost < best.cost) best = trial;
    }
  }

  const ConverterPlant& plant_;
  const StabiliserGoal& goal_;
  const StabilisedRegulator& regulator_;
  /// Aliased ripple that is fed forward becomes a real distortion.
  double usual_feedforward_ = plant_.aliases_ripple ? 0.2 : 1;
  double middle_;                           ///< the resonance on a usual grid, in the w-plane
  double unit_;                             ///< a gain that damps it heavily, or as much as sampling allows
  std::array<std::vector<Loop>, 2> loops_;  ///< without the feedback, and with it
  std::mt19937 random_{1};
};

/// With the filter as it is written.
std::ptrdiff_t unstable_grids(const ConverterPlant& plant, const Regulator& regulator) {
  std::vector<Loop> loops = converter_loops(plant, regulator);
  loops.resize(stock_grids);
  std::ranges::move(faulted_loops(plant, regulator), std::back_inserter(loops));
  std::ptrdiff_t unstable = std::ranges::count(loops, false, is_stable);
  for (const santw::StateSpace& model : regulator.limiting) {
    for (Loop& loop : loops) loop.controller = model;
    unstable += std::ranges::count(loops, false, is_stable);
  }
  return unstable;
}

}  // namespace

std::vector<Key> stabiliser_keys() {
  Key damping = declare::quantity(
      "active_damping",
      "damping ratio to design a feedback of the capacitor's current for; by default only if the default gains need it",
      Dimension::number, {0, 1});
  damping.choices = {fmt::format("true={}", usual_damping), "false=0"};
  return {damping, declare::of_kind(Kind::transfer, "damping_feedback",
                                    "use this in place of that design: pu of voltage taken off per pu of current")};
}

std::optional<StabiliserGoal> stabiliser_goal(const Parameters& keys, const Filter& filter) {
  const bool asked = keys.number_or("active_damping", 0) > 0, written = keys.has("damping_feedback");
  if (asked && written)
    throw InputError(keys.where("damping_feedback"),
                     "'active_damping' designs the 'damping_feedback', so give only one of them");
  if (written && !filter.has_capacitor())
    throw InputError(keys.where("damping_feedback"), "'damping_feedback' needs a filter with a capacitor");
  const bool free_gain = !keys.has("kp") && !keys.has("weights") && !keys.has("gains");
  if (!asked && (keys.has("active_damping") || written || !free_gain)) return std::nullopt;
  return StabiliserGoal{asked ? keys.number("active_damping") : usual_damping, asked, free_gain,
                        keys.has("feedforward") && keys.flag("feedforward") && !keys.given("feedforward_bandwidth")};
}

std::optional<santw::StateSpace> damping_feedback(const Parameters& keys, const Stabiliser& s) {
  if (!keys.has("damping_feedback"))
    return s.corner > 0 ? std::optional(santw::from_transfer({s.fast, s.slow * s.corner}, {1, s.corner}))
                        : std::nullopt;
  try {
    const Transfer& written = keys.transfer("damping_feedback");
    santw::StateSpace feedback = santw::from_transfer(written.num, written.den);
    if (santw::spectral_abscissa(feedback.a) >= 0) throw InputError("it is not stable by itself");
    return feedback;
  } catch (const InputError& error) {
    throw InputError(keys.where("damping_feedback"), "in 'damping_feedback': " + error.diagnostics().front().message);
  }
}

std::optional<Stabiliser> design_stabiliser(const ConverterPlant& plant, const StabiliserGoal& goal,
                                            const Regulator& plain, const StabilisedRegulator& regulator) {
  const std::ptrdiff_t before = unstable_grids(plant, plain);
  if (before == 0 && !goal.asked) return std::nullopt;
  const Stabiliser found = Search(plant, goal, regulator).run();
  return goal.asked || unstable_grids(plant, regulator(found)) < before ? std::optional(found) : std::nullopt;
}

Gains with_stabiliser(Gains gains, const Stabiliser& s) {
  gains.figures["feedforward_share"] = s.feedforward;
  if (s.corner > 0)
    gains.figures.insert({{"damping_fast", s.fast}, {"damping_slow", s.slow}, {"damping_corner", s.corner}});
  return gains;
}

std::optional<Stabiliser> stabiliser_in(const Gains& gains) {
  if (!gains.figures.contains("feedforward_share")) return std::nullopt;
  const auto figure = [&](const char* name) { return gains.figures.contains(name) ? gains.figures.at(name) : 0; };
  return Stabiliser{figure("damping_fast"), figure("damping_slow"), figure("damping_corner"),
                    figure("feedforward_share")};
}

}  // namespace faultline::models
