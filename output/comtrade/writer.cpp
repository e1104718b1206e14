#include "output/comtrade/writer.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>
#include <optional>

#include "base/atomic_file.hpp"
#include "base/text.hpp"
#include "output/comtrade/configuration.hpp"

namespace faultline::output::comtrade {
namespace {

constexpr double largest_raw = 32767;  // -32768 marks a missing value
constexpr double largest_stamp = 4e9;

/// What a first pass over the samples finds, and the configuration needs.
struct Plan {
  Revision revision;
  std::vector<double> peaks;  ///< of the analog channels
  std::vector<Scale> scales;
  double first_time = 0;
  double duration = 0;
  double rate = 0;        ///< 0 if the samples are not evenly spaced
  double multiplier = 1;  ///< microseconds in one count of a time stamp
  std::size_t status_count = 0;

  std::size_t sample_bytes() const {
    return 8 + scales.size() * (revision == Revision::binary_1999 ? 2 : 4) + 2 * ((status_count + 15) / 16);
  }
};

void choose_time_base(Plan& plan, std::size_t rows, double shortest, double longest) {
  if (rows == 1) {
    plan.rate = 1;
  } else if (shortest > 0 && longest - shortest <= 1e-6 * longest) {
    plan.rate = static_cast<double>(rows - 1) / plan.duration;
    const double step = 1e6 / plan.rate;
    const bool whole = step > 0.5 && std::abs(step - std::round(step)) < 1e-6;
    if (!whole || plan.duration * 1e6 > largest_stamp) plan.multiplier = step;
  } else {
    plan.multiplier = std::max(1e-3, std::pow(10.0, std::ceil(std::log10(plan.duration * 1e6 / largest_stamp))));
    // Rows at an event may share a stamp, but the stamps must resolve the ordinary steps.
    const double usual = std::max(shortest, plan.duration / static_cast<double>(rows) / 100);
    if (shortest < 0 || !(usual * 1e6 >= plan.multiplier))
      throw InputError("COMTRADE cannot hold these samples: their times are out of order, or too close for its stamps");
  }
}

Plan survey(const Waveforms& waveforms, Revision revision) {
  if (waveforms.rows == 0) throw InputError("there are no samples to write as COMTRADE");
  Plan plan{revision};
  plan.status_count = std::ranges::count_if(waveforms.channels, &Channel::is_status);
  plan.peaks.resize(waveforms.channels.size() - plan.status_count);
  double shortest = std::numeric_limits<double>::infinity();
  double longest = 0;
  std::optional<double> previous;
  waveforms.each_row([&](const double* row) {
    if (!std::isfinite(row[0])) throw InputError("COMTRADE cannot hold these samples: a time is not finite");
    if (previous) {
      shortest = std::min(shortest, row[0] - *previous);
      longest = std::max(longest, row[0] - *previous);
    } else {
      plan.first_time = row[0];
    }
    previous = row[0];
    plan.duration = row[0] - plan.first_time;
    for (std::size_t k = 0; k < plan.peaks.size(); ++k) {
      if (std::isfinite(row[k + 1])) plan.peaks[k] = std::max(plan.peaks[k], std::abs(row[k + 1]));
    }
  });
  choose_time_base(plan, waveforms.rows, shortest, longest);
  for (const double peak : plan.peaks) {
    const bool scaled = revision == Revision::binary_1999 ? peak > 1e-300 : peak > 1e38;
    plan.scales.push_back({scaled ? peak / largest_raw : 1, 0});
  }
  return plan;
}

/// The format has no quoting.
std::string field(std::string text) {
  std::ranges::replace_if(
      text, [](unsigned char letter) { return letter == ',' || letter < ' '; }, ' ');
  return text;
}

/// A simulation has no date. It starts at midnight, and its first event, or else time 0, is the trigger.
std::string dates(const Waveforms& waveforms, const Plan& plan) {
  if (!waveforms.start.empty()) {
    return fmt::format("{}\r\n{}\r\n", waveforms.start,
                       waveforms.trigger.empty() ? waveforms.start : waveforms.trigger);
  }
  double trigger = (waveforms.events.empty() ? 0 : waveforms.events.front().time) - plan.first_time;
  if (!(trigger >= 0 && trigger < 86399)) trigger = 0;
  const long long micro = std::llround(trigger * 1e6);
  return fmt::format("01/01/2000,00:00:00.000000\r\n01/01/2000,{:02}:{:02}:{:02}.{:06}\r\n", micro / 3'600'000'000,
                     micro / 60'000'000 % 60, micro / 1'000'000 % 60, micro % 1'000'000);
}

std::string configuration(const Waveforms& waveforms, const Plan& plan) {
  const bool old = plan.revision == Revision::binary_1999;
  const std::size_t analog = plan.scales.size();
  std::string text =
      fmt::format("{},{},{}\r\n{},{}A,{}D\r\n", field(waveforms.station.empty() ? "Faultline" : waveforms.station),
                  field(waveforms.device.empty() ? "Faultline" : waveforms.device), old ? 1999 : 2013,
                  waveforms.channels.size(), analog, plan.status_count);
  for (std::size_t k = 0; k < waveforms.channels.size(); ++k) {
    const Channel& channel = waveforms.channels[k];
    text += fmt::format("{},{},{},{},", (k < analog ? k : k - analog) + 1, field(channel.name), field(channel.phase),
                        field(channel.circuit));
    if (k >= analog) {
      text += channel.normally_set ? "1\r\n" : "0\r\n";
      continue;
    }
    const double range = old ? largest_raw : std::floor(1.00001 * plan.peaks[k] / plan.scales[k].a) + 1;
    text += fmt::format("{},{},0,{:.9g},{:.7g},{:.7g},{},{},{}\r\n",
                        channel.unit.empty() ? "NONE" : field(channel.unit), plan.scales[k].a, channel.skew * 1e6,
                        -range, range, channel.primary, channel.secondary, channel.holds_secondary ? 'S' : 'P');
  }
  text += fmt::format("{}\r\n{}\r\n{:.13g},{}\r\n", waveforms.line_frequency, plan.rate > 0 ? 1 : 0, plan.rate,
                      waveforms.rows);
  text += dates(waveforms, plan);
  text += fmt::format("{}\r\n{:.13g}\r\n", old ? "BINARY" : "FLOAT32", plan.multiplier);
  const Clock& clock = waveforms.clock;
  return old ? text
             : text + fmt::format("{},{}\r\n{},{}\r\n", field(clock.time_code), field(clock.local_code),
                                  field(clock.quality), field(clock.leap_second));
}

template <class Number>
void put(std::string& bytes, Number value) {
  bytes.append(reinterpret_cast<const char*>(&value), sizeof value);
}

void write_samples(const Waveforms& waveforms, const Plan& plan, AtomicFile& file) {
  std::string bytes;
  std::uint32_t number = 0;
  waveforms.each_row([&](const double* row) {
    put(bytes, ++number);
    put(bytes, static_cast<std::uint32_t>(std::llround((*row++ - plan.first_time) * 1e6 / plan.multiplier)));
    for (const Scale& scale : plan.scales) {
      const double raw = *row++ / scale.a;
      if (plan.revision == Revision::binary_1999) {
        put(bytes, static_cast<std::int16_t>(std::isfinite(raw) ? std::round(raw) : -largest_raw - 1));
      } else {
        put(bytes, std::isfinite(raw) ? static_cast<float>(raw) : std::numeric_limits<float>::lowest());
      }
    }
    for (std::size_t first = 0; first < plan.status_count; first += 16) {
      unsigned word = 0;
      for (std::size_t bit = 0; bit < 16 && first + bit < plan.status_count; ++bit)
        word |= (*row++ > 0 ? 1U : 0U) << bit;
      put(bytes, static_cast<std::uint16_t>(word));
    }
    if (bytes.size() > (1 << 18)) {
      file.write(bytes);
      bytes.clear();
    }
  });
  file.write(bytes);
}

}  // namespace

void write(const Waveforms& waveforms, const std::filesystem::path& path, Revision revision) {
  const Plan plan = survey(waveforms, revision);
  AtomicFile file(path);
  if (same_letters(path.extension().string(), ".cff")) {
    file.write(
        fmt::format("--- file type: CFG ---\r\n{}--- file type: INF ---\r\n\r\n--- file type: HDR ---\r\n\r\n"
                    "--- file type: DAT BINARY: {} ---\r\n",
                    configuration(waveforms, plan), waveforms.rows * plan.sample_bytes()));
    write_samples(waveforms, plan, file);
  } else {
    AtomicFile data(std::filesystem::path(path).replace_extension(path.extension() == ".CFG" ? ".DAT" : ".dat"));
    file.write(configuration(waveforms, plan));
    write_samples(waveforms, plan, data);
    data.commit();
  }
  file.commit();
}

}  // namespace faultline::output::comtrade
