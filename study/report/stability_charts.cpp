#include "study/report/stability_charts.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "base/text.hpp"
#include "study/report/wording.hpp"
#include "study/stability/explanation.hpp"

namespace faultline::study {
namespace {

using namespace output::report;
using std::numbers::pi;
using wording::sentence, wording::value_text;

constexpr std::size_t most_bars = 8;
constexpr std::size_t most_modes_in_locus = 10;  // for each value and point

Chart s_plane(std::string title) {
  Chart chart{
      .title = std::move(title),
      .caption =
          "Modes in the tinted half grow. Dashed lines have equal damping. Both axes are logarithmic away from 0.",
      .x = {"rate, 1/s", Scale::symmetric_log},
      .y = {"frequency in the synchronous frame, Hz", Scale::symmetric_log},
      .danger = Chart::right};
  for (const double damping : {0.02, 0.1, 0.5}) {
    Series& guide = chart.series.emplace_back(Series{fmt::format("{:g} %", 100 * damping), Series::guide});
    for (int k = -40; k <= 100; ++k) {
      const double frequency = std::pow(10, k / 20.0);
      guide.marks.push_back({-2 * pi * frequency * damping / std::sqrt(1 - damping * damping), frequency});
    }
  }
  return chart;
}

std::string mode_label(const Mode& mode) {
  return fmt::format("{} 1/s, {:.4g} Hz", value_text(mode.rate, ""), mode.frequency < 0.005 ? 0 : mode.frequency);
}

/// A farm's turbines count as one: "filter_*".
std::string family_of(const std::string& name) {
  const std::size_t end = name.find_last_not_of("0123456789") + 1;
  return end < name.size() ? name.substr(0, end) + "*" : name;
}

BarChart participation(const PlacedMode& rightmost) {
  const ExaminedPoint& point = rightmost.point;
  BarChart chart{point.shapes ? "Shape of the rightmost modes" : "Participation in the rightmost modes",
                 sentence(point.cause)};
  std::vector<const Mode*> modes;
  for (const Mode& mode : point.modes)
    if (modes.size() < most_bars && !mode.shares.empty() && (mode.kind == Mode::ordinary || mode.grows()))
      modes.push_back(&mode);
  const bool crowded =
      std::ranges::any_of(modes, [](const Mode* mode) { return mode->shares.size() > 3 * chart_colours; });
  const auto name_of = [&](const Mode::Share& share) { return crowded ? family_of(share.component) : share.component; };
  std::map<std::string, double> sums;
  for (const Mode* mode : modes)
    for (const Mode::Share& share : mode->shares) sums[name_of(share)] += share.part * (mode == modes.front() ? 3 : 1);
  for (const auto& [name, sum] : sums)
    if (sum > 0.02) chart.parts.push_back(name);
  std::ranges::stable_sort(chart.parts, std::greater(), [&](const std::string& name) { return sums.at(name); });
  if (chart.parts.size() >= chart_colours) {
    chart.parts.resize(chart_colours);
    chart.parts.back() = "others";
  }
  for (const Mode* mode : modes) {
    BarChart::Bar& bar =
        chart.bars.emplace_back(BarChart::Bar{mode_label(*mode), std::vector<double>(chart.parts.size())});
    for (const Mode::Share& share : mode->shares) {
      const std::size_t part = std::ranges::find(chart.parts, name_of(share)) - chart.parts.begin();
      if (part < chart.parts.size() || chart.parts.size() == chart_colours)
        bar.shares[std::min(part, chart_colours - 1)] += share.part;
    }
  }
  return chart;
}

Chart nyquist(const Scan& scan) {
  Chart chart{
      .title = "Nyquist loci",
      .caption = sentence(nyquist_text(scan)) + " They are the eigenvalues of Z Y; dashed, at negative frequencies.",
      .x = {"real", Scale::linear, -1.5, 0.5},
      .y = {"imaginary", Scale::linear, -2, 2},
      .square = true};
  std::array<Series, 2> loci{{{"first eigenvalue", Series::line, 0}, {"second eigenvalue", Series::line, 2}}};
  std::array<std::complex<double>, 2> last = scan.rows.front().loop();
  for (const ScanRow& row : scan.rows) {
    std::array<std::complex<double>, 2> now = row.loop();
    if (std::abs(now[0] - last[0]) + std::abs(now[1] - last[1]) >
        std::abs(now[0] - last[1]) + std::abs(now[1] - last[0]))
      std::swap(now[0], now[1]);
    for (std::size_t k = 0; k < 2; ++k) loci.at(k).marks.push_back({now.at(k).real(), now.at(k).imag()});
    last = now;
  }
  Series circle{"", Series::guide};
  for (int k = 0; k <= 72; ++k) circle.marks.push_back({std::cos(k * pi / 36), std::sin(k * pi / 36)});
  chart.series = {circle, loci[0], loci[1], {"", Series::crosses, 1, {{-1, 0, "−1"}}}};
  for (Series& mirrored : loci) {
    for (Mark& mark : mirrored.marks) mark.y = -mark.y;
    chart.series.push_back({"", Series::dashes, mirrored.colour, mirrored.marks});
  }
  return chart;
}

}  // namespace

ChartGroup mode_charts(const Stability& stability) {
  ChartGroup group{"Modes"};
  Chart plane = s_plane("The s-plane");
  std::size_t colour = 0;
  for (const ExaminedPoint& point : stability.points) {
    if (point.modes.empty()) continue;
    const std::string label =
        point.time == 0 && !point.disturbed ? point.cause : fmt::format("from {:g} s", point.time);
    Series& series = plane.series.emplace_back(Series{label, colour % 2 == 0 ? Series::crosses : Series::dots, colour});
    ++colour;
    for (const Mode& mode : point.modes)
      series.marks.push_back(
          {mode.rate, mode.frequency, fmt::format("{}: {} {}", mode_label(mode), shares_text(mode), kind_text(mode))});
  }
  group.charts.emplace_back(std::move(plane));
  if (const auto rightmost = stability.rightmost(); rightmost && !rightmost->mode.shares.empty())
    group.charts.emplace_back(participation(*rightmost));
  return group;
}

ChartGroup locus_charts(const Locus& locus) {
  const double low = locus.samples.front().value, high = locus.samples.back().value;
  const auto setting = [&](double value) { return fmt::format("{} = {:.4g} {}", locus.path, value, locus.unit); };
  Chart rates{.title = "Rate of the rightmost mode",
              .caption = "Where the line has a gap, there is no operating point.",
              .x = {locus.path + (locus.unit.empty() ? "" : ", " + locus.unit),
                    low > 0 && high >= 4 * low ? Scale::logarithmic : Scale::linear, low, high},
              .y = {"rate, 1/s"},
              .danger = Chart::above};
  Chart roots = s_plane("Root locus");
  roots.first_shade = setting(low);
  roots.last_shade = setting(high);
  Series line{"", Series::line}, marks{"", Series::dots}, critical{"critical value", Series::crosses, 1};
  for (std::size_t k = 0; k < locus.samples.size(); ++k) {
    const auto& [value, stability] = locus.samples[k];
    const auto rightmost = stability.rightmost();
    const bool known = rightmost && !std::isnan(stability.growth_rate());
    line.marks.push_back({value, known ? rightmost->mode.rate : std::nan(""),
                          known ? setting(value) + ": " + mode_label(rightmost->mode) : ""});
    for (const ExaminedPoint& point : stability.points)
      for (std::size_t m = 0; m < std::min(point.modes.size(), most_modes_in_locus); ++m)
        if (const Mode& mode = point.modes[m]; mode.kind == Mode::ordinary)
          marks.marks.push_back({mode.rate, mode.frequency, setting(value) + ": " + mode_label(mode),
                                 static_cast<double>(k) / static_cast<double>(locus.samples.size() - 1)});
  }
  if (std::ranges::none_of(line.marks, [](const Mark& mark) { return std::isnan(mark.y); })) rates.caption.clear();
  for (const Locus::Crossing& crossing : locus.crossings)
    critical.marks.push_back({crossing.value, 0, setting(crossing.value)});
  rates.series = {line, {"", Series::dots, 0, line.marks}};
  if (!critical.marks.empty()) rates.series.push_back(critical);
  roots.series.push_back(std::move(marks));
  std::vector<std::string> findings = locus.findings;
  for (std::string& finding : findings) {
    if (finding.starts_with(locus.path))
      finding += '.';
    else
      finding = sentence(finding);
  }
  return {"Against " + locus.path, join(findings, " "), {std::move(rates), std::move(roots)}};
}

ChartGroup scan_charts(const Scan& scan) {
  const Scale frequency{"frequency in the synchronous frame, Hz", Scale::logarithmic, scan.rows.front().frequency,
                        scan.rows.back().frequency};
  Chart size{.title = "Magnitude", .x = frequency, .y = {"admittance, pu", Scale::logarithmic}};
  Chart angle{.title = "Phase", .x = frequency, .y = {"degrees", Scale::linear, -190, 190}};
  for (std::size_t k = 0; k < 4; ++k) {
    const Series blank{std::array{"Ydd", "Ydq", "Yqd", "Yqq"}.at(k), k % 3 == 0 ? Series::line : Series::dashes,
                       std::array<std::size_t, 4>{0, 2, 3, 1}.at(k)};
    std::vector<Mark>& sizes = size.series.emplace_back(blank).marks;
    std::vector<Mark>& angles = angle.series.emplace_back(blank).marks;
    for (const ScanRow& row : scan.rows) {
      const double degrees = std::arg(row.admittance.at(k)) * 180 / pi;
      if (!angles.empty() && std::abs(degrees - angles.back().y) > 180) angles.push_back({row.frequency, std::nan("")});
      sizes.push_back({row.frequency, std::max(1e-4, std::abs(row.admittance.at(k)))});
      angles.push_back({row.frequency, degrees});
    }
  }
  Chart passivity{.title = "Passivity index",
                  .caption = passivity_text(scan) + ". Below 0 it can feed a resonance of the network.",
                  .x = frequency,
                  .y = {"least conductance, pu"},
                  .danger = Chart::below,
                  .series = {{}}};
  for (const ScanRow& row : scan.rows) passivity.series[0].marks.push_back({row.frequency, row.passivity()});
  ChartGroup group{fmt::format("Admittance of ‘{}’", scan.controller),
                   fmt::format("At the bus ‘{}’, {}, in per unit of the converter's rating. The current flows into the "
                               "converter; d lies on the steady voltage, and q leads it.",
                               scan.bus, scan.point),
                   {std::move(size), std::move(angle), std::move(passivity)}};
  if (!scan.stiff && scan.notes.empty())
    group.charts.emplace_back(nyquist(scan));
  else
    group.caption += " " + sentence(nyquist_text(scan));
  return group;
}

}  // namespace faultline::study
