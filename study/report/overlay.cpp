#include "study/report/overlay.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/text.hpp"
#include "output/report/page.hpp"
#include "output/waveform_files.hpp"
#include "study/report/overlay_plan.hpp"

namespace faultline::study {
namespace {

using namespace output::report;

constexpr std::size_t most_files = 21;  // as many as colours and dashes tell apart
constexpr std::size_t most_plots = 48;
constexpr std::size_t most_points_per_trace = 5000;
constexpr std::size_t fewest_points_per_trace = 400;
/// The page keeps times in single precision, so a file that starts more of its lengths from 0 would lose its samples.
constexpr double farthest_start = 1000;

struct Source {
  output::Waveforms waveforms;
  std::string name;
  double shift = 0;
  double first = 0, last = 0;  ///< s, shifted
};

Source open_source(const OverlaidFile& file, std::vector<Diagnostic>& warnings) {
  Source source{output::read_waveforms(file.path), file.path.string(), file.shift};
  const output::Waveforms& waveforms = source.waveforms;
  if (waveforms.rows < 2 || waveforms.channels.empty())
    throw InputError(fmt::format("'{}' has no waveforms to plot", file.path.string()));
  std::ranges::copy(waveforms.warnings, std::back_inserter(warnings));
  std::vector<double> row(waveforms.width());
  waveforms.read(0, 1, row.data());
  const double first = row[0];
  waveforms.read(waveforms.rows - 1, 1, row.data());
  if (!(row[0] > first && std::isfinite(row[0] - first)))
    throw InputError(
        fmt::format("'{}' cannot be plotted: its time goes from {:g} to {:g} s", source.name, first, row[0]));
  if (std::abs(first + source.shift) > farthest_start * (row[0] - first)) {
    warnings.push_back(
        {{}, fmt::format("'{}' starts at {:g} s, so it is plotted from 0", file.path.string(), first + source.shift)});
    source.shift = -first;
  }
  source.first = first + source.shift;
  source.last = row[0] + source.shift;
  return source;
}

/// The file's own name, or its path where that is needed to tell it from another.
std::string label_of(const OverlaidFile& file, const std::vector<OverlaidFile>& files) {
  const auto alike = [&](const OverlaidFile& other) { return other.path.filename() == file.path.filename(); };
  return (std::ranges::count_if(files, alike) > 1 ? file.path : file.path.filename()).string();
}

std::size_t traces_of(const Overlay& overlay) {
  std::size_t count = 0;
  for (const Overlay::Layer& layer : overlay.layers) count += layer.signal.parts.size();
  return count;
}

/// Drops the plots that the page has no room for, and returns how many traces are left.
std::size_t fit_to_page(std::vector<Overlay>& overlays, std::vector<Diagnostic>& warnings) {
  std::size_t kept = 0, traces = 0;
  for (; kept < std::min(overlays.size(), most_plots); ++kept) {
    if (kept > 0 && traces + traces_of(overlays[kept]) > point_budget / fewest_points_per_trace) break;
    traces += traces_of(overlays[kept]);
  }
  if (kept < overlays.size())
    warnings.push_back(
        {{}, fmt::format("only the first {} of {} plots fit the page; choose with --plot", kept, overlays.size())});
  overlays.resize(kept);
  return traces;
}

Plot empty_plot(const Overlay& overlay) {
  std::vector<std::string> names;
  for (const Overlay::Layer& layer : overlay.layers)
    if (std::ranges::count(names, layer.signal.name) == 0) names.push_back(layer.signal.name);
  return {.title = join(names),
          .signal = overlay.guessed ? "paired by their unit" : "",
          .unit = overlay.unit,
          .wide = true};
}

void add_traces(std::vector<Plot>& plots, const std::vector<Overlay>& overlays, std::size_t file, const Source& source,
                const Buckets& buckets, const std::function<void(double)>& progress) {
  struct Line {
    Plot* plot;
    const FileSignal::Part* part;
    double delay;
    Decimator decimator;
  };
  std::vector<Line> lines;
  for (std::size_t k = 0; k < overlays.size(); ++k)
    for (const Overlay::Layer& layer : overlays[k].layers)
      for (const FileSignal::Part& part : layer.signal.parts)
        if (layer.file == file) lines.push_back({&plots[k], &part, source.waveforms.channels[part.channel].skew});
  std::size_t done = 0;
  double before = source.first;
  source.waveforms.each_row([&](const double* row) {
    if (done++ % 4096 == 0) progress(static_cast<double>(done) / static_cast<double>(source.waveforms.rows));
    const double time = row[0] + source.shift;
    if (!(time >= before && time <= source.last))
      throw InputError(fmt::format("'{}' cannot be plotted: the time of sample {} is out of order", source.name, done));
    before = time;
    const std::size_t bucket = buckets.index(time - source.first);
    for (Line& line : lines)
      line.decimator.add(bucket, time + line.delay, line.part->scale * row[line.part->channel + 1]);
  });
  for (Line& line : lines) line.plot->traces.push_back({file, line.part->phase, line.decimator.finish()});
}

}  // namespace

std::vector<Diagnostic> write_overlay(const std::vector<OverlaidFile>& files, const std::vector<std::string>& wanted,
                                      const std::filesystem::path& path, const std::function<void(double)>& progress) {
  if (files.size() > most_files)
    throw InputError(fmt::format("a report can tell {} files apart, and these are {}", most_files, files.size()));
  std::vector<Diagnostic> warnings;
  std::vector<Source> sources;
  std::vector<std::vector<FileSignal>> signals;
  Page page;
  for (const OverlaidFile& file : files) {
    signals.push_back(file_signals(sources.emplace_back(open_source(file, warnings)).waveforms.channels));
    page.variants.push_back(label_of(file, files));
  }
  std::vector<Overlay> overlays = plan_overlays(signals, wanted);
  const std::size_t points = std::min(most_points_per_trace, point_budget / fit_to_page(overlays, warnings));

  std::vector<Plot>& plots = page.groups.emplace_back().plots;
  std::ranges::transform(overlays, std::back_inserter(plots), empty_plot);
  Table table{.title = "Files", .head = {"file", "channels", "samples", "from (s)", "to (s)", "shifted by (s)"}};
  double thinned = 0;
  for (std::size_t file = 0; file < files.size(); ++file) {
    const Source& source = sources[file];
    const output::Waveforms& waveforms = source.waveforms;
    const Buckets buckets(source.last - source.first, 0, 0, points);
    add_traces(plots, overlays, file, source, buckets,
               [&](double done) { progress((static_cast<double>(file) + done) / static_cast<double>(files.size())); });
    if (waveforms.rows > points) thinned = std::max(thinned, buckets.widest());
    const auto number = [](double value) { return Cell{fmt::format("{:.6g}", value)}; };
    table.rows.push_back({{files[file].path.string()},
                          {std::to_string(waveforms.channels.size())},
                          {std::to_string(waveforms.rows)},
                          number(source.first),
                          number(source.last),
                          number(source.shift)});
  }
  page.tables.push_back(std::move(table));
  if (!warnings.empty()) page.tables.push_back({.title = "Warnings", .head = {""}});
  for (const Diagnostic& warning : warnings) page.tables.back().rows.push_back({{warning.message, Tone::warning}});

  const auto shared = std::ranges::count_if(overlays, [](const Overlay& overlay) {
    return std::ranges::count(overlay.layers, overlay.layers.front().file, &Overlay::Layer::file) <
           std::ssize(overlay.layers);
  });
  if (files.size() > 1 && shared == 0 && wanted.empty())
    warnings.push_back({{}, "the files have no signal in common; --plot NAME,NAME lays any over each other"});
  page.title = page.variants.front() + (files.size() == 1   ? ""
                                        : files.size() == 2 ? " and " + page.variants.back()
                                                            : fmt::format(" and {} more", files.size() - 1));
  page.verdict.text = fmt::format("{} plot{}", plots.size(), plots.size() == 1 ? "" : "s");
  if (files.size() > 1) page.verdict.text += fmt::format(", {} with several files", shared);
  page.plots_caption =
      "Drag to zoom, shift-drag to pan, double-click for the whole run. A recorder's values are primary.";
  if (thinned > 0)
    page.plots_caption +=
        fmt::format(" Each stretch of up to {:.2g} ms is drawn by its lowest and highest sample.", thinned * 1e3);
  write_page(page, path);
  return warnings;
}

}  // namespace faultline::study
