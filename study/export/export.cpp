#include "study/export/export.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/atomic_file.hpp"
#include "base/limits.hpp"
#include "base/text.hpp"
#include "base/version.hpp"
#include "input/scenario_text.hpp"
#include "models/control/converter_law.hpp"
#include "models/control/current_reference.hpp"
#include "output/embedded.hpp"
#include "output/firmware/code_template.hpp"
#include "santw/linear/linalg.hpp"
#include "study/export/test_vectors.hpp"

namespace faultline::study {
namespace {

using models::Complex;
using models::Component;
using output::CodeTemplate;

models::Rows rows_of(const santw::Matrix& matrix) {
  models::Rows rows(matrix.rows());
  for (santw::Index row = 0; row < matrix.rows(); ++row)
    rows[row].assign(matrix.row(row).begin(), matrix.row(row).end());
  return rows;
}

void add_block(CodeTemplate& code, const std::string& name, const santw::StateSpace& system, double period) {
  const santw::StateSpace sampled = santw::tustin(system, period);
  const santw::Matrix increment = sampled.a - santw::identity(system.states());
  code.matrix(name, rows_of(santw::blocks({{sampled.c, sampled.d}, {increment, sampled.b}})));
  code.option(name + "_dynamic", system.states() > 0);
  code.code(name + "_states", std::to_string(system.states()));
  code.code(name + "_state", system.states() > 0 ? "state->" + name : "NULL");
}

/// The states at which the controller holds each unit output; zero if it cannot.
models::Rows steady_states(const santw::StateSpace& k) {
  santw::Matrix outputs = santw::zeros(k.states() + 2, 2);
  outputs.bottomRows(2).setIdentity();
  const auto held = santw::try_solve(santw::blocks({{k.a, k.b.leftCols(2)}, {k.c, k.d.leftCols(2)}}), outputs);
  return rows_of(held ? santw::Matrix(held->topRows(k.states())) : santw::zeros(k.states(), 2));
}

void add_frame(CodeTemplate& code, const models::ConverterSpec& spec) {
  const models::Base& base = spec.base;
  const double angle = base.omega() * spec.period;
  code.text("rating", fmt::format("{:g} kVA, {:g} V, {:g} Hz, DC link {:g} V", base.power / 1e3, base.voltage,
                                  base.frequency, 2 * spec.leg_voltage * base.peak_voltage()));
  code.text("period_text", fmt::format("{:g} us", spec.period * 1e6));
  code.number("period", spec.period);
  code.code("exact_period", exact_text(spec.period));
  code.code("sample_angle", exact_text(angle));
  code.code("delay", std::to_string(spec.delay));
  code.number("per_volt", 1 / base.peak_voltage());
  code.number("per_ampere", 1 / base.peak_current());
  code.number("per_watt", 1 / base.power);
  code.number("half_sqrt3", models::half_sqrt3);
  code.number("hertz_per_radian", std::numbers::inv_pi / 2);
  code.number("omega", base.omega());
  code.number("pll_kp", spec.pll.kp + spec.pll.ki * spec.period / 2);
  code.number("pll_ki", spec.period * spec.pll.ki / base.omega());
  code.vector("turn", std::polar(1.0, angle));
  code.option("sequences", spec.separates_sequences());
  code.option("decoupled", spec.pll.decoupled);
  code.number("sequence_gain", angle / std::numbers::sqrt2);
  const Complex to_modulation = std::polar(1 / spec.leg_voltage, (spec.delay + 0.5) * angle);
  code.vector("to_modulation", to_modulation);
  code.vector("from_modulation", 1.0 / to_modulation);
  code.option("space_vector", spec.space_vector);
}

void add_references(CodeTemplate& code, const models::LawSpec& law) {
  const models::ConverterSpec& spec = law.converter;
  const auto lag = [&](double bandwidth) { return models::Lag(bandwidth, spec.period).direct; };
  code.option("lags", spec.reference_lag > 0 || spec.current_reference || spec.feedforward > 0);
  code.option("reference_lag", spec.reference_lag > 0);
  if (spec.reference_lag > 0) code.number("reference_lag", lag(1 / spec.reference_lag));
  code.option("feedforward", spec.feedforward > 0);
  code.number("feedforward_lag", lag(spec.feedforward));
  code.option("current_reference", spec.current_reference);
  code.number("voltage_lag", lag(spec.voltage_bandwidth));
  code.number("least_voltage", models::least_reference_voltage);
  code.option("reference_limit", std::isfinite(spec.current_limit));
  if (std::isfinite(spec.current_limit)) code.number("reference_limit", spec.current_limit);
  code.option("priority_proportional", spec.priority == models::Priority::proportional);
  code.option("priority_reactive", spec.priority == models::Priority::reactive);
  code.option("priority_active", spec.priority == models::Priority::active);
  code.option("support", spec.k_positive > 0);
  code.number("k_positive", spec.k_positive);
  code.number("deadband", spec.deadband);
  code.option("negative_control", spec.k_negative > 0);
  code.vector("k_negative", spec.k_negative * models::negative_lead);
  code.vector("negative_impedance", law.negative_impedance);
  code.vector("negative_gain", law.negative_gain);
  code.number("negative_bandwidth", models::negative_bandwidth);
}

void add_controllers(CodeTemplate& code, const models::LawSpec& law) {
  const models::ConverterSpec& spec = law.converter;
  const bool controls_i1 = spec.pi && spec.current_reference;
  code.option("pi", spec.pi);
  code.option("uses_i2", !controls_i1 || law.limiter || spec.k_negative > 0);
  code.vector("current_ratio", law.current_ratio);
  code.vector("filter_admittance", law.filter_admittance);
  code.vector("decoupling", {0, spec.l1});
  add_block(code, "nominal", law.nominal, spec.period);
  code.code("nominal_inputs", std::to_string(law.nominal.inputs()));
  code.matrix("nominal_steady", steady_states(law.nominal));

  const models::Limiter limiter =
      law.limiter.value_or(models::Limiter{.gains = santw::static_gain(santw::zeros(2, 2))});
  code.option("compensator", law.limiter.has_value());
  code.option("joint", limiter.gains.inputs() == 4);
  code.option("shape_circle", limiter.shape == models::LimitShape::circle);
  code.option("shape_box", limiter.shape == models::LimitShape::box);
  code.option("shape_phase", limiter.shape == models::LimitShape::phase);
  code.number("current_limit", limiter.limit);
  code.code("compensator_ports", std::to_string(limiter.gains.inputs()));
  add_block(code, "compensator", limiter.gains, spec.period);
}

const Component* limiter_of(const models::Description& description, const Component& controller) {
  for (const auto& [name, component] : description.components) {
    const models::Parameters& keys = component.parameters;
    if (component.type == "antiwindup" && keys.has("controller") && keys.text("controller") == controller.name)
      return &component;
  }
  return nullptr;
}

/// The scenario with the controller and its compensator replaced by the library that the Makefile builds.
std::string loopback_scenario(input::Scenario scenario, const Component& controller, const Component* limiter) {
  models::Description& description = scenario.description;
  const models::Parameters& old = controller.parameters;
  const Component& pll = description.target(controller, "pll");
  models::Parameters keys;
  keys.set("library", std::string("controller.so"), {});
  keys.set("pll_bus", pll.parameters.value("bus"), {});
  for (const char* key : {"converter", "filter", "p_ref", "q_ref", "settling_band", "iq1_curve"})
    keys.set(key, old.value(key), {}, old.given(key));
  const Component* limits =
      limiter != nullptr ? limiter : description.disabled_user(controller, "antiwindup", "controller");
  if (limits != nullptr && limits->parameters.has("limit")) {
    keys.set("current_limit", limits->parameters.value("limit"), {});
  } else if (old.has("current_limit")) {
    keys.set("current_limit", old.value("current_limit"), {});
  }
  description.components[controller.name] = {controller.name, "external_controller", keys};

  std::erase_if(description.disabled, [&](const Component& idle) {
    return idle.parameters.has("controller") && idle.parameters.text("controller") == controller.name;
  });
  const std::string removed = limiter != nullptr ? limiter->name : "";
  description.components.erase(removed);
  std::erase(description.order, removed);
  std::erase_if(description.changes, [&](const models::Change& change) { return change.component == removed; });
  std::erase_if(scenario.record, [&](const input::Mention& signal) {
    return signal.name.starts_with(removed + '.') ||
           (signal.name.starts_with(controller.name + '.') && signal.name.ends_with("_dq"));
  });
  return "# The exported controller, loaded back: make && faultline run loopback.yaml --allow-external-code\n" +
         input::scenario_text(scenario);
}

}  // namespace

std::string controller_to_export(const input::Scenario& scenario, const std::string& wanted) {
  std::vector<std::string> names;
  for (const std::string& name : scenario.description.order) {
    const std::string& type = scenario.description.components.at(name).type;
    if (type == "hinf_power" || type == "pi_current") names.push_back(name);
  }
  if (names.empty())
    throw InputError(scenario.where, "there is nothing to export: only an hinf_power or a pi_current can be");
  const auto chosen = std::ranges::find_if(names, [&](const std::string& name) { return same_letters(name, wanted); });
  if (chosen == names.end() && (!wanted.empty() || names.size() > 1)) {
    names.resize(std::min<std::size_t>(names.size(), 10));
    throw InputError(fmt::format("choose one of the scenario's controllers with --controller: {}", join(names)));
  }
  const Component& controller = scenario.description.components.at(chosen == names.end() ? names.front() : *chosen);
  if (controller.parameters.number("sample_rate") == 0) {
    throw InputError(
        controller.parameters.where("sample_rate"),
        fmt::format("'{}' is continuous, and only a sampled controller can be exported: give it a sample rate",
                    controller.name));
  }
  return controller.name;
}

void export_controller(const input::Scenario& scenario, const std::string& name, const std::filesystem::path& folder,
                       bool single_precision) {
  const models::Description& description = scenario.description;
  const Component& controller = description.components.at(name);
  const Component* limiter = limiter_of(description, controller);
  const models::LawSpec law = models::law_spec(description, controller, limiter);
  const bool remote_pll = description.target(controller, "pll").parameters.text("bus") !=
                          description.target(controller, "filter").parameters.text("to");
  const TestVectors vectors = test_vectors(law, remote_pll);

  CodeTemplate code(single_precision);
  const std::string source =
      scenario.where.source ? std::filesystem::path(scenario.where.source->name).stem().string() : "";
  code.text("name", name);
  code.text("scenario", scenario.variant.empty() ? source : fmt::format("{} ({})", source, scenario.variant));
  code.text("version", program_version());
  code.option("remote_pll", remote_pll);
  code.code("pll_voltage", remote_pll ? "v_pll" : "v");
  code.code("tolerance", single_precision ? "1e-3" : "1e-9");
  code.code("vector_count", std::to_string(vectors.count));
  add_frame(code, law.converter);
  add_references(code, law);
  add_controllers(code, law);

  std::error_code no_such_file;
  const std::filesystem::path makefile = folder / "Makefile";
  if (std::filesystem::is_regular_file(makefile, no_such_file) &&
      read_bytes(makefile, limits::yaml_bytes).find("controller_real_code.c") == std::string::npos) {
    throw InputError(fmt::format("exporting would overwrite '{}', which is not from an export; choose another folder",
                                 makefile.string()));
  }
  for (const char* file : {"controller.h", "controller.c", "controller_real_code.c", "controller_test.c", "Makefile"}) {
    write_file(folder / file, code.fill(file));
  }
  write_file(folder / "real_code.h", output::embedded("real_code.h"));
  write_file(folder / "test_vectors.csv", vectors.csv);
  write_file(folder / "loopback.yaml", loopback_scenario(scenario, controller, limiter));
}

}  // namespace faultline::study
