#pragma once

#include <optional>
#include <string>
#include <vector>

/// Figures that are drawn once, as SVG: unlike waveforms, they need no zoom.
namespace faultline::output::report {

struct Scale {
  enum Kind { linear, logarithmic, symmetric_log };  ///< the last is linear near 0

  std::string label;
  Kind kind = linear;
  /// Both or neither. By default they take in all but the guides.
  std::optional<double> low, high;
};

struct Mark {
  double x = 0, y = 0;  ///< one that is not finite breaks a line
  std::string tip;
  std::optional<double> shade;  ///< from 0 to 1, in place of the series' colour
};

struct Series {
  enum Style { line, dashes, dots, crosses, guide };

  std::string label;  ///< a guide's stands at its end, the others' in the legend
  Style style = line;
  std::size_t colour = 0;
  std::vector<Mark> marks;
};

struct Chart {
  enum Danger { none, right, above, below };  ///< the side of 0 that is tinted

  std::string title, caption;
  Scale x, y;
  Danger danger = none;
  std::vector<Series> series;
  std::string first_shade, last_shade;  ///< what the shades 0 and 1 stand for
  bool square = false;                  ///< a unit is as long on both axes; the range of x follows that of y
};

/// Shares that add to 1, stacked.
struct BarChart {
  struct Bar {
    std::string label;
    std::vector<double> shares;  ///< one for each of `parts`
  };

  std::string title, caption;
  std::vector<std::string> parts;
  std::vector<Bar> bars;
};

/// How many series can be told apart. The last colour is grey.
inline constexpr std::size_t chart_colours = 8;

std::string draw(const Chart& chart);
std::string draw(const BarChart& chart);

}  // namespace faultline::output::report
