#include "output/report/chart.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <utility>

#include "output/report/html.hpp"

namespace faultline::output::report {
namespace {

constexpr double width = 600, height = 360, left = 62, right = width - 14, top = 8, bottom = height - 44;
constexpr double legend_row = 19;
constexpr double linear_within = 3;  // of 0, on a symmetric logarithmic scale

/// Okabe and Ito's, which colour-blind readers can tell apart.
const char* colour(std::size_t index) {
  return std::array<const char*, chart_colours>{"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                                                "#e69f00", "#56b4e9", "#6b4c9a", "#9aa4b0"}
      .at(index % chart_colours);
}

std::string shade_colour(double shade) {
  return fmt::format("hsl({:.0f},75%,{:.0f}%)", 265 - 225 * shade, 32 + 16 * shade);
}

std::string text_at(double x, double y, std::string_view anchor, std::string_view text, std::string_view more = "") {
  return fmt::format(R"(<text x="{:.1f}" y="{:.1f}" text-anchor="{}" {}>{}</text>)", x, y, anchor, more, escaped(text));
}

std::string box(double x, double y, double across, double down, std::string_view fill, std::string_view tip = "") {
  return fmt::format(R"(<rect x="{:.1f}" y="{:.1f}" width="{:.1f}" height="{:.1f}" fill="{}">{}</rect>)", x, y, across,
                     down, fill, tip.empty() ? "" : "<title>" + escaped(tip) + "</title>");
}

std::string tick_text(double value) { return fmt::format("{}{:.6g}", value < 0 ? "−" : "", std::abs(value)); }

/// From values to pixels.
class Ruler {
 public:
  Ruler(const Scale& scale, const Chart& chart, double Mark::*part, double from, double to)
      : kind_(scale.kind), from_(from), to_(to) {
    for (const Series& series : chart.series) {
      for (const Mark& mark : series.marks) {
        const double value = warp(mark.*part);
        if (series.style == Series::guide || !std::isfinite(value)) continue;
        low_ = std::min(low_, value);
        high_ = std::max(high_, value);
      }
    }
    const bool holds_zero = part == &Mark::x ? chart.danger == Chart::right : chart.danger > Chart::right;
    if (holds_zero || low_ > high_) {
      const double room = kind_ == Scale::symmetric_log ? 0.5 : 0;
      low_ = std::min(low_, -room);
      high_ = std::max(high_, room);
    }
    const double margin = high_ > low_ ? 0.05 * (high_ - low_) : 1;
    low_ = scale.low ? warp(*scale.low) : low_ - margin;
    high_ = scale.high ? warp(*scale.high) : high_ + margin;
  }

  /// Keeps its middle.
  void match(const Ruler& other) {
    const double half = std::abs((other.high_ - other.low_) * (to_ - from_) / (other.to_ - other.from_)) / 2;
    const double middle = (low_ + high_) / 2;
    low_ = middle - half;
    high_ = middle + half;
  }

  double operator()(double value) const {
    return std::clamp(from_ + (to_ - from_) * (warp(value) - low_) / (high_ - low_), -1e5, 1e5);
  }

  std::vector<double> ticks() const {
    std::vector<double> found;
    if (kind_ == Scale::linear) {
      const double rough = (high_ - low_) / 7;
      const double decade = std::pow(10, std::floor(std::log10(rough)));
      const double step = decade * (rough > 5 * decade ? 10 : rough > 2 * decade ? 5 : 2);
      for (int k = 0; k < 10; ++k) found.push_back((std::ceil(low_ / step) + k) * step);
    } else {
      const bool narrow = high_ - low_ < 3.2;
      for (int power = kind_ == Scale::logarithmic ? -12 : narrow ? 0 : 1; power <= 12; ++power)
        for (const double digit :
             narrow ? high_ - low_ < 1.6 ? std::vector{1.0, 2.0, 5.0} : std::vector{1.0, 3.0} : std::vector{1.0})
          found.insert(found.end(), {digit * std::pow(10, power), -digit * std::pow(10, power)});
      found.push_back(0);
    }
    std::erase_if(found, [&](double value) { return !(warp(value) >= low_ && warp(value) <= high_); });
    return found;
  }

 private:
  double warp(double value) const {
    if (kind_ == Scale::linear) return value;
    return kind_ == Scale::logarithmic ? std::log10(value) : std::asinh(value / linear_within) / std::numbers::ln10;
  }

  Scale::Kind kind_;
  double from_, to_;
  double low_ = HUGE_VAL, high_ = -HUGE_VAL;
};

/// Entries in rows, from `y` down.
class Legend {
 public:
  explicit Legend(double y) : y_(y) {}

  void add(const std::string& label, const std::string& fill) {
    const double length = 30 + 6.6 * static_cast<double>(label.size());
    if (x_ + length > width && x_ > left) {
      x_ = left;
      y_ += legend_row;
    }
    svg += box(x_, y_ + 3, 11, 11, fill) + text_at(x_ + 16, y_ + 13, "start", label);
    x_ += length;
  }
  double end() const { return y_ + (svg.empty() ? 0 : legend_row); }

  std::string svg;

 private:
  double x_ = left, y_;
};

std::string picture(const std::string& title, const std::string& body, const Legend& legend) {
  return fmt::format(R"(<svg viewBox="0 0 {} {}" role="img" aria-label="{}" font-size="12" fill="#5a6675">{}{}</svg>)",
                     width, legend.end(), escaped(title), body, legend.svg);
}

std::string series_svg(const Series& series, const Ruler& x, const Ruler& y) {
  std::string svg, path, label;
  bool broken = true;
  for (const Mark& mark : series.marks) {
    const double across = x(mark.x), down = y(mark.y);
    const bool follows = !std::exchange(broken, !std::isfinite(across + down));
    if (broken) continue;
    path += fmt::format("{}{:.1f} {:.1f}", follows ? 'L' : 'M', across, down);
    if (series.style == Series::guide && across > left + 8 && across < right - 8 && down > top + 12 && down < bottom)
      label = text_at(across + 4, down, "start", series.label, R"(font-size="11")");
    const std::string fill = mark.shade ? shade_colour(*mark.shade) : colour(series.colour);
    const std::string tip = "<title>" + escaped(mark.tip) + "</title>";
    if (series.style == Series::dots)
      svg += fmt::format(R"(<circle cx="{:.1f}" cy="{:.1f}" r="3.5" fill="{}">{}</circle>)", across, down, fill, tip);
    if (series.style == Series::crosses)
      svg += fmt::format(R"(<path d="M{:.1f} {:.1f}m-4.5-4.5l9 9m0-9l-9 9" stroke="{}" stroke-width="2.2">{}</path>)",
                         across, down, fill, tip);
  }
  if (series.style == Series::dots || series.style == Series::crosses) return svg;
  const bool guide = series.style == Series::guide;
  return fmt::format(
      R"(<path d="{}" fill="none" stroke="{}" stroke-width="{}" stroke-dasharray="{}" stroke-linejoin="round"/>{})",
      path, guide ? "#8793a1" : colour(series.colour), guide ? 0.8 : 1.8, series.style == Series::line ? "none" : "4 3",
      label);
}

}  // namespace

std::string draw(const Chart& chart) {
  Ruler x(chart.x, chart, &Mark::x, left, right);
  const Ruler y(chart.y, chart, &Mark::y, bottom, top);
  if (chart.square) x.match(y);
  std::string inside, outside;
  if (chart.danger == Chart::right) inside += box(x(0), 0, width, height, "#fdebe0");
  if (chart.danger > Chart::right)
    inside += box(0, y(0) - (chart.danger == Chart::above ? height : 0), width, height, "#fdebe0");
  const auto rule = [](double value, const std::string& path) {
    return fmt::format(R"(<path d="{}" stroke="{}"/>)", path, value == 0 ? "#8793a1" : "#e3e7ec");
  };
  for (const double value : x.ticks()) {
    inside += rule(value, fmt::format("M{:.1f} 0V{}", x(value), height));
    outside += text_at(x(value), bottom + 16, "middle", tick_text(value));
  }
  for (const double value : y.ticks()) {
    inside += rule(value, fmt::format("M0 {:.1f}H{}", y(value), width));
    outside += text_at(left - 6, y(value) + 4, "end", tick_text(value));
  }
  outside += text_at((left + right) / 2, bottom + 35, "middle", chart.x.label);
  outside += text_at(-(top + bottom) / 2, 13, "middle", chart.y.label, R"x(transform="rotate(-90)")x");
  Legend legend(height);
  for (const Series& series : chart.series) {
    inside += series_svg(series, x, y);
    if (series.style != Series::guide && !series.label.empty()) legend.add(series.label, colour(series.colour));
  }
  if (!chart.first_shade.empty()) {
    legend.add(chart.first_shade, shade_colour(0));
    legend.add(chart.last_shade, shade_colour(1));
  }
  // An inner picture clips what it holds.
  const std::string frame =
      fmt::format(R"(x="{}" y="{}" width="{}" height="{}")", left, top, right - left, bottom - top);
  return picture(
      chart.title,
      fmt::format(R"(<svg {0} viewBox="{1} {2} {3} {4}">{5}</svg><rect {0} fill="none" stroke="#c3cad3"/>{6})", frame,
                  left, top, right - left, bottom - top, inside, outside),
      legend);
}

std::string draw(const BarChart& chart) {
  constexpr double start = 190;
  const double pitch =
      std::min(44.0, (bottom - top) / static_cast<double>(std::max<std::size_t>(1, chart.bars.size())));
  std::string svg;
  double y = top;
  for (const BarChart::Bar& bar : chart.bars) {
    svg += text_at(start - 8, y + pitch / 2 + 4, "end", bar.label);
    double x = start;
    for (std::size_t k = 0; k < bar.shares.size(); ++k) {
      const double length = bar.shares[k] * (right - start);
      const std::string share = fmt::format("{:.0f} %", 100 * bar.shares[k]);
      if (length > 0.5) svg += box(x, y + 0.12 * pitch, length, 0.76 * pitch, colour(k), chart.parts[k] + ": " + share);
      if (length > 38)
        svg += text_at(x + length / 2, y + pitch / 2 + 4, "middle", share, R"(fill="#fff" pointer-events="none")");
      x += length;
    }
    y += pitch;
  }
  Legend legend(y + 8);
  for (std::size_t k = 0; k < chart.parts.size(); ++k) legend.add(chart.parts[k], colour(k));
  return picture(chart.title, svg, legend);
}

}  // namespace faultline::output::report
