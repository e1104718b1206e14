#include "models/network/replay.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <span>

#include "base/text.hpp"
#include "output/csv_waveforms.hpp"
#include "output/waveform_files.hpp"

namespace faultline::models {
namespace {

constexpr double fewest_samples_per_cycle = 6;

/// By its name as written, or else in any case and without its unit, or else by its number.
std::size_t find_channel(const std::vector<output::Channel>& channels, const std::string& name, const Location& where) {
  const std::string plain = plain_ascii_marks(name);
  for (const bool exact : {true, false}) {
    const auto matches = [&](const output::Channel& channel) {
      return exact ? channel.name == name
                   : same_letters(channel.name, plain) ||
                         same_letters(output::without_unit(channel.name), output::without_unit(plain));
    };
    const auto count = std::ranges::count_if(channels, matches);
    const std::size_t index = std::ranges::find_if(channels, matches) - channels.begin();
    if (count == 1) return index;
    if (count > 1) {
      throw InputError(
          where, fmt::format("{} channels are called '{}'; give the number of the one you mean, such as {}", count,
                             name, index + 1));
    }
  }
  const double number = parse_number(name).value_or(0);
  if (number >= 1 && number <= channels.size() && number == std::floor(number))
    return static_cast<std::size_t>(number) - 1;

  std::vector<std::string> names;
  std::string listing;
  for (const output::Channel& channel : channels) {
    names.push_back(channel.name);
    if (names.size() <= 24)
      listing += fmt::format("{}{} '{}'", listing.empty() ? "" : ", ", names.size(), channel.name);
  }
  throw InputError(
      where, fmt::format("the record has no channel '{}'.{} Its {} channels are {}{}", name, did_you_mean(name, names),
                         names.size(), listing, names.size() > 24 ? "..." : ""));
}

std::vector<std::size_t> find_channels(const output::Waveforms& record, const Parameters& replay) {
  const Location& where = replay.where("channels");
  const auto& names = replay.names("channels");
  const bool between_lines = replay.text("measured") == "line";
  if (names.size() != 3 && !(between_lines && names.size() == 2)) {
    throw InputError(where,
                     "expected three channels, for phases a, b and c, or with 'measured: line' those for ab and bc");
  }
  std::vector<std::size_t> indices;
  for (const std::string& name : names) {
    indices.push_back(find_channel(record.channels, name, where));
    const output::Channel& channel = record.channels[indices.back()];
    const std::string unit = lower(channel.unit);
    if (unit == "a" || unit == "ka" || unit.starts_with("amp")) {
      throw InputError(where,
                       fmt::format("the channel '{}' is in {}: a current, not a voltage", channel.name, channel.unit));
    }
  }
  return indices;
}

/// Tells the steps that still follow the waveform from gaps and from the slow segments that hold only a level.
class Continuity {
 public:
  Continuity(const std::vector<double>& time, double line_frequency)
      : time_(time), longest_(1 / (fewest_samples_per_cycle * (line_frequency > 0 ? line_frequency : 50))) {
    std::size_t even = 0;
    for (std::size_t k = 1; k + 1 < time.size(); ++k) even += std::abs(step(k) - step(k - 1)) <= 0.2 * step(k);
    evenly_sampled_ = 10 * (even + 2) >= 9 * time.size();  // a variable-step simulator's output is not
  }

  double step(std::size_t k) const { return k + 1 < time_.size() ? time_[k + 1] - time_[k] : 0; }
  bool slow(std::size_t k) const { return step(k) > longest_; }
  bool gap(std::size_t k) const {
    const double neighbour = std::max(k > 0 ? step(k - 1) : 0, step(k + 1));
    return (evenly_sampled_ || slow(k)) && neighbour > 0 && step(k) > 1.8 * neighbour;
  }
  /// Whether sample k holds a level: the step after a sample is that of its own segment.
  bool level(std::size_t k) const { return slow(k) && !gap(k); }

