#include "models/design/barrier_design.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "models/declare.hpp"
#include "models/design/problem.hpp"
#include "models/design/retreat.hpp"

namespace faultline::models {
namespace {

constexpr int most_delay = 2;

/// A filter's values, as its gains list them.
constexpr std::array filter_parts{&Filter::x1, &Filter::r1, &Filter::susceptance,
                                  &Filter::rd, &Filter::x2, &Filter::r2};

constexpr std::array<std::pair<const char*, double BarrierChoice::*>, 5> choice_parts{
    {{"bandwidth", &BarrierChoice::bandwidth},
     {"lead", &BarrierChoice::lead},
     {"kick", &BarrierChoice::kick},
     {"unbalance_bandwidth", &BarrierChoice::unbalance_bandwidth},
     {"reserve", &BarrierChoice::reserve}}};

std::vector<Key> design_keys() {
  using namespace declare;
  return {
      with_unit(
          quantity("bandwidth", "of the poles that it gives the filter (barrier)", Dimension::angular_rate, positive)),
      quantity("lead", "share of a jump in the voltage that is taken to go on (barrier)", Dimension::number, {-1, 2}),
      quantity("kick", "the same for the first two samples of a step (barrier)", Dimension::number, {0, 20}),
      with_unit(quantity("unbalance_bandwidth", "at which it learns the voltage's negative sequence (barrier)",
                         Dimension::angular_rate, non_negative)),
      with_unit(quantity("reserve", "by which the threshold falls in a deep dip, for the clearing (barrier)",
                         Dimension::current, non_negative))};
}

struct Site {
  std::string name;
  Filter filter;
  double reactance;
};

Filter resized(Filter filter, double factor) {
  for (double* value : {&filter.x1, &filter.susceptance, &filter.x2}) *value *= factor;
  return filter;
}

/// The weakest grid comes first, since most candidates fail there. Each step of retreat makes it weaker still.
std::vector<Site> sites(const Filter& filter, int retreat) {
  std::vector<Site> found;
  for (const double scr : {2 / std::pow(1.25, retreat), 3.0, 5.0, 10.0, 30.0})
    found.push_back({fmt::format("at SCR {:.3g}", scr), filter, 1 / scr});
  found.push_back({"on a stiff grid", filter, 0});
  found.push_back({"on a stiff grid with the filter 10 % smaller", resized(filter, 0.9), 0});
  found.push_back({"on a stiff grid with the filter 10 % larger", resized(filter, 1.1), 0});
  return found;
}

/// Down to rated current for a filter whose capacitor takes as much again when the voltage returns.
double usual_reserve(const ConverterRecord& converter, const Filter& filter) {
  const double inrush = std::sqrt(filter.susceptance / (filter.x2 + 0.1));
  return std::clamp((inrush - 0.7) / 0.3, 0.0, 1.0) * std::max(0.0, converter.threshold() - 1);
}

/// Of the settings up to the usual ones, those that keep a fault's voltage out best and are stable at every site.
BarrierChoice choose(const ConverterRecord& converter, const BarrierPlant& plant) {
  const Parameters& keys = converter.compensator->parameters;
  const Filter& filter = plant.filter;
  const auto tried = [&](const char* key, double unit, std::vector<double> values) {
    for (double& value : values) value *= unit;
    return keys.has(key) ? std::vector{keys.number(key)} : values;
  };
  const double fastest = std::clamp(0.6 / plant.period, 1.3 * filter.resonance(), 3 * filter.resonance());
  const double kick = keys.number_or("kick", std::clamp(1.5e-4 / plant.period, 1.5, 3.0));
  const double reserve =
      keys.has("reserve") ? keys.number("reserve") / converter.base.peak_current() : usual_reserve(converter, filter);
  constexpr double faulted_reactance = 0.05;
  std::vector<std::pair<double, BarrierChoice>> candidates;
  for (const double bandwidth : tried("bandwidth", fastest, {1, 0.6, 0.35, 0.2, 0.1}))
    for (const double lead : tried("lead", 1, {0.5, 0.25, 0.1, 0, -0.15, -0.3}))
      for (const double unbalance : tried("unbalance_bandwidth", filter.omega, {1.5, 1, 0.5, 0.25, 0})) {
        const BarrierChoice choice{bandwidth, lead, kick, unbalance, reserve};
        candidates.emplace_back(BarrierLoop({plant, choice}, filter, faulted_reactance).intrusion(), choice);
      }
  std::ranges::stable_sort(candidates, {}, &std::pair<double, BarrierChoice>::first);

  const std::vector<Site> everywhere = sites(filter, retreat_steps(keys));
  constexpr double least_damping = 0.03;
  const double ample = -0.05 * filter.omega;
  std::pair best{HUGE_VAL, candidates.front().second};
  for (const auto& [intrusion, choice] : candidates) {
    const BarrierLaw law(plant, choice);
    double worst = ample;
    for (auto site = everywhere.begin(); site != everywhere.end() && worst < best.first; ++site)
      worst = std::max(worst, BarrierLoop(law, site->filter, site->reactance).worst_pole(least_damping).real());
    if (worst < best.first) best = {worst, choice};
    if (worst == ample) break;
  }
  return best.second;
}

BarrierPlant plant_of(const ConverterRecord& converter, double period, int delay) {
  const Parameters& keys = converter.controller.parameters;
  const std::string& name = converter.compensator->name;
  if (period == 0)
    throw InputError(keys.where("sample_rate"),
                     fmt::format("the barrier '{}' predicts from sample to sample, so '{}' needs a 'sample_rate'", name,
                                 converter.controller.name));
  if (delay > most_delay)
    throw InputError(keys.where("delay"),
                     fmt::format("the barrier '{}' takes a delay of at most {} samples", name, most_delay));
  const Filter filter = filter_values(converter.filter, converter.base);
  if (filter.omega * period > 1)
    throw InputError(keys.where("sample_rate"), fmt::format("the barrier '{}' needs at least 7 samples a cycle", name));
  return {filter, sensor_settings(converter, period), period, delay};
}

ConverterRecord guarded_by(const Description& description, const Component& barrier) {
  const Parameters& keys = barrier.parameters;
  if (!keys.has("controller") || !description.target(barrier, "controller").is(Role::modulates))
    throw InputError(keys.where("method"),
                     "a barrier limits a converter's current, so it needs a converter's 'controller'");
  return converter_of(description, description.target(barrier, "controller"));
}

/// A library's sample rate is not known until it is loaded.
bool is_timed(const ConverterRecord& converter) { return converter.controller.parameters.has("sample_rate"); }

std::string fingerprint(const Description& description, const Component& barrier) {
  const ConverterRecord converter = guarded_by(description, barrier);
  Fingerprint print;
  const Filter filter = filter_values(converter.filter, converter.base);
  for (const auto part : filter_parts) print.add(filter.*part);
  print.add(filter.omega).add(converter.base.peak_current()).add(converter.threshold()).add(converter.limit);
  print.add(retreat_steps(barrier.parameters)).add(converter.controller.parameters.integer("delay"));
  for (const auto& [name, part] : choice_parts) print.add(barrier.parameters.number_or(name, -HUGE_VAL));
  for (const char* key : {"p_ref", "q_ref"})
    print.add(converter.controller.parameters.number(key) / converter.base.power);
  if (is_timed(converter)) {
    const BarrierPlant plant = plant_of(converter, converter.period(), converter.delay());
    print.add(plant.period);
    for (const SensorFilter& sensor : {plant.sensors.voltage, plant.sensors.current})
      print.add(sensor.bandwidth).add(sensor.window);
  }
  return "barrier " + print.bytes();
}

Gains design(const Description& description, const Component& barrier,
             const std::function<void(double)>& /*progress*/) {
  const ConverterRecord converter = guarded_by(description, barrier);
  const Filter filter = filter_values(converter.filter, converter.base);
  Gains gains{.d = Rows(1)};
  for (const auto part : filter_parts) gains.d[0].push_back(filter.*part);
  if (!is_timed(converter)) return gains;
  const BarrierChoice choice = choose(converter, plant_of(converter, converter.period(), converter.delay()));
  for (const auto& [name, part] : choice_parts) gains.figures[name] = choice.*part;
  return gains;
}

void add_promises(const ConverterRecord& converter, const BarrierLaw& law, const Filter& filter, DesignReport& report) {
  const double threshold = converter.threshold();
  const auto bound = [&](const Filter& real, double reactance) {
    return threshold * BarrierLoop(law, real, reactance).bound();
  };
  const double exact = bound(filter, 0);
  const double tolerant = std::max({exact, bound(resized(filter, 0.9), 0), bound(resized(filter, 1.1), 0)});
  report.figures["current_bound"] = exact;
  report.findings.push_back(
      fmt::format("guaranteed: whatever the controller asks, the current at the samples stays within {:.3f} pu, or "
                  "{:.3f} pu with the "
                  "filter 10 % off, on a stiff, steady grid and while the bridge does not clamp",
                  exact, tolerant));
  report.findings.push_back(
      fmt::format("behind a grid's impedance that bound is {:.3g} pu at SCR 10 and {:.3g} pu at SCR 3",
                  bound(filter, 0.1), bound(filter, 1.0 / 3)));
  report.findings.emplace_back(
      "only simulation shows: the limit behind an impedance, the peaks as a fault strikes and clears, switching "
      "ripple, "
      "the converter-side current, and synchronism");
}

DesignReport assess(const Description& description, const Component& barrier, const Gains& /*gains*/, Depth depth) {
  const ConverterRecord converter = guarded_by(description, barrier);
  const Parameters& keys = converter.controller.parameters;
  DesignReport report;
  const double threshold = converter.threshold();
  report.findings.push_back(fmt::format("threshold: {:.4g} pu; below it the barrier changes nothing", threshold));
  if (const double normal = std::hypot(keys.number("p_ref"), keys.number("q_ref")) / converter.base.power;
      threshold < normal + 0.05)
    report.findings.push_back(
        fmt::format("note: the references ask for about {:.3g} pu, so it may act without a fault", normal));
  if (!is_timed(converter)) {
    report.findings.push_back(
        fmt::format("its settings are chosen when the library is loaded. It acts {} sample(s) after it measures, "
                    "by the controller's 'delay'; a delay inside the library does not slow it",
                    keys.integer("delay")));
    return report;
  }
  const BarrierLaw law = barrier_law(converter, converter.period(), converter.delay());
  const BarrierChoice& choice = law.choice;
  report.findings.push_back(fmt::format(
      "bandwidth {:.4g} rad/s, lead {:.3g}, kick {:.3g}, unbalance_bandwidth {:.3g} rad/s, reserve {:.3g} pu",
      choice.bandwidth, choice.lead, choice.kick, choice.unbalance_bandwidth, choice.reserve));
  const Filter filter = filter_values(converter.filter, converter.base);
  std::pair<Complex, std::string> worst{-HUGE_VAL, ""};
  for (const Site& site : sites(filter, 0))
    if (const Complex pole = BarrierLoop(law, site.filter, site.reactance).worst_pole();
        pole.real() > worst.first.real())
      worst = {pole, site.name};
  const std::string pole =
      fmt::format("{:.4g} +- {:.4g}j rad/s {}", worst.first.real(), std::abs(worst.first.imag()), worst.second);
  report.figures["worst_pole"] = worst.first.real();
  report.unstable = worst.first.real() >= 0;
  if (report.unstable) report.instability = "while it acts, it has a pole at " + pole;
  report.findings.push_back(report.unstable ? "limiting loop: unstable, with a pole at " + pole
                                            : "limiting loop: stable from a stiff grid to SCR 2; worst pole " + pole);
  if (depth != Depth::poles && !report.unstable) add_promises(converter, law, filter, report);
  return report;
}

}  // namespace

const Designer barrier_designer{design_keys, fingerprint, design, assess};

bool has_foreign_gains(const Component& barrier) {
  return barrier.parameters.has("gains") && barrier.parameters.gains("gains").d.size() > 1;
}

BarrierLaw barrier_law(const ConverterRecord& converter, double period, int delay) {
  const Parameters& keys = converter.compensator->parameters;
  BarrierPlant plant = plant_of(converter, period, delay);
  if (!keys.has("gains")) return {plant, {.bandwidth = plant.filter.resonance()}};  // only to be checked
  if (has_foreign_gains(*converter.compensator)) return {plant, choose(converter, plant)};
  const Gains& gains = keys.gains("gains");
  const auto refusal = [&] {
    return InputError(keys.where("gains"),
                      fmt::format("the gains of '{}' are not a barrier's: those have a 'd' with the filter's {} "
                                  "values, and a 'bandwidth' above 0",
                                  converter.compensator->name, filter_parts.size()));
  };
  if (!gains.a.empty() || gains.d.size() != 1 || gains.d[0].size() != filter_parts.size() || !(gains.d[0][0] > 0) ||
      std::ranges::min(gains.d[0]) < 0)
    throw refusal();
  for (std::size_t k = 0; k < filter_parts.size(); ++k) plant.filter.*filter_parts[k] = gains.d[0][k];
  if (!gains.figures.contains("bandwidth")) return {plant, choose(converter, plant)};
  BarrierChoice choice;
  for (const auto& [name, part] : choice_parts)
    if (gains.figures.contains(name)) choice.*part = gains.figures.at(name);
  if (!(choice.bandwidth > 0)) throw refusal();
  return {plant, choice};
}

}  // namespace faultline::models
