// What runs share must change no bit of their metrics, whichever ran before.
#include <cmath>
#include <string>
#include <vector>

#include "input/scenario_file.hpp"
#include "study/run/run_cache.hpp"
#include "study/run/scenario_design.hpp"
#include "study/run/simulate.hpp"
#include "tests/catch.hpp"

using namespace faultline;
using Settings = std::vector<std::string>;

namespace {

/// Runs each case with and without a cache. Returns the share of the steps that the cache left to do.
double compare(const std::string& path, const std::string& variant, const Settings& common,
               const std::vector<Settings>& cases) {
  const input::ScenarioFile file(FAULTLINE_SOURCE_DIR + path, common);
  study::DesignCache designs;
  study::RunCache cache(4, 2);
  double alone = 0;
  double shared = 0;
  for (const Settings& each : cases) {
    std::vector<input::Setting> settings;
    for (const std::string& text : each) settings.push_back(input::parse_setting(text));
    input::Scenario scenario = file.resolve(variant, settings);
    study::design(scenario, {.cache = &designs});
    const auto expected = study::simulate(scenario, {.progress = [&](double) { ++alone; }}).metrics;
    const auto found = study::simulate(scenario, {.progress = [&](double) { ++shared; }, .cache = &cache}).metrics;
    REQUIRE(found.size() == expected.size());
    for (std::size_t k = 0; k < found.size(); ++k) {
      INFO(each.front() << ": " << found[k].name << " " << found[k].value << " " << expected[k].value);
      CHECK((found[k].value == expected[k].value || (std::isnan(found[k].value) && std::isnan(expected[k].value))));
    }
  }
  return shared / alone;
}

const std::string fixed = "/tests/reference/converter/fixed_gains.yaml";

}  // namespace

TEST_CASE("faults that differ only from their start share the time before it") {
  const std::string model = GENERATE("averaged", "switched");
  const std::string more = GENERATE("vsc.trip=1.4pu", "vsc.dead_time=2us", "control.sensors={noise: 0.01 pu}");
  const double left = compare(
      fixed, "compensated", {"vsc.model=" + model, more, "metrics=[floor, clearing_floor, iq1]", "simulation.stop=0.2"},
      {{"fault.start=125ms"},
       {"fault.start=131.234ms", "fault.r=0"},
       {"fault.start=125ms", "fault.duration=3ms"},
       {"fault.start=80ms", "fault.duration=null"},
       {"fault.start=140ms", "fault.clearing=instant"}});
  CHECK(left < 0.7);
}

TEST_CASE("runs that differ earlier share no more than their circuit") {
  compare(fixed, "compensated", {"simulation.stop=0.14"},
          {{"fault.start=120ms"},
           {"fault.start=0"},
           {"fault.start=1s"},
           {"fault.position=0.6"},
           {"fault.phases=bc"},
           {"control.q_ref=0.2pu"},
           {"events=[{at: 70 ms, set: control.p_ref, to: 1 pu}]"},
           {"events=[{at: 70 ms, set: control.p_ref, to: 0.9 pu}]"},
           {"control.sample_rate=8kHz"},
           {"limiter.gains=" FAULTLINE_SOURCE_DIR "/tests/reference/converter/gains.yaml#cross_fed"},
           {"simulation.start=zero"},
           {"simulation.solver=sparse"},
           {"simulation.solver=sparse", "fault.start=110ms"}});
}

TEST_CASE("a sag shares the time before it, also behind a source that changes") {
  const std::string events =
      GENERATE("[]", "[{at: 33 ms, set: grid.phase, to: 5 deg}]", "[{at: 33 ms, set: grid.frequency, to: 49.9 Hz}]");
  const std::string profile = GENERATE("null", "[{after: 10 ms, voltage: 0.7}]");
  compare(
      "/scenarios/grid_forming.yaml", "admittance",
      {"fault.enabled=false", "simulation.stop=0.2", "events=" + events,
       "dip={type: sag, source: grid, start: 0.1, duration: 0.05, phases: ab, voltage: 0.5, profile: " + profile + "}"},
      {{"dip.start=100ms"}, {"dip.start=107.7ms", "dip.voltage=0.2"}, {"dip.start=61ms", "dip.phase_jump=20deg"}});
}

TEST_CASE("a replayed record, a DC link and an island each give the same with a cache") {
  const std::vector<Settings> cases{{"short.start=30ms"}, {"short.start=41.3ms"}, {"short.start=22ms"}};
  const auto with_fault = [](const std::string& bus) {
    return Settings{"simulation.stop=0.1", "short={type: fault, phases: bc, r: 1, duration: 0.02, bus: " + bus + "}"};
  };
  compare("/scenarios/replay.yaml", "nominal", with_fault("pcc"), cases);
  compare("/scenarios/pv_plant.yaml", "chopper", with_fault("terminals"), cases);
  Settings island = with_fault("town");
  island.emplace_back("events=[{at: 10 ms, set: tie.closed, to: false}]");
  compare("/scenarios/island.yaml", "", island, cases);
}
