#include "study/report/overlay_plan.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <set>

#include "base/text.hpp"
#include "input/values.hpp"

namespace faultline::study {
namespace {

using Files = std::vector<std::vector<FileSignal>>;

/// A CSV file may have lost its units.
bool fits(const Overlay& plot, const FileSignal& signal) {
  return plot.unit.empty() || signal.unit.empty() || plot.unit == signal.unit;
}

bool holds(const Overlay& plot, std::size_t file) {
  return std::ranges::count(plot.layers, file, &Overlay::Layer::file) > 0;
}

void lay(Overlay& plot, std::size_t file, const FileSignal& signal) {
  if (plot.unit.empty()) plot.unit = signal.unit;
  plot.layers.push_back({file, signal});
}

/// The three-phase plot of that unit that a measurement most likely belongs on.
Overlay* likeliest(std::vector<Overlay>& plots, std::size_t file, const std::string& unit) {
  Overlay* found = nullptr;
  for (Overlay& plot : plots) {
    const FileSignal& first = plot.layers.front().signal;
    if (plot.unit != unit || first.parts.size() != 3) continue;
    if (holds(plot, file)) return nullptr;
    const auto usual = [](const FileSignal& signal) {
      return signal.name.ends_with(".i2") || signal.name.ends_with(".v");
    };
    if (found == nullptr || (usual(first) && !usual(found->layers.front().signal))) found = &plot;
  }
  return found;
}

std::vector<Overlay> by_names(const Files& files) {
  std::vector<Overlay> plots;
  std::multimap<std::string, std::size_t> places;
  for (std::size_t file = 0; file < files.size(); ++file) {
    const bool stranger =
        std::ranges::none_of(files[file], [&](const FileSignal& each) { return places.contains(lower(each.name)); });
    for (const FileSignal& signal : files[file]) {
      const auto [first, last] = places.equal_range(lower(signal.name));
      const auto namesake = std::find_if(first, last, [&](const auto& place) {
        return fits(plots[place.second], signal) && !holds(plots[place.second], file);
      });
      Overlay* plot = namesake != last ? &plots[namesake->second] : nullptr;
      if (plot == nullptr && stranger && signal.parts.size() == 3 && !signal.unit.empty()) {
        plot = likeliest(plots, file, signal.unit);
        if (plot != nullptr) plot->guessed = true;
      }
      if (plot == nullptr) plot = &plots.emplace_back();
      lay(*plot, file, signal);
      if (namesake == last) places.emplace(lower(signal.name), plot - plots.data());
    }
  }
  std::ranges::stable_sort(plots, {}, [](const Overlay& plot) {
    return std::pair{plot.layers.size() == 1, !plot.layers.front().signal.name.ends_with(".i2")};
  });
  return plots;
}

/// The signal, or those of its phases that are named.
FileSignal named_part(FileSignal signal, const std::string& name) {
  if (!same_letters(signal.name, name))
    std::erase_if(signal.parts, [&](const FileSignal::Part& part) { return !same_letters(part.name, name); });
  if (signal.parts.size() == 1) signal.name = signal.parts.front().name;
  return signal;
}

Overlay as_listed(const Files& files, const std::string& list) {
  Overlay plot;
  for (const std::string_view word : split(list, ',')) {
    const std::string name(trim(word));
    const std::size_t before = plot.layers.size();
    std::set<std::string> known;
    for (std::size_t file = 0; file < files.size(); ++file) {
      for (const FileSignal& whole : files[file]) {
        known.insert(whole.name);
        for (const FileSignal::Part& part : whole.parts) known.insert(part.name);
        const FileSignal signal = named_part(whole, name);
        if (signal.parts.empty()) continue;
        if (!fits(plot, signal))
          throw InputError(fmt::format("--plot {}: '{}' is in {}, and cannot share a plot in {}", list, name,
                                       signal.unit, plot.unit));
        lay(plot, file, signal);
      }
    }
    if (plot.layers.size() == before)
      throw InputError(
          fmt::format("--plot {}: {}", list, input::unknown("signal", name, {known.begin(), known.end()})));
  }
  return plot;
}

}  // namespace

std::vector<Overlay> plan_overlays(const Files& files, const std::vector<std::string>& wanted) {
  if (wanted.empty()) return by_names(files);
  std::vector<Overlay> plots;
  plots.reserve(wanted.size());
  for (const std::string& list : wanted) plots.push_back(as_listed(files, list));
  return plots;
}

}  // namespace faultline::study
