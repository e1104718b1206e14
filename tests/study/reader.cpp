#include <cmath>
#include <numbers>
#include <string>

#include "input/quantity.hpp"
#include "input/scenario_file.hpp"
#include "input/scenario_text.hpp"
#include "study/run/checks.hpp"
#include "study/sweep/plan.hpp"
#include "study/sweep/record.hpp"
#include "tests/catch.hpp"

using namespace faultline;
using namespace faultline::input;
using namespace faultline::study;
using models::Dimension;

namespace {

const std::string converter = FAULTLINE_SOURCE_DIR "/tests/reference/converter/fixed_gains.yaml";

double quantity(const char* text, Dimension dimension) {
  return parse_quantity(text, dimension, false, {models::Base{50e3, 400, 50}}, {});
}

ScenarioFile extended(const std::string& text, const std::vector<std::string>& overrides = {}) {
  return ScenarioFile(SourceText{"test.yaml", "faultline: 1\nextends: '" + converter + "'\n" + text}, overrides);
}

const models::Parameters& keys(const Scenario& scenario, const char* name) {
  return scenario.description.components.at(name).parameters;
}

}  // namespace

TEST_CASE("a prefix gives the same double as the bare number") {
  for (const char* text : {"100uF", "100 \u00B5F", "100\u00A0\u03BCF", "0.1 mF", "1e2 UF", "1E-4", "+100000 nF"})
    CHECK(quantity(text, Dimension::capacitance) == 1e-4);
  for (const char* text : {"0.1 \u03A9", "0.1\u2126", "0.1 Ohms", "100 mohm", ".1 OHM"})
    CHECK(quantity(text, Dimension::resistance) == 0.1);
  CHECK(quantity("\u221212\u00B0", Dimension::angle) == Approx(-12 * std::numbers::pi / 180));
  CHECK(quantity("5e6 mW", Dimension::power) == 5e3);
  CHECK(quantity("2 MVAr", Dimension::power) == 2e6);
  CHECK(quantity("5 %", Dimension::number) == 0.05);
  CHECK(quantity("2.5 cycles", Dimension::time) == 0.05);
}

TEST_CASE("per unit refers to phase peaks and to reactance") {
  CHECK(quantity("1 p.u.", Dimension::current) == Approx(102.0621));
  CHECK(quantity("1 pu", Dimension::dc_voltage) == Approx(326.5986));
  CHECK(quantity("110 %", Dimension::voltage) == Approx(440));
  CHECK(quantity("1 PU", Dimension::resistance) == Approx(3.2));
  CHECK(quantity("1 pu", Dimension::inductance) == Approx(10.18592e-3));
  CHECK(quantity("1 pu", Dimension::capacitance) == Approx(994.7184e-6));
}

TEST_CASE("an ambiguous quantity is refused with its cause") {
  CHECK_THROWS_WITH(quantity("1,5 mH", Dimension::inductance), ContainsSubstring("decimal comma"));
  CHECK_THROWS_WITH(quantity("10 000 V", Dimension::voltage), ContainsSubstring("thousands"));
  CHECK_THROWS_WITH(quantity("2 mW", Dimension::power), ContainsSubstring("MW"));
  CHECK_THROWS_WITH(quantity("2 MH", Dimension::inductance), ContainsSubstring("mH"));
  CHECK_THROWS_WITH(quantity("12", Dimension::angle), ContainsSubstring("deg or rad"));
  CHECK_THROWS_WITH(quantity("1e308 kV", Dimension::voltage), ContainsSubstring("finite"));
  CHECK_THROWS_WITH(quantity("1 pu", Dimension::time), ContainsSubstring("a time"));
}

TEST_CASE("the file, then the variant, then the overrides") {
  const ScenarioFile file =
      extended("components: {line: {l: 3 mH}}\nvariants: {weak: {line.l: 4 mH, line.r: 1}}", {"LINE.R=2"});
  CHECK(file.variants() == std::vector<std::string>{"nominal", "compensated", "cross_fed", "weak"});
  CHECK(keys(file.resolve(), "line").number("l") == 3e-3);
  CHECK(keys(file.resolve("weak"), "line").number("l") == 4e-3);
  CHECK(keys(file.resolve("weak"), "line").number("r") == 2);
  CHECK_FALSE(file.resolve("nominal").description.components.contains("limiter"));
  CHECK_FALSE(keys(extended("", {"fault.duration=null"}).resolve(), "fault").has("duration"));
}

TEST_CASE("gains are replaced whole, and a new type drops the old one's keys") {
  const Scenario scenario = extended("components: {limiter: {gains: {a: [[-1]], b: [[1, 0]], c: [[1], [0]]}}}",
                                     {"limiter.gains={d: [[1, 0], [0, 1]]}", "load.type=source", "load.l=1mH"})
                                .resolve();
  CHECK(keys(scenario, "limiter").gains("gains").a.empty());
  CHECK(keys(scenario, "load").text("bus") == "pcc");
  CHECK_FALSE(keys(scenario, "load").has("p"));
}

