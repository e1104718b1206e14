#include "cli/json.hpp"

#include <array>

#include "base/version.hpp"
#include "cli/console.hpp"
#include "study/stability/explanation.hpp"

namespace faultline::cli {

void say_json(const Json& members) {
  if (!json_is_due()) return;
  Json document{{"faultline", format_version}};
  document.update(members);
  document["warnings"] = warnings_given();
  say_json_text(study::json_text(std::move(document), true));
}

void say_json_error(const char* kind, const std::string& message) {
  say_json({{"error", {{"kind", kind}, {"message", message}}}});
}

Json stability_json(const study::Stability& stability, const input::Scenario& scenario) {
  constexpr std::array findings{"examined", "unsettled", "tripped", "unexamined"};
  Json points = Json::array();
  for (const study::ExaminedPoint& point : stability.points) {
    Json modes = Json::array();
    for (const study::Mode& mode : point.modes) {
      Json::object_t shares;
      for (const auto& [component, part] : mode.shares) shares.emplace_back(component, part);
      modes.push_back({{"rate", mode.rate},
                       {"frequency", mode.frequency},
                       {"damping", mode.damping()},
                       {"kind", study::kind_text(mode)},
                       {"shares", std::move(shares)}});
    }
    points.push_back({{"time", point.time},
                      {"cause", point.cause},
                      {"finding", findings.at(point.finding)},
                      {"notes", point.notes},
                      {"modes", std::move(modes)}});
  }
  const study::StabilityVerdict verdict = study::stability_verdict(stability, scenario.description);
  return {{"verdict", verdict.word},
          {"reason", verdict.reason},
          {"remedy", verdict.remedy},
          {"growth_rate", stability.growth_rate()},
          {"points", std::move(points)}};
}

}  // namespace faultline::cli
