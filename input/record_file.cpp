#include "input/record_file.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <span>

#include "base/text.hpp"
#include "output/csv_waveforms.hpp"
#include "output/waveform_files.hpp"

namespace faultline::input {
namespace {

using models::Parameters;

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

/// The step that the record takes for most of its length.
double usual_step(const std::vector<double>& time) {
  std::vector<double> steps;
  for (std::size_t k = 1; k < time.size(); ++k) steps.push_back(time[k] - time[k - 1]);
  std::ranges::sort(steps);
  double covered = 0;
  for (const double step : steps)
    if ((covered += step) >= (time.back() - time.front()) / 2) return step;
  return steps.back();
}

/// Tells the steps that still follow the waveform from gaps and from the slow segments that hold only a level.
class Continuity {
 public:
  Continuity(const std::vector<double>& time, double line_frequency)
      : time_(time),
        longest_(1 / (fewest_samples_per_cycle * (line_frequency > 0 ? line_frequency : 50))),
        usual_(usual_step(time)) {
    std::size_t even = 0;
    for (std::size_t k = 1; k + 1 < time.size(); ++k) even += std::abs(step(k) - step(k - 1)) <= 0.2 * step(k);
    evenly_sampled_ = 10 * (even + 2) >= 9 * time.size();  // a variable-step simulator's output is not
  }

  double step(std::size_t k) const { return k + 1 < time_.size() ? time_[k + 1] - time_[k] : 0; }
  bool slow(std::size_t k) const { return step(k) > longest_; }
  bool gap(std::size_t k) const {
    const double before = k > 0 ? step(k - 1) : step(k + 1);
    const double after = k + 2 < time_.size() ? step(k + 1) : before;
    const double neighbour = std::max(before, after);
    // Lost samples interrupt a steady rate. A simulator's steps are only ever cut short, around its events.
    const bool interrupts = evenly_sampled_ && std::abs(after - before) <= 0.2 * neighbour && step(k) > 1.8 * usual_;
    return (interrupts || slow(k)) && neighbour > 0 && step(k) > 1.8 * neighbour;
  }
  /// Whether sample k holds a level: the step after a sample is that of its own segment.
  bool level(std::size_t k) const { return slow(k) && !gap(k); }

  void require(std::size_t first, std::size_t last, const Location& where) const {
    for (std::size_t k = first; k < last; ++k) {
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
  double longest_, usual_;
  bool evenly_sampled_ = false;
};

struct Window {
  double start = 0;
  std::size_t first = 0;
  std::size_t last = 0;
};

Window choose_window(const std::vector<double>& time, double line_frequency, const Parameters& replay) {
  const Location& where = replay.where(replay.has("window") ? "window" : "file");
  if (time.size() < 2 || !std::ranges::is_sorted(time) || time.front() == time.back())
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

/// Volts for one unit of the channel.
double gain_of(const output::Channel& channel, const Parameters& replay) {
  if (replay.has("scale")) return replay.number("scale");
  const double volts = output::volts_in(channel.unit);
  return (volts > 0 ? volts : 1) * (channel.holds_secondary ? channel.primary / channel.secondary : 1);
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

}  // namespace

RecordedChannels read_channels(const Parameters& replay) {
  const output::Waveforms file = output::read_waveforms(replay.text("file"), {}, replay.where("file"));
  const Location& where = replay.where("channels");
  RecordedChannels record{.line_frequency = file.line_frequency};
  std::vector<std::size_t> indices;
  for (const std::string& name : replay.names("channels")) {
    indices.push_back(find_channel(file.channels, name, where));
    const output::Channel& channel = record.channels.emplace_back(file.channels[indices.back()]);
    const std::string unit = lower(channel.unit);
    if (unit == "a" || unit == "ka" || unit.starts_with("amp")) {
      throw InputError(where,
                       fmt::format("the channel '{}' is in {}: a current, not a voltage", channel.name, channel.unit));
    }
  }
  record.values.resize(indices.size());
  file.each_row([&](const double* row) {
    record.time.push_back(row[0]);
    for (std::size_t k = 0; k < indices.size(); ++k) record.values[k].push_back(row[indices[k] + 1]);
  });
  return record;
}

models::Recording cut_recording(const RecordedChannels& record, const Parameters& replay) {
  if (replay.has("scale") && replay.has("nominal"))
    throw InputError(replay.where("scale"), "give 'scale' or 'nominal', not both");
  const bool between_lines = replay.text("measured") == "line";
  if (record.channels.size() != 3 && !(between_lines && record.channels.size() == 2)) {
    throw InputError(replay.where("channels"),
                     "expected three channels, for phases a, b and c, or with 'measured: line' those for ab and bc");
  }
  const std::vector<double>& time = record.time;
  const Window window = choose_window(time, record.line_frequency, replay);
  models::Recording recording{.start = window.start};
  for (std::size_t k = window.first; k <= window.last; ++k) recording.time.push_back(time[k] - window.start);
  for (std::size_t k = 0; k < record.channels.size(); ++k) {
    const output::Channel& channel = record.channels[k];
    const auto inside = std::span(record.values[k]).subspan(window.first, recording.time.size());
    const auto hole = std::ranges::find_if(inside, [](double value) { return !std::isfinite(value); });
    if (hole != inside.end()) {
      throw InputError(
          replay.where("channels"),
          fmt::format("the channel '{}' has a missing value at {:.6g} s; choose a 'window' that leaves it out",
                      channel.name, time[window.first + (hole - inside.begin())]));
    }
    recording.volts[k] = without_skew(recording.time, inside, channel.skew);
    const double gain = gain_of(channel, replay);
    for (double& value : recording.volts[k]) value *= gain;
  }
  if (between_lines) to_phase_voltages(recording.volts);
  return recording;
}

}  // namespace faultline::input
