#include "output/report/page_data.hpp"

#include <nlohmann/json.hpp>

namespace faultline::output::report {
namespace {

using Json = nlohmann::json;

std::string base64(const std::vector<float>& values) {
  constexpr std::string_view digits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  std::string text;
  unsigned bits = 0;
  int count = 0;
  for (const std::byte byte : std::as_bytes(std::span(values))) {
    bits = (bits << 8 | std::to_integer<unsigned>(byte)) & 0xFFFF;
    for (count += 8; count >= 6; count -= 6) text += digits[bits >> (count - 6) & 63];
  }
  if (count > 0) text += digits[bits << (6 - count) & 63];
  return text.append((4 - text.size() % 4) % 4, '=');
}

Json plot_data(const Plot& plot) {
  Json limits = Json::array();
  for (const Level& limit : plot.limits) limits.push_back({{"value", limit.value}, {"label", limit.label}});
  Json traces = Json::array();
  for (const Trace& trace : plot.traces) {
    traces.push_back({{"series", trace.series},
                      {"phase", trace.phase},
                      {"x", base64(trace.points.x)},
                      {"y", base64(trace.points.y)}});
  }
  return {{"title", plot.title},   {"signal", plot.signal}, {"unit", plot.unit},          {"perUnit", plot.per_unit},
          {"series", plot.series}, {"limits", limits},      {"traces", std::move(traces)}};
}

Json map_data(const SweepMap& map) {
  Json axes = Json::array();
  for (const Axis& axis : map.axes()) axes.push_back({{"name", axis.name}, {"values", axis.values}});
  Json measures = Json::array();
  for (const Measure& measure : map.measures()) {
    measures.push_back({{"name", measure.name},
                        {"unit", measure.unit},
                        {"isMargin", measure.is_margin},
                        {"lowIsWorse", measure.is_margin || measure.low_is_worse}});
  }
  return {{"axes", axes}, {"measures", measures}, {"cells", base64(map.cells())}};
}

}  // namespace

std::string page_data(const Page& page) {
  Json data{
      {"variants", page.variants}, {"shaded", Json::array()}, {"plots", Json::array()}, {"map", map_data(page.map)}};
  data["troubled"] = page.troubled;
  for (const Interval& interval : page.shaded) {
    data["shaded"].push_back({{"from", interval.from}, {"to", interval.to}, {"label", interval.label}});
  }
  for (const PlotGroup& group : page.groups) {
    for (const Plot& plot : group.plots) data["plots"].push_back(plot_data(plot));
  }
  for (const Design& design : page.designs) {
    if (!design.gains.traces.empty()) data["plots"].push_back(plot_data(design.gains));
  }
  std::string safe;
  for (const char letter : data.dump(-1, ' ', false, Json::error_handler_t::replace)) {
    safe += letter == '<' ? std::string_view("\\u003c") : std::string_view(&letter, 1);
  }
  return safe;
}

}  // namespace faultline::output::report
