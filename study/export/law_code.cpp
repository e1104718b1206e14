#include "study/export/law_code.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <numbers>

#include "models/converter/sensor_settings.hpp"
#include "output/firmware/c_pruning.hpp"

namespace faultline::study {
namespace {

using models::LawState;
using output::CDefinition;
using Constant = models::LawListing::Constant;

/// A member of `controller_inputs`.
struct Port {
  std::string name;
  bool phases;
  const char* unit;
  const char* help;
  bool always;  ///< also where the law does not read it
};

const std::array<Port, 9> ports{
    {{"v", true, "V", "voltage at the filter's grid side, to ground", true},
     {"i2", true, "A", "grid-side current", true},
     {"i1", true, "A", "converter-side current", false},
     {"v_pll", true, "V", "voltage at the PLL's bus", false},
     {"p_ref", false, "W", "active power reference", true},
     {"q_ref", false, "var", "reactive power reference", true},
     {"vdc", false, "V", "DC voltage", false},
     {"vdc_ref", false, "V", "its reference, which takes the place of p_ref", false},
     {"v_ref", false, "V", "line-to-line RMS reference, which takes the place of q_ref", false}}};

std::string upper(std::string name) {
  for (char& letter : name) letter = static_cast<char>(std::toupper(letter));
  return name;
}

CDefinition define(const Constant& constant, const output::CodeTemplate& code) {
  const std::string name = upper(constant.name);
  const std::string comment = constant.comment.empty() ? "" : "/* " + constant.comment + " */";
  const models::Rows& rows = constant.values;
  if (constant.kind != Constant::table && constant.kind != Constant::block) {
    const bool number = constant.kind == Constant::number;
    const char* type = number ? "real" : constant.kind == Constant::lag ? "lag" : "vector";
    const std::string value = number ? code.literal(rows[0][0]) : code.initialiser(rows);
    return {.name = name, .lines = {{0, fmt::format("static const {} {} = {};", type, name, value), comment}}};
  }
  CDefinition definition{.name = name, .lines = {{0, "", comment}}, .head = 1};
  if (constant.kind == Constant::block) {
    definition.lines.push_back(
        {0, fmt::format("enum {{ {0}_STATES = {1}, {0}_INPUTS = {2}, {0}_OUTPUTS = {3} }};", name, constant.states,
                        rows[0].size() - constant.states, rows.size() - constant.states)});
  }
  definition.lines.push_back({0, fmt::format("static const real {}[{} * {}] = {};", name, rows.size(), rows[0].size(),
                                             code.initialiser(rows))});
  return definition;
}

output::CSource pruned_law(const char* file, const models::LawListing& listing, const std::vector<LawState>& states,
                           const output::CodeTemplate& code, bool single_precision) {
  output::CSource source = output::read_c({file, "firmware.c"});
  std::vector<std::string> signals;
  std::map<std::string, std::string> spellings;
  for (const LawState& state : states) {
    if (state.kind == LawState::signal) signals.emplace_back(state.name);
    if (state.array && state.size == 0) spellings[std::string("state->") + state.name] = "NULL";
  }
  if (single_precision) output::use_floats(source);
  std::size_t most_rows = 0;
  for (const Constant& constant : listing.constants) {
    source.push_back(define(constant, code));
    if (constant.kind != Constant::block) continue;
    spellings["&c->" + constant.name] = fmt::format("{0}, {0}_STATES, {0}_INPUTS, {0}_OUTPUTS", upper(constant.name));
    most_rows = std::max(most_rows, constant.values.size());
  }
  source.push_back({.name = "MOST_ROWS",
                    .lines = {{0, fmt::format("enum {{ MOST_ROWS = {} }};", std::max<std::size_t>(most_rows, 4)),
                               "/* of a linear block */"}}});
  output::resolve_options(source, listing.options);
  output::merge_states(source, signals);
  output::name_constants(source, spellings);
  output::remove_unused(source);
  return source;
}

/// What an input is while nothing feeds it.
double start_of(const Port& port, const models::ConverterRecord& converter) {
  if (port.phases) return 0;
  if (port.name == "vdc") return converter.bridge.parameters.number("vdc");
  return converter.controller.parameters.number_or(port.name, 0);
}

std::vector<output::FmuVariable> add_inputs(output::CodeTemplate& code, const output::CSource& source,
                                            const models::ConverterRecord& converter) {
  std::vector<output::FmuVariable> inputs;
  std::map<std::string, std::string> texts;
  for (const Port& port : ports) {
    if (!port.always && !output::mentions(source, "in->" + port.name)) continue;
    const std::string member = port.name + (port.phases ? "[3];" : ";");
    texts["inputs"] += fmt::format("  controller_real {:<9} /* {}, {} */\n", member, port.help, port.unit);
    texts["input_block"] += fmt::format("  double {}\n", member);
    for (const std::string& phase :
         port.phases ? std::vector<std::string>{"a", "b", "c"} : std::vector<std::string>(1)) {
      const auto named = [&](char joint) { return port.phases ? port.name + joint + phase : port.name; };
      texts["input_ports"] +=
          fmt::format("    {{\"{}\", \"{}\", \"{}\", RC_DOUBLE, 1}},\n", named('_'), port.help, port.unit);
      inputs.push_back({named('.'), port.unit, port.help, start_of(port, converter)});
    }
    const std::string element = port.name + (port.phases ? "[k]" : "");
    const std::string copy =
        fmt::format("  {}in.{} = (controller_real)", port.phases ? "for (int k = 0; k < 3; ++k) " : "", element);
    texts["read_block"] += fmt::format("{}block->{};\n", copy, element);
    texts["read_columns"] += fmt::format("{}row[{}{}];\n", copy, upper(port.name), port.phases ? " + k" : "");
  }
  for (const auto& [name, text] : texts) code.code(name, text);
  return inputs;
}

std::string state_members(const std::vector<LawState>& states) {
  std::string text;
  for (const LawState& state : states) {
    if (state.size == 0 || state.kind == LawState::signal) continue;
    text += fmt::format("  controller_{} {}{};{}\n", state.size == 2 && !state.array ? "vector" : "real", state.name,
                        state.array ? fmt::format("[{}]", state.size) : "",
                        *state.help != 0 ? fmt::format(" /* {} */", state.help) : "");
  }
  return text;
}

/// Returns what the header says of them.
std::string add_sensors(const models::ConverterRecord& converter, models::SettingsSheet& sheet) {
  const models::SensorSettings sensors = models::sensor_settings(converter, sheet.period);
  std::string text;
  for (const auto& [name, filter] : {std::pair{"voltage", sensors.voltage}, {"current", sensors.current}}) {
    if (!sheet.option(fmt::format("{}_lags", name).c_str(), !filter.ideal())) continue;
    sheet.vector(fmt::format("{}_lead", name).c_str(), 1.0 / filter.gain(converter.base.omega()));
    text += filter.window > 0
                ? fmt::format("\n * Each {} must be its mean over the last {:g} us.", name, 1e6 * filter.window)
                : fmt::format("\n * Each {} must come through a first-order filter of {:g} Hz.", name,
                              filter.bandwidth / (2 * std::numbers::pi));
  }
  return text;
}

}  // namespace

std::vector<output::FmuVariable> add_law_code(output::CodeTemplate& code, const models::ConverterRecord& converter,
                                              bool single_precision) {
  const models::LawType& type = *converter.controller.kind().law;
  models::LawListing listing;
  models::SettingsSheet sheet(converter.period(), converter.delay(), nullptr, &listing);
  sheet.number("per_volt", 1 / converter.base.peak_voltage());
  sheet.number("per_line_volt", 1 / converter.base.voltage);
  sheet.number("per_ampere", 1 / converter.base.peak_current());
  sheet.number("per_watt", 1 / converter.base.power);
  sheet.number("hertz_per_radian", std::numbers::inv_pi / 2);
  code.code("sensors", add_sensors(converter, sheet));
  const std::vector<LawState> states = type.make(converter, sheet)->states();
  const output::CSource source = pruned_law(type.source, listing, states, code, single_precision);
  code.code("law", output::print_c(source));
  code.code("states", state_members(states));
  return add_inputs(code, source, converter);
}

}  // namespace faultline::study