TEST_CASE("a controller's per-unit values follow its converter's rating") {
  const Scenario scenario = extended("", {"vsc.rating=0.5 pu", "load.p=1 pu"}).resolve();
  CHECK(keys(scenario, "vsc").number("rating") == 25e3);
  CHECK(keys(scenario, "load").number("p") == 50e3);
  CHECK(keys(scenario, "limiter").number("limit") == Approx(1.2 * 102.0621 / 2));
  CHECK(std::get<double>(scenario.description.changes.at(0).value) == 25e3);
}

TEST_CASE("a repeat block numbers its copies, and patterns reach them") {
  const std::string text = R"(
components: {house_2: {q: 1 kvar}}
repeat:
  street:
    count: 2
    components:
      cable_$n: {type: line, from: node_$(n-1), to: node_$n, r: 1}
      house_$n: {type: load, bus: node_$n, p: $(1 + 0.5*n) kW}
record: [house_*]
)";
  const Scenario scenario = extended(text, {"cable_*.r=2", "repeat.street.count=3"}).resolve();
  CHECK(keys(scenario, "cable_3").text("from") == "node_2");
  CHECK(keys(scenario, "cable_3").number("r") == 2);
  CHECK(keys(scenario, "house_2").number("p") == 2000);
  CHECK(keys(scenario, "house_2").number("q") == 1000);
  CHECK(scenario.record.size() == 3);
  CHECK_THROWS_WITH(extended("repeat: {x: {count: 2, components: {same: {type: load}}}}").resolve(),
                    ContainsSubstring("$n"));
}

TEST_CASE("the resolved text reads back to itself") {
  const Scenario scenario =
      extended("checks: [{metric: ripple, max: 5 %, name: 'a \"b\": #c'}]\nrecord: []", {"line.l=0.2 pu"})
          .resolve("cross_fed");
  const std::string text = scenario_text(scenario);
  const Scenario again = ScenarioFile(SourceText{"elsewhere/stored.yaml", text}).resolve();
  CHECK(scenario_text(again) == text);
  CHECK(keys(again, "line").number("l") == keys(scenario, "line").number("l"));
  CHECK(keys(again, "limiter").gains("gains").a == keys(scenario, "limiter").gains("gains").a);
  CHECK(again.checks.at(0).name == "a \"b\": #c");
  CHECK_FALSE(again.record_all);
}

TEST_CASE("a check takes the worst owner, and fails without a value") {
  const Scenario scenario = extended(R"(checks:
- {metric: recovery_time, max: 4 cycles}
- {metric: control.i2_lead, min: 90 deg, max: 100 deg}
- {metric: ripple, max: 1}
- {metric: recovery_time, min: 10 ms})")
                                .resolve();
  const std::vector<CheckResult> checks = evaluate_checks(scenario, {{"control.recovery_time", "s", 0.03},
                                                                     {"other.recovery_time", "s", 0.1},
                                                                     {"control.i2_lead", "deg", 97},
                                                                     {"control.ripple", "pu", std::nan("")}});
  CHECK(checks[0].metric.name == "other.recovery_time");
  CHECK(checks[0].margin == Approx(-0.02));
  CHECK(checks[1].margin == Approx(3));
  CHECK_FALSE(checks[2].passed());
  CHECK(checks[3].name == "recovery_time 2");
  CHECK(checks[3].margin == Approx(0.02));
}

TEST_CASE("a sweep is the product of its axes, the variant fastest") {
  const SweepPlan plan(extended(R"(sweep:
  fault.start: {from: 120 ms, to: 0.13 s, count: 3}
  grid.phase: {from: 0, to: 65 deg, step: 30 deg}
  filter: {cases: {low: {filter.c: 27 uF, filter.l1: 1 mH}}})"));
  CHECK(plan.size() == 27);
  CHECK(plan.describe(1) == "compensated, fault.start=0.12 s, grid.phase=0 deg, filter=low");
  CHECK(plan.describe(17) == "cross_fed, fault.start=0.125 s, grid.phase=60 deg, filter=low");
  CHECK(plan.settings(0).size() == 4);
  CHECK(SweepPlan(extended("sweep: {line.r: [1, 2]}", {"line.r=3"})).labels(0) == std::vector<std::string>{"3"});
}

TEST_CASE("a case's record survives the journal, and half of one is refused") {
  const CaseRecord record{
      7, 99, CaseStatus::fail, "why", {{"a", "pu", 0.1 + 0.2}, {"b", "s", INFINITY}}, {{"c", "", NAN}}};
  const std::string line = encode(record);
  const CaseRecord again = decode_record(line).value_or(CaseRecord{});
  CHECK(encode(again) == line);
  CHECK(again.metrics.at(0).value == 0.1 + 0.2);
  for (std::size_t length = 0; length < line.size(); ++length) CHECK_FALSE(decode_record(line.substr(0, length)));
}
