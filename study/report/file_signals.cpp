#include "study/report/file_signals.hpp"

#include <algorithm>
#include <array>
#include <optional>

#include "base/text.hpp"

namespace faultline::study {
namespace {

using output::Channel;

/// A CSV file's heading may end in its unit.
std::string name_of(const Channel& channel) {
  for (const std::string& ending : {'(' + channel.unit + ')', '[' + channel.unit + ']', "（" + channel.unit + "）"})
    if (channel.name.size() > ending.size() && channel.name.ends_with(ending))
      return std::string(trim(std::string_view(channel.name).substr(0, channel.name.size() - ending.size())));
  return channel.name;
}

FileSignal alone(const std::vector<Channel>& channels, std::size_t index) {
  const Channel& channel = channels[index];
  std::string unit(trim(channel.unit));
  double scale = 1;
  if (const double volts = output::volts_in(unit); volts > 0) {
    scale = volts;
    unit = "V";
  }
  // A heading put in one letter case has lost the difference between milli and mega, so it keeps its unit.
  const bool ambiguous = unit == "mw" || unit == "mvar" || unit == "MA";
  for (const char* base : {"A", "W", "var"}) {
    for (const auto& [prefix, factor] : {std::pair{"", 1.0}, {"m", 1e-3}, {"k", 1e3}, {"K", 1e3}, {"M", 1e6}}) {
      if (ambiguous || !unit.starts_with(prefix) || !same_letters(unit, std::string(prefix) + base)) continue;
      scale = factor;
      unit = base;
    }
  }
  if (channel.holds_secondary && channel.primary > 0 && channel.secondary > 0)
    scale *= channel.primary / channel.secondary;
  return {name_of(channel), unit, {{index, name_of(channel), "", scale}}};
}

/// Whether the names are alike but for one place, which has the three `letters` in turn.
bool differ_by(const std::array<std::string, 3>& names, std::string_view letters) {
  for (std::size_t place = 0; place < names[0].size(); ++place) {
    const auto with = [&](std::size_t k) {
      return lower(names[0]).replace(place, 1, 1, letters[k]) == lower(names.at(k));
    };
    if (with(0) && with(1) && with(2)) return true;
  }
  return false;
}

std::optional<FileSignal> phases_from(const std::vector<Channel>& channels, std::size_t first) {
  if (first + 3 > channels.size()) return {};
  FileSignal signal{.unit = alone(channels, first).unit};
  std::array<std::string, 3> names;
  std::string declared;
  for (std::size_t k = 0; k < 3; ++k) {
    const FileSignal one = alone(channels, first + k);
    if (one.unit != signal.unit) return {};
    signal.parts.push_back(one.parts.front());
    signal.parts.back().phase = std::string(1, "abc"[k]);
    names.at(k) = one.name;
    declared += lower(trim(channels[first + k].phase));
  }
  const bool numbered = lower(names[0]).ends_with("l1") && differ_by(names, "123");
  if (declared != "abc" && declared != "l1l2l3" && declared != "rst" && !differ_by(names, "abc") && !numbered)
    return {};
  signal.name =
      names[0].ends_with(".a") ? names[0].substr(0, names[0].size() - 2) : join({names.begin(), names.end()}, " ");
  return signal;
}

}  // namespace

std::vector<FileSignal> file_signals(const std::vector<Channel>& channels) {
  std::vector<FileSignal> signals;
  for (std::size_t first = 0; first < channels.size(); first += signals.back().parts.size())
    signals.push_back(phases_from(channels, first).value_or(alone(channels, first)));
  return signals;
}

}  // namespace faultline::study