  void require(std::size_t first, std::size_t last, const Location& where) const {
    for (std::size_t k = first; k < last; ++k) {
      if (step(k) == 0) throw InputError(where, fmt::format("the record has two samples at {:.9g} s", time_[k]));
      if (!gap(k) && !slow(k)) continue;
      const std::string cause =
          gap(k) ? fmt::format("has a gap from {:.6g} s to {:.6g} s", time_[k], time_[k + 1])
                 : fmt::format("is sampled at only {:.4g} Hz from {:.6g} s, too slowly to hold the waveform",
                               1 / step(k), time_[k]);
      throw InputError(where, fmt::format("the record {}; choose a 'window' that leaves this out{}", cause,
                                          step(k) >= 0.1 && k == 0 ? ", and check the unit of its time column" : ""));
    }
  }

 private:
  const std::vector<double>& time_;
  double longest_;
  bool evenly_sampled_ = false;
};

struct Window {
  double start = 0;
  std::size_t first = 0;
  std::size_t last = 0;
};

Window choose_window(const std::vector<double>& time, double line_frequency, const Parameters& replay) {
  const Location& where = replay.where(replay.has("window") ? "window" : "file");
  if (time.size() < 2 || !std::ranges::is_sorted(time))
    throw InputError(where, "the record needs two or more samples in order");
  const auto span = replay.has("window") ? replay.numbers("window") : std::vector{time.front(), time.back()};
  if (span.size() != 2 || span[0] >= span[1]) throw InputError(where, "expected [FROM, TO], with FROM before TO");
  const Continuity continuity(time, line_frequency);
  const double rounding = 1e-9;
  if (span[0] < time.front() - rounding || span[0] >= time.back() - rounding ||
      span[1] > time.back() + continuity.step(time.size() - 2) + rounding) {
    throw InputError(where, fmt::format("the window lies outside the record, which runs from {:.6g} s to {:.6g} s",
                                        time.front(), time.back()));
  }
  Window window{span[0]};
  window.first = std::ranges::upper_bound(time, span[0] + rounding) - time.begin() - 1;
  window.last = std::ranges::lower_bound(time, span[1] - rounding) - time.begin();
  window.last = std::clamp(window.last, window.first + 1, time.size() - 1);
  if (window.last > window.first + 1 && continuity.level(window.last)) --window.last;
  continuity.require(window.first, window.last, where);
  if (std::abs(time[window.first] - window.start) <= rounding) window.start = time[window.first];
  return window;
}

/// Moves samples that were taken late back to their nominal instants, along the local slope.
std::vector<double> without_skew(const std::vector<double>& time, std::span<const double> values, double skew) {
  std::vector<double> moved(values.begin(), values.end());
  for (std::size_t k = 0; k < values.size() && skew != 0; ++k) {
    const std::size_t before = k > 0 ? k - 1 : k;
    const std::size_t after = std::min(k + 1, values.size() - 1);
    // A delay of more than a sample is no skew but a wrong entry.
    if (std::abs(skew) > time[after] - time[before]) continue;
    moved[k] -= skew * (values[after] - values[before]) / (time[after] - time[before]);
  }
  return moved;
}

/// Simulation volts for one unit of the channel.
double gain_of(const output::Channel& channel, const Parameters& replay, double nominal_peak) {
  if (replay.has("scale")) return replay.number("scale");
  const double volts = output::volts_in(channel.unit);
  const double primary = (volts > 0 ? volts : 1) * (channel.holds_secondary ? channel.primary / channel.secondary : 1);
  return replay.has("nominal") ? primary * nominal_peak / (replay.number("nominal") * std::sqrt(2.0 / 3)) : primary;
}

/// From ab, bc and perhaps ca. Line voltages say nothing of the zero sequence, which is taken to be 0.
void to_phase_voltages(std::array<std::vector<double>, 3>& volts) {
  const bool has_third = !volts[2].empty();
  volts[2].resize(volts[0].size());
  for (std::size_t k = 0; k < volts[0].size(); ++k) {
    const double ab = volts[0][k];
    const double bc = volts[1][k];
    const double ca = has_third ? volts[2][k] : -ab - bc;
    volts[0][k] = (ab - ca) / 3;
    volts[1][k] = (bc - ab) / 3;
    volts[2][k] = (ca - bc) / 3;
  }
}

/// A 220 kV record on a 400 V converter is a forgotten scale, not a study.
void check_level(const Recording& recording, const Parameters& replay, double nominal_peak) {
  double peak = 0;
  double squares = 0;
  for (const auto& phase : recording.volts) {
    for (const double value : phase) {
      peak = std::max(peak, std::abs(value));
      squares += value * value;
    }
  }
  if (!std::isfinite(squares)) throw InputError(replay.where(), "the scaled voltages are too large to simulate");
  const double line_rms = std::sqrt(squares / static_cast<double>(recording.time.size()));
  const double source_rms = nominal_peak * std::sqrt(1.5);
  if (replay.has("scale") || nominal_peak <= 0 || (line_rms < 3 * source_rms && peak > 0.3 * nominal_peak)) return;
  const double nominal = replay.number_or("nominal", source_rms);
  throw InputError(replay.where(replay.has("nominal") ? "nominal" : "file"),
                   fmt::format("the record holds about {:.4g} V between lines, on the primary side, against a nominal "
                               "{:.4g} V. Give the voltage of the recorded bus as 'nominal', or a 'scale'",
                               line_rms * nominal / source_rms, nominal));
}

}  // namespace

std::vector<Key> replay_keys() {
  return {
      {.name = "file",
       .help = "a COMTRADE record (.cfg or .cff), a CSV file or a result",
       .kind = Kind::path,
       .required = true},
      {.name = "channels",
       .help = "the voltages of phases a, b and c, by name or number",
       .kind = Kind::names,
       .required = true},
      {.name = "window",
       .help = "[FROM, TO] in the record's time; FROM is the simulation's time 0. The whole record if left out",
       .kind = Kind::numbers,
       .dimension = Dimension::time},
      {.name = "nominal",
       .help = "the recorded bus's primary voltage, line-to-line RMS, which is scaled to the source's voltage",
       .dimension = Dimension::voltage,
       .range = positive},
      {.name = "scale", .help = "instead of nominal: simulation volts for one unit of the channels as they are stored"},
      {.name = "measured",
       .help = "phase: to ground; line: the channels are ab, bc and, if recorded, ca",
       .kind = Kind::choice,
       .fallback = "phase",
       .choices = {"phase", "line"}},
  };
}

Recording load_replay(const Parameters& replay, double nominal_peak) {
  if (replay.has("scale") && replay.has("nominal"))
    throw InputError(replay.where("scale"), "give 'scale' or 'nominal', not both");
  const output::Waveforms record = output::read_waveforms(replay.text("file"), {}, replay.where("file"));
  const std::vector<std::size_t> indices = find_channels(record, replay);
  std::vector<double> time;
  std::array<std::vector<double>, 3> values;
  record.each_row([&](const double* row) {
    time.push_back(row[0]);
    for (std::size_t k = 0; k < indices.size(); ++k) values[k].push_back(row[indices[k] + 1]);
  });

  const Window window = choose_window(time, record.line_frequency, replay);
  Recording recording;
  for (std::size_t k = window.first; k <= window.last; ++k) recording.time.push_back(time[k] - window.start);
  for (std::size_t k = 0; k < indices.size(); ++k) {
    const output::Channel& channel = record.channels[indices[k]];
    const auto inside = std::span<const double>(values[k]).subspan(window.first, recording.time.size());
    const auto hole = std::ranges::find_if(inside, [](double value) { return !std::isfinite(value); });
    if (hole != inside.end()) {
      throw InputError(
          replay.where("channels"),
          fmt::format("the channel '{}' has a missing value at {:.6g} s; choose a 'window' that leaves it out",
                      channel.name, time[window.first + (hole - inside.begin())]));
    }
    recording.volts[k] = without_skew(recording.time, inside, channel.skew);
    const double gain = gain_of(channel, replay, nominal_peak);
    for (double& value : recording.volts[k]) value *= gain;
  }
  if (replay.text("measured") == "line") to_phase_voltages(recording.volts);
  check_level(recording, replay, nominal_peak);
  return recording;
}

}  // namespace faultline::models
