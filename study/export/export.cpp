#include "study/export/export.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <deque>

#include "base/atomic_file.hpp"
#include "base/limits.hpp"
#include "base/text.hpp"
#include "base/version.hpp"
#include "input/scenario_text.hpp"
#include "output/embedded.hpp"
#include "output/firmware/code_template.hpp"
#include "study/export/law_code.hpp"
#include "study/export/test_vectors.hpp"

namespace faultline::study {
namespace {

using models::Component;
using output::CodeTemplate;

void add_timing(CodeTemplate& code, const models::ConverterRecord& converter) {
  const models::Base& base = converter.base;
  const double period = converter.period();
  code.text("rating", fmt::format("{:g} kVA, {:g} V, {:g} Hz, DC link {:g} V", base.power / 1e3, base.voltage,
                                  base.frequency, converter.bridge.parameters.number("vdc")));
  code.text("period_text", fmt::format("{:g} us", period * 1e6));
  code.code("period", code.literal(period));
  code.code("exact_period", exact_text(period));
  code.code("sample_angle", exact_text(base.omega() * period));
  code.code("delay", std::to_string(converter.delay()));
}

/// The test vectors' columns after the 14 that every controller has.
std::string last_columns(const models::ConverterRecord& converter) {
  std::string text;
  int column = 14;
  const auto add = [&](const char* name) { text += fmt::format("{} = {}, ", name, column++); };
  if (converter.link != nullptr)
    for (const char* name : {"VDC", "VDC_REF"}) add(name);
  if (converter.holds_voltage()) add("V_REF");
  return text + fmt::format("M_REQUEST = {}, COLUMNS = {}", column, column + 3);
}

/// The scenario with the controller and its compensator replaced by the library that the Makefile builds.
std::string loopback_scenario(input::Scenario scenario, const models::ConverterRecord& converter) {
  const Component& controller = converter.controller;
  models::Description& description = scenario.description;
  const models::Parameters& old = controller.parameters;
  models::Parameters keys;
  keys.set("library", std::string("controller.so"), {});
  if (converter.pll != nullptr) keys.set("pll_bus", converter.pll->parameters.value("bus"), {});
  for (const char* key : {"converter", "filter", "p_ref", "q_ref", "settling_band", "iq1_curve"})
    keys.set(key, old.value(key), {}, old.given(key));
  if (old.has("sensors")) keys.set("sensors", old.value("sensors"), {});
  for (const char* key : {"droop", "q_droop"})
    if (controller.is(models::Role::forms_grid)) keys.set(key, old.value(key), {});
  if (old.has("vdc_ref")) keys.set("vdc_ref", old.value("vdc_ref"), {});
  if (old.has("v_ref")) keys.set("v_ref", old.value("v_ref"), {});
  if (converter.holds_voltage()) keys.set("q_droop", old.value("q_droop"), {});
  if (converter.limit) keys.set("current_limit", *converter.limit, {});
  description.components[controller.name] = {controller.name, "external_controller", keys};

  std::erase_if(description.disabled, [&](const Component& idle) {
    return idle.parameters.has("controller") && idle.parameters.text("controller") == controller.name;
  });
  const std::string removed = converter.compensator != nullptr ? converter.compensator->name : "";
  description.components.erase(removed);
  std::erase(description.order, removed);
  std::erase_if(description.changes, [&](const models::Change& change) { return change.component == removed; });
  std::erase_if(scenario.record, [&](const input::Mention& signal) {
    return signal.name.starts_with(removed + '.') || (signal.name.starts_with(controller.name + '.') &&
                                                      !signal.name.ends_with(".p") && !signal.name.ends_with(".q"));
  });
  return "# The exported controller, loaded back: make && faultline run loopback.yaml --allow-external-code\n" +
         input::scenario_text(scenario);
}

}  // namespace

std::string controller_to_export(const input::Scenario& scenario, const std::string& wanted) {
  std::vector<std::string> names;
  for (const std::string& name : scenario.description.order) {
    if (scenario.description.components.at(name).is(models::Role::exportable)) names.push_back(name);
  }
  if (names.empty())
    throw InputError(scenario.where, "there is nothing to export: no converter has a built-in controller");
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

std::vector<Diagnostic> export_controller(const input::Scenario& scenario, const std::string& name,
                                          const std::filesystem::path& folder, bool single_precision, bool fmu) {
  const models::ConverterRecord converter =
      models::converter_of(scenario.description, scenario.description.components.at(name));
  const TestVectors vectors = test_vectors(converter);

  CodeTemplate code(single_precision);
  const std::string source =
      scenario.where.source ? std::filesystem::path(scenario.where.source->name).stem().string() : "";
  code.text("name", name);
  code.text("scenario", scenario.variant.empty() ? source : fmt::format("{} ({})", source, scenario.variant));
  code.text("version", program_version());
  code.code("tolerance", single_precision ? "1e-3" : "1e-9");
  code.code("vector_count", std::to_string(vectors.count));
  code.code("last_columns", last_columns(converter));
  add_timing(code, converter);
  const std::vector<output::FmuVariable> inputs = add_law_code(code, converter, single_precision);

  std::error_code no_such_file;
  const std::filesystem::path makefile = folder / "Makefile";
  if (std::filesystem::is_regular_file(makefile, no_such_file) &&
      read_bytes(makefile, limits::yaml_bytes).find("controller_real_code.c") == std::string::npos) {
    throw InputError(fmt::format("exporting would overwrite '{}', which is not from an export; choose another folder",
                                 makefile.string()));
  }
  const std::string unit = fmu ? output::make_fmu(code, inputs, converter.base.frequency) : "";
  // All are written before any takes its name, so that a full disk cannot mix two exports.
  std::deque<AtomicFile> files;
  const auto write = [&](const char* file, std::string_view text) { files.emplace_back(folder / file).write(text); };
  for (const char* file : {"controller.h", "controller.c", "controller_real_code.c", "controller_test.c", "Makefile"})
    write(file, code.fill(file));
  write("real_code.h", output::embedded("real_code.h"));
  write("test_vectors.csv", vectors.csv);
  write("loopback.yaml", loopback_scenario(scenario, converter));
  if (fmu) write("controller.fmu", unit);
  for (AtomicFile& file : files) file.commit();

  if (!fmu && std::filesystem::exists(folder / "controller.fmu", no_such_file))
    return {{{}, fmt::format("'{}' is from an earlier export; --fmu renews it", (folder / "controller.fmu").string())}};
  if (fmu && converter.delay() == 0)
    return {{converter.controller.parameters.where("delay"),
             "an FMU's outputs change only at the end of a step, so it is a step later than this controller without "
             "delay: give the host a step much shorter than the sample period, or design for 'delay: 1'"}};
  return {};
}

}  // namespace faultline::study
