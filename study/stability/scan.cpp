#include "study/stability/scan.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "base/text.hpp"
#include "engine/analysis/power_flow.hpp"
#include "input/scenario_file.hpp"
#include "models/converter/control_host.hpp"
#include "study/stability/point_analysis.hpp"
#include "study/stability/tone_test.hpp"

namespace faultline::study {
namespace {

using engine::Complex;
using models::Component;
using models::Description;
using std::numbers::pi;

constexpr double widest_turn = pi / 3;  // of the determinant between two frequencies
constexpr int most_refinements = 3;

/// The converter's own components: those that it names, and those that name them, except for the network's.
std::set<std::string> own_components(const Description& description, const models::ConverterRecord& converter) {
  const models::Parameters& keys = converter.controller.parameters;
  const std::string& bus = converter.filter.parameters.text("to");
  if (converter.remote_pll() || (keys.has("pll_bus") && keys.text("pll_bus") != bus) ||
      converter.filter.parameters.text("from") != converter.bridge.parameters.text("bus")) {
    throw InputError(keys.where(), fmt::format("'{}' cannot be scanned, since it has no single port: its PLL must be "
                                               "at '{}', and its filter at its bridge",
                                               converter.controller.name, bus));
  }
  std::set<std::string> names{converter.filter.name, converter.bridge.name};
  for (const Component* part : {&converter.bridge, &converter.controller})
    for (const Component* user : description.users(*part))
      if (!user->parameters.has("from")) names.insert(user->name);
  return names;
}

/// One side of the cut at the converter's terminals, with a source there.
Description side_of(Description description, const std::set<std::string>& own, bool converter,
                    const Component& source) {
  for (const std::string& name : std::vector(description.order)) {
    Component& component = description.components.at(name);
    if (component.parameters.has("tripped_by")) component.parameters = without_key(component, "tripped_by");
    if (own.contains(name) != converter && component.type != "pll") remove_component(description, name);
  }
  for (const std::string& name : std::vector(description.order))
    if (const Component& pll = description.components.at(name); pll.type == "pll" && description.users(pll).empty())
      remove_component(description, name);
  description.add(source);
  return description;
}

/// The test of the converter, at the voltage that the power flow gives it.
ToneTest converter_test(const Description& description, const models::ConverterRecord& converter,
                        bool allow_external_code) {
  models::Model model = models::assemble(description, {.to_run = false});
  const int voltage =
      std::ranges::find(model.converters, converter.controller.name, &models::ConverterView::owner)->watch +
      models::ConverterView::voltage;
  ToneTest test{.source = "the scan's source",
                .volt = converter.base.peak_voltage(),
                .ampere = converter.base.peak_current(),
                .allow_external_code = allow_external_code};
  Complex steady;
  model.system.starters.emplace_back([&](engine::Frame& /*frame*/, double omega, const engine::Phasors& phasors) {
    steady = models::rotating_parts(phasors, model.system.watch[voltage], model.system.watch[voltage + 1]).first;
    test.omega = omega;
  });
  engine::phasor_state(model.system, 0);
  test.angle = std::arg(steady);
  const std::string text = fmt::format(
      "faultline: 1\ncomponents: {{s: {{type: source, bus: b, voltage: {} V, frequency: {} Hz, phase: {} rad}}}}",
      std::abs(steady) * converter.base.voltage, test.omega / (2 * pi), test.angle);
  Component source = input::ScenarioFile(SourceText{"scan", text}).resolve().description.components.at("s");
  source.name = test.source;
  source.parameters.set("bus", converter.filter.parameters.value("to"), {});
  test.description = side_of(description, own_components(description, converter), true, source);
  return test;
}

/// Closer where a PLL and the current loop act.
std::vector<double> first_frequencies(double highest) {
  std::vector<double> frequencies;
  for (int f = 1; f <= highest; f += f < 20 ? 1 : f < 100 ? 5 : f < 300 ? 25 : f < 2000 ? 50 : 200)
    frequencies.push_back(f);
  return frequencies;
}

Complex determinant(const ScanRow& row) {
  const auto [first, second] = row.loop();
  return (1.0 + first) * (1.0 + second);
}

double turn(const ScanRow& from, const ScanRow& to) { return std::arg(determinant(to) / determinant(from)); }

std::vector<double> frequencies_between(const std::vector<ScanRow>& rows) {
  std::set<double> added;
  for (std::size_t k = 1; k < rows.size(); ++k) {
    if (std::abs(turn(rows[k - 1], rows[k])) < widest_turn) continue;
    for (const double share : {0.2, 0.4, 0.6, 0.8})
      added.insert(std::round(std::lerp(rows[k - 1].frequency, rows[k].frequency, share)));
  }
  for (const ScanRow& row : rows) added.erase(row.frequency);
  return {added.begin(), added.end()};
}

/// The determinant is real at both ends, and turns back by half a turn on the way for each unstable pole.
std::optional<int> count_poles(const std::vector<ScanRow>& rows) {
  const double start = std::arg(determinant(rows.front()));
  double angle = start - pi * std::round(start / pi);
  for (std::size_t k = 1; k < rows.size(); ++k) {
    if (std::abs(turn(rows[k - 1], rows[k])) > 0.85 * pi) return std::nullopt;
    angle += turn(rows[k - 1], rows[k]);
  }
  // Beyond the last frequency the filter is passive, so each locus ends on the positive real axis by the short way.
  for (const Complex locus : rows.back().loop()) {
    if (std::abs(std::arg(1.0 + locus)) > 0.85 * pi) return std::nullopt;
    angle -= std::arg(1.0 + locus);
  }
  const double halves = std::round(-angle / pi);
  if (halves < 0) return std::nullopt;
  return static_cast<int>(halves);
}

}  // namespace

const Component& controller_to_scan(const Description& description, const std::string& name) {
  std::vector<std::string> names;
  for (const std::string& each : description.order) {
    if (!description.components.at(each).is(models::Role::modulates)) continue;
    if (same_letters(each, name)) return description.components.at(each);
    if (names.size() < 10) names.push_back(each);
  }
  throw InputError(fmt::format("--scan {}: {}", name,
                               names.empty() ? "the scenario has no converter with a controller"
                                             : "expected a converter's controller: " + join(names)));
}

std::array<Complex, 2> ScanRow::loop() const {
  const DqMatrix product = impedance * admittance;
  const Complex mean = (product[0] + product[3]) / 2.0;
  const Complex spread = std::sqrt(mean * mean - product[0] * product[3] + product[1] * product[2]);
  return {mean + spread, mean - spread};
}

double ScanRow::passivity() const {
  const DqMatrix& y = admittance;
  return ((y[0] + y[3]).real() - std::hypot((y[0] - y[3]).real(), std::abs(y[1] + std::conj(y[2])))) / 2;
}

Scan scan_converter(const input::Scenario& scenario, const std::string& controller, bool allow_external_code,
                    const std::function<void(double done)>& progress) {
  bool thinned = false;
  std::vector<OperatingPoint> points =
      operating_points(scenario, 2 + scenario.description.changes.size() + 64, thinned);
  std::erase_if(points, [](const OperatingPoint& point) { return point.disturbed; });
  const Description& description = points.back().description;
  const models::ConverterRecord converter =
      models::converter_of(description, controller_to_scan(description, controller));
  Scan scan{converter.controller.name, converter.filter.parameters.text("to"), points.back().cause};
  const ToneTest own = converter_test(description, converter, allow_external_code);
  ToneTest rest = own;
  rest.description =
      side_of(description, own_components(description, converter), false, own.description.components.at(own.source));
  try {
    models::assemble(rest.description, {.to_run = false});
  } catch (const InputError& error) {
    scan.stiff = error.diagnostics().front().message.find("in parallel") != std::string::npos;
    if (!scan.stiff) throw;
  }

  const double period =
      models::assemble(own.description, {.allow_external_code = allow_external_code}).converters.front().spec.period;
  std::vector<double> frequencies = first_frequencies(period == 0 ? 4000 : std::min(4000.0, 0.45 / period));
  bool rest_known = !scan.stiff;
  for (int pass = 0; pass <= most_refinements && !frequencies.empty(); ++pass) {
    const auto pulse = [&] { progress(pass / (most_refinements + 1.0)); };
    const auto admittances = own.admittances(frequencies, pulse);
    if (!admittances)
      throw NumericalError(
          fmt::format("'{}' is unstable even on a stiff source, so it has no admittance to scan", scan.controller));
    const auto others = rest_known ? rest.admittances(frequencies, pulse) : std::nullopt;
    if (rest_known && !others)
      scan.notes.emplace_back("the rest of the network is unstable by itself, so there are no Nyquist loci");
    rest_known = others.has_value();
    for (std::size_t k = 0; k < frequencies.size(); ++k)
      scan.rows.push_back({frequencies[k], (*admittances)[k], others ? inverse((*others)[k]) : DqMatrix{}});
    std::ranges::sort(scan.rows, {}, &ScanRow::frequency);
    frequencies = rest_known ? frequencies_between(scan.rows) : std::vector<double>{};
  }
  if (rest_known || scan.stiff) scan.unstable_poles = count_poles(scan.rows);
  return scan;
}

std::string passivity_text(const Scan& scan) {
  std::vector<std::string> ranges;
  const auto active = [](const ScanRow& row) { return row.passivity() < 0; };
  for (auto from = std::ranges::find_if(scan.rows, active); from != scan.rows.end();) {
    const auto to = std::find_if_not(from, scan.rows.end(), active);
    ranges.push_back(to - from == 1 ? fmt::format("at {:g} Hz", from->frequency)
                                    : fmt::format("from {:g} to {:g} Hz", from->frequency, (to - 1)->frequency));
    from = std::find_if(to, scan.rows.end(), active);
  }
  if (ranges.empty())
    return fmt::format("'{}' is passive from 1 to {:g} Hz", scan.controller, scan.rows.back().frequency);
  return fmt::format("'{}' is not passive {}", scan.controller, join(ranges, " and "));
}

std::string nyquist_text(const Scan& scan) {
  if (scan.stiff) return fmt::format("the bus '{}' is stiff, so the network closes no loop", scan.bus);
  if (!scan.notes.empty()) return scan.notes.front();
  if (!scan.unstable_poles) return "the Nyquist loci are not resolved well enough to count their turns";
  if (*scan.unstable_poles > 0)
    return fmt::format("the Nyquist loci circle -1: with the rest of the network there are {} unstable poles",
                       *scan.unstable_poles);
  const auto distance = [](const ScanRow& row) {
    return std::min(std::abs(1.0 + row.loop()[0]), std::abs(1.0 + row.loop()[1]));
  };
  const ScanRow& nearest = *std::ranges::min_element(scan.rows, {}, distance);
  return fmt::format("the Nyquist loci do not circle -1 up to {:g} Hz, and come within {:.2f} of it at {:g} Hz",
                     scan.rows.back().frequency, distance(nearest), nearest.frequency);
}

}  // namespace faultline::study
