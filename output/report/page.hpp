#pragma once

#include <cstddef>
#include <filesystem>
#include <string>
#include <variant>
#include <vector>

#include "output/report/chart.hpp"
#include "output/report/decimator.hpp"
#include "output/report/sweep_map.hpp"

/// The HTML reports, as plain data. Every text is shown as text, whatever it holds.
namespace faultline::output::report {

/// How many points all the plots of a page may hold between them, for the file to stay under 5 MB.
inline constexpr std::size_t point_budget = 300'000;

enum class Tone { plain, good, warning, bad };

struct Cell {
  std::string text;
  Tone tone = Tone::plain;
  std::string note;     ///< in smaller type
  std::string si_text;  ///< replaces `text` when the reader chooses SI units
};

/// A table that is too long for the file is cut short, and says so.
struct Table {
  std::string title;
  std::string caption;
  std::vector<std::string> head;
  std::vector<std::vector<Cell>> rows;
  std::size_t text_columns = 1;  ///< the rest hold numbers
};

/// One variant at a glance.
struct Card {
  std::string variant;
  Cell figure;
  Cell outcome;
};

struct Trace {
  std::size_t series = 0;  ///< the variant, or the index in Plot::series
  std::string phase;       ///< a, b, c or empty
  Points points;
};

struct Level {
  double value = 0;
  std::string label;
};

struct Plot {
  std::string title;
  std::string signal;
  std::string unit;
  double per_unit = 0;  ///< the base in `unit`; 0 if there is none
  bool wide = false;
  std::vector<Level> limits;
  std::vector<Trace> traces;
  /// If given, this is a plot of gain against frequency, with these series in place of the variants.
  std::vector<std::string> series;
};

struct PlotGroup {
  std::string title;
  std::vector<Plot> plots;
};

struct ChartGroup {
  std::string title;
  std::string caption;
  std::vector<std::variant<Chart, BarChart>> charts;
};

struct Interval {
  double from = 0;
  double to = 0;
  std::string label;
};

struct Design {
  std::string title;
  std::string subtitle;
  Cell status;
  std::vector<Cell> figures;  ///< each with its name as the note
  std::vector<std::string> findings;
  Plot gains;
};

/// The parts appear in this order, and empty ones are left out.
struct Page {
  std::string title;
  std::string subtitle;
  Cell verdict;
  std::vector<Card> cards;
  std::vector<std::string> variants;
  std::vector<std::size_t> troubled;  ///< variants drawn faintly, and off the scale where they would flatten others
  SweepMap map;
  std::vector<ChartGroup> charts;
  std::vector<Table> tables;
  std::string plots_caption;
  std::vector<Interval> shaded;
  std::vector<PlotGroup> groups;
  std::vector<Design> designs;
  std::string designs_caption;
};

/// One file that needs no network.
void write_page(const Page& page, const std::filesystem::path& path);

}  // namespace faultline::output::report
